/* The stages behind easeye_push, and their tables. Not for callers. */
#ifndef EASEYE_STAGES_H
#define EASEYE_STAGES_H

#include "easeye_dsp.h"

/* C99 leaves these to the compiler; the arithmetic needs both. */
typedef char easeye_shifts_round_down[(-3 >> 1) == -2 ? 1 : -1];
typedef char easeye_int_has_32_bits[sizeof(int) >= 4 ? 1 : -1];

/* With glibc on x86-64, the loader picks between an AVX2 build of a stage and a plain one. */
#if defined(EASEYE_DISPATCH_AVX2) && defined(__GNUC__) && !defined(__clang__)
#define EASEYE_VECTOR __attribute__((target_clones("avx2", "default"), flatten))
#else
#define EASEYE_VECTOR
#endif

/* Below -O3, GCC would keep a loop's sums in memory. */
#if defined(__GNUC__) && __GNUC__ >= 8
#define EASEYE_UNROLL _Pragma("GCC unroll 8")
#else
#define EASEYE_UNROLL
#endif

#define ABS(a) ((a) < 0 ? -(a) : (a))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

enum { HALF = EASEYE_FRAME / 2, QUARTER = EASEYE_FRAME / 4 };

extern const int32_t easeye_high_pass_q32[2][2];
extern const int32_t easeye_low_pass_q28[2][3];
/* Each taper's later half: outwards from the centre, then inwards from the end. */
extern const int16_t easeye_tapers_q18[EASEYE_TAPERS][2][QUARTER];
extern const int16_t easeye_waves[2][EASEYE_BINS][QUARTER];
extern const uint8_t easeye_bins[EASEYE_BINS];
extern const uint8_t easeye_band_bins[EASEYE_BANDS][2];
/* A mask of the bands above the line, and the index of the one below it. */
extern const uint8_t easeye_ratio_terms[EASEYE_RATIOS][2];
extern const uint8_t easeye_scales[EASEYE_SCALES][3];

void easeye_bandpass_q8(easeye_bandpass *filter, const int16_t *hop, int32_t *out_q8);
int32_t easeye_centre(const int32_t *frame, int32_t *mean);
void easeye_spectrum_q24(const int32_t *frame_q8, int32_t mean_q8, int32_t peak_q8,
                         uint64_t *spectrum_q24);
void easeye_band_powers_q16(const uint64_t *spectrum_q24, uint64_t *bands_q16);
void easeye_band_ratios_q16(const uint64_t *bands_q16, uint32_t *ratios_q16);

enum { PEAK, GAMMA, EMG, CAP };

uint32_t easeye_see_hop(easeye_screen *screen, const int16_t *raw);
void easeye_measure(int32_t peak_q8, const uint64_t *spectrum_q24, const uint64_t *bands_q16,
                    uint64_t *measures);
int easeye_exceeds(const easeye_screen *screen, int which, uint64_t value, unsigned limit_q4);
uint32_t easeye_judge(const easeye_screen *screen, const uint64_t *measures);
void easeye_learn(easeye_screen *screen, const uint64_t *measures, const uint64_t *bands_q16,
                  uint32_t refused);
int32_t easeye_find_blink(const int32_t *frame_q8, uint16_t *start, uint16_t *end);
int easeye_remove_blink(const int32_t *frame_q8, int32_t mean_q8, const int32_t *quiet_q8,
                        int32_t *out_q8);

#endif
