/* Reads int16 samples on stdin, and prints one frame a line. Pushes in uneven pieces. */
#include <inttypes.h>
#include <stdio.h>

#include "easeye_dsp.h"

int main(void)
{
    easeye_core core;
    easeye_frame frame;
    int16_t samples[301];
    size_t count, taken, want = 1;
    easeye_init(&core, 1);
    while ((count = fread(samples, sizeof *samples, want, stdin)) > 0) {
        for (size_t at = 0; at < count; at += taken) {
            if (!easeye_push(&core, samples + at, count - at, &taken, &frame)) continue;
            for (int i = 0; i < EASEYE_BANDS; i++) printf("%" PRIu64 " ", frame.bands_q16[i]);
            for (int i = 0; i < EASEYE_RATIOS; i++) printf("%" PRIu32 " ", frame.ratios_q16[i]);
            printf("%" PRIu32 " %d %d %d\n", frame.artefacts, frame.repaired, frame.blink_start,
                   frame.blink_end);
        }
        want = (want * 37 + 11) % 301 + 1;
    }
    return 0;
}
