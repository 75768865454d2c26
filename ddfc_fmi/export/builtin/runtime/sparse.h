/* Sparse LU by Markowitz's rule: of the pivots that are large enough, take one that fills least.
   Unlike minimum degree, that gains from a pattern that is not symmetric, as controls make it.
   The factors are kept as one list of updates. */

#define PIVOT_SHARE 0.001 /* of the largest entry in its row */
#define CANCELLED 1e-15  /* of what that entry was at first */
#define CANDIDATES 4      /* rows and columns to look through for each pivot */

static int grow(Matrix *m, Entries *list) {
    Entry *grown = realloc(list->at, sizeof(Entry) * (2 * (size_t)list->room + 8));
    if (!grown) return m->exhausted = 1, 0;
    list->at = grown;
    list->room = 2 * list->room + 8;
    return 1;
}

static inline void append(Matrix *m, Entries *list, int index, double value) {
    if (list->n < list->room || grow(m, list)) list->at[list->n++] = (Entry){index, value};
}

static int matrix_allocate(Matrix *m, int n) {
    const size_t room = (size_t)n + 2;
    m->rows = calloc(2 * room, sizeof(Entries));
    m->count = calloc(11 * room, sizeof(int));
    m->largest = calloc(room, sizeof(double));
    if (!m->rows || !m->count || !m->largest) return 0;
    m->room = (int)room;
    m->columns = m->rows + room;
    m->place = m->count + room;
    m->order = m->place + room;
    m->next = m->order + room;
    m->previous = m->next + 4 * room;
    return 1;
}

static void matrix_free(Matrix *m) {
    for (int k = 0; k < 2 * m->room; k++) free(m->rows[k].at);
    free(m->rows), free(m->count), free(m->largest);
}

static int lu_allocate(Lu *lu, int n) {
    lu->pivot_row = calloc((size_t)n + 1, sizeof(int));
    lu->inverse = calloc((size_t)n + 1, sizeof(double));
    return lu->pivot_row && lu->inverse;
}

static void lu_free(Lu *lu) {
    free(lu->pivot_row), free(lu->inverse), free(lu->updates);
}

static void add_update(Matrix *m, Lu *lu, int target, int source, double factor) {
    if (lu->n_updates == lu->room) {
        const size_t room = 2 * (size_t)lu->room + 64;
        Update *updates = realloc(lu->updates, room * sizeof(Update));
        if (!updates) return (void)(m->exhausted = 1);
        lu->updates = updates;
        lu->room = (int)room;
    }
    lu->updates[lu->n_updates++] = (Update){target, source, factor};
}

/* Rows, numbered from 0, and columns, from n, wait in rings: one for each kind and length. */
static int ring_of(const Matrix *m, int length, int is_column) {
    return 2 * (m->n + length) + is_column;
}

static void leave(Matrix *m, int line) {
    m->next[m->previous[line]] = m->next[line];
    m->previous[m->next[line]] = m->previous[line];
    m->next[line] = m->previous[line] = line;
}

static void join(Matrix *m, int line, int length) {
    const int ring = ring_of(m, length, line >= m->n);
    leave(m, line);
    m->next[line] = m->next[ring], m->previous[line] = ring;
    m->previous[m->next[ring]] = line, m->next[ring] = line;
}

typedef struct {
    int row, column;
    double cost;
} Pivot;

/* Improve on `best` with an entry of `row`: the one in `column`, or any if that is negative. */
static void consider(const Matrix *m, int row, int column, Pivot *best) {
    const Entries *list = &m->rows[row];
    double largest = 0;
    for (int p = 0; p < list->n; p++) largest = maximum(largest, fabs(list->at[p].value));
    for (int p = 0; p < list->n; p++) {
        const int j = list->at[p].index;
        const double size = fabs(list->at[p].value);
        if ((column >= 0 && j != column) || !(size > CANCELLED * m->largest[row])) continue;
        if (size < PIVOT_SHARE * largest && m->count[j] > 1) continue;
        const double cost = (list->n - 1.0) * (m->count[j] - 1) - 0.5 * size / largest;
        if (cost < best->cost) *best = (Pivot){row, j, cost};
    }
}

/* A row that has been a pivot's has a `largest` below zero. */
static Pivot choose_pivot(Matrix *m) {
    Pivot best = {-1, -1, INFINITY};
    for (int length = 1, seen = 0; length <= m->n; length++) {
        for (int is_column = 1; is_column >= 0; is_column--) {
            const int ring = ring_of(m, length, is_column);
            for (int line = m->next[ring], following; line != ring; line = following) {
                following = m->next[line];
                if (is_column) {
                    const Entries *column = &m->columns[line - m->n];
                    for (int p = 0; p < column->n; p++) {
                        const int row = column->at[p].index;
                        if (m->largest[row] >= 0 && (m->rows[row].n - 1.0) * (length - 1) < best.cost)
                            consider(m, row, line - m->n, &best);
                    }
                } else consider(m, line, -1, &best);
                /* What offers no pivot waits until it changes; a column's rows are still seen. */
                if (best.row < 0) leave(m, line);
                else if (++seen >= CANDIDATES || best.cost <= (length - 1.0) * (length - 1))
                    return best;
            }
        }
        if (best.cost <= (double)length * length) break;
    }
    return best;
}

