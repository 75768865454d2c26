/* Forward and back substitution, for solving many times with one factorisation.

   Each row of a factor is a sum over rows that are done already. Rows are sorted into levels that
   do not wait for each other, and by length, and are then summed two at a time. Twins, as the two
   parts of a voltage are, go together, and take the entries that they have in other twins' columns
   four at a time. Every result is appended to `values`, which begins with the right-hand side and
   a zero. */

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
    free(plan->factors), free(plan->sources), free(plan->entries);
}

static int first_result(const Plan *plan) { return plan->n + 2 - plan->n % 2; }

static int by_level_and_length(const void *first, const void *second) {
    const PlannedRow *a = first, *b = second;
    if (a->level != b->level) return a->level - b->level;
    if (a->has_twin != b->has_twin) return a->has_twin - b->has_twin;
    return a->length != b->length ? b->length - a->length : a->row - b->row;
}

static Range triangle_of(const Factors *f, int k, int is_upper) {
    const FactorRow *row = &f->rows[k];
    return is_upper ? (Range){row->upper, row->end} : (Range){row->first, row->upper};
}

/* Entries that one lane of a head is to sum. */
typedef struct {
    int n, *at;
} Lane;

/* Take the entries that twins `k` and `k + 1` have in other twins' columns. Leave the others in
   `lanes`, but for the one by which a twin needs the other, which is returned. */
static int plan_twins(Plan *plan, const Factors *f, int k, int is_upper, const int *where, Lane *lanes) {
    Range a = triangle_of(f, k, is_upper), b = triangle_of(f, k + 1, is_upper);
    const int *columns = f->columns;
    int coupling = f->n_entries;
    if (is_upper) coupling = a.first++;
    else if (b.end > b.first && columns[b.end - 1] == k) coupling = --b.end;
    while (a.first < a.end || b.first < b.end) {
        const int own = a.first < a.end ? columns[a.first] : f->n;
        const int other = b.first < b.end ? columns[b.first] : f->n;
        const int next = own < other ? own : other, twin = next - (next && f->rows[next - 1].has_twin);
        if (f->rows[twin].has_twin) {
            plan->sources[plan->n_sources++] = where[twin];
            for (int p = 0; p < 4; p++) {
                Range *row = p < 2 ? &a : &b;
                const int is_there = row->first < row->end && columns[row->first] == twin + p % 2;
                plan->entries[plan->n_factors++] = is_there ? row->first++ : f->n_entries;
            }
            plan->heads[plan->n_heads].n_fours++;
        } else if (own == next) lanes[0].at[lanes[0].n++] = a.first++;
        else lanes[1].at[lanes[1].n++] = b.first++;
    }
    return coupling;
}

/* Add the head for the rows `a` and `b`, which are one row if it is alone on its level: that is cut
   in two halves, which are then added. */
static void plan_head(Plan *plan, const Factors *f, int a, int b, int is_upper, int *where, Lane *lanes) {
    const int zero = f->n_entries, minus_one = zero + 1;
    const int result = first_result(plan) + 2 * plan->n_heads;
    Head *head = &plan->heads[plan->n_heads];
    int coupling[] = {a == b ? minus_one : zero, zero};
    *head = (Head){{where[a], a == b ? plan->n : where[b]}, 0, 0, a == b || f->rows[a].has_twin};
    lanes[0].n = lanes[1].n = 0;
    if (f->rows[a].has_twin) coupling[!is_upper] = plan_twins(plan, f, a, is_upper, where, lanes);
    else for (int lane = 0; lane < 1 + (a != b); lane++) {
        const Range all = triangle_of(f, lane ? b : a, is_upper);
        for (int p = all.first; p < all.end; p++) {
            Lane *own = &lanes[a == b ? p % 2 : lane];
            own->at[own->n++] = p;
        }
    }
    head->n_twos = lanes[0].n > lanes[1].n ? lanes[0].n : lanes[1].n;
    for (int p = 0; p < head->n_twos; p++)
        for (const Lane *lane = lanes; lane < lanes + 2; lane++) {
            plan->sources[plan->n_sources++] = p < lane->n ? where[f->columns[lane->at[p]]] : plan->n;
            plan->entries[plan->n_factors++] = p < lane->n ? lane->at[p] : zero;
        }
    for (int lane = 0; lane < 2 * head->is_coupled; lane++)
        plan->entries[plan->n_factors++] = coupling[lane];
    where[b] = result + 1, where[a] = result;
    plan->n_heads++;
}

