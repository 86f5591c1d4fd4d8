/* The band-pass of _bandpass.py, all four sections in one pass so that their delays overlap.
 *
 * Scaling: a sample less the offset is below 2^24 in Q8. No node's impulse response sums to 8 or
 * more in magnitude (a test checks it), so for any input every signal stays below 2^27, the
 * low-pass numerator below 2^29, and the Q40 integrators below 2^59.
 */
#include "stages.h"

void easeye_bandpass_q8(easeye_bandpass *filter, const int16_t *hop, int32_t *out_q8)
{
    easeye_bandpass f = *filter;
    for (int i = 0; i < EASEYE_HOP; i++) {
        int32_t x = (hop[i] - f.offset) * 256;
        for (int s = 0; s < 2; s++) {
            const int32_t slope = (int32_t)(f.high[s].slope_q40 >> 32);
            x = x - (int32_t)(f.high[s].level_q40 >> 32) - slope;
            f.high[s].level_q40 += (int64_t)easeye_high_pass_q32[s][1] * slope;
            f.high[s].slope_q40 += (int64_t)easeye_high_pass_q32[s][0] * x;
        }
        for (int s = 0; s < 2; s++) {
            const int32_t *c = easeye_low_pass_q28[s];
            const int64_t sum = (int64_t)c[0] * (x + 2 * f.low[s].x1 + f.low[s].x2) -
                                (int64_t)c[2] * f.low[s].y2 + (1 << 27) -
                                (int64_t)c[1] * f.low[s].y1;
            f.low[s].x2 = f.low[s].x1;
            f.low[s].x1 = x;
            f.low[s].y2 = f.low[s].y1;
            f.low[s].y1 = x = (int32_t)(sum >> 28);
        }
        out_q8[i] = x;
    }
    *filter = f;
}
