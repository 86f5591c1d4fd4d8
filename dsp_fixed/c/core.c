/* Gathers samples into hops and runs the stages, as _core.py does. */
#include "stages.h"

void easeye_init(easeye_core *core, int clean)
{
    unsigned char *bytes = (unsigned char *)core;
    for (size_t i = 0; i < sizeof *core; i++) bytes[i] = 0;
    core->clean = clean;
}

void easeye_relearn(easeye_core *core)
{
    easeye_screen *screen = &core->screen;
    screen->level_count = screen->next_level = screen->refused = screen->quiet_frames = 0;
    for (int i = 0; i < EASEYE_BANDS; i++) screen->quiet_q8[i] = 0;
}

static uint32_t take_hop(easeye_core *core)
{
    enum { KEPT = EASEYE_FRAME - EASEYE_HOP };
    if (core->hops_seen == 0) core->filter.offset = core->screen.previous = core->hop[0];
    for (int i = 0; i < KEPT; i++) core->frame_q8[i] = core->frame_q8[i + EASEYE_HOP];
    easeye_bandpass_q8(&core->filter, core->hop, core->frame_q8 + KEPT);
    core->hop_count = 0;
    core->hops_seen = MIN(core->hops_seen + 1, EASEYE_HOPS);
    return easeye_see_hop(&core->screen, core->hop);
}

/* Gives the frame's mean. */
static int32_t describe(const int32_t *frame_q8, uint64_t *bands_q16, uint64_t *measures)
{
    uint64_t spectrum_q24[EASEYE_BINS];
    int32_t mean_q8;
    const int32_t peak_q8 = easeye_centre(frame_q8, &mean_q8);
    easeye_spectrum_q24(frame_q8, mean_q8, peak_q8, spectrum_q24);
    easeye_band_powers_q16(spectrum_q24, bands_q16);
    easeye_measure(peak_q8, spectrum_q24, bands_q16, measures);
    return mean_q8;
}

static int mendable(const easeye_core *core, const uint64_t *measures)
{
    return measures[PEAK] < EASEYE_MOST_REPAIRED * EASEYE_MOST_REPAIRED &&
           core->screen.quiet_frames >= EASEYE_QUIET_FRAMES;
}

static void analyse(easeye_core *core, uint32_t faults, easeye_frame *frame)
{
    easeye_screen *screen = &core->screen;
    uint64_t measures[CAP + 1], *bands_q16 = frame->bands_q16;
    const int32_t mean_q8 = describe(core->frame_q8, bands_q16, measures);
    uint32_t found = easeye_judge(screen, measures);
    const int slow = bands_q16[EASEYE_BAND_THETA] > bands_q16[EASEYE_BAND_ALPHA];

    frame->repaired = frame->blink_start = frame->blink_end = 0;
    if (slow && found & EASEYE_ARTEFACT_BLINK &&
        !(faults & (EASEYE_ARTEFACT_SPIKE | EASEYE_ARTEFACT_FLAT))) {
        const int64_t fall =
            easeye_find_blink(core->frame_q8, &frame->blink_start, &frame->blink_end);
        if (!easeye_exceeds(screen, PEAK, (uint64_t)(fall * fall), EASEYE_FALL_Q4))
            frame->blink_start = frame->blink_end = 0;
    }
    if (!faults) easeye_learn(screen, measures, bands_q16, found);
    if (core->clean && slow && (faults | found) == EASEYE_ARTEFACT_BLINK &&
        mendable(core, measures)) {
        int32_t mended_q8[EASEYE_FRAME];
        if (easeye_remove_blink(core->frame_q8, mean_q8, screen->quiet_q8, mended_q8)) {
            describe(mended_q8, bands_q16, measures);
            found = easeye_judge(screen, measures);
            frame->repaired = 1;
        }
    }
    frame->artefacts = faults | found;
    easeye_band_ratios_q16(bands_q16, frame->ratios_q16);
}

int easeye_push(easeye_core *core, const int16_t *samples, size_t count, size_t *taken,
                easeye_frame *frame)
{
    int16_t *hop = core->hop + core->hop_count;
    *taken = count = MIN(count, (size_t)(EASEYE_HOP - core->hop_count));
    for (size_t i = 0; i < count; i++) hop[i] = samples[i];
    core->hop_count += (int32_t)count;
    if (core->hop_count < EASEYE_HOP) return 0;
    const uint32_t faults = take_hop(core);
    if (core->hops_seen < EASEYE_HOPS) return 0;
    analyse(core, faults, frame);
    return 1;
}
