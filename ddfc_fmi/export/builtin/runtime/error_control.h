/* Choosing the length of each step, and its method, so that its error stays within the tolerance.

   A state's error is measured against its swing, which is how far it has lately been from its start.
   A speed that moves by 0.003 pu and an exciter that moves by 3 pu then count alike.

   A new length needs a new factorisation, which costs as much as several steps. So the length
   falls as soon as a step is rejected, but rises only at a review, when enough steps have shown
   that it can. The trapezoidal rule is used where a few of its steps span the communication step,
   since each costs a fifth of one in stages. */

#define SAFETY 0.85            /* times the length at which the error would equal the tolerance */
#define FADING 0.004           /* how much of a swing is forgotten in each stage */
#define MOST_GROWTH 8          /* of the length, at one review */
#define MOST_PATIENCE 32       /* times the usual wait for a review, after growing has failed */
#define MOST_TRAPEZOIDS 3      /* in one communication step */
#define MOST_MISSES 200        /* shortest steps in a row that miss the tolerance, before a warning */

/* Bounds on the length, in solver steps. */
#define SHORTEST_FOR_ERROR (1.0 / 16)
#define LONGEST_TRAPEZOID 5 /* a longer one would slow down even small swings */
#define LONGEST_WATCH 20    /* in which a condition or an assertion could turn and turn back unseen */

/* Factors on estimates of the error. */
#define TRAPEZOID_MARGIN 2 /* the rule's is of its own error, but the stages' of a lesser method's */
#define FILTER_MARGIN 16   /* a step leaves this much more of a very fast lag than the filter shows */
#define KINK_MARGIN 4      /* and errs this much more where a limit switches */
#define OBSERVED_SHARE 0.25 /* for any one state that an output reads, beside the mean of all */
#define SCALE_MARGIN 3      /* for any one state against its scale, or 1; more slows fast exciters */

/* Return into how many equal steps of at most `step_s` a span divides. */
static double parts(double span_s, double step_s) { return maximum(1, ceil(span_s / step_s - 1e-6)); }

static void note_swings(Solver *s, int in_stages) {
    const double *w = s->w, *rest = s->rest, *scale = s->scale;
    const double kept = 1 - (in_stages ? STAGES : 1) * FADING;
    double *restrict swing = s->swing, *restrict weight = s->weight;
    for (int i = 0, n = s->program.dynamics.n; i < n; i++) {
        swing[i] = maximum(kept * swing[i], fabs(w[i] - rest[i]));
        weight[i] = 1 / (QUIET * scale[i] + swing[i]);
    }
}

static inline double share_of(const Solver *s, const double *error, int i) {
    return fabs(error[i]) / (QUIET * s->scale[i] + maximum(s->swing[i], fabs(s->w[i] - s->rest[i])));
}

/* Return the size of errors in the states, as a share of the tolerance. It is their root mean
   square, but that alone would hide a few meters, or a plant in trouble, among thousands of states. */
static double error_size(const Solver *s, const double *error) {
    const double *w = s->w, *rest = s->rest, *scale = s->scale, *swing = s->swing;
    const int n = model.n_states;
    Lanes sums = NUMBER(0), of_scale = NUMBER(0);
    double sum = 0, most = 0;
    int i = 0;
    for (; i + WIDTH <= n; i += WIDTH) { /* as share_of */
        const Lanes size = LANES(max)(AT(swing, i), LANES(abs)(AT(w, i) - AT(rest, i)));
        const Lanes share = AT(error, i) / (QUIET * AT(scale, i) + size);
        sums += share * share;
        const Lanes whole = LANES(max)(AT(scale, i), NUMBER(1));
        of_scale = LANES(max)(of_scale, LANES(abs)(AT(error, i)) / whole);
    }
    for (int lane = 0; lane < WIDTH; lane++)
        sum += LANE(sums, lane), most = maximum(most, SCALE_MARGIN * LANE(of_scale, lane));
    for (; i < n; i++) {
        sum += share_of(s, error, i) * share_of(s, error, i);
        most = maximum(most, SCALE_MARGIN * fabs(error[i]) / maximum(scale[i], 1));
    }
    for (int k = 0; k < s->n_observed; k++)
        most = maximum(most, OBSERVED_SHARE * share_of(s, error, s->observed[k]));
    return maximum(most, sqrt(sum / maximum(n, 1))) / s->w[model.tolerance];
}

/* The estimate overstates errors that die out within the step, so one that fails is filtered. */
static double stages_error(Solver *s, double h) {
    const double *e = ERROR_WEIGHTS, *start = s->slope, *end = s->next_slope;
    const double *a = s->rates[1], *b = s->rates[2], *c = s->rates[3];
    double *restrict error = s->change;
    for (int i = 0, n = model.n_states; i < n; i++)
        error[i] = h * (e[0] * start[i] + e[2] * a[i] + e[3] * b[i] + e[4] * c[i] + e[5] * end[i]);
    for (Limited *x = s->limits.at; x < s->limits.at + s->limits.n; x++)
        if (x->has_switched) error[x->state] *= KINK_MARGIN, x->has_switched = 0;
    const double size = error_size(s, error);
    if (size <= 1) return size;
    filter(s, error);
    for (int i = 0; i < model.n_states; i++) error[i] = correction(&s->stepping, i);
    return minimum(size, FILTER_MARGIN * error_size(s, error));
}

/* The rule errs by h^3/12 times the third derivative. After a step in stages, that is the
   difference from what the rule would have given. */
