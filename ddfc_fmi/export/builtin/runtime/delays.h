/* delay(): the past of each delayed signal, and its value a given time ago.

   A delayed variable is  base + slope * (time - delay - knot) + share * signal.  The line is the
   piece of the past in which time - delay lies. If that lies within the step being taken, the
   signal's unknown present value has a share instead, so a short delay needs no short steps. */

#define LEAST_JUMP 1e-7 /* of a signal's size; solving an equation again may move it by less */

/* In `w`, from the target of a signal's job on. */
enum { DELAY_BASE, DELAY_SLOPE, DELAY_KNOT, DELAY_SHARE, DELAY_TERMS };

static double slack_at(const Solver *s, double time_s); /* in events.h */

/* A row is a time, and each signal at that time. At a jump, two rows have the same time. */
static int row_length(const Solver *s) { return 1 + s->program.delays.n; }
static double *row_at(const Solver *s, int k) { return s->history.at + k * row_length(s); }
static int n_rows(const Solver *s) { return s->history.n / row_length(s); }

static int history_room(History *history, int n) {
    if (n <= history->room) return 1;
    double *grown = n < INT_MAX / 2 ? realloc(history->at, sizeof(double) * 2 * (size_t)n) : NULL;
    if (grown) history->at = grown, history->room = 2 * n;
    return grown != NULL;
}

/* Store or restore a history. Returns 0 if memory is short. */
static int copy_history(History *to, const History *from) {
    if (!history_room(to, from->n)) return 0;
    if ((to->n = from->n)) copy(to->at, from->at, from->n);
    return 1;
}

/* Return the last row that is not after `time_s`, or the first. */
static int row_before(const Solver *s, double time_s) {
    int low = 0, high = n_rows(s);
    while (high - low > 1) {
        const int middle = (low + high) / 2;
        *(row_at(s, middle)[0] <= time_s ? &low : &high) = middle;
    }
    return low;
}

static int is_jump(double before, double after) {
    return fabs(after - before) > LEAST_JUMP * (fabs(before) + fabs(after)) + 1e-14;
}

/* Find the terms of delay `k` at the present time, and return the time that it looks back to. At
   the instant when a jump arrives, a `side` of -1 gives the value before it, and 1 that after. */
static double find_terms(Solver *s, int k, int side, double *term) {
    const double now_s = s->w[model.time], slack_s = 2 * slack_at(s, now_s);
    touch(s);
    const double then_s = now_s - demand(s, s->program.delay_times.at[k]);
    const int first = row_before(s, then_s + side * slack_s);
    const double *a = row_at(s, first), *b = a + row_length(s);
    double share = 0, slope = 0;
    if (then_s >= now_s - slack_s) share = 1;
    else if (first == n_rows(s) - 1) share = then_s > a[0] ? (then_s - a[0]) / (now_s - a[0]) : 0;
    else if (b[0] > a[0] && then_s + side * slack_s >= a[0])
        slope = (b[1 + k] - a[1 + k]) / (b[0] - a[0]);
    term[DELAY_BASE] = (1 - share) * a[1 + k], term[DELAY_KNOT] = a[0];
    term[DELAY_SLOPE] = slope, term[DELAY_SHARE] = share;
    return then_s;
}

static double delayed(const double *term, double then_s, double signal) {
    return term[DELAY_BASE] + term[DELAY_SLOPE] * (then_s - term[DELAY_KNOT])
         + term[DELAY_SHARE] * signal;
}

/* Call this when a step or one of its stages has moved the time. */
static void recall(Solver *s) {
    for (int k = 0; k < s->program.delays.n; k++) {
        find_terms(s, k, -1, s->w + s->program.delays.at[k].target);
        touch(s);
    }
}

/* Let the jumps that are due arrive. Returns whether there was one. */
static int update_delays(Solver *s) {
    int jumped = 0;
    for (int k = 0; k < s->program.delays.n; k++) {
        double next[DELAY_TERMS], *term = s->w + s->program.delays.at[k].target;
        const double then_s = find_terms(s, k, 1, next), signal = demand(s, s->program.delays.at[k]);
        if (is_jump(delayed(term, then_s, signal), delayed(next, then_s, signal)))
            before_change(s, 0), jumped = 1;
        copy(term, next, DELAY_TERMS);
        touch(s);
    }
    return jumped;
}

static int add_row(Solver *s, double (*value)(Solver *, Job)) {
    const Jobs signals = s->program.delays;
    if (!history_room(&s->history, s->history.n + row_length(s))) return fail(s, "out of memory");
    double *row = s->history.at + s->history.n;
    const double *last = s->history.n ? row - row_length(s) : NULL;
    int is_new = !last || last[0] < s->w[model.time] - slack_at(s, last[0]);
    row[0] = is_new ? s->w[model.time] : last[0];
    for (int k = 0; k < signals.n; k++) {
        row[1 + k] = value(s, signals.at[k]);
        is_new = is_new || is_jump(last[1 + k], row[1 + k]);
    }
    s->history.n += is_new * row_length(s);
    return 1;
}

/* Begin the past at the initial point, which also stands for all earlier times. */
static int begin_history(Solver *s) {
    const Jobs signals = s->program.delays;
    s->history.n = 0;
    for (int k = 0; k < signals.n; k++)
        s->w[signals.at[k].target + DELAY_BASE] = value_of(s, signals.at[k]);
    return !signals.n || add_row(s, value_of);
}

/* Call this at each accepted point. What no delay can reach any more is dropped, in halves. */
static int remember(Solver *s) {
    const Jobs limits = s->program.delay_limits;
    if (!limits.n) return 1;
    double longest_s = 0;
    for (int k = 0; k < limits.n; k++) longest_s = maximum(longest_s, demand(s, limits.at[k]));
    const int n_old = row_before(s, s->w[model.time] - longest_s) - 2;
    if (2 * n_old > n_rows(s)) {
        s->history.n -= n_old * row_length(s);
        memmove(s->history.at, row_at(s, n_old), sizeof(double) * (size_t)s->history.n);
    }
    return add_row(s, demand);
}

/* Return when the next jump of a signal will arrive at its delayed variable. */
static double next_arrival(Solver *s) {
    const double now_s = s->w[model.time];
    double next_s = INFINITY;
    for (int k = 0; k < s->program.delays.n; k++) {
        const double delay_s = demand(s, s->program.delay_times.at[k]);
        const double then_s = now_s - delay_s + 2 * slack_at(s, now_s);
        for (int row = row_before(s, then_s); row + 1 < n_rows(s); row++) {
            const double *a = row_at(s, row), *b = row_at(s, row + 1);
            if (a[0] > then_s && a[0] == b[0] && is_jump(a[1 + k], b[1 + k])) {
                next_s = minimum(next_s, a[0] + delay_s);
                break;
            }
        }
    }
    return next_s;
}
