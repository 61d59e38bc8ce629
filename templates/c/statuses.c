/* ---- What every kernel relies on, and what it returns ---- */

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) \
    || defined(__NO_SIGNED_ZEROS__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "These kernels rely on IEEE arithmetic. Compile them without -ffast-math, -Ofast or any part of them."
#endif
#if defined(__FLT_EVAL_METHOD__) && __FLT_EVAL_METHOD__ == 2
#error "These kernels rely on IEEE arithmetic, rounded to doubles. On x86, compile with -msse2 -mfpmath=sse."
#endif
#if defined(__cplusplus) && !defined(restrict)
#define restrict __restrict
#endif
/* This array has a negative size under -fsingle-precision-constant. */
typedef char dg_constants_must_be_doubles[sizeof 0.1 == sizeof(double) ? 1 : -1];

enum { DG_KINK = -1, DG_NOT_IEEE = -2, DG_OUT_OF_RANGE = -3, DG_NOT_ASSUMED = -4, DG_NO_MEMORY = -5 }; /* the header explains them */
