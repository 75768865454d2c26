/* Newton's method on the equations in time, with a factorisation that is kept while it serves. */

#define TOLERANCE 1e-7      /* on what a step leaves, relative to a variable's scale */
#define JUMP_TOLERANCE 1e-8
#define ASSUMED_RATE 0.1    /* how fast the iteration contracts, until it has been measured */
#define FASTEST_RATE 1e-3   /* the most that a measured rate is trusted in later steps */
#define SLOW_RATE 0.3       /* beyond this the factorisation is renewed at once */
#define FACTOR_COST 50      /* a factorisation costs about this many iterations */
#define NEGLIGIBLE 1e-4     /* an entry of the factors that the iteration can do without */
#define SMALL_FACTORS 200   /* with fewer entries than this, dropping some gains nothing */
#define ITERATIONS 16

/* The residuals are then at `program.results`: the state derivatives, and the algebraic ones. */
static void evaluate(Solver *s) {
    const Program *p = &s->program;
    for (const Batch *b = p->batches; b < p->batches + p->n_batches; b++)
        model.kernels[b->kernel](b->pairs, p->sources + b->from, s->w, s->w + b->given, s->w + b->out);
}

/* A variable with no nominal has the typical size 1, unless both it and all the terms that decide
   it have stayed far below that, or those terms are so large that rounding allows no less. */
static void rescale(Solver *s, const Lu *lu) {
    double *terms = s->terms;
    for (int i = 0; i < lu->n; i++) s->weight[i] = 1e-8 * fabs(lu_part(lu, terms, i));
    for (const Update *u = lu->updates; u < lu->updates + lu->n_updates; u++)
        terms[u->target] += fabs(u->factor) * terms[u->source];
    for (int i = 0; i < lu->n; i++) {
        if (s->w[s->program.nominals[i]] == 0) {
            const double size = maximum(fabs(lu_part(lu, terms, i)), fabs(s->w[i]));
            const double typical = maximum(minimum(maximum(size, 1e6 * size * size), 1), s->weight[i]);
            s->scale[i] += maximum(typical - s->typical[i], 0);
            s->typical[i] = maximum(typical, s->typical[i]);
        }
        /* Rotor angles grow without bound, so the present value counts for little. */
        s->weight[i] = 1 / (s->scale[i] + 1e-3 * fabs(s->w[i]));
    }
}

/* Factor the Jacobian of a step of `h` seconds. With h = 0 the states are held. */
static int factor(Solver *s, Lu *lu, double h) {
    Matrix *m = &s->matrix;
    linearise(s, &s->program.dynamics, model.n_states, h);
    if ((s->culprit = lu_factor(lu, m)) >= 0) return 0;
    rescale(s, lu);
    const int prunes = h > 0 && !s->exact && lu->n_updates >= SMALL_FACTORS;
    lu_tune(lu, m, s->scale, prunes ? NEGLIGIBLE : 0);
    return 1;
}

/* Apply the correction and return its weighted size, which is NaN if any part of it is. */
static double correct(Solver *s, const Lu *lu) {
    double *restrict y = s->w, size[2] = {0, 0}, sum[2] = {0, 0};
    const double *restrict b = s->residual, *restrict weight = s->weight;
    const int n = lu->n;
#define CORRECT(i, lane) { \
        const double change = lu_part(lu, b, i), part = fabs(change) * weight[i]; \
        y[i] -= change, sum[lane] += part, size[lane] = maximum(size[lane], part); \
    }
    for (int i = 0; i + 1 < n; i += 2) {
        CORRECT(i, 0)
        CORRECT(i + 1, 1)
    }
    if (n % 2) CORRECT(n - 1, 0)
    return isfinite(sum[0] + sum[1]) ? maximum(size[0], size[1]) : NAN;
}

static const char *blame(Solver *s, const Lu *lu, const char *trouble) {
    double worst = -1;
    for (int i = 0; i < lu->n; i++) {
        const double size = fabs(lu_part(lu, s->residual, i)) * s->weight[i];
        if (!isfinite(size)) return s->culprit = i, trouble;
        if (size > worst) worst = size, s->culprit = i;
    }
    return trouble;
}

static int give_up(Solver *s, const char *trouble) {
    return fail(s, "%s, most of all for %s", trouble, text_of(s->culprit));
}

/* One iteration on x = base + h/2 f(x, z) and g(x, z) = 0. Returns its size. */
static double iteration(Solver *s, const Lu *lu, double h) {
    double *restrict b = s->residual;
    const double *restrict w = s->w, *restrict base = s->base;
    const int *results = s->program.results, n_states = model.n_states, n = lu->n;
    evaluate(s);
    if (h > 0) for (int i = 0; i < n_states; i++) b[i] = w[i] - base[i] - h / 2 * w[results[i]];
    else memset(b, 0, sizeof(double) * (size_t)n_states);
    for (int i = n_states; i < n; i++) b[i] = w[results[i]];
    lu_sweep(lu, b);
    return correct(s, lu);
}

static void undo(Solver *s, const Lu *lu) {
    for (int i = 0; i < lu->n; i++) s->w[i] += lu_part(lu, s->residual, i);
}

/* Solve a step of `h` seconds from the guess in `w`. Returns NULL, or what went wrong. */
static const char *solve_step(Solver *s, double h) {
    Lu *lu = &s->stepping;
    double previous = 0;
    for (int k = 0; k < ITERATIONS; k++) {
        if (!lu->valid) {
            if (!factor(s, lu, h)) return SINGULAR;
            s->wasted = 0;
            previous = 0;
        }
        const double size = iteration(s, lu, h);
        if (isnan(size)) return blame(s, lu, NOT_FINITE);
        const double rate = previous > 0 ? size / previous : s->rate;
        /* Trust in the last measurement fades, so it is repeated from time to time. */
        s->rate = minimum(maximum(1.1 * rate, FASTEST_RATE), ASSUMED_RATE);
        if (previous > 0 && (k > 1 || rate > ASSUMED_RATE / 10) && ++s->wasted > FACTOR_COST)
            lu->valid = 0;
        if (size <= TOLERANCE || (rate < 1 && size * rate <= TOLERANCE * (1 - rate))) return NULL;
        if (rate >= 1) undo(s, lu); /* the old factorisation led away */
        if (rate > SLOW_RATE) lu->valid = 0;
        previous = size;
    }
    return blame(s, lu, "the solver does not converge");
}

/* Solve the algebraic equations with the states held. A factorisation from before a jump can make
   any correction look small, so one is believed only if it is new or its rate has been measured. */
static const char *solve_algebraic(Solver *s, double tolerance, int iterations) {
    Lu *lu = &s->algebraic;
    double previous = 0;
    for (int k = 0; k < iterations; k++) {
        const int renewed = !lu->valid;
        if (renewed && !factor(s, lu, 0)) return SINGULAR;
        const double size = iteration(s, lu, 0);
        if (isnan(size)) return blame(s, lu, NOT_FINITE);
        if (size <= (renewed ? tolerance : 1e-15)) return NULL;
        if (!renewed && previous > 0) {
            const double rate = size / previous;
            if (rate < 1 && size * rate <= tolerance * (1 - rate)) return NULL;
            if (rate >= 1) undo(s, lu);
            if (rate > SLOW_RATE) lu->valid = 0;
        }
        previous = size;
    }
    return blame(s, lu, "the solver does not converge");
}
