/* The C of _statistics.py. A kernel is named after its Python function, and takes what that needs. */

/* Variation below this share of a signal's level is rounding error in single precision. */
#define FLAT 2e-7f

/* A flat window has no deviation, and its ratios are 0. */
static float ratio(float top, float bottom)
{
    return bottom != 0.0f ? top / bottom : 0.0f;
}

/* Sums are taken about a level. That keeps their digits, and a flat window exactly flat. */
static float above(float value, float level)
{
    return value - level;
}

static float sum(const float *x, int n)
{
    float total = x[0];
    for (int i = 1; i < n; i++) {
        total += x[i];
    }
    return total;
}

/* Two products a turn, since the loop itself costs nearly as much as one. */
OUT_OF_LINE static float dot(const float *x, const float *y, int n)
{
    const float *const end = x + n;
    float total = *x++ * *y++;
    if (n % 2 == 0) {
        total += *x++ * *y++;
    }
    for (; x != end; x += 2, y += 2) {
        total += x[0] * y[0];
        total += x[1] * y[1];
    }
    return total;
}

OUT_OF_LINE static float mean_of(const float *x, int n)
{
    float total = 0.0f;
    for (int i = 1; i < n; i++) {
        total += above(x[i], x[0]);
    }
    return above(total / (float)n, -x[0]);
}

OUT_OF_LINE static void centred_of(const float *x, float mean, int n, float *out)
{
    for (int i = 0; i < n; i++) {
        out[i] = x[i] - mean;
    }
}

OUT_OF_LINE static float variance_of(const float *centred, float mean, int n)
{
    const float variance = dot(centred, centred, n) / (float)n;
    const float rounding = FLAT * mean;
    return variance > rounding * rounding ? variance : 0.0f;
}

static float std_of(float variance)
{
    return sqrtf(variance);
}

OUT_OF_LINE static float maximum_of(const float *x, int n)
{
    float highest = x[0];
    for (int i = 1; i < n; i++) {
        if (x[i] > highest) {
            highest = x[i];
        }
    }
    return highest;
}

OUT_OF_LINE static float minimum_of(const float *x, int n)
{
    float lowest = x[0];
    for (int i = 1; i < n; i++) {
        if (x[i] < lowest) {
            lowest = x[i];
        }
    }
    return lowest;
}

/* Join the sorted runs x[0..middle) and x[middle..n), the first by way of the scratch. */
static void merge(float *x, int middle, int n, float *scratch)
{
    int left = 0, right = middle;
    for (int i = 0; i < middle; i++) {
        scratch[i] = x[i];
    }
    for (int i = 0; left < middle; i++) {
        if (right < n && x[right] < scratch[left]) {
            x[i] = x[right++];
        } else {
            x[i] = scratch[left++];
        }
    }
}

/* A merge sort. At each depth the signal is cut into 2^depth runs of nearly equal length. */
static void in_order_of(const float *x, int n, float *out, float *scratch)
{
    int depth = 0;
    while ((1 << depth) < n) {
        depth++;
    }
    for (int i = 0; i < n; i++) {
        out[i] = x[i];
    }
    for (; depth > 0; depth--) {
        for (int32_t run = 0; run < (1 << depth); run += 2) {
            const int start = (int)((run * n) >> depth);
            const int middle = (int)(((run + 1) * n) >> depth);
            const int end = (int)(((run + 2) * n) >> depth);
            merge(out + start, middle - start, end - start, scratch);
        }
    }
}

static float median_of(const float *ordered, int n)
{
    return n % 2 ? ordered[n / 2] : 0.5f * (ordered[n / 2 - 1] + ordered[n / 2]);
}

OUT_OF_LINE static void diff_of(const float *x, int n, float *out)
{
    for (int i = 0; i < n - 1; i++) {
        out[i] = x[i + 1] - x[i];
    }
}

static void magnitude_of(const float *x, const float *y, const float *z, int n, float *out)
{
    for (int i = 0; i < n; i++) {
        out[i] = sqrtf(x[i] * x[i] + y[i] * y[i] + z[i] * z[i]);
    }
}

static float power_of(const float *x, int n)
{
    return dot(x, x, n) / (float)n;
}

static float uncentred_correlation_of(const float *x, const float *y, float power_x, float power_y,
                                      int n)
{
    return ratio(dot(x, y, n) / (float)n, sqrtf(power_x * power_y));
}
