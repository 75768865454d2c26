/* Arithmetic on several instances or rows at once, where the compiler has vector types.

   This is read once for narrow vectors, of two numbers, and again with WIDE defined for vectors of
   four. Each lane takes the same operations in the same order, and none is fused, so the two give
   the same results to the last bit. */
#if defined(WIDE) || !defined(DDFC_NARROW_LANES)

#undef WIDTH
#undef LANES
#undef TARGET
#undef IF_NARROW
#undef EVERY
#ifdef WIDE
#define WIDTH 4
#define LANES(name) wide_##name
#define TARGET __attribute__((target("avx2")))
#define IF_NARROW(kernel) NULL
#define EVERY(part, ...) \
    ((Lanes){part(0, __VA_ARGS__), part(1, __VA_ARGS__), part(2, __VA_ARGS__), part(3, __VA_ARGS__)})
#else
#define DDFC_NARROW_LANES
#define WIDTH (1 + HAS_VECTORS)
#define LANES(name) narrow_##name
#define TARGET
#define IF_NARROW(kernel) kernel
#if HAS_VECTORS
#define EVERY(part, ...) ((Lanes){part(0, __VA_ARGS__), part(1, __VA_ARGS__)})
#else
#define EVERY(part, ...) part(0, __VA_ARGS__)
#endif
#endif

#define Lanes LANES(Lanes)
#define Mask LANES(Mask)

#define PART_SAME(k, x) (x)
#define PART_PICKED(k, array, indices) (array)[(indices)[k]]
#define PART_CALL1(k, f, a) f(LANE(a, k))
#define PART_CALL2(k, f, a, b) f(LANE(a, k), LANE(b, k))
#define AT(array, i) (*(Lanes *)((array) + (i)))
#define PICK(array, indices, i) EVERY(PART_PICKED, array, (indices) + (i))
#define NUMBER(x) EVERY(PART_SAME, x)
#define CALL1(f, a) EVERY(PART_CALL1, f, a)
#define CALL2(f, a, b) EVERY(PART_CALL2, f, a, b)

/* What kernels are written in. The values of a BLOCK of instances lie side by side. */
#define KERNEL(number) \
    TARGET static void LANES(kernel##number)(int count, const int *from, const double *w, \
                                             const double *given, double *out)
#define NEXT(n) (done % BLOCK ? WIDTH : BLOCK * (n - 1) + WIDTH)
#define EACH(n_from, n_given, n_out) \
    for (int done = 0; done < count; \
         done += WIDTH, from += NEXT(n_from), given += NEXT(n_given), out += NEXT(n_out))
#define FROM(k) PICK(w, from, BLOCK * k)
#define GIVEN(k) (*(const Lanes *)(given + BLOCK * k))
#define OUT(k) AT(out, BLOCK * k)

#if HAS_VECTORS

typedef double Lanes __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef long long Mask __attribute__((vector_size(8 * WIDTH)));
#define INLINE TARGET static inline __attribute__((always_inline, unused))
#define LANE(a, k) (a)[k]
#define TRUTH(test) (Lanes)((Mask)(test) & (Mask)NUMBER(1))

INLINE Lanes LANES(blend)(Mask chosen, Lanes a, Lanes b) {
    return (Lanes)((chosen & (Mask)a) | (~chosen & (Mask)b));
}
INLINE Lanes LANES(if)(Lanes test, Lanes a, Lanes b) { return LANES(blend)((Mask)(test != 0), a, b); }
INLINE Lanes LANES(abs)(Lanes a) { return (Lanes)((Mask)a & ~(Mask)NUMBER(-0.0)); }

/* The compilers' own functions spare them the reading of immintrin.h, which is slow. */
#if WIDTH == 4
INLINE Lanes LANES(min)(Lanes a, Lanes b) { return __builtin_ia32_minpd256(a, b); }
INLINE Lanes LANES(max)(Lanes a, Lanes b) { return __builtin_ia32_maxpd256(a, b); }
#elif defined(__SSE2__)
INLINE Lanes LANES(min)(Lanes a, Lanes b) { return __builtin_ia32_minpd(a, b); }
INLINE Lanes LANES(max)(Lanes a, Lanes b) { return __builtin_ia32_maxpd(a, b); }
#else
INLINE Lanes LANES(min)(Lanes a, Lanes b) { return LANES(blend)((Mask)(a < b), a, b); }
INLINE Lanes LANES(max)(Lanes a, Lanes b) { return LANES(blend)((Mask)(a > b), a, b); }
#endif
#if defined(__clang__) || !defined(__SSE2__) /* clang makes one instruction of this */
INLINE Lanes LANES(sqrt)(Lanes a) { return CALL1(sqrt, a); }
#elif WIDTH == 4
INLINE Lanes LANES(sqrt)(Lanes a) { return __builtin_ia32_sqrtpd256(a); }
#else
INLINE Lanes LANES(sqrt)(Lanes a) { return __builtin_ia32_sqrtpd(a); }
#endif

/* Every machine and converter takes a sine and a cosine, and the C library's are not vectorised.
   These take off whole half turns and sum Taylor's series, with an error below 1e-15. */
#define ROUNDER 6755399441055744.0 /* adding it rounds to an integer, kept in the last bits */
INLINE Lanes LANES(within_quarter_turn)(Lanes angle, Mask *sign) {
    const Lanes shifted = angle * 0.3183098861837907 + ROUNDER, turns = shifted - ROUNDER;
    *sign = (Mask)shifted << 63;
    return angle - turns * 3.1415926534682512 - turns * 1.2154201013012384e-10;
}
INLINE Lanes LANES(sin)(Lanes angle) {
    Mask sign;
    const Lanes x = LANES(within_quarter_turn)(angle, &sign), y = x * x, y2 = y * y, y4 = y2 * y2;
    const Lanes low = y * (1 / 120.0) - 1 / 6.0 + y2 * (y * (1 / 362880.0) - 1 / 5040.0);
    const Lanes high = y * (1 / 6227020800.0) - 1 / 39916800.0
                     + y2 * (y * (1 / 355687428096000.0) - 1 / 1307674368000.0);
    return (Lanes)((Mask)(x + x * y * (low + y4 * (high - y4 * (1 / 121645100408832000.0)))) ^ sign);
}
INLINE Lanes LANES(cos)(Lanes angle) {
    Mask sign;
    const Lanes x = LANES(within_quarter_turn)(angle, &sign), y = x * x, y2 = y * y, y4 = y2 * y2;
    const Lanes low = y * (1 / 24.0) - 0.5 + y2 * (y * (1 / 40320.0) - 1 / 720.0);
    const Lanes high = y * (1 / 479001600.0) - 1 / 3628800.0
                     + y2 * (y * (1 / 20922789888000.0) - 1 / 87178291200.0);
    const Lanes last = y * (1 / 2432902008176640000.0) - 1 / 6402373705728000.0;
    return (Lanes)((Mask)(1 + y * (low + y4 * (high + y4 * last))) ^ sign);
}

#else

typedef double Lanes;
#define LANE(a, k) (a)
#define TRUTH(test) (test)
#define narrow_if(test, a, b) ((test) != 0 ? (a) : (b))
#define narrow_abs fabs
#define narrow_min minimum
#define narrow_max maximum
#define narrow_sqrt sqrt
#define narrow_sin sin
#define narrow_cos cos

#endif
#endif
