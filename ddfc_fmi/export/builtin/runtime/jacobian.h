/* The Jacobian of the equations in time.

   The exporter differentiates each kernel once, into a list of instructions. Here each instruction
   runs on many instances of the class at a time, which is about as fast as C and costs a build
   nothing. The chain rule between kernels is a list of products, which is made once for a run. */

#define SPAN 16 /* instances at a time, a multiple of BLOCK */

/* Where value k of an instance lies, if each instance has `size` values. */
static inline int in_block(int instance, int size, int k) {
    return (instance / BLOCK * size + k) * BLOCK + instance % BLOCK;
}

static int filled_count(const Batch *b) { return (b->count + BLOCK - 1) / BLOCK * BLOCK; }

#define EACH_BLOCK(statement) \
    for (int first = 0; first < n; first += BLOCK) \
        for (int lane = 0, i = first; lane < BLOCK; lane += WIDTH, i += WIDTH) statement; \
    break

/* Run one instruction on `n` instances, from `start` on. */
static inline void execute(const Solver *s, const Batch *batch, const Instruction *code, int start,
                           int n, double *partials, int n_partials) {
    double *t = s->jacobian.registers + SPAN * code->target;
    const double *p = s->jacobian.registers + SPAN * code->a;
    const double *q = s->jacobian.registers + SPAN * code->b;
    const int c = code->c;
#define THIRD (s->jacobian.registers + SPAN * c)
#define PLACE(size) (start + first) * (size) + BLOCK * c + lane
    switch (code->kind) {
    case OP_NUMBER: EACH_BLOCK(AT(t, i) = NUMBER(model.numbers[c]));
    case OP_FROM:
        EACH_BLOCK(AT(t, i) = PICK(s->w, s->program.sources, batch->from + PLACE(batch->n_from)));
    case OP_GIVEN: EACH_BLOCK(AT(t, i) = AT(s->w, batch->given + PLACE(batch->n_given)));
    case OP_OUT: EACH_BLOCK(AT(partials, PLACE(n_partials)) = AT(t, i));
    case OP_IF: EACH_BLOCK(AT(t, i) = LANES(if)(AT(p, i), AT(q, i), AT(THIRD, i)));
    case OP_PLUS: EACH_BLOCK(AT(t, i) = AT(p, i) + AT(q, i));
    case OP_MINUS: EACH_BLOCK(AT(t, i) = AT(p, i) - AT(q, i));
    case OP_TIMES: EACH_BLOCK(AT(t, i) = AT(p, i) * AT(q, i));
    case OP_OVER: EACH_BLOCK(AT(t, i) = AT(p, i) / AT(q, i));
    case OP_NEG: EACH_BLOCK(AT(t, i) = -AT(p, i));
    case OP_SIN: EACH_BLOCK(AT(t, i) = LANES(sin)(AT(p, i)));
    case OP_COS: EACH_BLOCK(AT(t, i) = LANES(cos)(AT(p, i)));
    default:
        for (int i = 0; i < n; i++) {
            const double a = p[i], b = q[i], y = THIRD[i];
            switch (code->kind) {
#define OPERATION(name, value, by_a, by_b) \
            case name: t[i] = value; continue; \
            case name + 1: t[i] = by_a; break; \
            case name + 2: t[i] = by_b; break;
                OPERATIONS
#undef OPERATION
            }
            if (!isfinite(t[i])) t[i] = 0; /* such as the slope of a square root at zero */
        }
    }
#undef THIRD
#undef PLACE
}

/* Correct what `execute` gave, to find the derivatives that the parameters hold at zero.
   NaN stands for any value that can change. */
static void generalise(const Solver *s, const Instruction *code, int n) {
    double *registers = s->jacobian.registers, *t = registers + SPAN * code->target;
    const double *a = registers + SPAN * code->a, *b = registers + SPAN * code->b;
    const int kind = code->kind;
    if (kind == OP_NUMBER || kind == OP_GIVEN || kind == OP_OUT) return;
    for (int i = 0; i < n; i++) {
        if (kind == OP_FROM) t[i] = NAN;
        else if (kind == OP_TIMES && (a[i] == 0 || b[i] == 0)) t[i] = 0;
        else if (kind != OP_IF && (isnan(a[i]) || isnan(b[i]))) t[i] = NAN;
        else if (kind == OP_IF && isnan(a[i]) && b[i] != registers[SPAN * code->c + i]) t[i] = NAN;
    }
}

typedef enum { ALL_SLOPES, SLOPES_OF_LIMITS } Which;

static const Derivation *derivation_of(const Program *p, const Batch *b, Which which) {
    return &p->derivations[2 * b->kernel + which];
}

/* Put derivatives of every kernel in `partials`, batch after batch. */
static void differentiate_kernels(Solver *s, Which which, double *partials, int finds_zeros) {
    const Program *p = &s->program;
    for (const Batch *b = p->batches; b < p->batches + p->n_batches; b++) {
        const Derivation *d = derivation_of(p, b, which);
        const Instruction *first = p->instructions + d->first_instruction;
        const int count = filled_count(b);
        for (int start = 0; start < count && d->n_instructions; start += SPAN) {
            const int n = count - start < SPAN ? count - start : SPAN;
            for (const Instruction *code = first; code < first + d->n_instructions; code++) {
                execute(s, b, code, start, n, partials, d->n_partials);
                if (finds_zeros) generalise(s, code, n);
            }
        }
        partials += count * d->n_partials;
    }
}

static int make_room(Solver *s, void *list, int *room, int needed, size_t size) {
    if (needed <= *room) return 1;
    void *old, *grown;
    memcpy(&old, list, sizeof old);
    if (!(grown = realloc(old, 2 * (size_t)needed * size))) return s->matrix.exhausted = 1, 0;
    memcpy(list, &grown, sizeof grown);
    return *room = 2 * needed, 1;
}

