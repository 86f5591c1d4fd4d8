/* The Easeye EEG core: 512 Hz samples in, band powers and ratios out, in integers alone.
 *
 * C99, with no heap, float or writable global. The Python beside this folder defines the
 * arithmetic, and this gives the same bits.
 */
#ifndef EASEYE_DSP_H
#define EASEYE_DSP_H

#include <stddef.h>
#include <stdint.h>

#include "spec.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    uint64_t bands_q16[EASEYE_BANDS];   /* counts^2/Hz, indexed by EASEYE_BAND_* */
    uint32_t ratios_q16[EASEYE_RATIOS]; /* saturating, indexed by EASEYE_RATIO_* */
    uint32_t artefacts;                 /* EASEYE_ARTEFACT_* bits; any makes the frame unusable */
    uint16_t repaired;                  /* 1 if a blink was taken out first */
    uint16_t blink_start, blink_end;    /* in samples from the frame's start; both 0 if none */
} easeye_frame;

/* The types below are declared here only so that the caller can own them. */

typedef struct {
    struct { int64_t slope_q40, level_q40; } high[2];
    struct { int32_t x1, x2, y1, y2; } low[2];
    int32_t offset;
} easeye_bandpass;

enum { EASEYE_HOPS = EASEYE_FRAME / EASEYE_HOP, EASEYE_MEASURES = 3 };

typedef struct {
    int32_t levels[EASEYE_MEASURES][EASEYE_LEVEL_FRAMES];
    struct { uint32_t faults; int32_t largest_step, travel; } hops[EASEYE_HOPS];
    int32_t quiet_q8[EASEYE_BANDS];
    int32_t previous, next_hop, next_level, level_count, refused, quiet_frames;
} easeye_screen;

typedef struct {
    int32_t frame_q8[EASEYE_FRAME];
    int16_t hop[EASEYE_HOP];
    easeye_bandpass filter;
    easeye_screen screen;
    int32_t hop_count, hops_seen, clean;
} easeye_core;

/* With `clean` 0, a frame with a blink is flagged and left as it comes. */
void easeye_init(easeye_core *core, int clean);

/* Takes samples up to the end of the current hop, and sets *taken to how many that was: call it
 * again with the rest. Returns 1 when they completed a frame, which is then in *frame. */
int easeye_push(easeye_core *core, const int16_t *samples, size_t count, size_t *taken,
                easeye_frame *frame);

/* Forgets the level that artefacts are judged against: for a new wearer or a new fit. */
void easeye_relearn(easeye_core *core);

#ifdef __cplusplus
}
#endif
#endif
