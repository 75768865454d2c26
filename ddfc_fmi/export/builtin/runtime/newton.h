/* Newton's method on the equations in time, with a factorisation that is kept while it serves. */

/* Sizes are relative to a variable's scale. */
#define TOLERANCE 1e-7      /* on what a step leaves */
#define JUMP_TOLERANCE 1e-8
#define ASSUMED_RATE 0.1    /* how fast the iteration contracts, until it has been measured */
#define FASTEST_RATE 1e-4   /* the most that a measured rate is trusted in later steps */
#define GOOD_RATE 0.01      /* beyond this an iteration counts against the factorisation, */
#define SLOW_RATE 0.3       /* and beyond this it is renewed at once, unless a patch helps */
#define PATCHES 3           /* in one step */
#define ITERATIONS 16

/* Under error control, sizes are relative to a variable's swing: see error_control.h. */
#define QUIET 1e-3       /* of its scale, which is added to the swing */
#define NEWTON_SHARE 0.3 /* of the tolerance, for the variable that converges worst */
#define KINKED_RATE 0.01 /* in place of FASTEST_RATE, since a long step may pass a limit unseen */
#define LOCAL_SHARE 0.15 /* of the move of a limited state, that the others are taken to feel */
#define KINK_SHARE 0.02  /* of an iteration; a limited state that is left so far off has met a kink */

/* The residuals are then at `program.results`: the state derivatives, and the algebraic ones. */
static void evaluate(Solver *s) {
    const Program *p = &s->program;
    Kernel *const *kernel = s->kernels;
    for (const Batch *b = p->batches; b < p->batches + p->n_batches; b++)
        (*kernel++)(b->count, p->sources + b->from, s->w, s->w + b->given, s->w + b->out);
}

static void forget_pivots(Solver *s) {
    s->stepping.kept.has_pivots = s->stepping.kept.n_entries = s->jacobian.is_planned = 0;
    s->pivots_from = 0;
}

/* Drop what a stored state does not hold, so that no earlier run shapes the next. */
static void forget_run(Solver *s) {
    s->stepping.valid = s->algebraic.valid = s->algebraic.kept.has_pivots = 0;
    for (int i = 0; i < s->program.dynamics.n; i++) s->past[0][i] = s->past[1][i] = s->past[2][i] = 0;
    s->n_past = s->limits.alert = 0;
    s->step_s = 0;
    for (int k = 0; k < s->limits.n; k++) s->limits.at[k].has_switched = 0, s->limits.at[k].slope = 0;
    for (int i = 0; i < model.n_states; i++) s->slope[i] = s->last_slope[i] = s->bend[i] = 0;
}

/* Initialise, and work out what the kernels are given. The routine of such a job is a list of
   routines, led by its length, for the constants of one instance. */
static int start(Solver *s) {
    const Program *p = &s->program;
    forget_run(s), forget_pivots(s);
    if (!initialise(s)) return 0;
    for (int i = 0; i < p->dynamics.n; i++) s->rest[i] = s->w[i], s->swing[i] = 0;
    for (const Job *job = p->given.at; job < p->given.at + p->given.n; job++) {
        const int *routines = p->given_routines + job->routine;
        for (int k = 0; k < routines[0]; k++)
            s->w[job->target + BLOCK * k] = value_of(s, (Job){routines[k + 1], job->frame, 0});
    }
    return 1;
}

/* A variable with no nominal has the typical size 1, unless both it and all the terms that decide
   it have stayed far below that, or those terms are so large that rounding allows no less. */
static void rescale(Solver *s, const Factors *f) {
    double *terms = s->change;
    for (int k = 0; k < f->n; k++) {
        const FactorRow *row = &f->rows[k];
        double sum = s->terms[row->row];
        s->weight[row->column] = 1e-8 * fabs(sum * row->inverse);
        for (int p = row->first; p < row->upper; p++) sum += fabs(f->values[p]) * terms[f->columns[p]];
        terms[k] = sum;
    }
    for (int k = f->n - 1; k >= 0; k--) {
        const int i = f->rows[k].column;
        for (int p = f->rows[k].upper; p < f->rows[k].end; p++)
            terms[k] += fabs(f->values[p]) * terms[f->columns[p]];
        if (s->w[s->program.nominals[i]] == 0) {
            const double size = maximum(fabs(terms[k] * f->inverse[i]), fabs(s->w[i]));
            const double typical = maximum(minimum(maximum(size, 1e6 * size * size), 1), s->weight[i]);
            s->scale[i] += maximum(typical - s->typical[i], 0);
            s->typical[i] = maximum(typical, s->typical[i]);
        }
        /* Rotor angles grow without bound, so the present value counts for little. */
        s->weight[i] = 1 / (s->scale[i] + 1e-3 * fabs(s->w[i]));
        if (is_controlled(s) && f == &s->stepping.kept)
            s->weight[i] = 1 / (QUIET * s->scale[i] + s->swing[i]);
    }
}

