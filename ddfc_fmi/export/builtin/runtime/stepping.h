/* Time stepping by the trapezoidal rule, with a stop at each event. */

#define SHORTEST_SHARE (1.0 / 4096) /* of the step, for one that is halved because it fails */
#define EVENT_PRECISION 1e-6        /* of the step, for the time of a state event */
#define EVENT_CREDIT 50             /* state events that are located before one per step is */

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

/* Leave the end of a step in `w`, without accepting it. Returns NULL, or what went wrong.
   `is_last` says that no shorter step will be tried. */
static const char *attempt(Solver *s, double end_s, double h, int is_last) {
    if (fabs(h - s->step_s) > 1e-6 * h) {
        s->step_s = h;
        s->stepping.valid = 0;
        s->n_past = 1;
    }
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
    if (model.is_linear || (trouble ? !is_last : !has_leapt(s))) return trouble;
    if (trouble) predict(s, h);
    s->n_past = 0; /* so that the next step does not extrapolate the leap */
    trouble = retrace(s, start_s, trouble);
    return trouble ? trouble : solve_step(s, h);
}

static void accept(Solver *s, double h) {
    double *restrict slope = s->slope, *oldest = s->past[2];
    const double *w = s->w, *base = s->base, rate = 2 / h;
    for (int i = 0, n = model.n_states; i < n; i++) slope[i] = (w[i] - base[i]) * rate;
    copy(oldest, w, s->program.dynamics.n);
    s->past[2] = s->past[1], s->past[1] = s->past[0], s->past[0] = oldest;
    if (s->n_past < 3) s->n_past++;
    s->work.steps++;
    touch(s);
}

/* Return how far into the attempted step the first condition changes, by bisection on the curve
   that the rule assumes. It errs on the late side, by less than `precision_s`. */
static double locate(Solver *s, double start_s, double h, double precision_s) {
    const int n = s->program.dynamics.n;
    const double *a = s->past[0], end_s = s->w[model.time];
    double *end = s->trial, early = 0, late = h;
    copy(end, s->w, n);
    while (late - early > precision_s / 4) {
        const double span = (early + late) / 2, share = span / h;
        for (int i = 0; i < n; i++) {
            const double rise = end[i] - a[i], tangent = i < model.n_states ? h * s->slope[i] : rise;
            s->w[i] = a[i] + share * (tangent + share * (rise - tangent));
        }
        s->w[model.time] = start_s + span;
        *(has_crossed(s) ? &late : &early) = span;
    }
    copy(s->w, end, n);
    s->w[model.time] = end_s;
    return late + precision_s / 4;
}

/* Go to `end_s`, which is `h` ahead, in shorter steps where an event or a failure calls for them.
   A model that chatters runs out of credit; its conditions then change at the ends of steps. */
static int step(Solver *s, double end_s, double h) {
    Memory *memory = &s->memory;
    const double slack_s = slack_at(s, end_s);
    const double precision_s = EVENT_PRECISION * s->w[model.step] + 4 * slack_s;
    const int most_credit = EVENT_CREDIT + s->program.watched.n;
    memory->credit = memory->credit < most_credit ? memory->credit + 1 : most_credit;
    double now_s = s->w[model.time], reach = INFINITY;
    for (int first = 1, searches = 0; now_s < end_s; first = 0) {
        double stop_s = minimum(now_s + reach, memory->next_event_s);
        if (stop_s > end_s - slack_s) stop_s = end_s;
        const double length = first && stop_s == end_s ? h : stop_s - now_s;
        const int is_last = length / 2 < SHORTEST_SHARE * h;
        const char *trouble = attempt(s, stop_s, length, is_last);
        if (trouble) {
            copy(s->w, s->past[0], s->program.dynamics.n);
            s->w[model.time] = now_s;
            if (is_last) return touch(s), give_up(s, trouble);
            reach = length / 2;
            continue;
        }
        const int crossed = s->program.watched.n && has_crossed(s);
        if (crossed && memory->credit > 0 && ++searches < EVENT_ROUNDS) {
            reach = locate(s, now_s, length, precision_s);
            if (reach < length - precision_s) {
                s->w[model.time] = now_s;
                continue;
            }
        }
        accept(s, length);
        if (!remember(s)) return 0;
        now_s = stop_s;
        reach = searches ? INFINITY : 2 * reach;
        if (crossed || memory->next_event_s <= now_s + slack_s) {
            memory->credit -= crossed && memory->credit > 0;
            searches = s->n_past = 0;
            if (!settle(s, 0)) return 0;
        } else if (!check(s, (Jobs){model.n_moving_checks, s->program.running_checks.at})) return 0;
    }
    return 1;
}

