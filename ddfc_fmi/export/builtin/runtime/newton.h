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

/* The residuals are then at `program.results`: the state derivatives, and the algebraic ones. */
static void evaluate(Solver *s) {
    const Program *p = &s->program;
    Kernel *const *kernel = s->kernels;
    for (const Batch *b = p->batches; b < p->batches + p->n_batches; b++)
        (*kernel++)(b->count, p->sources + b->from, s->w, s->w + b->given, s->w + b->out);
}

/* Drop what a stored state does not hold, so that no earlier run shapes the next. */
static void forget_run(Solver *s) {
    s->stepping.valid = s->stepping.kept.has_pivots = s->algebraic.valid = s->algebraic.kept.has_pivots = 0;
    s->jacobian.is_planned = s->n_past = 0;
    s->step_s = 0;
}

/* Initialise, and work out what the kernels are given. The routine of such a job is a list of
   routines, led by its length, for the constants of one instance. */
static int start(Solver *s) {
    const Program *p = &s->program;
    forget_run(s);
    if (!initialise(s)) return 0;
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
    }
}

/* About how many iterations a factorisation costs. It grows faster with the fill than they do. */
static int factor_cost(const Lu *lu) { return 15 + lu->kept.n_entries / 10000; }

static int choose_pivots(Solver *s, Lu *lu, double h) {
    s->work.pivotings++;
    write_matrix(s, h);
    s->culprit = lu_factor(lu, &s->matrix);
    lu->valid = 0;
    if (s->culprit >= 0) return 0;
    s->culprit = 0;
    if (!keep_pattern(s, lu) || !make_plan(s, &lu->plan, &lu->kept)) return 0;
    refactor(s, &lu->kept, h, 0);
    /* The interpreter sees the terms inside each equation too, which the matrix does not show. */
    linearise(s, &s->program.dynamics, model.n_states, h);
    return 1;
}

/* Factor the Jacobian of a step of `h` seconds. With h = 0 the states are held. */
static int factor(Solver *s, Lu *lu, double h) {
    Factors *f = &lu->kept;
    s->work.factorisations++;
    evaluate(s);
    if (!update_jacobian(s)) return s->culprit = 0;
    if (!f->has_pivots || refactor(s, f, h, LEAST_PIVOT) >= 0)
        if (!(f->has_pivots = choose_pivots(s, lu, h))) return 0;
    fill_plan(&lu->plan, f);
    rescale(s, f);
    if (h > 0) s->wasted = s->patches.n = 0;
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
    s->work.iterations++;
    evaluate(s);
    if (h > 0) {
        int i = 0;
        for (; i + WIDTH <= n_states; i += WIDTH)
            AT(b, i) = AT(w, i) - AT(base, i) - half * PICK(w, results, i);
        if (i < n_states) b[i] = w[i] - base[i] - half * w[results[i]];
        for (const Entry *e = s->patches.at; e < s->patches.at + s->patches.n; e++)
            b[e->index] *= e->value;
    } else memset(b, 0, sizeof(double) * (size_t)n_states);
    for (int i = n_states; i < n; i++) b[i] = w[results[i]];
    substitute(&lu->plan);
    return correct(s->w, lu, s->weight);
}

static void undo(Solver *s, const Lu *lu) {
    for (int i = 0; i < lu->kept.n; i++) s->w[i] += correction(lu, i);
}

/* A state that meets or leaves a limit changes little but its own diagonal, and in a large grid
   some always do. So scale the rows of those that converge worst. Returns whether any changed. */
static int patch(Solver *s, const Lu *lu, double h, double size) {
    const System *system = &s->program.dynamics;
    Entries *patches = &s->patches;
    int changed = 0;
    for (int i = 0; i < model.n_states; i++) {
        if (fabs(correction(lu, i)) * s->weight[i] < 0.02 * size || !(s->diagonal[i] > 0.5)) continue;
        const Job slope = system->loop.at[system->loop.n - system->n + i];
        const double value = s->w[i], nudge = 1e-9 / s->weight[i];
        s->w[i] = value + nudge, touch(s);
        const double above = demand(s, slope);
        s->w[i] = value, touch(s);
        const double diagonal = 1 - h / 2 * (above - demand(s, slope)) / nudge;
        int p = 0;
        while (p < patches->n && patches->at[p].index != i) p++;
        const double wanted = s->diagonal[i] / diagonal, was = p < patches->n ? patches->at[p].value : 1;
        if (!(diagonal > 0.5) || fabs(wanted / was - 1) < 0.05) continue;
        if (p < patches->n) patches->at[p].value = wanted;
        else append(&s->matrix, patches, i, wanted);
        changed = 1;
    }
    return changed;
}

/* Solve a step of `h` seconds from the guess in `w`. Returns NULL, or what went wrong. */
static const char *solve_step(Solver *s, double h) {
    Lu *lu = &s->stepping;
    double previous = 0;
    for (int k = 0, patched = 0, mended = 0; k < ITERATIONS; k++) {
        if (!lu->valid) {
            if (!factor(s, lu, h)) return SINGULAR;
            previous = 0;
        }
        const double size = iteration(s, lu, h);
        if (isnan(size)) return blame(s, lu, NOT_FINITE);
        const double rate = previous > 0 ? size / previous : s->rate;
        /* Trust in the last measurement fades, so it is repeated from time to time. */
        s->rate = minimum(maximum(1.1 * rate, FASTEST_RATE), ASSUMED_RATE);
        const int is_done = size <= TOLERANCE || (rate < 1 && size * rate <= TOLERANCE * (1 - rate));
        const int is_worn = previous > 0 && (k > 1 || rate > GOOD_RATE);
        /* The iteration after a patch takes back what the one before it overshot. */
        const int recovers = mended && rate < 1;
        mended = is_worn && rate > 3 * GOOD_RATE && rate < 3 && patched < PATCHES
              && patch(s, lu, h, size);
        patched += mended;
        if (is_worn && !mended && ++s->wasted > factor_cost(lu)) lu->valid = 0;
        if (is_done) return NULL;
        if (rate > SLOW_RATE && !mended && !recovers) {
            if (rate >= 1) undo(s, lu); /* the old factorisation led away */
            lu->valid = 0;
        }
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
