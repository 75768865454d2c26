/* Directional derivatives, by central differences with the equations solved on each side.
   Conditions keep their values. In initialisation mode, the derivatives by inputs and parameters
   are those of the initial problem. */

static int solve_nearby(Solver *s, int restarts) {
    if (restarts) return start(s);
    const char *trouble = NULL;
    if (s->program.dynamics.n > model.n_states && solve_algebraic(s, 1e-13, ITERATIONS))
        trouble = solve_algebraic(s, 1e-10, ITERATIONS);
    touch(s);
    return trouble ? give_up(s, trouble) : 1;
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[],
                                        size_t n_unknowns, const fmi2ValueReference knowns[],
                                        size_t n_knowns, const fmi2Real direction[],
                                        fmi2Real result[]) {
    INSTANCE(m->phase != INSTANTIATED && (m->phase != FAILED || m->initialised));
    Solver *s = &m->solver;
    if (m->phase != FAILED && !refresh(m)) return failed(m);
    int restarts = m->phase == INITIALISING;
    for (size_t k = 0; k < n_knowns; k++)
        if (knowns[k] < (size_t)model.n_states && direction[k] != 0) restarts = 0;
    double reach = 0;
    for (size_t k = 0; k < n_knowns; k++) {
        const fmi2ValueReference vr = knowns[k];
        const int role = vr < (size_t)model.n_variables ? s->program.roles[vr] : ROLE_FIXED;
        const int is_state = vr < (size_t)model.n_states;
        if (!is_state && !(is_set_by_user(role) && (restarts || role != ROLE_PARAMETER)))
            return refuse(m, "the reference %u is neither a state nor an input", vr);
        reach = maximum(reach, fabs(direction[k]) / ((is_state ? s->typical[vr] : 1) + fabs(s->w[vr])));
    }
    for (size_t k = 0; k < n_unknowns; k++) {
        if (unknowns[k] >= (size_t)model.n_variables)
            return refuse(m, "no variable has the reference %u", unknowns[k]);
        result[k] = 0;
    }
    double *origin = malloc(sizeof(double) * (size_t)model.n_variables);
    if (!origin) return refuse(m, "out of memory");
    copy(origin, s->w, model.n_variables);
    int solved = 1;
    for (int side = -1; side <= 1 && reach > 0 && solved; side += 2) {
        const double distance = side * 1e-6 / reach;
        for (size_t k = 0; k < n_knowns; k++) s->w[knowns[k]] += distance * direction[k];
        solved = solve_nearby(s, restarts);
        for (size_t k = 0; k < n_unknowns && solved; k++)
            result[k] += read_variable(s, (int)unknowns[k]) / (2 * distance);
        copy(s->w, origin, model.n_variables);
        touch(s);
    }
    free(origin);
    if (restarts) m->initialised = 0;
    return solved ? fmi2OK : refuse(m, "there is no derivative at this point: %s", s->cause);
}
