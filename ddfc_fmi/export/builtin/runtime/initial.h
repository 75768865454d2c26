/* Initialisation: the blocks of the initial problem in order, each by Newton's method. */

#define INITIAL_TOLERANCE 1e-10
#define INITIAL_ITERATIONS 80
#define LARGE_SYSTEM 12
#define FIRST_STRIDE 0.05 /* along a homotopy, from 0 to 1 */
#define LONGEST_STRIDE 0.2
#define SHORTEST_STRIDE 1e-3
#define BOUND_SLACK 1e-6 /* as in the checks that the exporter writes for min and max */

static const char *const NO_SOLUTION = "no solution was found";
static const char *const NOT_FINITE = "the equations give no finite value";
static const char *const SINGULAR = "the equations are singular";

static void gather(const Solver *s, const System *block, double *point) {
    for (int i = 0; i < block->n; i++) point[i] = s->w[block->unknowns[i]];
}

static void scatter(Solver *s, const System *block, const double *point) {
    for (int i = 0; i < block->n; i++) s->w[block->unknowns[i]] = point[i];
}

/* Fill `s->residual`, less `share` of `s->offset`, and return its largest part. */
static double block_residual(Solver *s, const System *block, double share) {
    const int n_definitions = block->loop.n - block->n;
    double largest = 0;
    run(s, (Jobs){n_definitions, block->loop.at});
    for (int i = 0; i < block->n; i++) {
        const double value = s->residual[i] =
            value_of(s, block->loop.at[n_definitions + i]) - (share ? share * s->offset[i] : 0);
        largest = isfinite(value) ? maximum(largest, fabs(value)) : INFINITY;
    }
    return largest;
}

/* The length of `change` relative to `floor` plus `s->saved`; infinite if it is not a number. */
static double relative_length(Solver *s, int n, const double *change, double floor) {
    double sum = 0, worst = -1;
    for (int i = 0; i < n; i++) {
        const double part = fabs(change[i]) / (floor + fabs(s->saved[i]));
        if (!isfinite(part)) return s->culprit = i, INFINITY;
        if (part > worst) worst = part, s->culprit = i;
        sum += part * part;
    }
    return sqrt(sum);
}

static void place(Solver *s, const System *block, double share) {
    for (int i = 0; i < block->n; i++) s->w[block->unknowns[i]] = s->saved[i] - share * s->change[i];
}

typedef enum { FULL, DAMPED, TRACKING } Manner;

/* A DAMPED step is shortened until the next correction, with the same Jacobian, is smaller; that
   test does not depend on the units of the equations. TRACKING gives up unless every step is good.
   Returns NULL, or what went wrong. */
static const char *iterate(Solver *s, const System *block, Manner manner, double offset_share) {
    const int n = block->n;
    double previous = INFINITY;
    int nudges = 0;
    for (int iteration = 0; iteration < INITIAL_ITERATIONS; iteration++) {
        gather(s, block, s->saved);
        const double largest = block_residual(s, block, offset_share);
        if (largest == 0) return NULL;
        linearise(s, block, 0, 0);
        const int column = lu_factor(&s->stepping, &s->matrix);
        if (column >= 0 || isinf(largest)) {
            if (previous <= INITIAL_TOLERANCE && largest < 1e-13) return NULL;
            s->culprit = column >= 0 ? column : 0;
            if (++nudges > 3 || manner == TRACKING) return isinf(largest) ? NOT_FINITE : SINGULAR;
            /* Start values of zero often sit exactly on a singular point: step off it. */
            for (int i = 0; i < n; i++)
                s->w[block->unknowns[i]] += 0.01 * nudges * (1 + fabs(s->saved[i])) * (1 + i % 7 / 7.0);
            continue;
        }
        lu_solve(&s->stepping, s->residual, s->change);
        const double length = relative_length(s, n, s->change, 1);
        if (length <= 1e3 * INITIAL_TOLERANCE) {
            /* Values far below 1 may still be wrong. Go on until rounding allows no better. */
            if (length > 0.9 * previous) return NULL;
            place(s, block, 1);
            if (relative_length(s, n, s->change, 1e-20) <= INITIAL_TOLERANCE) return NULL;
            previous = length;
            continue;
        }
        for (double share = 1;; share /= 2) {
            place(s, block, share);
            block_residual(s, block, offset_share);
            lu_solve(&s->stepping, s->residual, s->trial);
            const double next = relative_length(s, n, s->trial, 1);
            if (manner == TRACKING && !(next <= length / 2)) return NO_SOLUTION;
            if (next <= (1 - share / 4) * length || (manner == FULL && isfinite(next))) break;
            if (share < 1e-8) return relative_length(s, n, s->change, 1), NO_SOLUTION;
        }
    }
    return previous <= INITIAL_TOLERANCE ? NULL : NO_SOLUTION;
}

