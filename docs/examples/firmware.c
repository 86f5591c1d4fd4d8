/* Call eeg_start once, and eeg_take with the samples as they come: any number at a time. */
#include "easeye_dsp.h"

void on_alpha_over_beta_high(uint32_t ratio_q16); /* Yours. */

static easeye_core core;

void eeg_start(void) { easeye_init(&core, 1); }

void eeg_take(const int16_t *samples, size_t count)
{
    easeye_frame frame;
    for (size_t at = 0, taken; at < count; at += taken)
        if (easeye_push(&core, samples + at, count - at, &taken, &frame) && !frame.artefacts)
            on_alpha_over_beta_high(frame.ratios_q16[EASEYE_RATIO_ALPHA_BETA_HIGH]);
}
