/* Finding and removing blinks, as _blinks.py does.
 *
 * Scaling: a frame is repaired only if its peak is below EASEYE_MOST_REPAIRED counts, which is 2^16
 * in Q4. Each of the six levels less than doubles a coefficient and a midpoint sum is at most 20
 * times its largest term, so the forward transform stays below 2^28. Shrinking only makes
 * coefficients smaller, and the result is a sum of seven scales with basis functions below 2.
 */
#include "stages.h"

enum { BLOCK = 16, BLOCKS = EASEYE_FRAME / BLOCK, LEVELS = 6, COARSEST = EASEYE_FRAME >> LEVELS };

EASEYE_VECTOR int32_t easeye_find_blink(const int32_t *frame_q8, uint16_t *start, uint16_t *end)
{
    int32_t blocks[BLOCKS], best = 0;
    for (int b = 0; b < BLOCKS; b++) {
        int32_t sum = 0;
        for (int i = 0; i < BLOCK; i++) sum += frame_q8[b * BLOCK + i] >> 4;
        blocks[b] = sum >> 8;
    }
    for (int peak = 18; peak < 26; peak++) {
        int highest = 1, trough = peak + 1, first = peak - 1;
        for (int b = peak - 7; b < peak; b++) highest &= blocks[peak] > blocks[b];
        for (int b = peak + 1; b < peak + 7; b++) {
            highest &= blocks[peak] >= blocks[b];
            if (blocks[b] < blocks[trough]) trough = b;
        }
        if (!highest || blocks[peak] - blocks[trough] <= best) continue;
        while (first > peak - 5 && blocks[first - 1] < blocks[first]) first--;
        best = blocks[peak] - blocks[trough];
        *start = (uint16_t)(first * BLOCK);
        *end = (uint16_t)((2 * trough - peak + 1) * BLOCK);
    }
    return best;
}

static inline int32_t root(int32_t value)
{
    uint32_t result = 0;
    for (uint32_t bit = 1u << 15; bit; bit >>= 1)
        result += (result + bit) * (result + bit) <= (uint32_t)value ? bit : 0;
    return (int32_t)result;
}

/* Adds or takes away the cubic midpoints of `from`, which has room for two more at each end. */
static inline void lift(int32_t *restrict to, int32_t *restrict from, int count, int before,
                        int shift, int32_t sign)
{
    from[-1] = from[0];
    from[-2] = from[1];
    from[count] = from[count - 1];
    from[count + 1] = from[count - 2];
    const int32_t *p = from - before;
    for (int i = 0; i < count; i++)
        to[i] += sign * ((9 * (p[i + 1] + p[i + 2]) - p[i] - p[i + 3]) >> shift);
}

static inline int shrink(int32_t *scale, int count, const uint8_t *rule, const int32_t *quiet_q8)
{
    const int32_t usual = root(quiet_q8[rule[0]]) * rule[1] >> 4, limit = usual * rule[2] >> 4;
    int shrunk = 0;
    for (int i = 0; i < count; i++) {
        const int32_t x = scale[i];
        shrunk += ABS(x) > limit;
        scale[i] = x > limit ? usual : x < -limit ? -usual : x;
    }
    return shrunk;
}

EASEYE_VECTOR int easeye_remove_blink(const int32_t *frame_q8, int32_t mean_q8,
                                      const int32_t *quiet_q8, int32_t *out_q8)
{
    /* `out_q8` holds the smooth part at its start, and each level's details after it. */
    int32_t padded[2][HALF + 4], *even = padded[0] + 2, *odd = padded[1] + 2;
    for (int i = 0; i < EASEYE_FRAME; i++) out_q8[i] = (frame_q8[i] - mean_q8) >> 4;
    for (int count = HALF; count >= COARSEST; count /= 2) {
        for (int i = 0; i < count; i++) {
            even[i] = out_q8[2 * i];
            odd[i] = out_q8[2 * i + 1];
        }
        lift(odd, even, count, 1, 4, -1);
        lift(even, odd, count, 2, 5, 1);
        for (int i = 0; i < count; i++) out_q8[i] = even[i];
        for (int i = 0; i < count; i++) out_q8[count + i] = odd[i];
    }

    int shrunk = shrink(out_q8, COARSEST, easeye_scales[EASEYE_SCALES - 1], quiet_q8);
    for (int s = EASEYE_SCALES - 2, count = COARSEST; s >= 0; s--, count *= 2)
        shrunk += shrink(out_q8 + count, count, easeye_scales[s], quiet_q8);
    if (shrunk > EASEYE_MOST_SHRUNK) return 0;

    for (int count = COARSEST; count <= HALF; count *= 2) {
        for (int i = 0; i < count; i++) even[i] = out_q8[i];
        for (int i = 0; i < count; i++) odd[i] = out_q8[count + i];
        lift(even, odd, count, 2, 5, -1);
        lift(odd, even, count, 1, 4, 1);
        for (int i = 0; i < count; i++) {
            out_q8[2 * i] = even[i];
            out_q8[2 * i + 1] = odd[i];
        }
    }
    for (int i = 0; i < EASEYE_FRAME; i++) out_q8[i] *= 16;
    return 1;
}
