/* Classifiers without floating point. Weights are scaled so that no input can overflow a sum. */

/* What is weighed fits 16 bits, but most cores load a whole word more quickly. */
#if HAS_SMLAD || defined(__AVR__)
#define OPERAND int16_t
#else
#define OPERAND int32_t
#endif

static inline int32_t weighted_sum(const OPERAND *x, const IN_FLASH int16_t *weights, int n)
{
#if HAS_SMLAD
    return dot(x, weights, n);
#else
    int32_t total = 0;
    UNROLLED(16) for (int i = 0; i < n; i++) {
        total += (int32_t)x[i] * weights[i];
    }
    return total;
#endif
}

/* out = weights * features + intercepts, with a row of weights for each output. */
OUT_OF_LINE static void first_layer(const int32_t *features, const IN_FLASH int16_t *weights,
                                    const IN_FLASH int32_t *intercepts, int n_out, int32_t *out)
{
#if HAS_SMLAD || defined(__AVR__)
    int16_t x[N_FEATURES];
    for (int i = 0; i < N_FEATURES; i++) {
        x[i] = (int16_t)features[i];
    }
#else
    const int32_t *const x = features;
#endif
    for (int k = 0; k < n_out; k++, weights += N_FEATURES) {
        out[k] = weighted_sum(x, weights, N_FEATURES) + intercepts[k];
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

/* From a margin in which 2^bits doubles the odds, to one in which 1024 does. Only 0 stays 0. */
static int32_t in_1024ths(int32_t margin, int bits)
{
    const int32_t most = INT32_C(1) << 20;
    if (margin == 0) {
        return 0;
    }
    if (bits >= 10) {
        margin = bits > 40 ? 1 : ((margin - 1) >> (bits - 10)) + 1;
    } else if (bits > -10 && margin < most >> (10 - bits)) {
        margin <<= 10 - bits;
    } else {
        margin = most;
    }
    return margin < most ? margin : most;
}

/* Each score becomes how far it is behind the best, in the same unit for every window. */
static void from_best(int32_t *scores, int bits)
{
    const int32_t best = scores[largest(scores, N_CLASSES)];
    for (int k = 0; k < N_CLASSES; k++) {
        scores[k] = -in_1024ths(best - scores[k], bits);
    }
}

/* 2 to the power of -margin / 1024, in 32768ths. A parabola stands for each octave. */
static int32_t falling(int32_t margin)
{
    const int32_t rest = (margin >> 2) & 255;
    return margin >= 16384 ? 0 : (32768 - 86 * rest + ((22 * rest * rest) >> 8)) >> (margin >> 10);
}

static int32_t softmax_confidence(const int32_t *scores, int k)
{
    int32_t total = 0;
    for (int other = 0; other < N_CLASSES; other++) {
        total += falling(-scores[other]);
    }
    return falling(-scores[k]) * CERTAIN / total;
}

static void linear_scores(const int32_t *x, int32_t *scores)
{
    scores[0] = 0; /* two classes may share one score, the second's */
    first_layer(x, class_weights, class_intercepts, N_SCORES, scores + N_CLASSES - N_SCORES);
    from_best(scores, SCORE_BITS);
}

/* The hidden units are shifted down together, just so far that the largest takes 15 bits. */
static void net_scores(const int32_t *x, int32_t *scores)
{
    int32_t sums[N_HIDDEN], bits = 1;
    OPERAND hidden[N_HIDDEN];
    first_layer(x, hidden_weights, hidden_intercepts, N_HIDDEN, sums);
    for (int k = 0; k < N_HIDDEN; k++) {
        bits |= sums[k] = sums[k] > 0 ? sums[k] : 0;
    }
    const int needed = top_bit((uint32_t)bits) - 14;
    const int shift = needed > LEAST_SHIFT ? needed : LEAST_SHIFT;
    for (int k = 0; k < N_HIDDEN; k++) {
        hidden[k] = (OPERAND)(sums[k] >> shift);
    }
    for (int k = 0; k < N_CLASSES; k++) {
        scores[k] = weighted_sum(hidden, class_weights + k * N_HIDDEN, N_HIDDEN);
        scores[k] += class_intercepts[k] >> (shift - LEAST_SHIFT);
    }
    from_best(scores, SCORE_BITS - shift);
}

static int32_t confidence_of_margin(int32_t margin)
{
    const int32_t odds = falling(in_1024ths(margin < 0 ? -margin : margin, SCORE_BITS - 1));
    return (margin < 0 ? odds : 32768) * CERTAIN / (32768 + odds);
}

static void linear_svm_scores(const int32_t *x, int32_t *scores)
{
    first_layer(x, class_weights, class_intercepts, N_SCORES, scores + N_CLASSES);
    count_votes(scores);
}

static int32_t share_confidence(const int32_t *scores, int k)
{
    return scores[k] / (WHOLE_SHARE / CERTAIN);
}