/* Take away what the start values leave of the residual, a little at a time. */
static const char *track(Solver *s, const System *block) {
    if (isinf(block_residual(s, block, 0))) return NOT_FINITE;
    copy(s->offset, s->residual, block->n);
    double left = 1;
    for (double stride = 0.25; left > 0;) {
        const double next = maximum(left - stride, 0);
        gather(s, block, s->best);
        if (!iterate(s, block, TRACKING, next)) left = next, stride *= 1.5;
        else if (scatter(s, block, s->best), (stride /= 3) < 1e-4) return NO_SOLUTION;
    }
    return NULL;
}

/* Damping keeps a small system near its start values. From a flat start, it can lead a large
   power flow into a singular point that full steps pass by. Each falls back on the other. */
static const char *solve_from(Solver *s, const System *block, const double *start) {
    const int damped = block->n < LARGE_SYSTEM;
    scatter(s, block, start);
    if (!iterate(s, block, damped ? DAMPED : FULL, 0)) return NULL;
    scatter(s, block, start);
    const char *trouble = iterate(s, block, damped ? FULL : DAMPED, 0);
    if (!trouble) return NULL;
    const int culprit = s->culprit;
    scatter(s, block, start);
    if (!track(s, block)) return NULL;
    scatter(s, block, start); /* which may do, if the equations leave something open */
    s->culprit = culprit;
    return trouble == SINGULAR && block_residual(s, block, 0) < 1e-13 ? NULL : trouble;
}

/* Move the start of each unknown that ended outside its min and max further inside them.
   Returns whether there was one. */
static int aim_inside(Solver *s, const System *block, double *start, int attempt) {
    static const double reaches[] = {1, 4, 0.25, 30, 1000}, shares[] = {0.5, 0.9, 0.1, 0.7, 0.3};
    int found = 0;
    for (int i = 0; i < block->n; i++) {
        const double value = s->w[block->unknowns[i]];
        const double low = s->w[block->lowest[i]], high = s->w[block->highest[i]];
        const double inside = maximum(low, minimum(high, value));
        if (!(fabs(value - inside) > BOUND_SLACK * fabs(inside))) continue;
        found = 1;
        start[i] = inside + reaches[attempt] * (inside - value);
        if (!(start[i] > low && start[i] < high)) start[i] = low + shares[attempt] * (high - low);
    }
    return found;
}

/* No iteration crosses a division by zero. So where data put the root of a quantity that must be
   positive below zero, it is looked for there. Only such a root is taken, which the checks name. */
static int solve_below_zero(Solver *s, const System *block) {
    const int culprit = s->culprit;
    int mirrored = 0, is_below = 0;
    for (int i = 0; i < block->n; i++) {
        const int is_positive = s->w[block->lowest[i]] > 0;
        s->origin[i] = is_positive ? -s->base[i] : s->base[i], mirrored |= is_positive;
    }
    if (mirrored && block->n < LARGE_SYSTEM && !solve_from(s, block, s->origin))
        for (int i = 0; i < block->n; i++)
            is_below |= s->w[block->lowest[i]] > 0 && s->w[block->unknowns[i]] < 0;
    s->culprit = culprit;
    return is_below;
}

/* If no root is found within min and max, the first stands, and the checks then name the bound. */
static const char *solve_block(Solver *s, const System *block) {
    gather(s, block, s->base);
    const char *trouble = solve_from(s, block, s->base);
    if (trouble && solve_below_zero(s, block)) return NULL;
    if (trouble || !aim_inside(s, block, s->base, 0)) return trouble;
    gather(s, block, s->origin);
    for (int attempt = 1; attempt <= 5; attempt++) {
        if (solve_from(s, block, s->base)) scatter(s, block, s->origin);
        if (!aim_inside(s, block, s->base, attempt % 5)) return NULL;
    }
    scatter(s, block, s->origin);
    return NULL;
}

typedef enum { FROM_START_VALUES, FROM_NEARBY, FROM_PRESENT } Outset;