/* About how many iterations a factorisation costs. It grows faster with the fill than they do. */
static int factor_cost(const Lu *lu) { return 20 + lu->kept.n_entries / 20000; }

static int choose_pivots(Solver *s, Lu *lu, double h) {
    if (lu == &s->stepping) s->pivots_from = 0;
    write_matrix(s, h);
    s->culprit = lu_factor(lu, &s->matrix);
    lu->valid = 0;
    if (s->culprit >= 0) return 0;
    s->culprit = 0;
    if (!keep_pattern(s, lu) || !make_plan(s, &lu->plan, &lu->kept)) return 0;
    refactor(s, &lu->kept, h, 0);
    return 1;
}

/* Factor the matrix of a step of `h` seconds, from the Jacobian as it was last worked out. */
static int decompose(Solver *s, Lu *lu, double h) {
    Factors *f = &lu->kept;
    if (!f->has_pivots || refactor(s, f, h, LEAST_PIVOT) >= 0) f->has_pivots = choose_pivots(s, lu, h);
    if (f->has_pivots) fill_plan(&lu->plan, f);
    return f->has_pivots;
}

/* Factor at the present point. With h = 0 the states are held. */
static int factor(Solver *s, Lu *lu, double h) {
    evaluate(s);
    if (!update_jacobian(s)) return s->culprit = 0;
    if (!decompose(s, lu, h)) return 0;
    /* The interpreter also sees the terms inside each equation, which the matrix does not show. */
    if (!s->memory.is_scaled[h > 0]) linearise(s, &s->program.dynamics, model.n_states, h);
    s->memory.is_scaled[h > 0] = 1;
    rescale(s, &lu->kept);
    if (h > 0) s->wasted = 0, note_limits(s, h);
    return lu->valid = 1;
}

static inline double correction(const Lu *lu, int i) {
    return lu->plan.values[lu->plan.solution[i]] * lu->kept.inverse[i];
}

/* Apply the correction and return its weighted size, which is NaN if any part of it is. */
static double correct(double *restrict y, const Lu *lu, const double *restrict weight) {
    const double *restrict x = lu->plan.values, *restrict inverse = lu->kept.inverse;
    const int *solution = lu->plan.solution, n = lu->kept.n;
    Lanes size = NUMBER(0), sum = NUMBER(0);
    int i = 0;
    for (; i + WIDTH <= n; i += WIDTH) {
        const Lanes change = PICK(x, solution, i) * AT(inverse, i);
        const Lanes part = LANES(abs)(change) * AT(weight, i);
        AT(y, i) -= change, sum += part, size = LANES(max)(size, part);
    }
    double last = 0;
    if (i < n) y[i] -= correction(lu, i), last = fabs(correction(lu, i)) * weight[i];
    if (!isfinite(LANE(sum, 0) + LANE(sum, 1) + last)) return NAN;
    return maximum(maximum(LANE(size, 0), LANE(size, 1)), last);
}

static int unknown_of(const Lu *lu, int row) {
    const FactorRow *found = lu->kept.rows;
    while (found->row != row) found++;
    return found->column;
}

static const char *blame(Solver *s, const Lu *lu, const char *trouble) {
    double worst = -1;
    for (int i = 0; i < lu->kept.n; i++) {
        const double size = fabs(correction(lu, i)) * s->weight[i];
        if (!isfinite(lu->plan.values[i])) return s->culprit = unknown_of(lu, i), trouble;
        if (!(size <= worst)) worst = size, s->culprit = i;
    }
    return trouble;
}

static int give_up(Solver *s, const char *trouble) {
    return fail(s, "%s, most of all for %s", trouble, text_of(s->culprit));
}

