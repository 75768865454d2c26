/* Factoring the matrix of a step again and again, on a pattern and pivots that are kept.

   A step of h seconds solves x = base + h/2 f(x, z) and g(x, z) = 0. With h = 0 the states are
   held. The pivots are chosen once, by sparse.h, and again only if one of them becomes too small. */

#define LEAST_PIVOT 1e-6 /* of the largest entry in its row */

static int factors_allocate(Factors *f, int n) {
    const size_t room = (size_t)n + 2;
    f->rows = calloc(room, sizeof(FactorRow));
    f->turn = calloc(room, sizeof(int));
    f->inverse = calloc(2 * room, sizeof(double));
    f->work = f->inverse + room;
    return f->rows && f->turn && f->inverse;
}

static void factors_free(Factors *f) {
    free(f->rows), free(f->turn), free(f->inverse), free(f->columns), free(f->values);
}

/* Put the matrix in `s->matrix`, with every entry that it can have, even if that is zero now. */
static void write_matrix(Solver *s, double h) {
    const Jacobian *j = &s->jacobian;
    Matrix *m = &s->matrix;
    m->n = s->program.dynamics.n;
    for (int i = 0; i < m->n; i++) {
        const int is_state = i < model.n_states;
        Entries *row = &m->rows[i];
        row->n = 0;
        if (is_state) append(m, row, i, 1);
        for (int k = j->rows[i].first; k < j->rows[i].end && !m->exhausted; k++) {
            const int column = j->slopes[k].column;
            const double value = (is_state ? -h / 2 : 1) * j->values[j->slopes[k].place];
            if (h == 0 && (is_state || column < model.n_states)) continue;
            if (is_state && column == i) row->at[0].value += value;
            else append(m, row, column, value);
        }
    }
}

static int ascending(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

/* Sort the upper entries of each row, as the lower ones are, and mark the first of each two twins. */
static void find_twins(Factors *f) {
    for (FactorRow *row = f->rows + f->n - 1; row >= f->rows; row--) {
        int *columns = f->columns + row->upper;
        const size_t length = (size_t)(row->end - row->upper);
        if (length > 1) qsort(columns, length, sizeof(int), ascending);
        row->has_twin = length > 2 && columns[0] == row - f->rows + 1 && !row[1].has_twin
                     && row[1].end - row[1].upper == (int)length - 1
                     && !memcmp(columns + 1, f->columns + row[1].upper, sizeof(int) * (length - 1));
    }
}

/* Keep the pivots and the pattern of what lu_factor has just made of `s->matrix`. */
static int keep_pattern(Solver *s, Lu *lu) {
    Factors *f = &lu->kept;
    int *turn_of_row = s->matrix.count, room = f->room;
    if (!make_room(s, &f->columns, &room, lu->n_updates + 2, sizeof(int))
        || !make_room(s, &f->values, &f->room, lu->n_updates + 2, sizeof(double))) return 0;
    for (int k = 0; k < lu->n; k++)
        turn_of_row[s->matrix.order[k]] = k, f->rows[k] = (FactorRow){.row = s->matrix.order[k]};
    for (int j = 0; j < lu->n; j++)
        f->turn[j] = turn_of_row[lu->pivot_row[j]], f->rows[f->turn[j]].column = j;
    for (int k = 0; k < lu->n_updates; k++) f->rows[turn_of_row[lu->updates[k].target]].end++;
    for (int k = 0, first = 0; k < lu->n; k++) {
        FactorRow *row = &f->rows[k];
        row->first = row->upper = first;
        first += row->end, row->end = row->first;
    }
    for (int k = 0; k < lu->n_updates; k++) {
        FactorRow *row = &f->rows[turn_of_row[lu->updates[k].target]];
        f->columns[row->end++] = turn_of_row[lu->updates[k].source];
        if (k < lu->n_lower) row->upper = row->end, f->rows[f->columns[row->end - 1]].is_used = 1;
    }
    f->n = lu->n, f->n_entries = lu->n_updates;
    find_twins(f);
    return 1;
}

/* Eliminate row by row. Returns -1, or the column of a pivot that has become too small. */
static int refactor(Solver *s, Factors *f, double h, double least_pivot) {
    const Jacobian *j = &s->jacobian;
    const int *restrict columns = f->columns, first_column = h > 0 ? 0 : model.n_states;
    double *restrict work = f->work, *restrict values = f->values;
    int failed = -1;
    for (int k = 0; k < f->n; k++) {
        const FactorRow row = f->rows[k];
        const int i = row.row, is_state = i < model.n_states;
        const double weight = is_state ? -h / 2 : 1;
        double terms = is_state ? fabs(s->w[i]) : 0, first_size = 0, size = 0;
        for (int p = j->rows[i].first; p < j->rows[i].end && weight; p++) {
            const Slope slope = j->slopes[p];
            if (slope.column < first_column) continue;
            const double value = work[f->turn[slope.column]] = weight * j->values[slope.place];
            first_size = maximum(first_size, fabs(value));
            terms += fabs(value * s->w[slope.column]);
        }
        if (is_state) work[f->turn[i]] += 1;
        if (is_state && h > 0) s->diagonal[i] = work[f->turn[i]];
        s->terms[i] = terms;
        for (int p = row.first; p < row.upper; p++) {
            const FactorRow *source = &f->rows[columns[p]];
            const double factor = values[p] = work[columns[p]] * source->inverse;
            work[columns[p]] = 0;
            if (source->has_twin && p + 1 < row.upper) { /* whose entry is then the next */
                const double *first = values + source->upper + 1, *second = values + source[1].upper;
                const double next = (work[columns[++p]] - factor * first[-1]) * source[1].inverse;
                values[p] = next, work[columns[p]] = 0;
                for (int q = source[1].upper, end = source[1].end; q < end; q++)
                    work[columns[q]] -= factor * *first++ + next * *second++;
            } else {
                for (int q = source->upper, end = source->end; q < end; q++)
                    work[columns[q]] -= factor * values[q];
            }
        }
        for (int p = row.upper; p < row.end; p++) {
            size = maximum(size, fabs(values[p] = work[columns[p]]));
            work[columns[p]] = 0;
        }
        const double pivot = fabs(work[k]);
        if (failed < 0 && !(pivot > CANCELLED * first_size && pivot >= row.is_used * least_pivot * size))
            failed = row.column;
        f->inverse[row.column] = f->rows[k].inverse = 1 / work[k];
        work[k] = 0;
    }
    return failed;
}
