/* Each kind's decision. Tables and names in capitals come from its `as_c`. */

/* out = weights * x + intercepts, with a row of weights for each output. */
static void layer(const float *x, int n_in, const float *weights, const float *intercepts,
                  int n_out, float *out)
{
    for (int k = 0; k < n_out; k++, weights += n_in) {
        out[k] = dot(x, weights, n_in) + intercepts[k];
    }
}

/* The class with the highest score, and its share by the softmax. */
static int likeliest(const float *scores, float *confidence)
{
    const int best = largest(scores, N_CLASSES);
    float total = 1.0f;
    for (int k = 0; k < N_CLASSES; k++) {
        if (k != best) {
            total += expf(scores[k] - scores[best]);
        }
    }
    *confidence = 1.0f / total;
    return best;
}

static int linear_decision(const float *x, float *confidence)
{
    float scores[N_CLASSES] = {0.0f}; /* two classes may share one score, the second's */
    layer(x, N_FEATURES, class_weights, class_intercepts, N_SCORES, scores + N_CLASSES - N_SCORES);
    return likeliest(scores, confidence);
}

static int net_decision(const float *x, float *confidence)
{
    float hidden[N_HIDDEN], scores[N_CLASSES];
    layer(x, N_FEATURES, hidden_weights, hidden_intercepts, N_HIDDEN, hidden);
    for (int k = 0; k < N_HIDDEN; k++) {
        if (hidden[k] < 0.0f) {
            hidden[k] = 0.0f;
        }
    }
    layer(hidden, N_HIDDEN, class_weights, class_intercepts, N_CLASSES, scores);
    return likeliest(scores, confidence);
}

static float squared_distance(const float *x, const float *y)
{
    float total = (x[0] - y[0]) * (x[0] - y[0]);
    for (int i = 1; i < N_FEATURES; i++) {
        const float difference = x[i] - y[i];
        total += difference * difference;
    }
    return total;
}

static float rbf_kernel(const float *x, const float *vector)
{
    return expf(-GAMMA * squared_distance(x, vector));
}

static float poly_kernel(const float *x, const float *vector)
{
    const float inner = GAMMA * dot(x, vector, N_FEATURES) + COEF0;
    float power = DEGREE > 0 ? inner : 1.0f;
    for (int k = 1; k < DEGREE; k++) {
        power *= inner;
    }
    return power;
}

static float sigmoid_kernel(const float *x, const float *vector)
{
    return tanhf(GAMMA * dot(x, vector, N_FEATURES) + COEF0);
}

static float confidence_of_margin(float margin)
{
    return 1.0f / (1.0f + expf(-2.0f * margin));
}

static int svm_decision(const float *x, float *confidence)
{
    float margins[N_SCORES];
    const float *vector = support_vectors, *weights = vector_weights;
    for (int duel = 0; duel < N_SCORES; duel++) {
        margins[duel] = class_intercepts[duel];
    }
    for (int k = 0; k < N_CLASSES; k++) {
        for (int32_t n_left = vector_counts[k]; n_left > 0; n_left--, vector += N_FEATURES) {
            const float likeness = KERNEL(x, vector);
            for (int rival = 0; rival < N_CLASSES - 1; rival++) {
                margins[duels_by_class[k * (N_CLASSES - 1) + rival]] += *weights++ * likeness;
            }
        }
    }
    return vote(margins, confidence);
}

static int linear_svm_decision(const float *x, float *confidence)
{
    float margins[N_SCORES];
    layer(x, N_FEATURES, class_weights, class_intercepts, N_SCORES, margins);
    return vote(margins, confidence);
}

static float equal_weight(const float *distances, int place)
{
    (void)distances;
    (void)place;
    return 1.0f;
}

/* The distances are squared. An exact match outweighs all others. */
static float inverse_distance(const float *distances, int place)
{
    if (distances[0] == 0.0f) {
        return distances[place] == 0.0f ? 1.0f : 0.0f;
    }
    return 1.0f / sqrtf(distances[place]);
}

static int neighbours_decision(const float *x, float *confidence)
{
    float distances[N_NEAREST + 1] = {0.0f}, votes[N_CLASSES] = {0.0f};
    int classes[N_NEAREST + 1] = {0}; /* the last place takes whichever drops out */
    for (int32_t row = 0; row < N_EXAMPLES; row++) {
        const float distance = squared_distance(x, examples + row * N_FEATURES);
        int place = row < N_NEAREST ? (int)row : N_NEAREST;
        for (; place > 0 && distance < distances[place - 1]; place--) {
            distances[place] = distances[place - 1];
            classes[place] = classes[place - 1];
        }
        distances[place] = distance;
        classes[place] = example_classes[row];
    }
    for (int place = 0; place < N_NEAREST; place++) {
        votes[classes[place]] += WEIGHT(distances, place);
    }
    const int best = largest(votes, N_CLASSES);
    *confidence = ratio(votes[best], sum(votes, N_CLASSES));
    return best;
}

static float share_of_trees(float total)
{
    return total / (float)N_TREES;
}
