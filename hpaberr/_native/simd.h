/* A function declared HPABERR_CLONED is compiled once per instruction set, and the loader picks
   the best one for the processor. That needs ifunc, so other platforms get one plain version. */
#ifndef HPABERR_SIMD_H
#define HPABERR_SIMD_H

#include <stdlib.h> /* defines __GLIBC__ */

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__has_attribute)
#if __has_attribute(target_clones)
#if __GNUC__ >= 12
#define HPABERR_AVX2 "arch=x86-64-v3" /* the named levels bring FMA with them */
#define HPABERR_AVX512 "arch=x86-64-v4"
/* Keeping loads for later iterations takes more registers than there are. A function that is
   called, and not flattened into its caller, would get only the plain instruction set. */
#define HPABERR_TUNED __attribute__((flatten, optimize("no-predictive-commoning"))) void
#else
#define HPABERR_AVX2 "avx2"
#define HPABERR_AVX512 "avx512f"
#define HPABERR_TUNED void
#endif
#define HPABERR_CLONED \
    __attribute__((target_clones(HPABERR_AVX512, HPABERR_AVX2, "default"))) HPABERR_TUNED
#endif
#endif


/* GCC loads a value again for each use, unless it is the result of a sum. Adding zero is cheaper. */
#define HPABERR_HELD(value) ((value) + 0)

#ifndef HPABERR_CLONED
#define HPABERR_CLONED void
#endif

typedef float *__restrict hpaberr_floats;
typedef double *__restrict hpaberr_doubles;

#endif
