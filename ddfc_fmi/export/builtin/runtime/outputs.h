/* What the values that are read after every step are worked out from. */

#define USUAL_TIMES 3 /* in a row, for a list of variables to count as the usual one */

/* Mark all that the marked variables need. A definition reads only earlier ones. */
static void mark_needs(const Program *p, char *is_marked) {
    for (int k = p->definitions.n - 1; k >= 0; k--) {
        const Job job = p->definitions.at[k];
        const int *code = p->routines + job.routine, *frame = p->frames + job.frame;
        for (int load = 0; is_marked[job.target] && load < code[0]; load++)
            is_marked[frame[code[2 + load]]] = 1;
    }
}

/* List the states that outputs read directly, as a frequency reads its meter's. */
static int find_observed(Solver *s) {
    const Program *p = &s->program;
    char *is_marked = calloc((size_t)model.n_variables, 1);
    s->observed = calloc((size_t)model.n_states + 1, sizeof(int));
    if (!is_marked || !s->observed) return free(is_marked), 0;
    for (int v = 0; v < model.n_variables; v++) is_marked[p->aliases[v] / 2] |= p->roles[v] == ROLE_OUTPUT;
    mark_needs(p, is_marked);
    for (int i = 0; i < model.n_states; i++)
        if (is_marked[i]) s->observed[s->n_observed++] = i;
    return free(is_marked), 1;
}

static void list_needs(Solver *s, const unsigned *references, size_t n) {
    const Program *p = &s->program;
    Reading *r = &s->reading;
    char *is_marked = calloc((size_t)model.n_variables, 1);
    if (!r->at) r->at = calloc((size_t)p->definitions.n + 1, sizeof(Job));
    r->n = 0, r->listed = r->asked;
    if (is_marked && r->at) {
        for (size_t k = 0; k < n; k++)
            if (references[k] < (size_t)model.n_variables) is_marked[p->aliases[references[k]] / 2] = 1;
        mark_needs(p, is_marked);
        for (const Job *job = p->definitions.at; job < p->definitions.at + p->definitions.n; job++)
            if (is_marked[job->target]) r->at[r->n++] = *job;
    }
    free(is_marked);
}

/* Work out ahead what a list of variables needs, if it is asked for again and again. One pass costs
   half of what `demand` would, which still finds whatever is not listed. */
static void prepare_reading(Solver *s, const unsigned *references, size_t n) {
    Reading *r = &s->reading;
    uint64_t asked = n;
    for (size_t k = 0; k < n; k++) asked = (asked ^ references[k]) * FNV_PRIME;
    r->times = asked == r->asked ? r->times + (r->times < USUAL_TIMES) : 0, r->asked = asked;
    if (asked != r->listed && r->times == USUAL_TIMES) list_needs(s, references, n);
    for (const Job *job = r->at; asked == r->listed && job < r->at + r->n; job++)
        if (s->fresh[job->target] != s->epoch)
            s->w[job->target] = value_of(s, *job), s->fresh[job->target] = s->epoch;
}