/* Add the value `partial` times a gradient to the gradient that begins at `own` and ends the list.
   `seen` says where in the list each column was last put. */
static int chain(Solver *s, int own, int partial, Range gradient, int *seen) {
    Jacobian *j = &s->jacobian;
    const int more = gradient.end - gradient.first;
    if (!make_room(s, &j->slopes, &j->slope_room, j->n_slopes + more, sizeof(Slope))
        || !make_room(s, &j->products, &j->product_room, j->n_products + more, sizeof(Product)))
        return 0;
    for (int k = gradient.first; k < gradient.end; k++) {
        const Slope inner = j->slopes[k];
        if (seen[inner.column] < own) {
            seen[inner.column] = j->n_slopes;
            /* A derivative by an unknown itself can stay where the kernel left it. */
            j->slopes[j->n_slopes++] = (Slope){inner.column, inner.place ? j->n_values++ : partial};
            if (!inner.place) continue;
        }
        const int target = j->slopes[seen[inner.column]].place;
        j->products[j->n_products++] = (Product){target, partial, inner.place};
    }
    return 1;
}

/* Find which entries the Jacobian can have with these parameters, and how each is summed. */
static int plan_jacobian(Solver *s) {
    const Program *p = &s->program;
    Jacobian *j = &s->jacobian;
    const int n = p->dynamics.n;
    int n_registers = 1, n_partials = BLOCK; /* the values begin with the number 1 */
    for (const Batch *b = p->batches; b < p->batches + p->n_batches; b++) {
        const Derivation *d = derivation_of(p, b, ALL_SLOPES);
        n_partials += filled_count(b) * d->n_partials;
        for (Which which = ALL_SLOPES; which <= SLOPES_OF_LIMITS; which++)
            if (d[which].n_registers > n_registers) n_registers = d[which].n_registers;
    }
    j->n_slopes = j->n_products = 0, j->n_values = j->n_partials = n_partials;
    Range *gradients = calloc((size_t)model.n_slots, sizeof(Range));
    int *seen = s->matrix.place, has_room = gradients
        && make_room(s, &j->registers, &j->register_room, SPAN * n_registers, sizeof(double))
        && make_room(s, &j->values, &j->value_room, n_partials, sizeof(double))
        && make_room(s, &j->rows, &j->row_room, n + 1, sizeof(Range))
        && make_room(s, &j->slopes, &j->slope_room, n + 1, sizeof(Slope));
    if (has_room) differentiate_kernels(s, ALL_SLOPES, j->values + BLOCK, 1);
    for (int i = 0; i < n && has_room; i++)
        j->slopes[j->n_slopes++] = (Slope){i, 0}, gradients[i] = (Range){i, i + 1}, seen[i] = -1;

    int first_partial = BLOCK;
    for (const Batch *b = p->batches; b < p->batches + p->n_batches && has_room; b++) {
        const Derivation *d = derivation_of(p, b, ALL_SLOPES);
        const Partial *partials = p->partials + d->first_partial;
        for (int instance = 0; instance < b->count; instance++)
            for (int k = 0, own = 0; k < d->n_partials && has_room; k++) {
                if (!k || partials[k].output != partials[k - 1].output) own = j->n_slopes;
                const int place = first_partial + in_block(instance, d->n_partials, k);
                const int read = p->sources[b->from + in_block(instance, b->n_from, partials[k].read)];
                if (j->values[place] != 0) has_room = chain(s, own, place, gradients[read], seen);
                gradients[b->out + in_block(instance, b->n_out, partials[k].output)] =
                    (Range){own, j->n_slopes};
            }
        first_partial += filled_count(b) * d->n_partials;
    }
    for (int i = 0; i < n && has_room; i++) j->rows[i] = gradients[p->results[i]];
    for (int i = 0; i < n; i++) seen[i] = 0;
    free(gradients);
    j->is_planned = has_room && make_room(s, &j->values, &j->value_room, j->n_values, sizeof(double));
    s->matrix.exhausted |= !j->is_planned;
    return j->is_planned;
}

/* Work out the Jacobian at the point where the kernels were last evaluated. A slope that is not
   finite counts as zero. */
static int update_jacobian(Solver *s) {
    Jacobian *j = &s->jacobian;
    if (!j->is_planned && !plan_jacobian(s)) return 0;
    double *values = j->values;
    values[0] = 1;
    differentiate_kernels(s, ALL_SLOPES, values + BLOCK, 0);
    for (int k = 0; k < j->n_partials; k += WIDTH)
        AT(values, k) = LANES(if)(AT(values, k) - AT(values, k), NUMBER(0), AT(values, k));
    memset(values + j->n_partials, 0, sizeof(double) * (size_t)(j->n_values - j->n_partials));
    for (const Product *x = j->products; x < j->products + j->n_products; x++)
        values[x->target] += values[x->a] * values[x->b];
    return 1;
}

static int set_jacobian_aside(Solver *s) {
    Jacobian *j = &s->jacobian;
    if (!make_room(s, &j->aside, &j->aside_room, j->n_values, sizeof(double))) return 0;
    return copy(j->aside, j->values, j->n_values), 1;
}

/* Keep `share` of the Jacobian, and take the rest from the one that was set aside. */
static void blend_jacobians(Jacobian *j, double share) {
    for (int k = 0; k < j->n_values; k++)
        j->values[k] = share * j->values[k] + (1 - share) * j->aside[k];
}

static void jacobian_free(Jacobian *j) {
    free(j->registers), free(j->values), free(j->aside);
    free(j->rows), free(j->slopes), free(j->products);
}
