/* The C of Decision.distances. */

/* The square of a window's distance from a class, in that class's deviations. */
static float distance_from(int k, const float *x)
{
    float total = 0.0f;
    for (int i = 0, at = k * N_FEATURES; i < N_FEATURES; i++, at++) {
        const float expected = gaussian_offsets[at] + gaussian_slopes[at] * x[gaussian_partners[at]];
        const float away = (x[i] - expected) * gaussian_gains[at];
        total += away * away;
    }
    return total;
}

/* A confidence that passes a half where a value passes its limit. */
static float beyond(float value, float limit)
{
    return 1.0f - limit / (value + limit);
}
