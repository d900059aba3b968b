/* Decisions without floating point. Weights are scaled so that no input can overflow a sum. */

/* out = weights * x + intercepts, with a row of weights for each output. */
OUT_OF_LINE static void layer(const int32_t *x, int n_in, const int16_t *weights,
                              const int32_t *intercepts, int n_out, int32_t *out)
{
    for (int k = 0; k < n_out; k++) {
        const int32_t *input = x, *const end = x + n_in;
        int32_t total = intercepts[k];
        if (n_in % 2 != 0) {
            total += *weights++ * *input++;
        }
        for (; input != end; input += 2, weights += 2) {
            total += weights[0] * input[0];
            total += weights[1] * input[1];
        }
        out[k] = total;
    }
}

/* The first place of the largest value. */
static int largest(const int32_t *x, int n)
{
    int place = 0;
    for (int i = 1; i < n; i++) {
        if (x[i] > x[place]) {
            place = i;
        }
    }
    return place;
}

/* 2 to the power of -lead / 2^bits, in 32768ths. A parabola stands for each octave. */
static int32_t falling(int32_t lead, int bits)
{
    if (bits >= 8) {
        lead >>= bits - 8;
    } else {
        lead = lead < 4096 && bits > -8 ? lead << (8 - bits) : 4096 * (lead != 0);
    }
    if (lead >= 4096) {
        return 0;
    }
    const int32_t rest = lead & 255;
    return (32768 - 86 * rest + ((22 * rest * rest) >> 8)) >> (lead >> 8);
}

/* The class with the highest score, and its share by the softmax. 2^bits doubles the odds. */
static int likeliest(const int32_t *scores, int bits, int32_t *confidence)
{
    const int best = largest(scores, N_CLASSES);
    int32_t total = 32768;
    for (int k = 0; k < N_CLASSES; k++) {
        if (k != best) {
            total += falling(scores[best] - scores[k], bits);
        }
    }
    *confidence = INT32_C(32768) * CERTAIN / total;
    return best;
}

static int linear_decision(const int32_t *x, int32_t *confidence)
{
    int32_t scores[N_CLASSES] = {0}; /* two classes may share one score, the second's */
    layer(x, N_FEATURES, class_weights, class_intercepts, N_SCORES, scores + N_CLASSES - N_SCORES);
    return likeliest(scores, SCORE_BITS, confidence);
}

/* The hidden units are shifted down together, just so far that the largest takes 15 bits. */
static int net_decision(const int32_t *x, int32_t *confidence)
{
    int32_t hidden[N_HIDDEN], intercepts[N_CLASSES], scores[N_CLASSES];
    int shift = LEAST_SHIFT;
    layer(x, N_FEATURES, hidden_weights, hidden_intercepts, N_HIDDEN, hidden);
    for (const int32_t peak = hidden[largest(hidden, N_HIDDEN)]; peak >> shift > INT16_MAX;) {
        shift++;
    }
    for (int k = 0; k < N_HIDDEN; k++) {
        hidden[k] = hidden[k] > 0 ? hidden[k] >> shift : 0;
    }
    for (int k = 0; k < N_CLASSES; k++) {
        intercepts[k] = class_intercepts[k] >> (shift - LEAST_SHIFT);
    }
    layer(hidden, N_HIDDEN, class_weights, intercepts, N_CLASSES, scores);
    return likeliest(scores, SCORE_BITS - shift, confidence);
}

static int32_t confidence_of_margin(int32_t margin)
{
    const int32_t odds = falling(margin < 0 ? -margin : margin, SCORE_BITS - 1);
    return (margin < 0 ? odds : 32768) * CERTAIN / (32768 + odds);
}

static int linear_svm_decision(const int32_t *x, int32_t *confidence)
{
    int32_t margins[N_SCORES];
    layer(x, N_FEATURES, class_weights, class_intercepts, N_SCORES, margins);
    return vote(margins, confidence);
}

/* A leaf's shares are in thirtieths of CERTAIN's unit. */
static int32_t share_of_trees(int32_t total)
{
    return total / (INT32_C(30) * N_TREES);
}
