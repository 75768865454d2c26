/* The outputs, which are read after every step, and what they are worked out from. */

/* List the definitions that outputs need, in order, and the states that those read directly, as a
   frequency reads its meter's. */
static int find_observed(Solver *s) {
    const Program *p = &s->program;
    char *is_seen = calloc((size_t)model.n_variables, 1);
    Job *needed = calloc((size_t)p->definitions.n + 1, sizeof(Job));
    s->for_outputs.at = needed;
    s->observed = calloc((size_t)model.n_states + 1, sizeof(int));
    if (!is_seen || !needed || !s->observed) return free(is_seen), 0;
    for (int v = 0; v < model.n_variables; v++) is_seen[p->aliases[v] / 2] |= p->roles[v] == ROLE_OUTPUT;
    for (int k = p->definitions.n - 1; k >= 0; k--) { /* each reads only earlier ones */
        const Job job = p->definitions.at[k];
        const int *code = p->routines + job.routine, *frame = p->frames + job.frame;
        for (int load = 0; is_seen[job.target] && load < code[0]; load++) is_seen[frame[code[2 + load]]] = 1;
    }
    for (const Job *job = p->definitions.at; job < p->definitions.at + p->definitions.n; job++)
        if (is_seen[job->target]) needed[s->for_outputs.n++] = *job;
    for (int i = 0; i < model.n_states; i++)
        if (is_seen[i]) s->observed[s->n_observed++] = i;
    return free(is_seen), 1;
}

/* Bring every output up to date. One pass costs half of what `demand` would. */
static void update_outputs(Solver *s) {
    const Job *job = s->for_outputs.at, *end = job + s->for_outputs.n;
    if (job == end || s->outputs_epoch == s->epoch) return;
    for (; job < end; job++) s->w[job->target] = value_of(s, *job), s->fresh[job->target] = s->epoch;
    s->outputs_epoch = s->epoch;
}