/* Add one triangle. `where` says which of the values holds each row, by its turn as a pivot's. */
static void plan_triangle(Plan *plan, const Factors *f, int is_upper, int *where, Lane *lanes) {
    PlannedRow *rows = plan->rows;
    int n_rows = 0;
    for (int turn = 0; turn < f->n; turn++) {
        const int last = is_upper ? f->n - 1 - turn : turn;
        const int has_twin = is_upper ? last && f->rows[last - 1].has_twin : f->rows[last].has_twin;
        const int k = last - (is_upper && has_twin);
        PlannedRow own = {k, has_twin, 0, has_twin};
        for (int row = k; row <= k + has_twin; row++) {
            const Range all = triangle_of(f, row, is_upper);
            for (const int *c = f->columns + all.first; c < f->columns + all.end; c++) {
                if (*c >= k && *c <= k + has_twin) continue;
                /* Twins are sorted by their twos first, so that like loops follow each other. */
                const int is_twins = f->rows[*c].has_twin || (*c && f->rows[*c - 1].has_twin);
                own.length += has_twin && !is_twins ? 256 : 1;
                if (own.level <= rows[*c].level) own.level = rows[*c].level + 1;
            }
        }
        rows[k + has_twin] = (PlannedRow){k + has_twin, own.level, 0, 0}, rows[k] = own;
        turn += has_twin;
    }
    for (int k = 0; k < f->n; k++)
        if (rows[k].length || rows[k].has_twin) rows[n_rows++] = rows[k];
    qsort(rows, (size_t)n_rows, sizeof *rows, by_level_and_length);
    for (const PlannedRow *a = rows; a < rows + n_rows; a++) {
        const int is_pair = !a->has_twin && a + 1 < rows + n_rows
                         && a[1].level == a->level && !a[1].has_twin;
        plan_head(plan, f, a->row, a[is_pair].row + a->has_twin, is_upper, where, lanes);
        a += is_pair;
    }
}

/* Arrange the substitution for a pattern. Its numbers come from fill_plan. */
static int make_plan(Solver *s, Plan *plan, const Factors *f) {
    const int most = 4 * f->n_entries + 4 * f->n + 1;
    int *where = s->matrix.count, rooms[] = {plan->room, plan->room};
    Lane lanes[] = {{0, s->matrix.next}, {0, s->matrix.previous}};
    if (!make_room(s, &plan->entries, &rooms[0], most, sizeof(int))
        || !make_room(s, &plan->sources, &rooms[1], most, sizeof(int))
        || !make_room(s, &plan->factors, &plan->room, most, sizeof(double))) return 0;
    plan->n = f->n;
    plan->n_heads = plan->n_factors = plan->n_sources = 0;
    for (int k = 0; k < f->n; k++) where[k] = f->rows[k].row;
    plan_triangle(plan, f, 0, where, lanes);
    plan_triangle(plan, f, 1, where, lanes);
    for (int j = 0; j < f->n; j++) plan->solution[j] = where[f->turn[j]];
    return 1;
}

/* Scale the upper factor to a diagonal of ones, and copy both factors to the plan. */
static void fill_plan(Plan *plan, Factors *f) {
    for (const FactorRow *row = f->rows; row < f->rows + f->n; row++)
        for (int p = row->upper; p < row->end; p++) f->values[p] *= f->rows[f->columns[p]].inverse;
    f->values[f->n_entries] = 0, f->values[f->n_entries + 1] = -1;
    for (int k = 0; k < plan->n_factors; k++) plan->factors[k] = f->values[plan->entries[k]];
}

/* Part j of the solution is then values[solution[j]] times the factors' inverse[j]. */
static void substitute(const Plan *plan) {
    const double *x = plan->values, *factor = plan->factors;
    const int *source = plan->sources;
    double *result = plan->values + first_result(plan);
    for (const Head *h = plan->heads, *last = h + plan->n_heads; h < last; h++, result += 2) {
#if WIDTH == 2
        Lanes sum = PICK(x, h->own, 0);
        if (h->n_fours) {
            Lanes first = NUMBER(0), second = NUMBER(0);
            for (const int *end = source + h->n_fours; source < end; source++, factor += 4)
                first += AT(factor, 0) * AT(x, *source), second += AT(factor, 2) * AT(x, *source);
            sum -= (Lanes){first[0], second[0]} + (Lanes){first[1], second[1]};
        }
        for (const int *end = source + 2 * h->n_twos; source < end; source += 2, factor += 2)
            sum -= AT(factor, 0) * PICK(x, source, 0);
        if (h->is_coupled) sum -= AT(factor, 0) * (Lanes){sum[1], sum[0]}, factor += 2;
        AT(result, 0) = sum;
#else
        double sum[] = {x[h->own[0]], x[h->own[1]]};
        for (int p = 0; p < h->n_fours; p++, source++)
            for (int k = 0; k < 4; k++) sum[k / 2] -= *factor++ * x[*source + k % 2];
        for (int k = 0; k < 2 * h->n_twos; k++) sum[k % 2] -= *factor++ * x[*source++];
        for (int k = 0; k < 2; k++)
            result[k] = h->is_coupled ? sum[k] - *factor++ * sum[1 - k] : sum[k];
#endif
    }
}
