/* Decisions that read the same in floating point and in integers. */

/* Each pair of classes has a duel. The confidence is that of the winner's closest. */
static int vote(const number *margins, number *confidence)
{
    int votes[N_CLASSES] = {0};
    int best = 0, duel = 0;
    number closest = 0;
    for (int first = 0; first < N_CLASSES; first++) {
        for (int second = first + 1; second < N_CLASSES; second++) {
            votes[margins[duel++] > 0 ? first : second]++;
        }
        if (votes[first] > votes[best]) {
            best = first;
        }
    }
    for (int rival = 0; rival < N_CLASSES - 1; rival++) {
        const number margin = margins[duels_by_class[best * (N_CLASSES - 1) + rival]];
        const number lead = rival < best ? -margin : margin;
        if (rival == 0 || lead < closest) {
            closest = lead;
        }
    }
    *confidence = confidence_of_margin(closest);
    return best;
}

/* Nodes are numbered with the splits first, and then the leaves. */
static int trees_decision(const number *x, number *confidence)
{
    number votes[N_CLASSES] = {0};
    for (int tree = 0; tree < N_TREES; tree++) {
        int32_t node = tree_roots[tree];
        while (node < N_SPLITS) {
            node = split_children[2 * node + (x[split_features[node]] > split_thresholds[node])];
        }
        for (int k = 0; k < N_CLASSES; k++) {
            votes[k] += leaf_shares[(node - N_SPLITS) * N_CLASSES + k];
        }
    }
    const int best = largest(votes, N_CLASSES);
    *confidence = share_of_trees(votes[best]);
    return best;
}
