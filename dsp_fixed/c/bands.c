/* The median band powers and ratios of _bands.py.
 *
 * Scaling: a bin is below 2^63, so two of them add within uint64, and a band is below 2^55.
 */
#include "stages.h"

/* Counting ranks has no branch to mispredict, which for so few bins beats sorting them. */
static inline uint64_t middle_two(const uint64_t *bins, int count)
{
    uint64_t lower = 0, upper = 0;
    for (int i = 0; i < count; i++) {
        int64_t below = 0;
        for (int j = 0; j < count; j++) below += (int64_t)bins[j] < (int64_t)bins[i];
        const uint64_t low = below <= (count - 1) / 2 ? bins[i] : 0;
        const uint64_t high = below <= count / 2 ? bins[i] : 0;
        lower = MAX(lower, low);
        upper = MAX(upper, high);
    }
    return lower + upper;
}

EASEYE_VECTOR void easeye_band_powers_q16(const uint64_t *spectrum_q24, uint64_t *bands_q16)
{
    for (int band = 0; band < EASEYE_BANDS; band++) {
        const int first = easeye_band_bins[band][0], last = easeye_band_bins[band][1];
        const uint64_t *bins = spectrum_q24 + first - EASEYE_FIRST_BIN;
        bands_q16[band] = (middle_two(bins, last - first + 1) + 256) >> 9;
    }
}

void easeye_band_ratios_q16(const uint64_t *bands_q16, uint32_t *ratios_q16)
{
    for (int ratio = 0; ratio < EASEYE_RATIOS; ratio++) {
        uint64_t above = 0, below = bands_q16[easeye_ratio_terms[ratio][1]];
        for (int band = 0; band < EASEYE_BANDS; band++)
            if (easeye_ratio_terms[ratio][0] >> band & 1) above += bands_q16[band];
        while (above >> 47) {
            above >>= 1;
            below >>= 1;
        }
        const uint64_t quotient = (above << 16) / MAX(below, 1);
        ratios_q16[ratio] = (uint32_t)MIN(quotient, UINT32_MAX);
    }
}
