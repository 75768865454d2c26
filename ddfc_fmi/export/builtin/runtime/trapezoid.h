/* One step by the trapezoidal rule. */

#define RINGING 1e-5 /* the least change of slope that may be ringing: times h/2, of the scale */
#define EDGE_TOLERANCE 1e-5
#define EDGE_COST 10
#define STIFF 4      /* 1 + h / 2T, from which a lag T overshoots by more than half */

/* Extrapolate the last points, which is usually close enough for one iteration to do. */
static void predict(Solver *s, double h) {
    double *restrict y = s->w, *restrict base = s->base;
    const double *a = s->past[0], *b = s->past[1], *c = s->past[2], *slope = s->slope;
    const int n = s->program.dynamics.n, n_states = model.n_states;
    for (int i = 0; i < n_states; i++) base[i] = a[i] + h / 2 * slope[i];
    if (s->n_past >= 3) {
        for (int i = 0; i < n; i++) y[i] = 3 * (a[i] - b[i]) + c[i];
    } else if (s->n_past == 2) {
        for (int i = 0; i < n; i++) y[i] = 2 * a[i] - b[i];
    } else {
        for (int i = 0; i < n; i++) y[i] = a[i] + (i < n_states ? h * slope[i] : 0);
    }
}

static void set_step(Solver *s, double h) {
    if (fabs(h - s->step_s) <= 1e-6 * h) return;
    s->step_s = h;
    s->stepping.valid = 0;
    s->n_past = 1;
}

/* Leave the end of a step in `w`, without accepting it. Returns NULL, or what went wrong.
   `is_last` says that no shorter step will be tried. */
static const char *trapezoid(Solver *s, double end_s, double h, int is_last) {
    set_step(s, h);
    const double start_s = s->w[model.time];
    s->w[model.time] = end_s;
    predict(s, h);
    recall(s);
    const char *trouble = solve_step(s, h);
    if (trouble) {
        copy(s->w, s->past[0], s->program.dynamics.n);
        s->stepping.valid = 0;
        trouble = solve_step(s, h);
    }
    /* Where a derivative jumps with no event, the rule may have no root, but a short step comes near
       one. The credit ends a run that would have to creep along such an edge. */
    if (trouble && is_last && s->memory.credit >= EDGE_COST) {
        s->memory.credit -= EDGE_COST;
        copy(s->w, s->past[0], s->program.dynamics.n);
        if (!solve_within(s, h, EDGE_TOLERANCE / (is_controlled(s) ? QUIET : 1))) trouble = NULL;
    }
    if (model.is_linear || (trouble ? !is_last : !has_leapt(s))) return trouble;
    if (trouble) predict(s, h);
    s->n_past = 0; /* so that the next step does not extrapolate the leap */
    trouble = retrace(s, start_s, trouble);
    return trouble ? trouble : solve_step(s, h);
}

/* Find the slopes at the end of a step or a stage of the rule's length `h`. */
static void find_slopes(const Solver *s, double *restrict slope, double h) {
    const double *w = s->w, *base = s->base, rate = 2 / h;
    for (int i = 0, n = model.n_states; i < n; i++) slope[i] = (w[i] - base[i]) * rate;
}

/* Solve the step's matrix for a vector of the states. What follows faster than the step shrinks,
   and the rest stays. The answer is given by `correction`. */
static void filter(Solver *s, const double *vector) {
    Plan *plan = &s->stepping.plan;
    copy(plan->values, vector, model.n_states);
    memset(plan->values + model.n_states, 0, sizeof(double) * (size_t)(plan->n - model.n_states));
    apply_patches(s, plan->values);
    substitute(plan);
}

/* Return how far a slope swings back after it has swung out, or 0 if it does not. */
static inline double swing(double before, double start, double end) {
    const double out = start - before, back = end - start;
    return out * back < -0.45 * out * out ? back : 0;
}

/* The rule does not damp a lag that is far shorter than the step: after a jump, the state flips
   about its right value in each step. Tell whether the attempted step does that. */
static int rings(Solver *s, double h) {
    const double *before = s->last_slope, *start = s->slope, *end = s->next_slope;
    const double least = 2 * RINGING / h;
    const int n = model.n_states;
    Lanes most = NUMBER(0);
    int i = 0, worst = -1;
    for (; i + WIDTH <= n; i += WIDTH) { /* as `swing`, for the usual case that there is none */
        const Lanes out = AT(start, i) - AT(before, i), back = AT(end, i) - AT(start, i);
        const Lanes size = LANES(abs)(back) * AT(s->weight, i);
        most = LANES(max)(most, size * TRUTH(out * back < -0.45 * out * out));
    }
    if (maximum(LANE(most, 0), LANE(most, WIDTH - 1)) > least) i = 0;
    double largest = least, *swings = s->change;
    for (int k = i; k < n; k++) {
        const double size = fabs(swings[k] = swing(before[k], start[k], end[k])) * s->weight[k];
        if (size > largest) largest = size, worst = k;
    }
    if (worst < 0) return 0;
    for (int k = 0; k < i; k++) swings[k] = swing(before[k], start[k], end[k]);
    filter(s, swings);
    return STIFF * fabs(correction(&s->stepping, worst)) < fabs(swings[worst]);
}
