/* Choosing the kernels for the processor that the FMU finds itself on. */

#if HAS_WIDE
#include <cpuid.h>

/* The processor must have AVX2, and the operating system must save its registers. */
static int has_avx2(void) {
    const unsigned avx_and_osxsave = 3u << 27, avx2 = 1u << 5, saves_both_halves = 6;
    unsigned a, b, c, d;
    if (__get_cpuid_max(0, NULL) < 7) return 0;
    __cpuid(1, a, b, c, d);
    if ((c & avx_and_osxsave) != avx_and_osxsave) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & saves_both_halves) != saves_both_halves) return 0;
    __cpuid_count(7, 0, a, b, c, d);
    return (b & avx2) != 0;
}
#endif

/* Give each batch its kernel. DDFC_VECTORS=narrow in the environment declines the wide ones. */
static int choose_kernels(Solver *s) {
    const Program *p = &s->program;
    if (!(s->kernels = calloc((size_t)p->n_batches + 1, sizeof *s->kernels))) return 0;
    for (int k = 0; k < p->n_batches; k++) s->kernels[k] = narrow_kernels[p->batches[k].kernel];
#if HAS_WIDE
    const char *wish = getenv("DDFC_VECTORS");
    const int is_wide = !(wish && !strcmp(wish, "narrow")) && has_avx2();
    for (int k = 0; k < p->n_batches && is_wide; k++)
        if (p->batches[k].count > 2) s->kernels[k] = wide_kernels[p->batches[k].kernel];
#endif
    return 1;
}
