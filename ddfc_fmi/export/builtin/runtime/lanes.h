/* Arithmetic on two instances or two rows at once, where the compiler has vector types. */
#ifndef DDFC_LANES_H
#define DDFC_LANES_H

#include <float.h>

#if defined(__GNUC__) && FLT_EVAL_METHOD == 0 && !defined(__FAST_MATH__) && !defined(DDFC_SCALAR)

typedef double Lanes __attribute__((vector_size(16), aligned(8), may_alias));
typedef long long Mask __attribute__((vector_size(16)));
#define INLINE static inline __attribute__((always_inline, unused))

#define WIDTH 2
#define AT(array, i) (*(Lanes *)((array) + (i)))
#define PICK(array, indices, i) ((Lanes){(array)[(indices)[i]], (array)[(indices)[(i) + 1]]})
#define LANE(a, k) (a)[k]

#define EACH(n_from, n_given, n_out) \
    for (; pairs--; from += 2 * n_from, given += 2 * n_given, out += 2 * n_out)
#define FROM(k) (Lanes){w[from[2 * k]], w[from[2 * k + 1]]}
#define GIVEN(k) ((const Lanes *)given)[k]
#define OUT(k) ((Lanes *)out)[k]
#define NUMBER(x) ((Lanes){x, x})
#define TRUTH(test) (Lanes)((Mask)(test) & (Mask)NUMBER(1))
#define CALL1(f, a) (Lanes){f(a[0]), f(a[1])}
#define CALL2(f, a, b) (Lanes){f(a[0], b[0]), f(a[1], b[1])}

INLINE Lanes blend(Mask chosen, Lanes a, Lanes b) {
    return (Lanes)((chosen & (Mask)a) | (~chosen & (Mask)b));
}
INLINE Lanes lanes_if(Lanes test, Lanes a, Lanes b) { return blend((Mask)(test != 0), a, b); }
INLINE Lanes lanes_abs(Lanes a) { return (Lanes)((Mask)a & ~(Mask)NUMBER(-0.0)); }
#ifdef __SSE2__
#include <emmintrin.h>
#define lanes_min _mm_min_pd
#define lanes_max _mm_max_pd
#define lanes_sqrt _mm_sqrt_pd
#else
INLINE Lanes lanes_min(Lanes a, Lanes b) { return blend((Mask)(a < b), a, b); }
INLINE Lanes lanes_max(Lanes a, Lanes b) { return blend((Mask)(a > b), a, b); }
INLINE Lanes lanes_sqrt(Lanes a) { return CALL1(sqrt, a); }
#endif

/* Every machine and converter takes a sine and a cosine, and the C library's are not vectorised.
   These take off whole half turns and sum Taylor's series, with an error below 1e-15. */
#define ROUNDER 6755399441055744.0 /* adding it rounds to an integer, kept in the last bits */
INLINE Lanes within_quarter_turn(Lanes angle, Mask *sign) {
    const Lanes shifted = angle * 0.3183098861837907 + ROUNDER, turns = shifted - ROUNDER;
    *sign = (Mask)shifted << 63;
    return angle - turns * 3.1415926534682512 - turns * 1.2154201013012384e-10;
}
INLINE Lanes lanes_sin(Lanes angle) {
    Mask sign;
    const Lanes x = within_quarter_turn(angle, &sign), y = x * x, y2 = y * y, y4 = y2 * y2;
    const Lanes low = y * (1 / 120.0) - 1 / 6.0 + y2 * (y * (1 / 362880.0) - 1 / 5040.0);
    const Lanes high = y * (1 / 6227020800.0) - 1 / 39916800.0
                     + y2 * (y * (1 / 355687428096000.0) - 1 / 1307674368000.0);
    return (Lanes)((Mask)(x + x * y * (low + y4 * (high - y4 * (1 / 121645100408832000.0)))) ^ sign);
}
INLINE Lanes lanes_cos(Lanes angle) {
    Mask sign;
    const Lanes x = within_quarter_turn(angle, &sign), y = x * x, y2 = y * y, y4 = y2 * y2;
    const Lanes low = y * (1 / 24.0) - 0.5 + y2 * (y * (1 / 40320.0) - 1 / 720.0);
    const Lanes high = y * (1 / 479001600.0) - 1 / 3628800.0
                     + y2 * (y * (1 / 20922789888000.0) - 1 / 87178291200.0);
    const Lanes last = y * (1 / 2432902008176640000.0) - 1 / 6402373705728000.0;
    return (Lanes)((Mask)(1 + y * (low + y4 * (high + y4 * last))) ^ sign);
}

#else

typedef double Lanes;

#define WIDTH 1
#define AT(array, i) (array)[i]
#define PICK(array, indices, i) (array)[(indices)[i]]
#define LANE(a, k) (a)

#define EACH(n_from, n_given, n_out) \
    for (; pairs--; from += 2 * n_from, given += 2 * n_given, out += 2 * n_out) \
        for (int lane = 0; lane < 2; lane++)
#define FROM(k) w[from[2 * k + lane]]
#define GIVEN(k) given[2 * k + lane]
#define OUT(k) out[2 * k + lane]
#define NUMBER(x) (x)
#define TRUTH(test) (test)
#define CALL1(f, a) f(a)
#define CALL2(f, a, b) f(a, b)
#define lanes_if(test, a, b) (test != 0 ? a : b)
#define lanes_abs fabs
#define lanes_min minimum
#define lanes_max maximum
#define lanes_sqrt sqrt
#define lanes_sin sin
#define lanes_cos cos

#endif
#endif
