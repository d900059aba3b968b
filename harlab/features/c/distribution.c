/* The C of _distribution.py. */

OUT_OF_LINE static void absolute_of(const float *x, int n, float *out)
{
    for (int i = 0; i < n; i++) {
        out[i] = fabsf(x[i]);
    }
}

static float geometric_mean_of(const float *absolute, int n)
{
    float total = 0.0f;
    for (int i = 0; i < n; i++) {
        if (absolute[i] == 0.0f) {
            return 0.0f;
        }
        total += logf(absolute[i]);
    }
    return expf(total / (float)n);
}

static float harmonic_mean_of(const float *absolute, int n)
{
    float total = 0.0f;
    for (int i = 0; i < n; i++) {
        if (absolute[i] == 0.0f) {
            return 0.0f;
        }
        total += 1.0f / absolute[i];
    }
    return (float)n / total;
}

static float trimmed_mean_of(const float *ordered, int n)
{
    return mean_of(ordered + n / 10, n - 2 * (n / 10));
}

static float rms_of(float power)
{
    return sqrtf(power);
}

static float span_of(float highest, float lowest)
{
    return highest - lowest;
}

/* The middle of the fullest of ten equal bins. */
static float mode_of(const float *x, float lowest, float width, int n)
{
    int counts[10] = {0};
    int fullest = 0;
    const float bins_per_unit = ratio(10.0f, width);
    for (int i = 0; i < n; i++) {
        const float place = (x[i] - lowest) * bins_per_unit;
        counts[place < 9.0f ? (int)place : 9]++;
    }
    for (int bin = 1; bin < 10; bin++) {
        if (counts[bin] > counts[fullest]) {
            fullest = bin;
        }
    }
    return lowest + (float)(2 * fullest + 1) * width / 20.0f;
}

OUT_OF_LINE static float skewness_of(const float *centred, float variance, float deviation, int n)
{
    float total = 0.0f;
    for (int i = 0; i < n; i++) {
        total += centred[i] * centred[i] * centred[i];
    }
    return ratio(total, (float)n * variance * deviation);
}

/* Squares are scaled by the variance first, since fourth powers of a spectrum can overflow. */
static float kurtosis_of(const float *centred, float variance, int n)
{
    float total = 0.0f;
    if (variance == 0.0f) {
        return 0.0f;
    }
    const float scale = 1.0f / variance;
    for (int i = 0; i < n; i++) {
        const float square = centred[i] * centred[i] * scale;
        total += square * square;
    }
    return total / (float)n - 3.0f;
}

static float quartile(const float *ordered, int n, int which)
{
    static const float shares[4] = {0.0f, 0.25f, 0.5f, 0.75f};
    const int below = which * (n - 1) / 4, rest = which * (n - 1) % 4;
    return ordered[below] + shares[rest] * (ordered[below + (rest > 0)] - ordered[below]);
}

static float lower_quartile_of(const float *ordered, int n)
{
    return quartile(ordered, n, 1);
}

static float upper_quartile_of(const float *ordered, int n)
{
    return quartile(ordered, n, 3);
}

static float iqr_of(float upper, float lower)
{
    return upper - lower;
}

static float same_of(float value)
{
    return value;
}

static void from_median_of(const float *x, float median, int n, float *out)
{
    for (int i = 0; i < n; i++) {
        out[i] = fabsf(x[i] - median);
    }
}

static float zero_crossings_of(const float *x, int n)
{
    int count = 0, was_positive = x[0] > 0.0f;
    for (int i = 1; i < n; i++) {
        const int is_positive = x[i] > 0.0f;
        count += is_positive != was_positive;
        was_positive = is_positive;
    }
    return (float)count;
}

/* The first place of the largest value. */
static int largest(const float *x, int n)
{
    int place = 0;
    for (int i = 1; i < n; i++) {
        if (x[i] > x[place]) {
            place = i;
        }
    }
    return place;
}

static float max_position_of(const float *x, int n)
{
    return (float)largest(x, n);
}

static float min_position_of(const float *x, int n)
{
    int place = 0;
    for (int i = 1; i < n; i++) {
        if (x[i] < x[place]) {
            place = i;
        }
    }
    return (float)place;
}
