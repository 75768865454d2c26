/* The memory of one instance. */

static int point_size(void) { return model.is_linear ? 0 : model.n_variables; }

/* How many doubles, from `w` on, a stored state holds. */
static int n_stored(const Solver *s) {
    return model.n_slots + 6 * s->program.dynamics.n + (1 + ANCHORS) * point_size();
}

static int solver_allocate(Solver *s) {
    if (!read_program(&s->program) || !choose_kernels(s) || !find_limited(s)) return 0;
    const Program *p = &s->program;
    int n = p->dynamics.n;
    for (int k = 0; k < p->n_blocks; k++)
        if (p->blocks[k].n > n) n = p->blocks[k].n;
    double **vectors[] = {&s->slope,  &s->past[0], &s->past[1], &s->past[2], &s->base,
                          &s->change, &s->trial,   &s->saved,   &s->weight,  &s->residual,
                          &s->offset, &s->origin,  &s->best,    &s->goal,    &s->travel,
                          &s->tangents[0], &s->tangents[1], &s->terms, &s->diagonal,
                          &s->next_slope, &s->last_slope, &s->bend,
                          &s->stages[0], &s->stages[1], &s->stages[2], &s->stages[3],
                          &s->rates[0], &s->rates[1], &s->rates[2], &s->rates[3]};
    const size_t count = sizeof vectors / sizeof *vectors, n_variables = (size_t)model.n_variables;
    const int n_pending = p->conditions.n + p->discrete_pres.n + p->continuous_pres.n + p->reinits.n;
    const int n_departure = model.is_linear ? 0 : model.n_slots;
    const int n_others = 2 * model.longest_routine + n_pending + point_size() + n_departure
                       + model.n_variables;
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
    s->rest = s->peak + p->dynamics.n;
    s->swing = s->rest + p->dynamics.n;
    s->before = s->swing + p->dynamics.n;
    s->anchors = s->before + point_size();
    for (size_t k = 0; k < count; k++) *vectors[k] = s->w + n_stored(s) + k * (size_t)n;
    s->values = s->w + n_stored(s) + count * (size_t)n;
    s->adjoints = s->values + model.longest_routine;
    s->pending = s->adjoints + model.longest_routine;
    s->departure = s->pending + n_pending;
    s->fallback = s->departure + n_departure;
    s->inner_terms = s->fallback + point_size();
    return find_observed(s) && matrix_allocate(&s->matrix, n) && lu_allocate(&s->stepping, n)
        && lu_allocate(&s->algebraic, p->dynamics.n) && plan_allocate(&s->stepping.plan, p->dynamics.n)
        && plan_allocate(&s->algebraic.plan, p->dynamics.n)
        && factors_allocate(&s->stepping.kept, p->dynamics.n)
        && factors_allocate(&s->algebraic.kept, p->dynamics.n);
}

static void solver_free(Solver *s) {
    lu_free(&s->stepping), lu_free(&s->algebraic), matrix_free(&s->matrix);
    plan_free(&s->stepping.plan), plan_free(&s->algebraic.plan), free(s->limits.patches.at);
    free(s->limits.at), free(s->limits.slopes), free(s->observed), free(s->reading.at);
    factors_free(&s->stepping.kept), factors_free(&s->algebraic.kept), jacobian_free(&s->jacobian);
    free(s->history.at), free(s->program.integers), free(s->program.blocks), free(s->kernels);
    free(s->allocated), free(s->gradients.at), free(s->gradient_start), free(s->fresh);
}
