/* Time stepping: the trapezoidal rule, solved by Newton's method on a reused factorisation. */

#define TOLERANCE 1e-7    /* on what Newton's method leaves, relative to nominal + |start| */
#define ASSUMED_RATE 0.1  /* how fast the iteration contracts, until it has been measured */
#define FASTEST_RATE 1e-3 /* the most that a measured rate is trusted in later steps */
#define SLOW_RATE 0.3     /* beyond this the factorisation is renewed at once */
#define FACTOR_COST 25    /* a factorisation costs about this many iterations */
#define ITERATIONS 16
#define HALVINGS 12
#define LARGE_JUMP 0.01   /* such as a fault or a trip makes in a voltage; it starts fast modes, */
#define FINE_STEPS 20     /* so this many steps after it are taken in halves */

static const char *const NOT_FINITE = "the equations give no finite value";

/* Factor the Jacobian of a step of `h` seconds. With h = 0 the states are held. */
static int factor(Solver *s, Lu *lu, double h) {
    const System *system = &s->program.dynamics;
    const double *jacobian = s->w + model.jacobian;
    run(system->jacobian, s->w);
    for (int column = 0; column < system->n; column++) {
        for (int p = system->starts[column]; p < system->starts[column + 1]; p++) {
            const int row = system->rows[p];
            s->matrix[p] = row >= model.n_states ? jacobian[p]
                         : (row == column) - (h > 0 ? h / 2 * jacobian[p] : 0);
        }
        /* Rotor angles grow without bound, so the present value counts for little. */
        s->weight[column] = 1 / (s->scale[column] + 1e-3 * fabs(s->w[column]));
    }
    s->culprit = lu_factor(lu, system, s->matrix);
    return s->culprit < 0;
}

/* Apply the correction and return its weighted size, which is NaN if any part of it is. */
static double correct(Solver *s) {
    double *restrict y = s->w, size = 0, sum = 0;
    const double *restrict change = s->change, *restrict weight = s->weight;
    for (int i = 0, n = s->program.dynamics.n; i < n; i++) {
        y[i] -= change[i];
        sum += change[i];
        size = maximum(size, fabs(change[i]) * weight[i]);
    }
    return isfinite(sum) ? size : NAN;
}

static const char *blame(Solver *s, const char *trouble) {
    double worst = -1;
    for (int i = 0; i < s->program.dynamics.n; i++) {
        const double size = fabs(s->change[i]) * s->weight[i];
        if (!isfinite(size)) return s->culprit = i, trouble;
        if (size > worst) worst = size, s->culprit = i;
    }
    return trouble;
}

static int give_up(Solver *s, const char *trouble) {
    return fail(s, "%s, most of all for %s", trouble, model.texts[s->culprit]);
}

/* Solve x = base + h/2 f(x, z) and 0 = g(x, z) from the guess in `w`.
   Returns NULL, or what went wrong. */
static const char *newton(Solver *s, Lu *lu, double h, double tolerance, int iterations) {
    double *w = s->w, *residual = w + model.residual, previous = 0;
    for (int k = 0; k < iterations; k++) {
        if (!lu->valid) {
            if (!factor(s, lu, h)) return "the equations are singular";
            if (h > 0) s->wasted = 0;
            previous = 0;
        }
        model.evaluate(w);
        for (int i = 0; i < model.n_states; i++)
            residual[i] = h > 0 ? w[i] - s->base[i] - h / 2 * residual[i] : 0;
        lu_solve(lu, residual, s->change);
        const double size = correct(s);
        if (isnan(size)) return blame(s, NOT_FINITE);
        const double rate = previous > 0 ? size / previous : h > 0 ? s->rate : ASSUMED_RATE;
        /* Trust in the last measurement fades, so it is repeated from time to time. */
        if (h > 0) s->rate = minimum(maximum(1.1 * rate, FASTEST_RATE), ASSUMED_RATE);
        if (previous > 0 && h > 0 && rate > ASSUMED_RATE / 10 && ++s->wasted > FACTOR_COST)
            lu->valid = 0;
        if (size <= tolerance || (rate < 1 && size * rate <= tolerance * (1 - rate))) return NULL;
        if (rate >= 1) /* the old factorisation led away: go back before renewing it */
            for (int i = 0; i < lu->n; i++) w[i] += s->change[i];
        if (rate > SLOW_RATE) lu->valid = 0;
        previous = size;
    }
    return blame(s, "the solver does not converge");
}

