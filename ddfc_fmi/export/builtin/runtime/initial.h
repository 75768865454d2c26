/* Initialisation: the blocks of the initial problem in order, each by Newton's method. */

#define INITIAL_TOLERANCE 1e-10
#define INITIAL_ITERATIONS 60
#define LARGE_SYSTEM 12
#define HOMOTOPY_STEPS 20

/* The length of `change` relative to the point `s->saved`; infinite if it is not a number. */
static double relative_length(Solver *s, int n, const double *change) {
    double sum = 0, worst = -1;
    for (int i = 0; i < n; i++) {
        const double part = fabs(change[i]) / (1 + fabs(s->saved[i]));
        if (!isfinite(part)) return s->culprit = i, INFINITY;
        if (part > worst) worst = part, s->culprit = i;
        sum += part * part;
    }
    return sqrt(sum);
}

static void place(Solver *s, const System *block, double share) {
    for (int i = 0; i < block->n; i++) s->w[block->slots[i]] = s->saved[i] - share * s->change[i];
}

/* A `damped` step is shortened until the next correction, with the same Jacobian, is smaller;
   that test does not depend on the units of the equations. Returns NULL, or what went wrong. */
static const char *iterate(Solver *s, const System *block, int damped) {
    double *w = s->w, *residual = w + model.residual;
    const int n = block->n;
    int nudges = 0;
    for (int iteration = 0; iteration < INITIAL_ITERATIONS; iteration++) {
        double largest = 0;
        for (int i = 0; i < n; i++) s->saved[i] = w[block->slots[i]];
        run(block->jacobian, w);
        run(block->residual, w);
        for (int i = 0; i < n; i++)
            largest = isfinite(residual[i]) ? maximum(largest, fabs(residual[i])) : INFINITY;
        if (largest == 0) return NULL;
        const int column = lu_factor(&s->stepping, block, w + model.jacobian);
        if (column >= 0 || isinf(largest)) {
            if (largest < 1e-13) return NULL;
            s->culprit = column >= 0 ? column : 0;
            if (++nudges > 3)
                return isinf(largest) ? "the equations give no finite value"
                                      : "the equations are singular";
            /* Start values of zero often sit exactly on a singular point: step off it. */
            for (int i = 0; i < n; i++)
                w[block->slots[i]] += 0.01 * nudges * (1 + fabs(s->saved[i])) * (1 + i % 7 / 7.0);
            continue;
        }
        lu_solve(&s->stepping, residual, s->change);
        const double length = relative_length(s, n, s->change);
        if (length <= INITIAL_TOLERANCE) return place(s, block, 1), NULL;
        for (double share = 1;; share /= 2) {
            place(s, block, share);
            run(block->residual, w);
            lu_solve(&s->stepping, residual, s->trial);
            const double next = relative_length(s, n, s->trial);
            if (next <= (1 - share / 4) * length) break;
            if (length < 1e3 * INITIAL_TOLERANCE) return NULL; /* rounding allows no better */
            if (!damped && isfinite(next)) break;
            if (share < 1e-8) return relative_length(s, n, s->change), "no solution was found";
        }
    }
    return "no solution was found";
}

/* Damping keeps a small system near its start values. From a flat start, it can lead a large
   power flow into a singular point that full steps pass by. Each falls back on the other. */
static const char *solve_block(Solver *s, const System *block) {
    const int damped = block->n < LARGE_SYSTEM;
    for (int i = 0; i < block->n; i++) s->base[i] = s->w[block->slots[i]];
    if (!iterate(s, block, damped)) return NULL;
    for (int i = 0; i < block->n; i++) s->w[block->slots[i]] = s->base[i];
    return iterate(s, block, !damped);
}

static int solve_blocks(Solver *s, double homotopy, int from_start_values) {
    s->w[model.homotopy] = homotopy;
    for (int k = 0; k < s->program.n_blocks; k++) {
        const System *block = &s->program.blocks[k];
        const Tape before = block->before;
        run(before, s->w);
        for (const int *code = before.code; code < before.code + before.length; code += 4)
            if (code[1] < model.n_variables && !isfinite(s->w[code[1]]))
                return fail(s, "initialisation failed: %s has no finite value; look for a division "
                               "by zero or the root of a negative number", model.texts[code[1]]);
        if (from_start_values) run(block->guess, s->w);
        const char *trouble = block->n ? solve_block(s, block) : NULL;
        if (trouble)
            return fail(s, "initialisation failed: %s for %s (in a system of %d); check that the "
                           "operating point exists and that the start values are near it",
                        trouble, model.texts[block->slots[s->culprit]], block->n);
    }
    return 1;
}

static int initialise(Solver *s) {
    if (!check(s, &s->program.parameters)) return 0;
    /* Forget any earlier attempt, so that the result depends on the parameters alone. */
    for (int i = 0; i < model.n_variables; i++) {
        const int role = s->program.roles[i];
        if (role != ROLE_PARAMETER && role != ROLE_INPUT) s->w[i] = model.values[i];
    }
    int solved = solve_blocks(s, 1, 1);
    if (!solved && model.has_homotopy) {
        solved = solve_blocks(s, 0, 1);
        for (int k = 1; solved && k <= HOMOTOPY_STEPS; k++)
            solved = solve_blocks(s, (double)k / HOMOTOPY_STEPS, 0);
    }
    s->stepping.valid = s->algebraic.valid = s->fine_steps = 0;
    if (!solved) return 0;
    run(s->program.constants, s->w);
    run(s->program.nominals, s->w);
    for (int i = 0; i < s->program.dynamics.n; i++)
        s->scale[i] = maximum(fabs(s->w[model.residual + i]) + fabs(s->w[i]), 1e-100);
    return check(s, &s->program.initial);
}