static int solve_blocks(Solver *s, double homotopy, Outset outset) {
    s->w[model.homotopy] = homotopy;
    for (int k = 0; k < s->program.n_blocks; k++) {
        const System *block = &s->program.blocks[k];
        run(s, block->before);
        for (const Job *job = block->before.at; job < block->before.at + block->before.n; job++)
            if (!isfinite(s->w[job->target]) && s->program.roles[job->target] != ROLE_HELPER)
                return fail(s, "initialisation failed: %s has no finite value; look for a division "
                               "by zero or the root of a negative number", text_of(job->target));
        for (int i = 0; i < block->n && outset == FROM_START_VALUES; i++)
            s->w[block->unknowns[i]] = s->w[block->guesses[i]];
        if (!block->n) continue;
        const char *trouble =
            outset == FROM_NEARBY ? iterate(s, block, TRACKING, 0) : solve_block(s, block);
        if (trouble)
            return fail(s, "initialisation failed: %s for %s (in a system of %d); check that the "
                           "operating point exists and that the start values are near it",
                        trouble, text_of(block->unknowns[s->culprit]), block->n);
    }
    return 1;
}

/* Go from the simplified equations to the actual ones, in strides after which Newton's method
   converges at once, so that it keeps to one root. A kink or a jump allows no such stride, and is
   crossed by the full search. `last` has room for a point. */
static int follow_homotopy(Solver *s, double *last) {
    if (!solve_blocks(s, 0, FROM_START_VALUES)) return 0;
    for (double done = 0, stride = FIRST_STRIDE; done < 1;) {
        const double next = minimum(done + stride, 1);
        const int searches = stride < SHORTEST_STRIDE;
        copy(last, s->w, model.n_variables);
        if (solve_blocks(s, next, searches ? FROM_PRESENT : FROM_NEARBY)) {
            done = next, stride = searches ? FIRST_STRIDE : minimum(2 * stride, LONGEST_STRIDE);
            continue;
        }
        if (searches) return 0;
        copy(s->w, last, model.n_variables);
        stride /= 4;
    }
    return solve_blocks(s, 1, FROM_PRESENT); /* which also looks at min and max */
}

static int solve_start(Solver *s) {
    if (!model.has_homotopy) return solve_blocks(s, 1, FROM_START_VALUES);
    double *last = malloc(sizeof(double) * (size_t)model.n_variables);
    if (!last) return fail(s, "out of memory");
    const int followed = follow_homotopy(s, last);
    free(last);
    if (followed) return 1;
    if (!solve_blocks(s, 1, FROM_START_VALUES)) return 0;
    warn(s, "homotopy() could not be followed from its simplified form, so the start was found from "
            "the start values; check that it is the operating point that you meant");
    return 1;
}

static int is_set_by_user(int role) { return role >= ROLE_PARAMETER && role <= ROLE_COUPLED_INPUT; }

/* While initialising, every variable is taken as it stands in `w`. */
static int check_start(Solver *s, Jobs checks) {
    for (int k = 0; k < checks.n; k++)
        if (value_of(s, checks.at[k]) == 0 && !violated(s, checks.at[k].target)) return 0;
    return 1;
}

static int initialise(Solver *s) {
    const Program *p = &s->program;
    /* Forget any earlier attempt, so that the result depends on the parameters alone. */
    for (int i = 0; i < model.n_variables; i++)
        if (!is_set_by_user(p->roles[i]) && i != model.time) s->w[i] = model.numbers[p->defaults[i]];
    if (!check_start(s, p->parameter_checks)) return 0;
    const int solved = solve_start(s);
    s->stepping.valid = s->algebraic.valid = s->n_past = 0;
    s->memory = (Memory){.anchor_s = -INFINITY, .next_event_s = INFINITY, .credit = INT_MAX / 2};
    touch(s);
    if (!solved || !check_start(s, p->initial_checks) || !begin_history(s)) return 0;
    for (int k = 0; k < p->discrete_pres.n; k++)
        s->w[p->discrete_pres.at[k].target] = value_of(s, p->discrete_pres.at[k]);
    run(s, p->constants); /* only now, since initial() is false in them */
    for (int i = 0; i < p->dynamics.n; i++) {
        const double nominal = fabs(s->w[p->nominals[i]]), guess = fabs(s->w[p->dynamics.guesses[i]]);
        s->typical[i] = nominal ? nominal : guess && guess < 1e-8 ? guess : 1e-8; /* see rescale */
        s->scale[i] = s->typical[i] + fabs(s->w[i]);
        s->peak[i] = maximum(guess, fabs(s->w[i])), s->lost[i] = 0;
    }
    return 1;
}
