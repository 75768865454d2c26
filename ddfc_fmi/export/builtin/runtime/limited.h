/* States that meet and leave their limits, as some always do in a large grid.

   That changes little but the state's own diagonal in the matrix of a step. So instead of factoring
   again, its row is scaled: a patch. The exporter gives the part of each diagonal that switches. */

#define ALERT_STEPS 10 /* for which every iteration looks at the limits, after one has switched */

static int find_limited(Solver *s) {
    const Program *p = &s->program;
    Limits *limits = &s->limits;
    int first = 0;
    if (!(limits->at = calloc((size_t)model.n_states + 1, sizeof(Limited)))) return 0;
    for (const Batch *b = p->batches; b < p->batches + p->n_batches; b++) {
        const Derivation *d = derivation_of(p, b, SLOPES_OF_LIMITS);
        for (int instance = 0; instance < b->count; instance++)
            for (int k = 0; k < d->n_partials; k++) {
                const Partial own = p->partials[d->first_partial + k];
                const int i = p->sources[b->from + in_block(instance, b->n_from, own.read)];
                if (i < model.n_states && limits->n < model.n_states
                    && p->results[i] == b->out + in_block(instance, b->n_out, own.output))
                    limits->at[limits->n++] =
                        (Limited){.state = i, .place = first + in_block(instance, d->n_partials, k)};
            }
        first += filled_count(b) * d->n_partials;
    }
    return (limits->slopes = calloc((size_t)first + 1, sizeof(double))) != NULL;
}

/* Take a state's slope as it was last worked out, and return whether it has changed. */
static inline int switches(const Limits *limits, Limited *x, double h) {
    if (!(h / 2 * fabs(limits->slopes[x->place] - x->slope) > 0.01)) return 0;
    x->slope = limits->slopes[x->place];
    return x->has_switched = 1;
}

/* Call this when a step of `h` seconds has been factored. */
static void note_limits(Solver *s, double h) {
    Limits *limits = &s->limits;
    differentiate_kernels(s, SLOPES_OF_LIMITS, limits->slopes, 0);
    for (Limited *x = limits->at; x < limits->at + limits->n; x++) {
        switches(limits, x, h);
        x->diagonal = s->diagonal[x->state], x->rest = x->diagonal + h / 2 * x->slope;
    }
    limits->patches.n = 0;
}

/* Find the diagonals where the kernels were last evaluated. Returns whether any has switched. */
static int patch(Solver *s, double h) {
    Limits *limits = &s->limits;
    int changed = 0;
    differentiate_kernels(s, SLOPES_OF_LIMITS, limits->slopes, 0);
    for (Limited *x = limits->at; x < limits->at + limits->n; x++)
        if (switches(limits, x, h)) x->diagonal = x->rest - h / 2 * x->slope, changed = 1;
    if (!changed) return 0;
    if (is_controlled(s)) limits->alert = ALERT_STEPS;
    limits->patches.n = 0;
    for (const Limited *x = limits->at; x < limits->at + limits->n; x++) {
        const double factored = s->diagonal[x->state];
        if (x->diagonal > 0.5 && factored > 0.5 && fabs(x->diagonal - factored) > 0.01)
            append(&s->matrix, &limits->patches, x->state, factored / x->diagonal);
    }
    return 1;
}

static void apply_patches(const Solver *s, double *rows) {
    const Entries *patches = &s->limits.patches;
    for (int k = 0; k < patches->n; k++) rows[patches->at[k].index] *= patches->at[k].value;
}

/* Solve the equation of each such state by itself, from the kernels' last evaluation. That mends
   what a limit spoils in an iteration, at a fraction of its cost. Returns the weighted size. */
static double relax(Solver *s, double h) {
    const Limits *limits = &s->limits;
    double *w = s->w, size = 0;
    patch(s, h);
    for (const Limited *x = limits->at; x < limits->at + limits->n; x++) {
        const int i = x->state;
        const double residual = w[i] - s->base[i] - h / 2 * w[s->program.results[i]];
        if (!(x->diagonal > 0.5 && isfinite(residual))) continue;
        w[i] -= residual / x->diagonal;
        size = maximum(size, fabs(residual / x->diagonal) * s->weight[i]);
    }
    return size;
}
