/*
 * The C of _integers.py: the lean features without floating point.
 *
 * A sample is the sum of a block of 16-bit counts, and a window holds at most 2^14 counts.
 */

/* The size of a window's movement about its mean: norm * 2^(30 - PEAK_BITS - doublings). */
typedef struct {
    int32_t norm;
    int doublings;
    uint32_t factor, offset; /* for `centred` */
} spread;

static int32_t square_root(uint32_t value)
{
    uint32_t root = 0;
    for (uint32_t bit = UINT32_C(1) << 30; bit != 0; bit >>= 2) {
        const uint32_t trial = root + bit;
        root >>= 1;
        if (value >= trial) {
            value -= trial;
            root += bit;
        }
    }
    return (int32_t)root;
}

/* log2 of a number that is at least 1, in 1024ths. Each squaring gives one more bit. */
static int32_t logarithm(uint64_t value)
{
    int32_t result = 15;
    for (; value >> 32 != 0; value >>= 8) {
        result += 8;
    }
    uint32_t digits = (uint32_t)value;
    for (; digits >> 16 != 0; digits >>= 1) {
        result++;
    }
    for (; digits >> 15 == 0; digits <<= 1) {
        result--;
    }
    for (int bit = 0; bit < 10; bit++) {
        digits = (digits * digits) >> 15;
        const uint32_t carry = digits >> 16;
        digits >>= carry;
        result = 2 * result + (int32_t)carry;
    }
    return result;
}

/*
 * Both have a norm of about 2^14, so no partial sum overflows. Loops here count down to 0, which
 * saves a Cortex-M0 a comparison.
 */
OUT_OF_LINE static int32_t dot(const int16_t *x, const int16_t *y, int n)
{
    int32_t total = 0;
    do {
        n--;
        total += (int32_t)x[n] * y[n];
    } while (n > 0);
    return total;
}

static int32_t total_of(const int32_t *x)
{
    int32_t total = 0;
    for (int i = 0; i < N_SAMPLES; i++) {
        total += x[i];
    }
    return total;
}

/*
 * A sample's distance from the mean, scaled so that the largest takes PEAK_BITS bits. The product
 * may wrap round, which unsigned numbers allow; the difference is right again.
 */
static int32_t centred(int32_t sample, spread size)
{
    return (int32_t)((uint32_t)sample * size.factor - size.offset) >> (30 - PEAK_BITS);
}

OUT_OF_LINE static spread spread_of(const int32_t *x, int32_t total)
{
    spread size = {0, 0, 0, 0};
    int32_t highest = x[0], lowest = x[0];
    uint32_t squares = 0;
    for (int i = 1; i < N_SAMPLES; i++) {
        if (x[i] > highest) {
            highest = x[i];
        } else if (x[i] < lowest) {
            lowest = x[i];
        }
    }
    if (highest == lowest) {
        return size;
    }
    int32_t peak = (N_SAMPLES * highest - total) | (total - N_SAMPLES * lowest);
    for (; peak >> 29 == 0; peak *= 2) {
        size.doublings++;
    }
    size.factor = (uint32_t)N_SAMPLES << size.doublings;
    size.offset = ((uint32_t)total << size.doublings) - (UINT32_C(1) << (29 - PEAK_BITS));
    for (int i = 0; i < N_SAMPLES; i++) {
        const int32_t distance = centred(x[i], size);
        squares += (uint32_t)(distance * distance);
    }
    size.norm = square_root(squares);
    return size;
}

/* The movement about the mean, scaled to a norm of 2^14. That of a flat window is all zeros. */
OUT_OF_LINE static void shape_of(const int32_t *x, spread size, int16_t *out)
{
    const int32_t gain = size.norm == 0 ? 0 : (INT32_C(1) << 29) / size.norm;
    for (int i = 0; i < N_SAMPLES; i++) {
        out[i] = (int16_t)((centred(x[i], size) * gain) >> 15);
    }
}

static int32_t mean_of(int32_t total, int shift)
{
    return total >> shift;
}

/* least is the floor under the logarithm, and zero the logarithm of one m/s^2 or rad/s. */
static int32_t log_std_of(spread size, int32_t least, int32_t zero)
{
    const uint64_t norm = ((uint64_t)size.norm << (38 - PEAK_BITS)) >> size.doublings;
    return logarithm(norm + (uint64_t)least) - zero;
}

/* least is the floor under the logarithm, and zero the logarithm of one m/s^2 or rad/s. */
static int32_t log_change_of(const int32_t *x, int32_t least, int32_t zero)
{
    int32_t total = 0;
    for (int i = 1; i < N_SAMPLES; i++) {
        const int32_t step = x[i] - x[i - 1];
        total += step < 0 ? -step : step;
    }
    return logarithm(((uint64_t)total << 8) + (uint64_t)least) - zero;
}

static int32_t max_score_of(const int16_t *x)
{
    int32_t highest = 0;
    for (int i = 0; i < N_SAMPLES; i++) {
        if (x[i] > highest) {
            highest = x[i];
        }
    }
    return highest;
}

static int32_t min_score_of(const int16_t *x)
{
    int32_t lowest = 0;
    for (int i = 0; i < N_SAMPLES; i++) {
        if (x[i] < lowest) {
            lowest = x[i];
        }
    }
    return lowest;
}

static int32_t skewness_of(const int16_t *x)
{
    int32_t total = 0;
    for (int i = 0; i < N_SAMPLES; i++) {
        total += (((int32_t)x[i] * x[i]) >> 12) * x[i];
    }
    return total >> 16;
}

static int32_t asymmetry_of(const int16_t *x)
{
    int32_t total = 0;
    for (int i = 1; i < N_SAMPLES; i++) {
        const int32_t step = (int32_t)x[i] - x[i - 1];
        total += step * (step < 0 ? -step : step);
    }
    return total >> 16;
}

static int32_t self_correlation_of(const int16_t *x, int lag)
{
    return dot(x + lag, x, N_SAMPLES - lag) >> 16;
}

static int32_t pearson_of(const int16_t *x, const int16_t *y)
{
    return dot(x, y, N_SAMPLES) >> 16;
}

static int32_t leading_of(const int16_t *x, const int16_t *y, int lag)
{
    return dot(x, y + lag, N_SAMPLES - lag) >> 16;
}

static int32_t trailing_of(const int16_t *x, const int16_t *y, int lag)
{
    return leading_of(y, x, lag);
}

static int32_t circling_of(const int16_t *x, const int16_t *y)
{
    int32_t total = 0;
    for (int i = 1; i < N_SAMPLES; i++) {
        total += x[i - 1] * ((int32_t)y[i] - y[i - 1]);
    }
    return total >> 16;
}
