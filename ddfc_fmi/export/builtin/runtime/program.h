/* Reads a model's tables and runs its tapes. Only the residual, which is evaluated at every
   step, is compiled; what runs seldom is interpreted, and that keeps builds short. */

static void run(Tape tape, double *w) {
    const int *code = tape.code, *end = code + tape.length;
    for (; code < end; code += 4) {
        const double a = w[code[2]], b = w[code[3]];
        switch (code[0]) {
#define OPERATION(number, value) case number: w[code[1]] = value; break;
            OPERATIONS
        }
    }
}

/* The tables are one run of lists, each led by its length. */
static const int *take(const int **cursor, int *length) {
    const int *items = *cursor + 1;
    if (length) *length = **cursor;
    *cursor = items + **cursor;
    return items;
}

static Tape take_tape(const int **cursor) {
    Tape tape;
    tape.code = take(cursor, &tape.length);
    return tape;
}

static void take_system(const int **cursor, System *system) {
    system->slots = take(cursor, &system->n);
    system->starts = take(cursor, NULL);
    system->rows = take(cursor, NULL);
    system->order = take(cursor, NULL);
    system->before = take_tape(cursor);
    system->guess = take_tape(cursor);
    system->residual = take_tape(cursor);
    system->jacobian = take_tape(cursor);
}

static void take_checks(const int **cursor, Checks *checks) {
    checks->messages = take(cursor, &checks->n);
    checks->tape = take_tape(cursor);
}

/* Integers are stored as text, each followed by a space: compilers are slow on long arrays. */
static int read_program(Program *program) {
    int *next = program->integers = malloc(sizeof(int) * (size_t)model.n_integers), value = 0;
    if (!next) return 0;
    for (const char *const *line = model.tables; *line; line++)
        for (const char *c = *line; *c; c++)
            if (*c == ' ') *next++ = value, value = 0;
            else value = 10 * value + (*c - '0');

    const int *cursor = program->integers;
    program->roles = take(&cursor, NULL);
    program->n_blocks = *take(&cursor, NULL);
    program->blocks = calloc((size_t)program->n_blocks + 1, sizeof(System));
    if (!program->blocks) return 0;
    for (int k = 0; k < program->n_blocks; k++) take_system(&cursor, &program->blocks[k]);
    take_system(&cursor, &program->dynamics);
    program->outputs = take_tape(&cursor);
    program->internals = take_tape(&cursor);
    program->nominals = take_tape(&cursor);
    take_checks(&cursor, &program->parameters);
    take_checks(&cursor, &program->initial);
    take_checks(&cursor, &program->running);
    program->constants = take_tape(&cursor);
    return 1;
}

/* Record why the solver gave up, and return 0. */
static int fail(Solver *s, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(s->cause, sizeof s->cause, format, arguments);
    va_end(arguments);
    return 0;
}

static int check(Solver *s, const Checks *checks) {
    run(checks->tape, s->w);
    for (int k = 0; k < checks->n; k++)
        if (s->w[model.residual + k] == 0) return fail(s, "%s", model.texts[checks->messages[k]]);
    return 1;
}
