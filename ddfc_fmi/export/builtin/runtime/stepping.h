/* Time stepping, in fixed steps or under error control, with a stop at each event. */

#define SHORTEST_SHARE (1.0 / 4096) /* of the step, for one that is halved because it fails */
#define EVENT_PRECISION 1e-6        /* of the step, for the time of a state event */
#define EVENT_CREDIT 50             /* state events that are located before one per step is */
#define DAMPED_PARTS 4              /* in which a step that rings is taken again */

/* Keep the attempted step. The last points then lie `s->step_s` apart. */
static void accept(Solver *s, int in_stages) {
    double *oldest = s->past[2], *slope = s->last_slope;
    s->last_slope = s->slope, s->slope = s->next_slope, s->next_slope = slope;
    copy(oldest, s->w, s->program.dynamics.n);
    if (in_stages) {
        double *middle = s->stages[0];
        s->stages[0] = s->past[1], s->past[2] = s->past[0], s->past[1] = middle;
    } else s->past[2] = s->past[1], s->past[1] = s->past[0];
    s->past[0] = oldest;
    s->n_past = in_stages || s->n_past == 3 ? 3 : s->n_past + 1;
    if (is_controlled(s)) note_swings(s, in_stages);
    touch(s);
}

static void go_back(Solver *s, double start_s) {
    copy(s->w, s->past[0], s->program.dynamics.n);
    s->w[model.time] = start_s;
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

/* Leave the end of a step in `w` and its slopes in `next_slope`. Returns NULL, or what went wrong.
   Only the trapezoidal rule can cross a leap of the algebraic variables, so it takes over where a
   short step in stages fails, and then clears `in_stages`. */
static const char *attempt(Solver *s, double end_s, double h, int is_last, int *in_stages) {
    const double start_s = s->w[model.time];
    if (*in_stages) {
        const char *trouble = runge_kutta(s, end_s, h);
        if (!trouble || !is_short(s, h)) return trouble;
        go_back(s, start_s);
        *in_stages = 0;
    }
    const char *trouble = trapezoid(s, end_s, h, is_last);
    if (!trouble) find_slopes(s, s->next_slope, h);
    return trouble;
}

/* Go to `end_s`, which is `h` ahead, in shorter steps where an event or a failure calls for them.
   A model that chatters runs out of credit; its conditions then change at the ends of steps.
   Under error control this may return early, for the caller to go on with shorter steps. */
static int step(Solver *s, double end_s, double h) {
    Memory *memory = &s->memory;
    const double slack_s = slack_at(s, end_s), solver_step_s = s->w[model.step];
    const double precision_s = EVENT_PRECISION * solver_step_s + 4 * slack_s;
    const int most_credit = EVENT_CREDIT + s->program.watched.n;
    memory->credit = memory->credit < most_credit ? memory->credit + 1 : most_credit;
    double now_s = s->w[model.time], reach = INFINITY, damped_s = INFINITY;
    for (int first = 1, searches = 0; now_s < end_s; first = 0) {
        double stop_s = minimum(now_s + minimum(reach, damped_s), memory->next_event_s);
        if (stop_s > end_s - slack_s) stop_s = end_s;
        const double length = first && stop_s == end_s ? h : stop_s - now_s;
        const int is_last = length / 2 < SHORTEST_SHARE * h;
        int in_stages = is_controlled(s) ? !memory->control.uses_trapezoid : damped_s < INFINITY;
        const char *trouble = attempt(s, stop_s, length, is_last, &in_stages);
        if (is_controlled(s) && rejects(s, length, in_stages, trouble)) return go_back(s, now_s), 1;
        if (trouble) {
            go_back(s, now_s);
            if (is_last) return give_up(s, trouble);
            reach = length / 2;
            continue;
        }
        if (!is_controlled(s) && damped_s == INFINITY && rings(s, length)) {
            go_back(s, now_s);
            damped_s = length / DAMPED_PARTS;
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
        accept(s, in_stages);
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
static int advance_fixed(Solver *s, double start_s, double span_s) {
    const double count = parts(span_s, s->w[model.step]), h = span_s / count;
    for (double k = 1; k <= count; k++) {
        const double end_s = start_s + k * h;
        const int fine = s->memory.fine_steps > 0;
        s->memory.fine_steps -= fine;
        if (fine && !step(s, end_s - h / 2, h / 2)) return 0;
        if (!step(s, end_s, fine ? h / 2 : h)) return 0;
    }
    return 1;
}

static int advance(Solver *s, double start_s, double span_s) {
    const double end_s = start_s + span_s;
    s->w[model.time] = start_s;
    if (!is_controlled(s)) return advance_fixed(s, start_s, span_s);
    s->memory.control.span_s = span_s;
    for (double now_s = start_s; now_s < end_s; now_s = s->w[model.time]) {
        const double left_s = now_s == start_s ? span_s : end_s - now_s;
        const double count = parts(left_s, choose_step(s, left_s)), h = left_s / count;
        if (!step(s, count > 1 ? now_s + h : end_s, h)) return 0;
    }
    return 1;
}
