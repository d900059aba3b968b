/* The C of _tilt.py. */

static void upward_of(float x, float y, float z, float *out)
{
    const float size = sqrtf(x * x + y * y + z * z);
    out[0] = ratio(x, size);
    out[1] = ratio(y, size);
    out[2] = ratio(z, size);
}

/* Motion along one direction leaves only rounding in the other, which Hjorth would magnify. */
static void clear_rounding(float *values, int n, float mean_x, float mean_y, float mean_z)
{
    const float rounding = 4.0f * FLAT * (fabsf(mean_x) + fabsf(mean_y) + fabsf(mean_z));
    for (int i = 0; i < n; i++) {
        if (fabsf(values[i]) > rounding) {
            return;
        }
    }
    for (int i = 0; i < n; i++) {
        values[i] = 0.0f;
    }
}

static void vertical_of(const float *x, const float *y, const float *z, const float *up,
                        float mean_x, float mean_y, float mean_z, int n, float *out)
{
    for (int i = 0; i < n; i++) {
        out[i] = x[i] * up[0] + y[i] * up[1] + z[i] * up[2];
    }
    clear_rounding(out, n, mean_x, mean_y, mean_z);
}

static void horizontal_of(const float *x, const float *y, const float *z, const float *up,
                          const float *along, float mean_x, float mean_y, float mean_z, int n,
                          float *out)
{
    for (int i = 0; i < n; i++) {
        const float across_x = x[i] - along[i] * up[0];
        const float across_y = y[i] - along[i] * up[1];
        const float across_z = z[i] - along[i] * up[2];
        out[i] = sqrtf(across_x * across_x + across_y * across_y + across_z * across_z);
    }
    clear_rounding(out, n, mean_x, mean_y, mean_z);
}

static float energy_of(float size, float rate_hz, int n)
{
    return size * (float)n / rate_hz;
}

static float hjorth_mobility_of(float of_differences, float variance)
{
    return sqrtf(ratio(of_differences, variance));
}

static float hjorth_complexity_of(float of_differences, float mobility)
{
    return ratio(of_differences, mobility);
}

/* An axis's angle above the horizontal, in degrees. */
static void elevation_of(const float *axis, const float *first, const float *second, int n,
                         float *out)
{
    for (int i = 0; i < n; i++) {
        out[i] = 57.2957795f * atan2f(axis[i], sqrtf(first[i] * first[i] + second[i] * second[i]));
    }
}

static void change_of(const float *steps, int n, float *out)
{
    for (int i = 0; i < n - 1; i++) {
        out[i] = steps[i];
    }
}
