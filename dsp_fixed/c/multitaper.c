/* The twice-folded multitaper spectrum of _multitaper.py.
 *
 * Scaling: the frame is shifted below 2^13, so its halves are within 2^14, and with weights below
 * 1 their tapered folds fit int16. A fold's norm is within 2^17 and a wave's within 2^13.6, so by
 * Cauchy-Schwarz every partial dot product fits int32. The tapers are orthogonal, so by Bessel's
 * inequality a bin's 14 squares sum to less than 2^63. The peak is below 2^28: the shift is <= 15.
 */
#include "stages.h"

EASEYE_VECTOR int32_t easeye_centre(const int32_t *frame, int32_t *mean)
{
    /* Summed as two 16-bit halves, which keeps the loop in 32-bit lanes. */
    int32_t upper = 0, lower = 0, low = INT32_MAX, high = INT32_MIN;
    for (int i = 0; i < EASEYE_FRAME; i++) {
        upper += frame[i] >> 16;
        lower += frame[i] & 0xFFFF;
        low = MIN(low, frame[i]);
        high = MAX(high, frame[i]);
    }
    *mean = upper * (65536 / EASEYE_FRAME) + lower / EASEYE_FRAME;
    return MAX(high - *mean, *mean - low);
}

static inline int16_t tapered(int16_t x, int16_t weight)
{
    return (int16_t)((((x * weight) >> 14) + 1) >> 1);
}

/* All seven tapers at once, so that each wave is loaded once. */
static inline uint64_t power_in(int16_t fold[EASEYE_TAPERS][QUARTER], const int16_t *wave)
{
    int32_t dots[EASEYE_TAPERS] = {0};
    for (int m = 0; m < QUARTER; m++) {
        EASEYE_UNROLL
        for (int order = 0; order < EASEYE_TAPERS; order++) dots[order] += fold[order][m] * wave[m];
    }
    uint64_t power = 0;
    for (int order = 0; order < EASEYE_TAPERS; order++)
        power += (uint64_t)((int64_t)dots[order] * dots[order]);
    return power;
}

EASEYE_VECTOR void easeye_spectrum_q24(const int32_t *frame_q8, int32_t mean_q8, int32_t peak_q8,
                                       uint64_t *spectrum_q24)
{
    int shift = 0;
    while (peak_q8 >> shift >= 1 << 13) shift++;

    /* Even and odd, each in the tapers' order. */
    int16_t halves[2][2][QUARTER];
    for (int m = 0; m < QUARTER; m++) {
        const int32_t late = frame_q8[HALF + m], early = frame_q8[HALF - 1 - m];
        const int32_t last = frame_q8[EASEYE_FRAME - 1 - m], first = frame_q8[m];
        halves[0][0][m] = (int16_t)((late + early - 2 * mean_q8) >> shift);
        halves[1][0][m] = (int16_t)((late - early) >> shift);
        halves[0][1][m] = (int16_t)((last + first - 2 * mean_q8) >> shift);
        halves[1][1][m] = (int16_t)((last - first) >> shift);
    }

    for (int i = 0; i < EASEYE_BINS; i++) spectrum_q24[i] = 0;
    for (int part = 0; part < 2; part++) {
        int16_t folds[2][EASEYE_TAPERS][QUARTER];
        for (int order = 0; order < EASEYE_TAPERS; order++) {
            const int parity = (order + part) & 1;
            for (int m = 0; m < QUARTER; m++) {
                const int16_t inner = tapered(halves[parity][0][m], easeye_tapers_q18[order][0][m]);
                const int16_t outer = tapered(halves[parity][1][m], easeye_tapers_q18[order][1][m]);
                folds[0][order][m] = (int16_t)(inner + outer);
                folds[1][order][m] = (int16_t)(inner - outer);
            }
        }
        for (int i = 0; i < EASEYE_BINS; i++)
            spectrum_q24[i] += power_in(folds[(easeye_bins[i] + part) & 1], easeye_waves[part][i]);
    }
    for (int i = 0; i < EASEYE_BINS; i++) spectrum_q24[i] >>= 30 - 2 * shift;
}
