/* Forward and back substitution, for solving many times with one factorisation.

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
    free(plan->values), free(plan->heads), free(plan->solution), free(plan->rows);
    free(plan->pairs), free(plan->entries);
}

static int by_level_and_length(const void *first, const void *second) {
    const PlannedRow *a = first, *b = second;
    if (a->level != b->level) return a->level - b->level;
    return a->length != b->length ? b->length - a->length : a->row - b->row;
}

/* Add one triangle. `where` says which of the values holds each row, by its turn as a pivot's. */
static void plan_triangle(Plan *plan, const Factors *f, int is_upper, int *where) {
    const int n = f->n;
    PlannedRow *rows = plan->rows;
    int n_rows = 0;
    for (int turn = 0; turn < n; turn++) {
        const int k = is_upper ? n - 1 - turn : turn;
        const int first = is_upper ? f->rows[k].upper : f->rows[k].first;
        rows[k] = (PlannedRow){k, 0, (is_upper ? f->rows[k].end : f->rows[k].upper) - first, first};
        for (const int *c = f->columns + first; c < f->columns + first + rows[k].length; c++)
            if (rows[k].level <= rows[*c].level) rows[k].level = rows[*c].level + 1;
    }
    for (int k = 0; k < n; k++)
        if (rows[k].length) rows[n_rows++] = rows[k];
    qsort(rows, (size_t)n_rows, sizeof *rows, by_level_and_length);

    for (int k = 0; k < n_rows; k++) {
        const PlannedRow *a = &rows[k];
        const int is_pair = k + 1 < n_rows && a[1].level == a->level;
        const int result = n + n % 2 + 2 * plan->n_heads;
        /* A row that is alone on its level is cut in two halves, which are then added. */
        const int length = is_pair ? a->length : (a->length + 1) / 2;
        plan->heads[plan->n_heads++] = (Head){{where[a->row], where[a[is_pair].row]}, length, !is_pair};
        for (int p = 0; p < length; p++, plan->n_pairs++)
            for (int lane = 0; lane < 2; lane++) {
                const PlannedRow *own = a + lane * is_pair;
                const int q = is_pair ? p - (length - own->length) : 2 * p + lane - own->length % 2;
                plan->pairs[plan->n_pairs].source[lane] = where[q < 0 ? own->row : f->columns[own->first + q]];
                plan->entries[2 * plan->n_pairs + lane] = q < 0 ? f->n_entries : own->first + q;
            }
        where[a[is_pair].row] = result + 1, where[a->row] = result;
        k += is_pair;
    }
}

/* Arrange the substitution for a pattern. Its numbers come from fill_plan. */
static int make_plan(Solver *s, Plan *plan, const Factors *f) {
    int *where = s->matrix.count, room = 2 * plan->room;
    if (!make_room(s, &plan->entries, &room, 2 * f->n_entries + 2, sizeof(int))
        || !make_room(s, &plan->pairs, &plan->room, f->n_entries + 1, sizeof(Pair))) return 0;
    plan->n = f->n;
    plan->n_heads = plan->n_pairs = 0;
    for (int k = 0; k < f->n; k++) where[k] = f->rows[k].row;
    plan_triangle(plan, f, 0, where);
    plan_triangle(plan, f, 1, where);
    for (int j = 0; j < f->n; j++) plan->solution[j] = where[f->turn[j]];
    return 1;
}

/* Scale the upper factor to a diagonal of ones, and copy both factors to the plan. */
static void fill_plan(Plan *plan, Factors *f) {
    for (const FactorRow *row = f->rows; row < f->rows + f->n; row++)
        for (int p = row->upper; p < row->end; p++) f->values[p] *= f->rows[f->columns[p]].inverse;
    f->values[f->n_entries] = 0;
    for (int k = 0; k < 2 * plan->n_pairs; k++) plan->pairs[k / 2].factor[k % 2] = f->values[plan->entries[k]];
}

/* Part j of the solution is then values[solution[j]] times the factorisation's inverse[j]. */
static void substitute(const Plan *plan) {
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
