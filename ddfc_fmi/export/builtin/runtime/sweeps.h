/* Solving many times with one factorisation.

   Each row of a factor is a sum over rows that are done already. Rows are sorted into levels that
   do not wait for each other, and by length, and are then summed two at a time. Every result is
   appended to `values`, which begins with the right-hand side. */

static int plan_allocate(Plan *plan, int n) {
    const size_t room = (size_t)n + 2;
    plan->values = calloc(5 * room, sizeof(double));
    plan->heads = calloc(2 * room, sizeof(Head));
    plan->solution = calloc(room, sizeof(int));
    plan->rows = calloc(room, sizeof(PlannedRow));
    return plan->values && plan->heads && plan->solution && plan->rows;
}

static void plan_free(Plan *plan) {
    free(plan->values), free(plan->heads), free(plan->solution), free(plan->rows), free(plan->pairs);
}

static int by_level_and_length(const void *first, const void *second) {
    const PlannedRow *a = first, *b = second;
    if (a->level != b->level) return a->level - b->level;
    return a->length != b->length ? b->length - a->length : a->row - b->row;
}

/* Add one triangle. `where` says which of the values holds each row. */
static void plan_triangle(Plan *plan, Matrix *m, const Update *first, const Update *end, int *where) {
    const int n = m->n;
    PlannedRow *rows = plan->rows;
    int n_rows = 0;
    for (int i = 0; i < n; i++) rows[i] = (PlannedRow){i, 0, 0}, m->aside[i].n = 0;
    for (const Update *u = first; u < end; u++) {
        if (u->factor == 0) continue;
        if (rows[u->target].level <= rows[u->source].level)
            rows[u->target].level = rows[u->source].level + 1;
        append(m, &m->aside[u->target], u->source, u->factor);
    }
    for (int i = 0; i < n; i++)
        if ((rows[i].length = m->aside[i].n)) rows[n_rows++] = rows[i];
    qsort(rows, (size_t)n_rows, sizeof *rows, by_level_and_length);

    for (int k = 0; k < n_rows; k++) {
        const PlannedRow *a = &rows[k];
        const int is_pair = k + 1 < n_rows && a[1].level == a->level;
        const int both[] = {a->row, a[is_pair].row}, result = n + n % 2 + 2 * plan->n_heads;
        /* A row that is alone on its level is cut in two halves, which are then added. */
        const int length = is_pair ? a->length : (a->length + 1) / 2;
        plan->heads[plan->n_heads++] = (Head){{where[both[0]], where[both[1]]}, length, !is_pair};
        for (int p = 0; p < length; p++, plan->n_pairs++)
            for (int lane = 0; lane < 2; lane++) {
                const Entries *list = &m->aside[both[lane]];
                const int q = is_pair ? p - (length - list->n) : 2 * p + lane - list->n % 2;
                plan->pairs[plan->n_pairs].source[lane] = where[q < 0 ? both[lane] : list->at[q].index];
                plan->pairs[plan->n_pairs].factor[lane] = q < 0 ? 0 : list->at[q].value;
            }
        where[both[1]] = result + 1, where[both[0]] = result;
        k += is_pair;
    }
}

static int make_plan(Plan *plan, const Lu *lu, Matrix *m) {
    int *where = m->count;
    if (plan->room <= lu->n_updates) {
        free(plan->pairs);
        plan->pairs = malloc(sizeof(Pair) * (size_t)(plan->room = lu->room + 1));
        if (!plan->pairs) return plan->room = 0, m->exhausted = 1, 0;
    }
    plan->n = lu->n;
    plan->n_heads = plan->n_pairs = 0;
    for (int i = 0; i < lu->n; i++) where[i] = i;
    plan_triangle(plan, m, lu->updates, lu->updates + lu->n_lower, where);
    plan_triangle(plan, m, lu->updates + lu->n_lower, lu->updates + lu->n_updates, where);
    for (int j = 0; j < lu->n; j++) plan->solution[j] = where[lu->pivot_row[j]];
    return !m->exhausted;
}

/* Part j of the solution is then values[solution[j]] times the factorisation's inverse[j]. */
static void sweep(const Plan *plan) {
    const double *x = plan->values;
    double *result = plan->values + plan->n + plan->n % 2;
    const Pair *pair = plan->pairs;
    for (const Head *h = plan->heads, *last = h + plan->n_heads; h < last; h++, result += 2) {
        const Pair *end = pair + h->length;
#if WIDTH == 2
        Lanes sum = PICK(x, h->own, 0);
        if (h->is_alone) sum[1] = 0;
        do sum -= AT(pair->factor, 0) * PICK(x, pair->source, 0); while (++pair < end);
        if (h->is_alone) result[0] = sum[0] + sum[1];
        else AT(result, 0) = sum;
#else
        double sum[] = {x[h->own[0]], h->is_alone ? 0 : x[h->own[1]]};
        for (; pair < end; pair++)
            for (int k = 0; k < 2; k++) sum[k] -= pair->factor[k] * x[pair->source[k]];
        result[0] = h->is_alone ? sum[0] + sum[1] : sum[0], result[1] = sum[1];
#endif
    }
}
