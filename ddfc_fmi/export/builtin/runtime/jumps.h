/* Solving the algebraic equations again after an input or an event has changed them.

   A network written as a balance of power has more roots than the right one, among them a voltage
   of zero, and after a fault Newton's method finds those. So a root that has moved far is found
   again along a path. Where a path folds back, as at the nose of a load curve, it cannot restore
   a voltage. So the points before the last large jumps are kept as anchors, with the size of each
   variable that a jump has cut (`lost`), and of the roots that they lead to, the one that restores
   most is taken. Linear equations have one root, and need none of this. */

#define LARGE_JUMP 0.01 /* such as a fault or a trip makes in a voltage; it starts fast modes, */
#define FINE_STEPS 20   /* so this many steps after it are taken in halves */
#define SAG 0.7         /* a variable is lost if it falls below this share of its value */
#define BETTER 0.05     /* the least gain in `restored` that tells two roots apart */
#define NOISE 1e-5      /* of its scale: what steps may leave in a variable that should be zero */

static double restored(const Solver *s, const double *point) {
    double sum = 0;
    for (int i = model.n_states; i < s->program.dynamics.n; i++)
        if (s->lost[i] > 0) sum += minimum(fabs(point[i]) / s->lost[i], 1);
    return sum;
}

static int is_large(const Solver *s) {
    for (int i = model.n_states; i < s->program.dynamics.n; i++)
        if (fabs(s->w[i] - s->origin[i]) > LARGE_JUMP * s->scale[i]) return 1;
    return 0;
}

/* Tell a variable that falls to zero, or that a jump has cut and that now moves abruptly, from one
   that only passes zero, as some part of a voltage always does in a large grid. */
static int is_failing(const Solver *s, int i, double size, int is_abrupt) {
    return is_firm(s, i) && ((s->lost[i] > 0 && is_abrupt) || fabs(s->w[i]) < 0.01 * size);
}

/* Tell whether the root in `w` may not be the one that was at `s->origin`. */
static int is_doubtful(const Solver *s) {
    const double noise = s->memory.switched ? 1e-14 : NOISE;
    for (int i = model.n_states; i < s->program.dynamics.n; i++) {
        const double move = fabs(s->w[i] - s->origin[i]), size = fabs(s->origin[i]);
        if (move > 0.1 * size && move > 2 * LARGE_JUMP * s->scale[i]) return 1;
        if (is_failing(s, i, size, 1) && move > 0.9 * size && move > noise * s->scale[i]) return 1;
        if (s->memory.switched && s->lost[i] > 0 && move > 0.1 * size) return 1;
    }
    return 0;
}

/* Return a variable that was low already, and that the root in `w` puts at zero; or -1. */
static int collapsed(const Solver *s) {
    for (int i = model.n_states; i < s->program.dynamics.n; i++) {
        const double before = fabs(s->origin[i]);
        if (is_firm(s, i) && before < SAG * s->peak[i] && before > NOISE * s->scale[i]
            && fabs(s->w[i]) < 1e-6 * before) return i;
    }
    return -1;
}

/* Follow the root at `start`, and keep it if it restores more than `score`. Returns the best. */
static double try_path(Solver *s, const double *start, double score) {
    copy(s->fallback, s->w, model.n_variables);
    if (follow(s, start) && restored(s, s->w) > score + BETTER) return restored(s, s->w);
    copy(s->w, s->fallback, model.n_variables);
    s->algebraic.valid = 0;
    return score;
}

static void remember_jump(Solver *s) {
    const int size = model.n_variables;
    Memory *memory = &s->memory;
    if (memory->has_before && memory->anchor_s != s->w[model.time]) {
        memmove(s->anchors + size, s->anchors, sizeof(double) * (ANCHORS - 1) * (size_t)size);
        copy(s->anchors, s->before, size);
        memory->n_anchors += memory->n_anchors < ANCHORS;
        memory->anchor_s = s->w[model.time];
    }
    for (int i = model.n_states; i < s->program.dynamics.n; i++) {
        const double before = fabs(s->origin[i]), after = fabs(s->w[i]);
        if (after < SAG * before && before > 0.1 * s->scale[i]) s->lost[i] = maximum(s->lost[i], before);
        else if (after > SAG * s->lost[i]) s->lost[i] = 0;
    }
}

/* Replace what plain iterations from `s->origin` left in `w`, which `trouble` says is no root, by
   the right root. Returns NULL, or what went wrong. */
