/* Gathers samples into hops and runs the stages, as _core.py does. */
#include <string.h>

#include "stages.h"

void easeye_init(easeye_core *core) { memset(core, 0, sizeof *core); }

void easeye_relearn(easeye_core *core)
{
    core->screen.level_count = core->screen.next_level = core->screen.refused = 0;
}

static void take_hop(easeye_core *core)
{
    enum { KEPT = EASEYE_FRAME - EASEYE_HOP };
    if (core->hops_seen == 0) core->filter.offset = core->screen.previous = core->hop[0];
    easeye_see_hop(&core->screen, core->hop);
    memmove(core->frame_q8, core->frame_q8 + EASEYE_HOP, KEPT * sizeof *core->frame_q8);
    easeye_bandpass_q8(&core->filter, core->hop, core->frame_q8 + KEPT);
    core->hop_count = 0;
    core->hops_seen = MIN(core->hops_seen + 1, EASEYE_HOPS);
}

static void analyse(easeye_core *core, easeye_frame *frame)
{
    uint64_t spectrum_q24[EASEYE_BINS];
    int32_t mean_q8;
    const int32_t peak_q8 = easeye_centre(core->frame_q8, &mean_q8);
    easeye_spectrum_q24(core->frame_q8, mean_q8, peak_q8, spectrum_q24);
    easeye_band_powers_q16(spectrum_q24, frame->bands_q16);
    easeye_band_ratios_q16(frame->bands_q16, frame->ratios_q16);
    frame->artefacts = easeye_judge(&core->screen, peak_q8, spectrum_q24, frame->bands_q16);
}

int easeye_push(easeye_core *core, const int16_t *samples, size_t count, size_t *taken,
                easeye_frame *frame)
{
    *taken = MIN(count, (size_t)(EASEYE_HOP - core->hop_count));
    if (*taken) memcpy(core->hop + core->hop_count, samples, *taken * sizeof *samples);
    core->hop_count += (int32_t)*taken;
    if (core->hop_count < EASEYE_HOP) return 0;
    take_hop(core);
    if (core->hops_seen < EASEYE_HOPS) return 0;
    analyse(core, frame);
    return 1;
}