/* Make the algebraic variables and the slopes agree with the inputs, after a jump. */
static int settle(Solver *s, double tolerance) {
    const size_t bytes = sizeof(double) * (size_t)s->program.dynamics.n;
    if (s->program.dynamics.n > model.n_states) {
        memcpy(s->saved, s->w, bytes);
        const char *trouble = newton(s, &s->algebraic, 0, tolerance, ITERATIONS);
        if (trouble) {
            memcpy(s->w, s->saved, bytes);
            s->algebraic.valid = 0;
            trouble = newton(s, &s->algebraic, 0, tolerance, 6 * ITERATIONS);
        }
        if (trouble) return give_up(s, trouble);
        for (int i = model.n_states; i < s->program.dynamics.n; i++)
            if (fabs(s->w[i] - s->saved[i]) > LARGE_JUMP * s->scale[i]) s->fine_steps = FINE_STEPS;
    }
    model.evaluate(s->w);
    for (int i = 0; i < model.n_states; i++)
        if (!isfinite(s->slope[i] = s->w[model.residual + i]))
            return s->culprit = i, give_up(s, NOT_FINITE);
    memcpy(s->past[0], s->w, bytes);
    s->n_past = 1;
    s->rate = ASSUMED_RATE;
    return 1;
}

/* Extrapolate the last points, which is usually close enough for one iteration to do. */
static void predict(Solver *s, double h) {
    double *restrict y = s->w;
    const double *a = s->past[0], *b = s->past[1], *c = s->past[2];
    const int n = s->program.dynamics.n;
    if (s->n_past >= 3) {
        for (int i = 0; i < n; i++) y[i] = 3 * (a[i] - b[i]) + c[i];
    } else if (s->n_past == 2) {
        for (int i = 0; i < n; i++) y[i] = 2 * a[i] - b[i];
    } else {
        for (int i = 0; i < n; i++) y[i] = a[i] + (i < model.n_states ? h * s->slope[i] : 0);
    }
}

/* One step to `end_s`, or two half steps if it fails. */
static int step(Solver *s, double end_s, double h, int halvings) {
    const size_t bytes = sizeof(double) * (size_t)s->program.dynamics.n;
    double *w = s->w;
    if (fabs(h - s->step_s) > 1e-6 * h) {
        s->step_s = h;
        s->stepping.valid = 0;
        s->n_past = 1;
    }
    for (int i = 0; i < model.n_states; i++) s->base[i] = s->past[0][i] + h / 2 * s->slope[i];
    w[model.time] = end_s;
    predict(s, h);
    const char *trouble = newton(s, &s->stepping, h, TOLERANCE, ITERATIONS);
    if (trouble) {
        memcpy(w, s->past[0], bytes);
        s->stepping.valid = 0;
        trouble = newton(s, &s->stepping, h, TOLERANCE, ITERATIONS);
    }
    if (trouble) {
        memcpy(w, s->past[0], bytes);
        w[model.time] = end_s - h;
        if (halvings == HALVINGS) return give_up(s, trouble);
        return step(s, end_s - h / 2, h / 2, halvings + 1) && step(s, end_s, h / 2, halvings + 1);
    }
    for (int i = 0; i < model.n_states; i++) s->slope[i] = (w[i] - s->base[i]) * (2 / h);
    double *oldest = s->past[2];
    s->past[2] = s->past[1];
    s->past[1] = s->past[0];
    s->past[0] = memcpy(oldest, w, bytes);
    if (s->n_past < 3) s->n_past++;
    return 1;
}

/* Cover `span_s` with equal steps no longer than the solver step. */
static int advance(Solver *s, double start_s, double span_s) {
    const double count = maximum(1, ceil(span_s / s->w[model.step] - 1e-6)), h = span_s / count;
    for (double k = 1; k <= count; k++) {
        const double end_s = start_s + k * h;
        const int fine = s->fine_steps > 0;
        s->fine_steps -= fine;
        if (fine && !step(s, end_s - h / 2, h / 2, 0)) return 0;
        if (!step(s, end_s, fine ? h / 2 : h, 0) || !check(s, &s->program.running)) return 0;
    }
    return 1;
}

static int solver_allocate(Solver *s) {
    if (!read_program(&s->program)) return 0;
    const System *dynamics = &s->program.dynamics;
    int n = dynamics->n;
    for (int k = 0; k < s->program.n_blocks; k++)
        if (s->program.blocks[k].n > n) n = s->program.blocks[k].n;
    double **vectors[] = {&s->slope,  &s->past[0], &s->past[1], &s->past[2], &s->base,
                          &s->change, &s->trial,   &s->saved,   &s->weight,  &s->scale};
    const size_t count = sizeof vectors / sizeof *vectors;
    const size_t nonzeros = (size_t)dynamics->starts[dynamics->n];
    s->w = calloc((size_t)model.n_slots + count * (size_t)n + nonzeros, sizeof(double));
    if (!s->w) return 0;
    for (size_t k = 0; k < count; k++) *vectors[k] = s->w + model.n_slots + k * (size_t)n;
    s->matrix = s->w + model.n_slots + count * (size_t)n;
    return lu_allocate(&s->stepping, n) && lu_allocate(&s->algebraic, dynamics->n);
}

static void solver_free(Solver *s) {
    lu_free(&s->stepping);
    lu_free(&s->algebraic);
    free(s->program.integers);
    free(s->program.blocks);
    free(s->w);
}