/* Cover `span_s` with equal steps no longer than the solver step. */
static int advance(Solver *s, double start_s, double span_s) {
    const double count = maximum(1, ceil(span_s / s->w[model.step] - 1e-6)), h = span_s / count;
    s->w[model.time] = start_s;
    for (double k = 1; k <= count; k++) {
        const double end_s = start_s + k * h;
        const int fine = s->memory.fine_steps > 0;
        s->memory.fine_steps -= fine;
        if (fine && !step(s, end_s - h / 2, h / 2)) return 0;
        if (!step(s, end_s, fine ? h / 2 : h)) return 0;
    }
    return 1;
}

static int point_size(void) { return model.is_linear ? 0 : model.n_variables; }

/* How many doubles, from `w` on, a stored state holds. */
static int n_stored(const Solver *s) {
    return model.n_slots + 4 * s->program.dynamics.n + (1 + ANCHORS) * point_size();
}

static int solver_allocate(Solver *s) {
    if (!read_program(&s->program) || !choose_kernels(s)) return 0;
    const Program *p = &s->program;
    int n = p->dynamics.n;
    for (int k = 0; k < p->n_blocks; k++)
        if (p->blocks[k].n > n) n = p->blocks[k].n;
    double **vectors[] = {&s->slope,  &s->past[0], &s->past[1], &s->past[2], &s->base,
                          &s->change, &s->trial,   &s->saved,   &s->weight,  &s->residual,
                          &s->offset, &s->origin,  &s->best,    &s->goal,    &s->travel,
                          &s->tangents[0], &s->tangents[1], &s->terms, &s->diagonal};
    const size_t count = sizeof vectors / sizeof *vectors, n_variables = (size_t)model.n_variables;
    const int n_pending = p->conditions.n + p->discrete_pres.n + p->continuous_pres.n + p->reinits.n;
    const int n_others = 2 * model.longest_routine + n_pending + 2 * point_size() + model.n_variables;
    s->allocated = calloc((size_t)(n_stored(s) + n_others) + count * (size_t)n + 8, sizeof(double));
    s->gradient_start = calloc(4 * n_variables + 2, sizeof(int));
    s->fresh = calloc(n_variables, sizeof(unsigned));
    if (!s->allocated || !s->gradient_start || !s->fresh) return 0;
    s->w = s->allocated + -(uintptr_t)s->allocated % 64 / sizeof(double);
    s->gradient_end = s->gradient_start + n_variables;
    s->stack = s->gradient_end + n_variables;
    s->scale = s->w + model.n_slots;
    s->typical = s->scale + p->dynamics.n;
    s->lost = s->typical + p->dynamics.n;
    s->peak = s->lost + p->dynamics.n;
    s->before = s->peak + p->dynamics.n;
    s->anchors = s->before + point_size();
    for (size_t k = 0; k < count; k++) *vectors[k] = s->w + n_stored(s) + k * (size_t)n;
    s->values = s->w + n_stored(s) + count * (size_t)n;
    s->adjoints = s->values + model.longest_routine;
    s->pending = s->adjoints + model.longest_routine;
    s->departure = s->pending + n_pending;
    s->fallback = s->departure + point_size();
    s->inner_terms = s->fallback + point_size();
    return matrix_allocate(&s->matrix, n) && lu_allocate(&s->stepping, n)
        && lu_allocate(&s->algebraic, p->dynamics.n) && plan_allocate(&s->stepping.plan, p->dynamics.n)
        && plan_allocate(&s->algebraic.plan, p->dynamics.n)
        && factors_allocate(&s->stepping.kept, p->dynamics.n)
        && factors_allocate(&s->algebraic.kept, p->dynamics.n);
}

static void solver_free(Solver *s) {
    lu_free(&s->stepping), lu_free(&s->algebraic), matrix_free(&s->matrix);
    plan_free(&s->stepping.plan), plan_free(&s->algebraic.plan), free(s->patches.at);
    factors_free(&s->stepping.kept), factors_free(&s->algebraic.kept), jacobian_free(&s->jacobian);
    free(s->history.at), free(s->program.integers), free(s->program.blocks), free(s->kernels);
    free(s->allocated), free(s->gradients.at), free(s->gradient_start), free(s->fresh);
}