static const char *choose_root(Solver *s, const char *trouble) {
    const int n = s->program.dynamics.n;
    int culprit = s->culprit;
    if (trouble) copy(s->w + model.n_states, s->origin + model.n_states, n - model.n_states);
    double score = s->memory.has_before ? try_path(s, s->before, -1) : -1;
    if (score < 0 && trouble) { /* plain iterations may still cross what no path does */
        if (s->memory.has_before) { /* from where it ended, with the conditions that hold there */
            copy(s->w + model.n_states, s->saved + model.n_states, n - model.n_states);
            update_conditions(s, s->departure);
        }
        if (!solve_algebraic(s, JUMP_TOLERANCE, 6 * ITERATIONS)) trouble = NULL;
    }
    if (score < 0 && !trouble) {
        if (collapsed(s) < 0) score = restored(s, s->w);
        else culprit = collapsed(s), trouble = "the only root that was found is a collapse to zero";
    }
    for (int k = 0; k < s->memory.n_anchors; k++) {
        const double *anchor = s->anchors + (size_t)k * (size_t)model.n_variables;
        if (restored(s, anchor) > score + BETTER) score = try_path(s, anchor, score);
    }
    if (score < 0) return s->culprit = culprit, trouble;
    if (is_large(s)) remember_jump(s);
    return NULL;
}

static int solve_jump(Solver *s) {
    const int n = s->program.dynamics.n;
    if (n == model.n_states) return 1;
    copy(s->origin, s->w, n);
    const char *trouble = solve_algebraic(s, JUMP_TOLERANCE, 2 * ITERATIONS);
    if (!model.is_linear && (trouble || is_doubtful(s))) trouble = choose_root(s, trouble);
    s->memory.has_before = s->memory.switched = 0;
    touch(s);
    if (trouble) return copy(s->w, s->origin, n), give_up(s, trouble);
    if (is_large(s)) s->memory.fine_steps = FINE_STEPS, s->stepping.valid = s->n_past = 0;
    return 1;
}

/* Equations may also change at once with no event, as inside noEvent(). Tell whether a step has
   left a variable far from where its course led. */
static int has_leapt(Solver *s) {
    const double *last = s->past[0], *earlier = s->past[s->n_past > 1];
    int leapt = 0;
    for (int i = model.n_states; i < s->program.dynamics.n; i++) {
        const double miss = fabs(s->w[i] - 2 * last[i] + earlier[i]), size = fabs(last[i]);
        s->peak[i] = maximum(s->peak[i], size);
        if (!(miss > BEND * size + NOISE * s->scale[i] && fabs(s->w[i] - last[i]) > BEND * size)) continue;
        /* Phasors that slip turn fast, but as fast in each step as in the last. */
        const int is_abrupt = miss > 10 * fabs(last[i] - s->past[1][i]);
        leapt |= is_failing(s, i, size, is_abrupt)
              || (is_abrupt && is_firm(s, i) && miss > LARGE_JUMP * s->scale[i]);
    }
    return leapt;
}

/* Tell a false alarm, as phasors give that slip past zero: time has not changed the equations, and
   the path from the step's start, which is at `s->before`, leads to the root in `w`. */
static int is_unbroken(Solver *s) {
    const int n = s->program.dynamics.n, *results = s->program.results;
    const double end_s = s->w[model.time];
    int is_same = 1;
    s->w[model.time] = s->before[model.time], evaluate(s);
    for (int i = model.n_states; i < n; i++) s->offset[i] = s->w[results[i]];
    s->w[model.time] = end_s, evaluate(s);
    for (int i = model.n_states; i < n; i++) is_same &= s->offset[i] == s->w[results[i]];
    if (!is_same) return 0;
    copy(s->fallback, s->w, model.n_variables);
    is_same = follow(s, s->before);
    for (int i = model.n_states; i < n; i++)
        is_same &= fabs(s->w[i] - s->fallback[i]) < 10 * NOISE * s->scale[i];
    copy(s->w, s->fallback, model.n_variables);
    return is_same;
}

/* Choose the root at the end of such a step, which began at `start_s`. */
static const char *retrace(Solver *s, double start_s, const char *trouble) {
    const int n = s->program.dynamics.n;
    const Jobs held = s->program.conditions;
    before_change(s, 0);
    copy(s->before, s->past[0], n), copy(s->origin, s->past[0], n);
    s->before[model.time] = start_s;
    if (trouble || !is_unbroken(s)) trouble = choose_root(s, trouble);
    for (int k = 0; k < held.n; k++) s->w[held.at[k].target] = s->before[held.at[k].target];
    s->memory.has_before = s->stepping.valid = s->algebraic.valid = 0;
    return trouble;
}