static double remove_entry(Entries *list, int index) {
    Entry *entry = list->at;
    while (entry->index != index) entry++;
    const double value = entry->value;
    *entry = list->at[--list->n];
    return value;
}

/* Subtract `factor` times `source` from a row. */
static void subtract(Matrix *m, int row, const Entries *source, double factor) {
    Entries *list = &m->rows[row];
    const int length = list->n;
    for (int p = 0; p < length; p++) m->place[list->at[p].index] = p;
    for (int q = 0; q < source->n; q++) {
        const int j = source->at[q].index, p = m->place[j];
        if (p < length && list->at[p].index == j) {
            list->at[p].value -= factor * source->at[q].value;
        } else {
            append(m, list, j, -factor * source->at[q].value);
            append(m, &m->columns[j], row, 0);
            m->count[j]++;
        }
    }
    join(m, row, list->n);
}

/* After a pivot, look for one whose row and column lie within those just used. It fills next to
   nothing, and taking it at once keeps the two parts of a voltage together. */
static Pivot twin_of(const Matrix *m, const Entries *source, const Entries *column, int n_updated) {
    Pivot best = {-1, -1, INFINITY};
    for (int p = 0; p < column->n && source->n > 2; p++) {
        const int row = column->at[p].index;
        if (m->largest[row] >= 0 && m->rows[row].n == source->n) consider(m, row, -1, &best);
        if (best.row >= 0) break;
    }
    if (best.row >= 0 && m->count[best.column] > n_updated + 2) best.row = -1;
    return best;
}

/* Factor `m`, which is used up. Returns -1, or a column that has no pivot. */
static int lu_factor(Lu *lu, Matrix *m) {
    const int n = lu->n = m->n;
    lu->valid = lu->n_updates = 0;
    for (int k = 0; k < 4 * n + 2; k++) m->next[k] = m->previous[k] = k;
    for (int j = 0; j < n; j++) m->columns[j].n = 0, lu->pivot_row[j] = -1;
    for (int i = 0; i < n; i++) {
        m->largest[i] = 0;
        for (int p = 0; p < m->rows[i].n; p++) {
            m->largest[i] = maximum(m->largest[i], fabs(m->rows[i].at[p].value));
            append(m, &m->columns[m->rows[i].at[p].index], i, 0);
        }
        join(m, i, m->rows[i].n);
    }
    for (int j = 0; j < n; j++) join(m, n + j, m->count[j] = m->columns[j].n);

    Pivot twin = {-1, -1, INFINITY};
    for (int step = 0; step < n; step++) {
        const Pivot pivot = twin.row >= 0 ? twin : choose_pivot(m);
        if (pivot.row < 0 || m->exhausted) {
            int column = 0;
            while (lu->pivot_row[column] >= 0) column++;
            return column;
        }
        Entries *source = &m->rows[pivot.row], *column = &m->columns[pivot.column];
        const double inverse = 1 / remove_entry(source, pivot.column);
        lu->inverse[pivot.column] = inverse;
        lu->pivot_row[pivot.column] = m->order[step] = pivot.row;
        m->largest[pivot.row] = -1;
        const int n_before = lu->n_updates;
        leave(m, pivot.row), leave(m, n + pivot.column);
        for (int p = 0; p < column->n && !m->exhausted; p++) {
            const int row = column->at[p].index;
            if (m->largest[row] < 0) continue;
            const double factor = remove_entry(&m->rows[row], pivot.column) * inverse;
            add_update(m, lu, row, pivot.row, factor);
            subtract(m, row, source, factor);
        }
        for (int q = 0; q < source->n; q++)
            join(m, n + source->at[q].index, --m->count[source->at[q].index]);
        twin = twin_of(m, source, column, lu->n_updates - n_before);
    }
    lu->n_lower = lu->n_updates;
    for (int step = n - 1; step >= 0; step--) {
        const Entries *row = &m->rows[m->order[step]];
        for (const Entry *e = row->at; e < row->at + row->n; e++)
            add_update(m, lu, m->order[step], lu->pivot_row[e->index],
                       e->value * lu->inverse[e->index]);
    }
    lu->valid = !m->exhausted;
    return lu->valid ? -1 : 0;
}

static inline double lu_part(const Lu *lu, const double *b, int j) {
    return b[lu->pivot_row[j]] * lu->inverse[j];
}

/* Solve for `x`; the right-hand side `b` is overwritten. */
static void lu_solve(const Lu *lu, double *restrict b, double *restrict x) {
    for (const Update *u = lu->updates; u < lu->updates + lu->n_updates; u++)
        b[u->target] -= u->factor * b[u->source];
    for (int j = 0; j < lu->n; j++) x[j] = lu_part(lu, b, j);
}
