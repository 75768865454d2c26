/* Events. Between them, conditions are held at their last values, so the equations are smooth. */

#define EVENT_ROUNDS 100
#define CONDITION_ROUNDS 20
#define ON_THE_EDGE 1e-6 /* a condition this near to changing may take either value */

/* Times that differ by less than this are one instant. */
static double slack_at(const Solver *s, double time_s) {
    return 1e-9 * s->w[model.step] + 8 * DBL_EPSILON * fabs(time_s);
}

/* Tell whether a condition that moves with the states no longer has its held value. */
static int has_crossed(Solver *s) {
    const Jobs jobs = s->program.watched;
    touch(s);
    for (int k = 0; k < jobs.n; k++)
        if (fabs(demand(s, jobs.at[k]) - s->w[jobs.at[k].target]) > 0) return 1;
    return 0;
}

/* Make the conditions and the algebraic variables agree. */
static int agree(Solver *s, int unsolved) {
    const Program *p = &s->program;
    for (int round = 0; round < CONDITION_ROUNDS + p->conditions.n; round++) {
        if (update_delays(s)) unsolved = 1, s->n_past = 0;
        if (update_conditions(s, NULL)) unsolved = 1, s->n_past = 0;
        if (!unsolved) return 1;
        if (!solve_jump(s)) return 0;
        unsolved = 0;
    }
    touch(s);
    for (int k = 0; k < p->conditions.n; k++) {
        const Job job = p->conditions.at[k];
        if (demand(s, job) != s->w[job.target] && !(demand(s, p->margins.at[k]) < ON_THE_EDGE))
            return fail(s, "%s is neither true nor false: each value leads to the other",
                        text_of(job.target));
    }
    return 1;
}

/* Give all of `jobs` their values at once, from `values`. Returns a target that changed, or -1. */
static int assign(Solver *s, Jobs jobs, const double *values, int are_discrete) {
    int changed = -1;
    for (int k = 0; k < jobs.n; k++) {
        if (s->w[jobs.at[k].target] == values[k]) continue;
        if (are_discrete) before_change(s, 1);
        changed = jobs.at[k].target;
        s->w[jobs.at[k].target] = values[k];
    }
    touch(s);
    return changed;
}

static double *prepare(Solver *s, Jobs jobs, double *values) {
    for (int k = 0; k < jobs.n; k++) values[k] = demand(s, jobs.at[k]);
    return values + jobs.n;
}

/* Go round until no when-clause fires and no discrete variable changes. */
static int iterate_event(Solver *s, int unsolved) {
    const Program *p = &s->program;
    int changed = -1;
    for (int round = 0; round < EVENT_ROUNDS; round++, unsolved = 1, s->n_past = 0) {
        touch(s);
        prepare(s, p->continuous_pres, s->pending);
        assign(s, p->continuous_pres, s->pending, 0);
        if (!agree(s, unsolved) || !check(s, p->event_checks)) return 0;
        double *restarts = prepare(s, p->discrete_pres, s->pending);
        prepare(s, p->reinits, restarts);
        changed = assign(s, p->discrete_pres, s->pending, 1);
        for (int k = 0; k < p->reinits.n; k++) /* one that does not fire gives no number */
            if (!isnan(restarts[k]))
                before_change(s, 1), s->w[changed = p->reinits.at[k].target] = restarts[k];
        if (changed < 0) return 1;
        s->stepping.valid = 0;
    }
    return fail(s, "an event does not end: %s keeps changing", text_of(changed));
}

/* Make everything agree with the inputs and the time. `unsolved` says that the algebraic equations
   have changed. After a small jump, the last points are moved so that they still predict well. */
static int settle(Solver *s, int unsolved) {
    const Program *p = &s->program;
    double *w = s->w, *restrict a = s->past[0], *restrict b = s->past[1], *restrict c = s->past[2];
    w[model.slack] = slack_at(s, w[model.time]);
    if (!iterate_event(s, unsolved) || !remember(s)) return 0;
    s->memory.next_event_s = next_arrival(s);
    for (int k = 0; k < p->instants.n; k++) {
        const double instant_s = demand(s, p->instants.at[k]);
        if (instant_s - w[model.time] > w[model.slack])
            s->memory.next_event_s = minimum(s->memory.next_event_s, instant_s);
    }
    evaluate(s);
    for (int i = 0, n = model.n_states; i < n; i++) {
        const double slope = w[p->results[i]], kink = s->step_s * (slope - s->slope[i]);
        if (!isfinite(slope)) return s->culprit = i, give_up(s, NOT_FINITE);
        s->slope[i] = slope, b[i] -= kink, c[i] -= 2 * kink;
    }
    for (int i = model.n_states; i < p->dynamics.n && unsolved; i++)
        b[i] += w[i] - a[i], c[i] += w[i] - a[i];
    copy(a, w, p->dynamics.n);
    if (!s->n_past) s->n_past = 1, s->rate = ASSUMED_RATE;
    return check(s, p->running_checks);
}
