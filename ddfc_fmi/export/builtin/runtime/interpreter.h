/* Running and differentiating jobs. Only the residual, which every step evaluates, is compiled;
   what runs seldom is interpreted, and that keeps builds short.

   A routine is its numbers of loads and of operations, the slot of each load, and then four
   integers for each operation: its kind, and the earlier values that it takes. */

static double value_of(Solver *s, Job job) {
    const int *code = s->program.routines + job.routine, *frame = s->program.frames + job.frame;
    const int n_loads = code[0], n = n_loads + code[1];
    double *t = s->values;
    for (int k = 0; k < n_loads; k++) t[k] = s->w[frame[code[2 + k]]];
    code += 2 + n_loads;
    for (int k = n_loads; k < n; k++, code += 4) {
        const double a = t[code[1]], b = t[code[2]];
        switch (code[0]) {
        case OP_NUMBER: t[k] = model.numbers[code[3]]; break;
        case OP_IF: t[k] = a != 0 ? b : t[code[3]]; break;
#define OPERATION(name, value, by_a, by_b) case name: t[k] = value; break;
            OPERATIONS
#undef OPERATION
        }
    }
    return t[n - 1];
}

static void run(Solver *s, Jobs jobs) {
    for (int k = 0; k < jobs.n; k++) s->w[jobs.at[k].target] = value_of(s, jobs.at[k]);
}

/* Note that `w` has changed, so that no definition is up to date. */
static void touch(Solver *s) {
    if (++s->epoch) return;
    memset(s->fresh, 0, sizeof(unsigned) * (size_t)model.n_variables);
    s->epoch = 1;
}

/* Return a job's value, after bringing the definitions that it needs up to date. */
static double demand(Solver *s, Job wanted) {
    const Program *p = &s->program;
    int *top = s->stack; /* pairs of a definition and its next load */
    top[0] = -1, top[1] = 0;
    for (;;) {
        const Job job = top[0] < 0 ? wanted : p->definitions.at[top[0]];
        const int *code = p->routines + job.routine, *frame = p->frames + job.frame;
        int stale = 0;
        while (!stale && top[1] < code[0]) {
            const int variable = frame[code[2 + top[1]++]];
            if (s->fresh[variable] != s->epoch) stale = p->definers[variable];
        }
        if (stale) {
            top += 2, top[0] = stale - 1, top[1] = 0;
            continue;
        }
        const double value = value_of(s, job);
        if (top[0] < 0) return value;
        s->w[job.target] = value;
        s->fresh[job.target] = s->epoch;
        top -= 2;
    }
}

static double read_variable(Solver *s, int variable) {
    const int alias = s->program.aliases[variable], source = alias / 2;
    const int definer = s->program.definers[source];
    if (definer && s->fresh[source] != s->epoch) {
        s->w[source] = demand(s, s->program.definitions.at[definer - 1]);
        s->fresh[source] = s->epoch;
    }
    return alias % 2 ? -s->w[source] : s->w[source];
}

static int check(Solver *s, Jobs checks) {
    for (int k = 0; k < checks.n; k++)
        if (demand(s, checks.at[k]) == 0 && !violated(s, checks.at[k].target)) return 0;
    return 1;
}

/* After value_of, find the derivative of `factor` times the result by each load. */
static void differentiate(Solver *s, const int *code, double factor) {
    const int n_loads = code[0], n = n_loads + code[1];
    const double *t = s->values;
    double *d = s->adjoints;
    for (int k = 0; k < n; k++) d[k] = 0;
    d[n - 1] = factor;
    code += 2 + n_loads + 4 * (code[1] - 1);
    for (int k = n - 1; k >= n_loads; k--, code -= 4) {
        const double a = t[code[1]], b = t[code[2]], y = t[k], g = d[k];
        if (g == 0) continue; /* as in a branch that is not taken, whatever its value */
        switch (code[0]) {
        case OP_IF: d[code[a != 0 ? 2 : 3]] += g; break;
#define OPERATION(name, value, by_a, by_b) \
        case name: d[code[1]] += g * (by_a), d[code[2]] += g * (by_b); break;
            OPERATIONS
#undef OPERATION
        }
    }
}

/* Add to the gradient that begins at `first` and ends the list. */
static void accumulate(Solver *s, int first, int column, double value) {
    Entries *list = &s->gradients;
    const int place = s->matrix.place[column];
    if (place >= first && place < list->n && list->at[place].index == column)
        list->at[place].value += value;
    else
        s->matrix.place[column] = list->n, append(&s->matrix, list, column, value);
}

/* Put a system's Jacobian in `s->matrix`, by the chain rule through its definitions.
   The first `n_states` rows are those of a step of `h` seconds; with h = 0 the states are held.
   A slope that is not finite, such as that of a square root at zero, counts as zero.
   `s->terms` gets the sum of the sizes of all that goes into each equation. */
static void linearise(Solver *s, const System *system, int n_states, double h) {
    Entries *list = &s->gradients;
    int *start = s->gradient_start, *end = s->gradient_end;
    const int n_definitions = system->loop.n - system->n;
    list->n = 0;
    s->matrix.n = system->n;
    for (int i = h > 0 ? 0 : n_states; i < system->n; i++) {
        start[system->unknowns[i]] = list->n;
        append(&s->matrix, list, i, 1);
        end[system->unknowns[i]] = list->n;
    }
    for (int k = 0; k < system->loop.n; k++) {
        const Job job = system->loop.at[k];
        const int *code = s->program.routines + job.routine, *frame = s->program.frames + job.frame;
        const int row = k - n_definitions, first = list->n, is_slope = row >= 0 && row < n_states;
        const double value = value_of(s, job);
        differentiate(s, code, is_slope ? -h / 2 : 1);
        double terms = is_slope ? fabs(s->w[row]) : 0;
        for (int j = 0; j < code[0] + code[1]; j++)
            if (isfinite(s->adjoints[j] * s->values[j])) terms += fabs(s->adjoints[j] * s->values[j]);
        if (is_slope) accumulate(s, first, row, 1);
        for (int load = 0; load < code[0]; load++) {
            const int variable = frame[code[2 + load]];
            const double slope = s->adjoints[load];
            if (slope == 0 || !isfinite(slope)) continue;
            terms += fabs(slope) * s->inner_terms[variable];
            for (int p = start[variable]; p < end[variable]; p++)
                accumulate(s, first, list->at[p].index, slope * list->at[p].value);
        }
        if (row < 0) {
            s->w[job.target] = value, s->inner_terms[job.target] = terms;
            start[job.target] = first, end[job.target] = list->n;
            continue;
        }
        s->matrix.rows[row].n = 0, s->terms[row] = terms;
        for (const Entry *e = list->at + first; e < list->at + list->n; e++)
            if (e->value != 0 && isfinite(e->value))
                append(&s->matrix, &s->matrix.rows[row], e->index, e->value);
        list->n = first;
    }
    for (int i = 0; i < system->n; i++) end[system->unknowns[i]] = 0;
    for (const Job *job = system->loop.at; job < system->loop.at + n_definitions; job++)
        end[job->target] = 0, s->inner_terms[job->target] = 0;
}
