/* ---- Vectors: several points in each operation, or one where the compiler has none ---- */

#if defined(__GNUC__) && !defined(DISPGEN_NO_VECTORS)
#if defined(__AVX512DQ__) && defined(DG_WIDEST_VECTORS) && !defined(__clang__)
#define DG_LANES 8
#elif defined(__AVX2__)
#define DG_LANES 4
#else
#define DG_LANES 2
#endif
typedef double vec __attribute__((vector_size(8 * DG_LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * DG_LANES)));
#define DG_LANE(v, lane) ((v)[lane])
#define DG_MASK(test) ((bits)(test))
#define DG_INLINE static inline __attribute__((always_inline, unused))
#define DG_ROUTINE static __attribute__((noinline, unused))
#define DG_PREFETCH(address, writing) __builtin_prefetch(address, writing)
DG_INLINE bits dg_bits(vec x) { return (bits)x; }
DG_INLINE vec dg_from_bits(bits x) { return (vec)x; }
#else
#define DG_LANES 1
typedef double vec;
typedef uint64_t bits;
#define DG_LANE(v, lane) ((&(v))[lane])
#define DG_MASK(test) (0 - (bits)(test))
#if defined(__GNUC__)
#define DG_INLINE static inline __attribute__((unused))
#else
#define DG_INLINE static inline
#endif
#define DG_ROUTINE DG_INLINE
#define DG_PREFETCH(address, writing) (void)(address)
DG_INLINE bits dg_bits(vec x) { bits y; memcpy(&y, &x, sizeof y); return y; }
DG_INLINE vec dg_from_bits(bits x) { vec y; memcpy(&y, &x, sizeof y); return y; }
#endif

#define DG_POINTS 64
#define DG_VECTORS (DG_POINTS / DG_LANES)
#define DG_EACH_LANE for (int lane = 0; lane < DG_LANES; lane++)
#define DG_EACH_VECTOR for (int i = 0; i < count; i++)
#define DG_SIGN_BIT UINT64_C(0x8000000000000000)
#define DG_PI 3.141592653589793

typedef struct { vec re, im; } cvec;
typedef vec dg_slot[DG_VECTORS]; /* one value for each point of a block */

DG_INLINE vec dg_splat(double x) { const vec zero = {0}; return x - zero; }
DG_INLINE bits dg_less(vec a, vec b) { return DG_MASK(a < b); }
DG_INLINE bits dg_at_most(vec a, vec b) { return DG_MASK(a <= b); }
DG_INLINE bits dg_equal(vec a, vec b) { return DG_MASK(a == b); }
DG_INLINE bits dg_none(void) { const bits zero = {0}; return zero; }
DG_INLINE vec dg_abs(vec x) { return dg_from_bits(dg_bits(x) & ~DG_SIGN_BIT); }
DG_INLINE vec dg_flip(vec x, bits sign) { return dg_from_bits(dg_bits(x) ^ (sign & DG_SIGN_BIT)); }
DG_INLINE vec dg_sign(vec x) { return dg_flip(dg_splat(1), dg_bits(x)); }

#if DG_LANES == 8
DG_INLINE vec dg_select(bits mask, vec a, vec b) { return dg_from_bits((mask & dg_bits(a)) | (~mask & dg_bits(b))); }
DG_INLINE vec dg_sqrt(vec x) { return __builtin_ia32_sqrtpd512_mask(x, x, 0xff, 4); }
typedef long long dg_words __attribute__((vector_size(64)));
DG_INLINE int dg_any(bits mask) { return __builtin_ia32_cvtq2mask512((dg_words)mask); }
#elif DG_LANES == 4 && (!defined(__clang__) || __clang_major__ < 19)
DG_INLINE vec dg_select(bits mask, vec a, vec b) { return __builtin_ia32_blendvpd256(b, a, (vec)mask); }
DG_INLINE vec dg_sqrt(vec x) { return __builtin_ia32_sqrtpd256(x); }
DG_INLINE int dg_any(bits mask) { return __builtin_ia32_movmskpd256((vec)mask); }
#else
DG_INLINE vec dg_select(bits mask, vec a, vec b)
{
    return dg_from_bits((mask & dg_bits(a)) | (~mask & dg_bits(b)));
}
DG_INLINE vec dg_sqrt(vec x) { DG_EACH_LANE DG_LANE(x, lane) = sqrt(DG_LANE(x, lane)); return x; }
DG_INLINE int dg_any(bits mask)
{
    uint64_t any = 0;
    DG_EACH_LANE any |= DG_LANE(mask, lane);
    return any != 0;
}
#endif

DG_INLINE vec dg_if_less(vec a, vec b, vec then, vec other) { return dg_select(dg_less(a, b), then, other); }
/* Unlike fmin and fmax, these two pass a NaN on. */
DG_INLINE vec dg_min(vec a, vec b) { return dg_select(dg_less(a, b) | ~dg_equal(a, a), a, b); }
DG_INLINE vec dg_max(vec a, vec b) { return dg_select(dg_less(b, a) | ~dg_equal(a, a), a, b); }

DG_ROUTINE vec dg_map(double (*function)(double), vec x)
{
    DG_EACH_LANE DG_LANE(x, lane) = function(DG_LANE(x, lane));
    return x;
}

DG_ROUTINE vec dg_pow(vec x, vec y)
{
    DG_EACH_LANE DG_LANE(x, lane) = pow(DG_LANE(x, lane), DG_LANE(y, lane));
    return x;
}

/* Each point owns `width` adjacent doubles of the output. */
DG_INLINE void dg_put(double *out, int width, vec a)
{
    DG_EACH_LANE out[lane * width] = DG_LANE(a, lane);
}

DG_INLINE void dg_put_pair(double *out, int width, vec a, vec b)
{
#if DG_LANES == 4
    const vec even = {a[0], b[0], a[2], b[2]}, odd = {a[1], b[1], a[3], b[3]};
    memcpy(out, &even, 16);
    memcpy(out + width, &odd, 16);
    memcpy(out + 2 * width, (const char *)&even + 16, 16);
    memcpy(out + 3 * width, (const char *)&odd + 16, 16);
#else
    dg_put(out, width, a);
    dg_put(out + 1, width, b);
#endif
}

/* Not every unsafe flag defines a macro, so this tries the rewrites that those flags allow. */
DG_ROUTINE int dg_arithmetic_is_ieee(void)
{
    static const volatile double probes[] = {0.75, 5, -0.0, INFINITY};
    const double share = probes[0], five = probes[1], zero = probes[2], infinite = probes[3];
    const double nan = infinite - probes[3], sum = zero + 0.0;
    uint64_t sign;
    memcpy(&sign, &sum, sizeof sign);
    return (share + 0x1.8p52) - 0x1.8p52 == 1 && (share - 0.5 + 0x1.8p52) - 0x1.8p52 == 0
           && five / 3 == 0x1.aaaaaaaaaaaabp+0 && sign == 0 && !(infinite < INFINITY) && nan != nan;
}
