/* Reading a model's tables. */

/* Each line of `model.texts` holds several texts, and ends with an empty one. */
static const char *text_of(int number) {
    for (const char *const *line = model.texts; *line; line++)
        for (const char *text = *line; *text; text += strlen(text) + 1)
            if (!number--) return text;
    return "?";
}

/* The tables are one run of lists, each led by its length. */
static const int *take(const int **cursor, int *length) {
    const int *items = *cursor + 1;
    if (length) *length = **cursor;
    *cursor = items + **cursor;
    return items;
}

static Jobs take_jobs(const int **cursor) {
    Jobs jobs;
    jobs.at = (const Job *)take(cursor, &jobs.n);
    jobs.n /= 3;
    return jobs;
}

static void take_system(const int **cursor, System *system) {
    system->unknowns = take(cursor, &system->n);
    system->guesses = take(cursor, NULL);
    system->lowest = take(cursor, NULL);
    system->highest = take(cursor, NULL);
    system->before = take_jobs(cursor);
    system->loop = take_jobs(cursor);
}

/* Integers are stored as text, because compilers are slow on long arrays. The base is 28; a digit
   counts from ']', or from '#' if it is a number's last. */
static int read_program(Program *p) {
    int *next = p->integers = malloc(sizeof(int) * (size_t)model.n_integers), value = 0;
    if (!next) return 0;
    for (const char *const *line = model.tables; *line; line++)
        for (const char *c = *line; *c; c++)
            if (*c >= ']') value = 28 * value + (*c - ']');
            else *next++ = 28 * value + (*c - '#'), value = 0;

    const int *cursor = p->integers;
    const int **lists[] = {&p->routines, &p->frames,   &p->roles,   &p->defaults, &p->aliases,
                           &p->definers, &p->nominals, &p->sources, &p->results};
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++) *lists[k] = take(&cursor, NULL);
    p->given_routines = take(&cursor, NULL);
    p->given = take_jobs(&cursor);
    p->derivations = (const Derivation *)take(&cursor, NULL);
    p->instructions = (const Instruction *)take(&cursor, NULL);
    p->partials = (const Partial *)take(&cursor, NULL);
    Jobs *jobs[] = {&p->definitions, &p->constants, &p->conditions, &p->margins, &p->watched,
                    &p->instants, &p->reinits, &p->discrete_pres, &p->continuous_pres,
                    &p->parameter_checks, &p->initial_checks, &p->running_checks, &p->event_checks,
                    &p->delays, &p->delay_times, &p->delay_limits};
    for (size_t k = 0; k < sizeof jobs / sizeof *jobs; k++) *jobs[k] = take_jobs(&cursor);
    p->batches = (const Batch *)take(&cursor, &p->n_batches);
    p->n_batches /= sizeof(Batch) / sizeof(int);
    take_system(&cursor, &p->dynamics);
    p->n_blocks = *take(&cursor, NULL);
    p->blocks = calloc((size_t)p->n_blocks + 1, sizeof(System));
    if (!p->blocks) return 0;
    for (int k = 0; k < p->n_blocks; k++) take_system(&cursor, &p->blocks[k]);
    return 1;
}