/* One iteration on x = base + h/2 f(x, z) and g(x, z) = 0. Returns its size. */
static double iteration(Solver *s, const Lu *lu, double h) {
    double *restrict b = lu->plan.values;
    const double *w = s->w, *restrict base = s->base, half = h / 2;
    const int *results = s->program.results, n_states = model.n_states, n = lu->kept.n;
    evaluate(s);
    if (h > 0) {
        int i = 0;
        for (; i + WIDTH <= n_states; i += WIDTH)
            AT(b, i) = AT(w, i) - AT(base, i) - half * PICK(w, results, i);
        if (i < n_states) b[i] = w[i] - base[i] - half * w[results[i]];
        if (s->limits.alert) patch(s, h);
        apply_patches(s, b);
    } else memset(b, 0, sizeof(double) * (size_t)n_states);
    for (int i = n_states; i < n; i++) b[i] = w[results[i]];
    substitute(&lu->plan);
    return correct(s->w, lu, s->weight);
}

static void undo(Solver *s, const Lu *lu) {
    for (int i = 0; i < lu->kept.n; i++) s->w[i] += correction(lu, i);
}

/* Follow up an iteration of `size` while limits are switching in long steps. Returns how far
   that moved the limited states. */
static double mend_limits(Solver *s, double h, double size, double tolerance) {
    double moved = 0;
    if (LOCAL_SHARE * size > tolerance) evaluate(s), moved = relax(s, h);
    if (moved > tolerance && moved > KINK_SHARE * size) s->limits.alert = ALERT_STEPS;
    return moved;
}

/* Solve a step of `h` seconds from the guess in `w`. Returns NULL, or what went wrong. */
static const char *solve_within(Solver *s, double h, double tolerance) {
    Lu *lu = &s->stepping;
    const double fastest_rate = is_controlled(s) ? KINKED_RATE : FASTEST_RATE;
    double previous = 0;
    s->limits.alert -= s->limits.alert > 0;
    for (int k = 0, patched = 0, mended = 0, renewed = 0; k < ITERATIONS; k++) {
        if (!lu->valid) {
            if (!factor(s, lu, h)) return SINGULAR;
            previous = 0, renewed = 1;
        }
        const double size = iteration(s, lu, h);
        if (isnan(size)) return blame(s, lu, NOT_FINITE);
        const double rate = previous > 0 ? size / previous : s->rate;
        /* Trust in the last measurement fades, so it is repeated from time to time. */
        s->rate = minimum(maximum(1.1 * rate, fastest_rate), ASSUMED_RATE);
        int is_done = size <= tolerance || (rate < 1 && size * rate <= tolerance * (1 - rate));
        /* Rounding may allow no better than a fixed step asks for. */
        is_done |= is_controlled(s) && renewed && rate > SLOW_RATE && size * QUIET <= TOLERANCE;
        const int is_worn = previous > 0 && (k > 1 || rate > GOOD_RATE);
        /* The iteration after a patch takes back what the one before it overshot. */
        const int recovers = mended && rate < 1;
        double moved = 0;
        if (is_controlled(s) && s->limits.n && (s->limits.alert || is_worn)) {
            moved = mend_limits(s, h, size, tolerance);
            is_done &= LOCAL_SHARE * moved <= tolerance;
            mended = moved > KINK_SHARE * size && patched < PATCHES;
        } else {
            mended = is_worn && rate > 3 * GOOD_RATE && rate < 3 && patched < PATCHES && s->limits.n;
            if (mended) evaluate(s), mended = patch(s, h);
        }
        patched += mended;
        if (is_worn && !mended && ++s->wasted > factor_cost(lu)) lu->valid = 0;
        if (is_done) return NULL;
        if (rate > SLOW_RATE && !mended && !recovers) {
            if (rate >= 1 && !moved) undo(s, lu); /* the old factorisation led away */
            lu->valid = 0;
        }
        previous = size;
    }
    return blame(s, lu, "the solver does not converge");
}

static const char *solve_step(Solver *s, double h) {
    if (!is_controlled(s)) return solve_within(s, h, TOLERANCE);
    return solve_within(s, h, maximum(NEWTON_SHARE * s->w[model.tolerance], 1e-10));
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