static double trapezoid_error(Solver *s, double h, int in_stages) {
    const double *start = s->slope, *end = s->next_slope, *w = s->w, *last = s->past[0];
    const double *bend = s->bend;
    const double share = h * h / (6 * (h + s->memory.control.last_step_s));
    double *restrict error = s->change;
    const int n = model.n_states;
    if (in_stages) for (int i = 0; i < n; i++) error[i] = w[i] - last[i] - h / 2 * (start[i] + end[i]);
    else for (int i = 0; i < n; i++) error[i] = share * (end[i] - start[i] - h * bend[i]);
    return TRAPEZOID_MARGIN * error_size(s, error);
}

static double shortest_step(const Solver *s) { return SHORTEST_FOR_ERROR * s->w[model.step]; }

static double longest_step(const Solver *s, int uses_trapezoid) {
    const double solver_step_s = s->w[model.step];
    if (s->program.delays.n) return solver_step_s;
    if (uses_trapezoid) return LONGEST_TRAPEZOID * solver_step_s;
    return s->program.watched.n || model.n_moving_checks ? LONGEST_WATCH * solver_step_s : INFINITY;
}

/* Tell whether the rule can cover a communication step in few enough steps of `step_s`. */
static int suits_trapezoid(const Solver *s, double step_s) {
    return parts(s->memory.control.span_s, minimum(step_s, longest_step(s, 1))) <= MOST_TRAPEZOIDS;
}

static void change_step(Solver *s, double step_s, int uses_trapezoid) {
    Control *c = &s->memory.control;
    step_s = maximum(minimum(step_s, longest_step(s, uses_trapezoid)), shortest_step(s));
    /* Whole parts of a communication step keep their factorisation from one to the next. */
    c->step_s = step_s < c->span_s ? c->span_s / parts(c->span_s, step_s) : step_s;
    c->uses_trapezoid = uses_trapezoid;
    c->allowed_s[0] = c->allowed_s[1] = INFINITY, c->steps = 0;
}

/* Judge an attempted step. If it must be taken again, choose how, and return 1. Otherwise note the
   lengths that its error would allow, in stages and by the trapezoidal rule. */
static int rejects(Solver *s, double h, int in_stages, const char *trouble) {
    Control *c = &s->memory.control;
    if (trouble && is_short(s, h)) return 0; /* the step halves itself, as a fixed one does */
    const int tries_rule = !trouble && (!in_stages || suits_trapezoid(s, INFINITY));
    const double by_rule = tries_rule ? trapezoid_error(s, h, in_stages) : INFINITY;
    const double error = trouble ? 10 : in_stages ? stages_error(s, h) : by_rule;
    const double rule_s = SAFETY * h / cbrt(by_rule);
    const double own_s = in_stages ? SAFETY * h / sqrt(sqrt(error)) : rule_s;
    const int is_at_floor = !c->uses_trapezoid && minimum(h, c->step_s) <= 1.000001 * shortest_step(s);
    if (!(error <= 1) && !is_at_floor) {
        if (c->has_grown) c->patience = minimum(2 * c->patience + 1, MOST_PATIENCE);
        c->has_grown = 0;
        const double shorter_s = maximum(own_s, h / MOST_GROWTH);
        if (!c->uses_trapezoid) change_step(s, shorter_s, 0);
        else if (shorter_s > shortest_step(s) && suits_trapezoid(s, shorter_s))
            change_step(s, shorter_s, 1);
        else change_step(s, c->span_s, 0);
        return 1;
    }
    if (c->misses < MOST_MISSES && (c->misses = error <= 1 ? 0 : c->misses + 1) == MOST_MISSES)
        warn(s, "even the shortest steps miss ddfcTolerance; lower ddfcSolverStep, which bounds them");
    if (suits_trapezoid(s, INFINITY))
        for (int i = 0, n = model.n_states; i < n; i++)
            s->bend[i] = (s->next_slope[i] - s->slope[i]) * (1 / h);
    c->last_step_s = h;
    if (h < c->step_s / 4 && h < c->span_s / 4) return 0; /* one that an event cut short shows little */
    c->allowed_s[0] = minimum(c->allowed_s[0], in_stages ? own_s : c->span_s);
    c->allowed_s[1] = minimum(c->allowed_s[1], rule_s);
    c->steps += in_stages ? STAGES : 1;
    return 0;
}

/* Return the longest step to take now, with `left_s` of the communication step to go. */
static double choose_step(Solver *s, double left_s) {
    Control *c = &s->memory.control;
    if (!c->step_s) change_step(s, c->span_s, 0);
    if (s->memory.fine_steps) { /* a large jump starts fast modes, which spares trying long steps */
        s->memory.fine_steps = c->has_grown = 0, c->patience = 0;
        change_step(s, minimum(c->step_s, s->w[model.step]), 0);
    }
    if (c->uses_trapezoid && !suits_trapezoid(s, c->step_s)) change_step(s, c->span_s, 0);
    if (c->steps < (1 + c->patience) * factor_cost(&s->stepping)) return c->step_s;

    /* Inputs jump at the start of a communication step, so the steps there must have had their say. */
    const int is_at_start = left_s == c->span_s;
    const double longer_s = minimum(c->allowed_s[c->uses_trapezoid], MOST_GROWTH * c->step_s);
    if (!is_at_start && parts(left_s, c->step_s) < 6) return c->step_s;
    if (c->has_grown) c->patience /= 2;
    const double before_s = c->step_s;
    const int used_trapezoid = c->uses_trapezoid;
    const int is_worth_it = longer_s > (is_at_start ? 1.2 : 2) * before_s;
    if (is_at_start && !used_trapezoid && suits_trapezoid(s, c->allowed_s[1]))
        change_step(s, c->allowed_s[1], 1);
    else change_step(s, is_worth_it ? longer_s : before_s, used_trapezoid);
    c->has_grown = c->uses_trapezoid != used_trapezoid
                || parts(c->span_s, c->step_s) < parts(c->span_s, before_s);
    return c->step_s;
}
