/* Solving the algebraic equations again after an input or an event has changed them.

   A network written as a balance of power has more roots than the right one, among them a voltage
   of zero, and from a faulted point Newton's method finds those. So the points before the last
   large jumps are kept as anchors, with the size of each variable that a jump has cut (`lost`).
   Later jumps are also solved from the anchors, and the root that restores most is taken. */

#define LARGE_JUMP 0.01 /* such as a fault or a trip makes in a voltage; it starts fast modes, */
#define FINE_STEPS 20   /* so this many steps after it are taken in halves */
#define SAG 0.7         /* a variable is lost if it falls below this share of its value */
#define BETTER 0.05     /* the least gain in `restored` that tells two roots apart */
#define STRIDES 400

/* Let the held conditions follow the present point. Returns one that changed, or -1. */
static int update_conditions(Solver *s) {
    const Jobs jobs = s->program.conditions;
    int changed = -1;
    touch(s);
    for (int k = 0; k < jobs.n; k++) {
        const double value = demand(s, jobs.at[k]);
        if (value == s->w[jobs.at[k].target] || isnan(value)) continue;
        s->w[jobs.at[k].target] = value;
        s->stepping.valid = s->algebraic.valid = 0;
        changed = k;
        touch(s);
    }
    return changed;
}

/* Follow a root from the point `from`: the states move to `s->origin`'s, while what the point
   leaves of the residual is taken away. Returns whether it arrived. */
static int follow(Solver *s, const double *from) {
    const int n = s->program.dynamics.n;
    double *w = s->w, *last = s->saved, *direction = s->change, done = 0, stride = 1;
    copy(w, from, n), copy(last, from, n);
    update_conditions(s);
    evaluate(s);
    for (int i = 0; i < n; i++) {
        s->offset[i] = w[s->program.results[i]];
        direction[i] = i < model.n_states ? s->origin[i] - from[i] : 0;
    }
    for (int k = 0; k < STRIDES && stride > 1e-7; k++) {
        const double next = minimum(done + stride, 1), length = next - done;
        for (int i = 0; i < n; i++) w[i] = last[i] + length * direction[i];
        if (next == 1) copy(w, s->origin, model.n_states);
        s->algebraic.valid = 0;
        int good = !solve_algebraic(s, 1 - next, next < 1 ? 1e-5 : JUMP_TOLERANCE, ITERATIONS);
        for (int i = model.n_states; i < n && good; i++)
            good = fabs(w[i] - last[i] - length * direction[i]) < 0.3 * (s->scale[i] + fabs(last[i]));
        if (!good) {
            stride = length / 4;
            continue;
        }
        if (next == 1) return 1;
        for (int i = model.n_states; i < n; i++) direction[i] = (w[i] - last[i]) / length;
        copy(last, w, n);
        update_conditions(s);
        done = next, stride = 2 * length;
    }
    return 0;
}

static double restored(const Solver *s, const double *point) {
    double sum = 0;
    for (int i = model.n_states; i < s->program.dynamics.n; i++)
        if (s->lost[i] > 0) sum += minimum(fabs(point[i]) / s->lost[i], 1);
    return sum;
}

/* Tell whether the move from `s->origin` is large, for a variable's scale or for what is left. */
static int is_large(const Solver *s, int counting_lost) {
    for (int i = model.n_states; i < s->program.dynamics.n; i++) {
        const double move = fabs(s->w[i] - s->origin[i]);
        if (move > LARGE_JUMP * s->scale[i]) return 1;
        if (counting_lost && s->lost[i] > 0 && move > 0.1 * fabs(s->origin[i]) + 1e-13) return 1;
    }
    return 0;
}

/* Replace the root in `w`, if there is one, by a better one that an anchor leads to. */
static int try_anchors(Solver *s, int solved) {
    const int n = s->program.dynamics.n;
    const Jobs held = s->program.conditions;
    double score = solved ? restored(s, s->w) : -1;
    for (int k = 0; k < s->memory.n_anchors; k++) {
        const double *anchor = s->anchors + k * n;
        if (restored(s, anchor) <= score + BETTER) continue;
        copy(s->best, s->w, n);
        for (int j = 0; j < held.n; j++) s->pending[j] = s->w[held.at[j].target];
        if (follow(s, anchor) && restored(s, s->w) > score + BETTER) {
            score = restored(s, s->w);
        } else {
            copy(s->w, s->best, n);
            for (int j = 0; j < held.n; j++) s->w[held.at[j].target] = s->pending[j];
        }
        s->algebraic.valid = 0;
    }
    return score >= 0;
}

static void remember_jump(Solver *s) {
    const int n = s->program.dynamics.n;
    Memory *memory = &s->memory;
    if (memory->anchor_s != s->w[model.time]) {
        memmove(s->anchors + n, s->anchors, sizeof(double) * (size_t)((ANCHORS - 1) * n));
        copy(s->anchors, s->origin, n);
        memory->n_anchors += memory->n_anchors < ANCHORS;
        memory->anchor_s = s->w[model.time];
    }
    for (int i = model.n_states; i < n; i++) {
        const double before = fabs(s->origin[i]), after = fabs(s->w[i]);
        if (after < SAG * before && before > 0.1 * s->scale[i]) s->lost[i] = maximum(s->lost[i], before);
        else if (after > SAG * s->lost[i]) s->lost[i] = 0;
    }
    memory->fine_steps = FINE_STEPS;
    s->stepping.valid = s->n_past = 0;
}

static int solve_jump(Solver *s) {
    const int n = s->program.dynamics.n;
    if (n == model.n_states) return 1;
    copy(s->origin, s->w, n);
    const char *trouble = solve_algebraic(s, 0, JUMP_TOLERANCE, 2 * ITERATIONS);
    const int culprit = s->culprit;
    int solved = !trouble || follow(s, s->origin);
    if (!solved || is_large(s, 1)) solved = try_anchors(s, solved);
    if (!solved) { /* plain iterations may still cross what no path does */
        copy(s->w, s->origin, n);
        update_conditions(s);
        s->algebraic.valid = 0;
        solved = !solve_algebraic(s, 0, JUMP_TOLERANCE, 6 * ITERATIONS);
    }
    touch(s);
    if (!solved) return copy(s->w, s->origin, n), s->culprit = culprit, give_up(s, trouble);
    if (is_large(s, 0)) remember_jump(s);
    return 1;
}
