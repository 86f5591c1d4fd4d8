/* The artefact screen of _artefacts.py.
 *
 * Scaling: a bin is a density, at most the squared peak, so in Q24 it is below 2^62 and three of
 * them add within uint64. Measures are then below 2^56, and levels saturate at INT32_MAX.
 */
#include "stages.h"

EASEYE_VECTOR uint32_t easeye_see_hop(easeye_screen *screen, const int16_t *raw)
{
    int32_t low = raw[0], high = raw[0];
    int32_t largest_step = ABS(raw[0] - screen->previous), travel = largest_step;
    for (int i = 1; i < EASEYE_HOP; i++) {
        const int32_t sample = raw[i], step = ABS(sample - raw[i - 1]);
        low = MIN(low, sample);
        high = MAX(high, sample);
        largest_step = MAX(largest_step, step);
        travel += step;
    }
    uint32_t faults = MAX(high, -low) >= EASEYE_CLIP_COUNTS ? EASEYE_ARTEFACT_CLIPPED : 0;
    if (high - low <= EASEYE_FLAT_COUNTS) faults |= EASEYE_ARTEFACT_FLAT;
    screen->previous = raw[EASEYE_HOP - 1];
    screen->hops[screen->next_hop].faults = faults;
    screen->hops[screen->next_hop].largest_step = largest_step;
    screen->hops[screen->next_hop].travel = travel;
    screen->next_hop = (screen->next_hop + 1) % EASEYE_HOPS;

    largest_step = travel = 0;
    for (int hop = 0; hop < EASEYE_HOPS; hop++) {
        faults |= screen->hops[hop].faults;
        largest_step = MAX(largest_step, screen->hops[hop].largest_step);
        travel += screen->hops[hop].travel;
    }
    if (largest_step * EASEYE_FRAME > travel * EASEYE_SPIKE_CREST) faults |= EASEYE_ARTEFACT_SPIKE;
    return faults;
}

void easeye_measure(int32_t peak_q8, const uint64_t *spectrum_q24, const uint64_t *bands_q16,
                    uint64_t *measures)
{
    measures[PEAK] = (uint64_t)((int64_t)peak_q8 * peak_q8) >> 16;
    measures[GAMMA] = measures[EMG] = 0;
    for (int i = EASEYE_BAND_BIN_COUNT; i < EASEYE_BINS; i++)
        measures[i < EASEYE_BAND_BIN_COUNT + EASEYE_GAMMA_BINS ? GAMMA : EMG] += spectrum_q24[i];
    measures[GAMMA] >>= 14;
    measures[EMG] >>= 8;
    const uint64_t by_beta = (bands_q16[EASEYE_BAND_BETA_HIGH] >> 8) * EASEYE_PEAK_PER_BETA >> 8;
    measures[CAP] = MAX(by_beta, EASEYE_PEAK_CAP_FLOOR);
}

int easeye_exceeds(const easeye_screen *screen, int which, uint64_t value, unsigned limit_q4)
{
    const int32_t bar = (int32_t)MIN(value * 16 / limit_q4, INT32_MAX);
    int32_t below = 0;
    for (int i = 0; i < screen->level_count; i++) below += screen->levels[which][i] < bar;
    return 2 * below > screen->level_count;
}

EASEYE_VECTOR uint32_t easeye_judge(const easeye_screen *screen, const uint64_t *measures)
{
    uint32_t found = 0;
    if (measures[PEAK] * 16 / EASEYE_BLINK_Q4 > measures[CAP] ||
        easeye_exceeds(screen, PEAK, measures[PEAK], EASEYE_BLINK_Q4))
        found |= EASEYE_ARTEFACT_BLINK;
    if (easeye_exceeds(screen, GAMMA, measures[GAMMA], EASEYE_MUSCLE_Q4) ||
        easeye_exceeds(screen, EMG, measures[EMG], EASEYE_MUSCLE_Q4))
        found |= EASEYE_ARTEFACT_MUSCLE;
    return found;
}

void easeye_learn(easeye_screen *screen, const uint64_t *measures, const uint64_t *bands_q16,
                  uint32_t refused)
{
    if (refused) {
        screen->refused = (screen->refused + 1) % EASEYE_ADMIT_EVERY;
        if (screen->refused) return;
    } else {
        const int32_t span = screen->quiet_frames = MIN(screen->quiet_frames + 1, EASEYE_QUIET_SPAN);
        for (int i = 0; i < EASEYE_BANDS; i++) {
            const int32_t power_q8 = (int32_t)MIN(bands_q16[i] >> 8, INT32_MAX >> 1);
            screen->quiet_q8[i] += power_q8 / span - screen->quiet_q8[i] / span;
        }
    }
    for (int which = 0; which < EASEYE_MEASURES; which++) {
        const uint64_t value = which == PEAK ? MIN(measures[PEAK], measures[CAP]) : measures[which];
        screen->levels[which][screen->next_level] = (int32_t)MIN(value, INT32_MAX);
    }
    screen->next_level = (screen->next_level + 1) % EASEYE_LEVEL_FRAMES;
    screen->level_count = MIN(screen->level_count + 1, EASEYE_LEVEL_FRAMES);
}
