/* Following a root of the algebraic equations from one point to another.

   A point is a copy of all variables, so it holds the inputs, conditions and time that make the
   equations what they are. Along the path the states move in a line, and the equations are a blend
   of those at the two ends. For a fault, that is its admittance growing or fading. */

#define STRIDES 300
#define STRIDE_ITERATIONS 8
#define BEND 0.3 /* how far a tangent may miss the other end of a stride, for a variable's size */

/* Let the held conditions follow the present point. Each change is also made in `twin`. */
static int update_conditions(Solver *s, double *twin) {
    const Jobs jobs = s->program.conditions;
    int changed = 0;
    touch(s);
    for (const Job *job = jobs.at; job < jobs.at + jobs.n; job++) {
        const double value = demand(s, *job);
        if (value == s->w[job->target] || isnan(value)) continue;
        if (twin) twin[job->target] = value;
        else before_change(s, 1);
        s->w[job->target] = value;
        s->stepping.valid = s->algebraic.valid = 0;
        changed = 1;
        touch(s);
    }
    return changed;
}

/* Evaluate the equations at `point`, and add `weight` times their residual to `s->residual`. */
static int add_residual(Solver *s, double *point, double weight, int differentiates) {
    double *w = s->w;
    s->w = point;
    evaluate(s);
    for (int i = model.n_states; i < s->program.dynamics.n && weight; i++)
        s->residual[i] += weight * point[s->program.results[i]];
    const int done = !differentiates || update_jacobian(s);
    s->w = w;
    return done;
}

/* Leave the blend's residual in `s->residual`, and if asked, factor its Jacobian. */
static int blend_at(Solver *s, double *from, double share, int factors) {
    const int n = s->program.dynamics.n;
    for (int i = 0; i < model.n_states; i++) s->w[i] = s->goal[i] - (1 - share) * s->travel[i];
    copy(from, s->w, n);
    memset(s->residual, 0, sizeof(double) * (size_t)n);
    if (!add_residual(s, from, 1 - share, factors) || (factors && !set_jacobian_aside(s))) return 0;
    if (!add_residual(s, s->w, share, factors)) return 0;
    if (factors) blend_jacobians(&s->jacobian, share);
    return !factors || decompose(s, &s->algebraic, 0);
}

/* Solve the factored blend for `s->residual`. */
static void solve_blend(Solver *s, double *solution) {
    Lu *lu = &s->algebraic;
    copy(lu->plan.values, s->residual, lu->kept.n);
    substitute(&lu->plan);
    for (int i = 0; i < lu->kept.n; i++) solution[i] = correction(lu, i);
}

/* Tell whether a variable has ever been far from zero, as a voltage has. */
static int is_firm(const Solver *s, int i) { return s->peak[i] > 0.1 * s->scale[i]; }

/* What counts as no change in a variable that is near zero. */
static double room_of(const Solver *s, int i) { return (is_firm(s, i) ? 1e-12 : 1e-2) * s->scale[i]; }

/* Solve the blend from the guess in `w`, and find the path's tangent there. */
static int arrive(Solver *s, double *from, double share, double *tangent) {
    const int n = s->program.dynamics.n;
    for (int k = 0, close = 0; !close; k++) {
        if (k == STRIDE_ITERATIONS || !blend_at(s, from, share, 1)) return 0;
        solve_blend(s, s->change);
        close = 1;
        for (int i = model.n_states; i < n; i++) {
            s->w[i] -= s->change[i];
            close &= fabs(s->change[i]) <= 1e-3 * minimum(fabs(s->w[i]) + room_of(s, i), s->scale[i]);
        }
    }
    const double nudge = 1e-6;
    blend_at(s, from, share + nudge, 0);
    copy(s->change, s->residual, n);
    blend_at(s, from, share, 0);
    for (int i = 0; i < n; i++) s->residual[i] = (s->residual[i] - s->change[i]) / nudge;
    solve_blend(s, tangent);
    return 1;
}

/* Take the root at `start` to the present states and equations. Returns whether it arrived.
   The tangents at both ends of a stride must lead to the other end, which no leap to another root
   passes: the root at zero, for one, does not move at all. */
static int follow(Solver *s, const double *start) {
    const int n = s->program.dynamics.n, first = model.n_states;
    double *w = s->w, *from = s->departure, *last = s->saved, *out = s->tangents[0];
    double *back = s->tangents[1], done = 0, stride = 1;
    copy(from, start, model.n_variables);
    copy(from + model.n_variables, w + model.n_variables, model.n_slots - model.n_variables);
    for (int i = 0; i < first; i++) s->goal[i] = w[i], s->travel[i] = w[i] - from[i];
    copy(w, from, n);
    int going = arrive(s, from, 0, out);
    copy(last, w, n);
    for (int k = 0; going && done < 1 && k < STRIDES && stride > 1e-14; k++) {
        const double next = minimum(done + stride, 1), length = next - done;
        for (int i = first; i < n; i++) w[i] = last[i] + length * out[i];
        int good = arrive(s, from, next, back);
        for (int i = first; i < n && good; i++) {
            const double move = w[i] - last[i], size = maximum(fabs(w[i]), fabs(last[i]));
            const double miss = maximum(fabs(move - length * out[i]), fabs(move - length * back[i]));
            good = miss <= BEND * minimum(size, s->scale[i] + 0.1 * size) + room_of(s, i);
        }
        if (!good) {
            stride = length / 3;
            continue;
        }
        if (next < 1 && update_conditions(s, from)) going = arrive(s, from, next, back);
        copy(last, w, n), copy(out, back, n);
        done = next, stride = 1.6 * length;
    }
    copy(w, s->goal, first);
    s->algebraic.valid = 0;
    return done == 1 && !solve_algebraic(s, JUMP_TOLERANCE, ITERATIONS);
}
