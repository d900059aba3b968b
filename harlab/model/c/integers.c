/* The C of Decision.distances, without floating point. */

/* The square of a window's distance from a class, in 256ths of that class's variances. */
static int32_t distance_from(int k, const int32_t *x)
{
    int32_t total = 0;
    for (int i = 0, at = k * N_FEATURES; i < N_FEATURES; i++, at++) {
        int32_t away = x[i] * gaussian_gains[at] - gaussian_offsets[at];
        away = (away - x[gaussian_partners[at]] * gaussian_slopes[at]) >> gaussian_shifts[at];
        if (away > INT16_MAX || away < -INT16_MAX || total > MOST_TOTAL) {
            return MOST_TOTAL;
        }
        total += (away * away) >> 4;
    }
    return total;
}

/* A confidence that passes a half where a value passes its limit. */
static int32_t beyond(int32_t value, int32_t limit)
{
    for (; (value | limit) >> 20 != 0; limit >>= 1) {
        value >>= 1;
    }
    return value == 0 ? 0 : value * CERTAIN / (value + limit);
}
