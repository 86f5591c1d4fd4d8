/* Times the kernel from C, on the int16 samples on stdin. Prints the least ns for a hop: of the
 * whole, of the filter, of the spectrum, and of the filter's longest recurrence on its own. */
#include <stdio.h>
#include <time.h>

#include "stages.h"

static int16_t samples[1 << 18];
static easeye_core core;
static volatile int64_t sink;

static void whole(const int16_t *hop)
{
    easeye_frame frame;
    size_t taken;
    easeye_push(&core, hop, EASEYE_HOP, &taken, &frame);
}

static void filter(const int16_t *hop) { easeye_bandpass_q8(&core.filter, hop, core.frame_q8); }

static void spectrum(const int16_t *hop)
{
    uint64_t bins[EASEYE_BINS];
    easeye_spectrum_q24(core.frame_q8, hop[0], 1 << 20, bins);
}

/* No sample's high-pass can start before the last one's shift, subtraction, product and sum. */
static void recurrence(const int16_t *hop)
{
    int64_t slope_q40 = sink;
    for (int i = 0; i < EASEYE_HOP; i++)
        slope_q40 += easeye_high_pass_q32[0][0] * (hop[i] - (slope_q40 >> 32));
    sink = slope_q40;
}

int main(void)
{
    void (*const stages[])(const int16_t *) = {whole, filter, spectrum, recurrence};
    const size_t hops = fread(samples, sizeof *samples, 1 << 18, stdin) / EASEYE_HOP;
    for (int stage = 0; stage < 4; stage++) {
        double least = 1e30;
        for (int round = 0; round < 50; round++) {
            struct timespec start, end;
            easeye_init(&core, 1);
            clock_gettime(CLOCK_MONOTONIC, &start);
            for (size_t hop = 0; hop < hops; hop++) stages[stage](samples + hop * EASEYE_HOP);
            clock_gettime(CLOCK_MONOTONIC, &end);
            least = MIN(least, (end.tv_sec - start.tv_sec) * 1e9 + (end.tv_nsec - start.tv_nsec));
        }
        printf("%f\n", least / hops);
    }
    return 0;
}
