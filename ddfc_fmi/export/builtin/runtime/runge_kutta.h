/* One step of order 4 in five implicit stages, which damps what is faster than the step.

   The method is ESDIRK4(3)6L[2]SA of Kennedy and Carpenter, "Additive Runge-Kutta schemes for
   convection-diffusion-reaction equations" (2003). Every stage has the matrix of a trapezoidal step
   of half the length, and the first stage is such a step. The last is the result. */

#define STAGES 5

static const double STAGE_TIMES[STAGES] = {0.5, 83.0 / 250, 31.0 / 50, 17.0 / 20, 1};

/* For each stage after the first: the weights of the slopes at the start and in earlier stages. */
static const double STAGE_WEIGHTS[STAGES - 1][STAGES] = {
    {8611.0 / 62500, -1743.0 / 31250},
    {5012029.0 / 34652500, -654441.0 / 2922500, 174375.0 / 388108},
    {15267082809.0 / 155376265600, -71443401.0 / 120774400, 730878875.0 / 902184768, 2285395.0 / 8070912},
    {82889.0 / 524892, 0, 15625.0 / 83664, 69875.0 / 102672, -2260.0 / 8211},
};

/* The result of order 4, less the embedded one of order 3. */
static const double ERROR_WEIGHTS[STAGES + 1] = {
    82889.0 / 524892 - 4586570599.0 / 29645900160, 0,
    15625.0 / 83664 - 178811875.0 / 945068544,     69875.0 / 102672 - 814220225.0 / 1159782912,
    -2260.0 / 8211 + 3700637.0 / 11593932,         0.25 - 61727.0 / 225920,
};

static const char *const LEAPT = "an algebraic variable leaps";
static const char *const PASSED_EVENT = "a condition changes and changes back";

/* Tell whether a step is no longer than a fixed one would be. */
static int is_short(const Solver *s, double h) { return h <= 1.000001 * s->w[model.step]; }

/* Set `base` to the states at the start, plus `h` times a weighted sum of `count` slopes. */
static inline void sum_slopes(Solver *s, double h, const double *weights, const int count) {
    const double *slopes[] = {s->slope, s->rates[0], s->rates[1], s->rates[2], s->rates[3]};
    const double *start = s->past[0];
    double *restrict base = s->base;
    for (int i = 0, n = model.n_states; i < n; i++) {
        double sum = 0;
        for (int k = 0; k < count; k++) sum += weights[k] * slopes[k][i];
        base[i] = start[i] + h * sum;
    }
}

/* Guess the point at `t` from a parabola through three others. */
static void guess(Solver *s, double t, double ta, const double *a, double tb, const double *b,
                  double tc, const double *c) {
    const double of_a = (t - tb) * (t - tc) / ((ta - tb) * (ta - tc));
    const double of_b = (t - ta) * (t - tc) / ((tb - ta) * (tb - tc));
    double *restrict w = s->w;
    for (int i = 0, n = s->program.dynamics.n; i < n; i++)
        w[i] = c[i] + of_a * (a[i] - c[i]) + of_b * (b[i] - c[i]);
}

static void begin_stage(Solver *s, int stage, double h) {
    const double *t = STAGE_TIMES, *start = s->past[0];
    double *const *at = s->stages;
    switch (stage) {
    case 0: return predict(s, h / 2);
    case 1:
        sum_slopes(s, h, STAGE_WEIGHTS[0], 2);
        if (s->n_past > 1) return guess(s, t[1], -t[0], s->past[1], 0, start, t[0], at[0]);
        return guess(s, t[1], -t[0], start, 0, start, t[0], at[0]);
    case 2:
        sum_slopes(s, h, STAGE_WEIGHTS[1], 3);
        return guess(s, t[2], 0, start, t[1], at[1], t[0], at[0]);
    case 3:
        sum_slopes(s, h, STAGE_WEIGHTS[2], 4);
        return guess(s, t[3], 0, start, t[1], at[1], t[2], at[2]);
    default:
        sum_slopes(s, h, STAGE_WEIGHTS[3], 5);
        return guess(s, t[4], t[1], at[1], t[2], at[2], t[3], at[3]);
    }
}

/* Tell whether an algebraic variable ends far from where the stages led, as after a leap. The
   parabola through the start and two stages misses the end by at least the size of any leap. */
static int is_broken(Solver *s, double h) {
    const double ta = STAGE_TIMES[1], tb = STAGE_TIMES[2], noise = is_short(s, h) ? NOISE : LARGE_JUMP / 10;
    const double of_a = (1 - tb) / (ta * (ta - tb)), of_b = (1 - ta) / (tb * (tb - ta));
    const double *start = s->past[0], *a = s->stages[1], *b = s->stages[2];
    int broken = 0;
    for (int i = model.n_states; i < s->program.dynamics.n; i++) {
        const double led = start[i] + of_a * (a[i] - start[i]) + of_b * (b[i] - start[i]);
        const double size = fabs(start[i]), miss = fabs(s->w[i] - led) - BEND * size;
        s->peak[i] = maximum(s->peak[i], size);
        if (miss > noise * s->scale[i] && is_firm(s, i))
            broken |= is_failing(s, i, size, 1) || miss > LARGE_JUMP * s->scale[i];
    }
    return broken;
}

/* Leave the end of a step in `w`, and its slopes in `next_slope`, without accepting it. Returns
   NULL, or what went wrong. */
static const char *runge_kutta(Solver *s, double end_s, double h) {
    const double start_s = s->w[model.time];
    int has_passed_event = 0;
    set_step(s, h / 2);
    for (int stage = 0; stage < STAGES; stage++) {
        const int is_inner = stage < STAGES - 1;
        s->w[model.time] = is_inner ? start_s + STAGE_TIMES[stage] * h : end_s;
        begin_stage(s, stage, h);
        recall(s);
        const char *trouble = solve_step(s, h / 2);
        if (trouble) return s->stepping.valid = 0, trouble;
        find_slopes(s, is_inner ? s->rates[stage] : s->next_slope, h / 2);
        if (!is_inner) break;
        copy(s->stages[stage], s->w, s->program.dynamics.n);
        if (s->program.watched.n && !is_short(s, h)) has_passed_event |= has_crossed(s);
    }
    if (has_passed_event && !has_crossed(s)) return PASSED_EVENT;
    return !model.is_linear && is_broken(s, h) ? LEAPT : NULL;
}
