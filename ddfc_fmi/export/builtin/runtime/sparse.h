/* Sparse LU with threshold pivoting, column by column (the method of Gilbert and Peierls).
   The factors are kept as plain lists of updates, so a solve is two flat loops. */

#define DIAGONAL_PREFERENCE 0.01 /* keep the planned pivot unless another is 100 times larger */

static int lu_allocate(Lu *lu, int n) {
    const size_t room = (size_t)n + 1;
    lu->lower_start = calloc(7 * room, sizeof(int));
    lu->row_scale = calloc(3 * room, sizeof(double));
    if (!lu->lower_start || !lu->row_scale) return 0;
    lu->pivot_row = lu->lower_start + room;
    lu->row_step = lu->pivot_row + room;
    lu->seen = lu->row_step + room;
    lu->stack = lu->seen + room;
    lu->cursor = lu->stack + room;
    lu->reach = lu->cursor + room;
    lu->inverse = lu->row_scale + room;
    lu->work = lu->inverse + room;
    return 1;
}

static void lu_free(Lu *lu) {
    free(lu->lower_start);
    free(lu->row_scale);
    free(lu->lower);
    free(lu->upper);
}

static int reserve(Update **updates, int *room, int needed) {
    if (needed <= *room) return 1;
    Update *grown = realloc(*updates, 2 * (size_t)needed * sizeof(Update));
    if (!grown) return 0;
    *updates = grown;
    *room = 2 * needed;
    return 1;
}

/* Add the rows that `root` reaches through the lower factor to `reach`, in dependency order. */
static int lu_reach(Lu *lu, int root, int step, int top) {
    int depth = 0;
    lu->stack[0] = root;
    while (depth >= 0) {
        const int row = lu->stack[depth], column = lu->row_step[row];
        if (lu->seen[row] != step) {
            lu->seen[row] = step;
            lu->cursor[depth] = column < 0 ? 0 : lu->lower_start[column];
        }
        const int end = column < 0 ? 0 : lu->lower_start[column + 1];
        int p = lu->cursor[depth];
        while (p < end && lu->seen[lu->lower[p].target] == step) p++;
        lu->cursor[depth] = p + 1;
        if (p < end) lu->stack[++depth] = lu->lower[p].target;
        else lu->reach[--top] = row, depth--;
    }
    return top;
}

/* Factor a matrix with the pattern of `system`. Returns -1, or the column that has no pivot.
   An entry that is not finite, such as the slope of a square root at zero, counts as zero. */
static int lu_factor(Lu *lu, const System *system, double *values) {
    const int n = lu->n = system->n, *rows = system->rows, *starts = system->starts;
    double *x = lu->work;
    lu->order = system->order;
    lu->valid = lu->n_lower = lu->n_upper = 0;
    for (int i = 0; i < n; i++) {
        lu->row_scale[i] = x[i] = 0;
        lu->row_step[i] = lu->seen[i] = -1;
    }
    for (int p = 0; p < starts[n]; p++) {
        if (!isfinite(values[p])) values[p] = 0;
        lu->row_scale[rows[p]] = maximum(lu->row_scale[rows[p]], fabs(values[p]));
    }
    for (int i = 0; i < n; i++) lu->row_scale[i] = lu->row_scale[i] > 0 ? 1 / lu->row_scale[i] : 1;

    for (int step = 0; step < n; step++) {
        const int column = system->order[step];
        int top = n, pivot = -1;
        double largest = 0;
        lu->lower_start[step] = lu->n_lower;
        for (int p = starts[column]; p < starts[column + 1]; p++) {
            if (values[p] == 0) continue;
            if (lu->seen[rows[p]] != step) top = lu_reach(lu, rows[p], step, top);
            x[rows[p]] = values[p];
        }
        if (!reserve(&lu->lower, &lu->lower_room, lu->n_lower + n - top)) return column;
        if (!reserve(&lu->upper, &lu->upper_room, lu->n_upper + n - top)) return column;
        for (int k = top; k < n; k++) {
            const int row = lu->reach[k], earlier = lu->row_step[row];
            const double value = x[row];
            if (earlier >= 0) {
                for (int p = lu->lower_start[earlier]; p < lu->lower_start[earlier + 1]; p++)
                    x[lu->lower[p].target] -= lu->lower[p].factor * value;
            } else if (fabs(value) * lu->row_scale[row] > largest) {
                largest = fabs(value) * lu->row_scale[pivot = row];
            }
        }
        if (!(largest > 1e-15)) return column;
        if (lu->row_step[column] < 0
            && fabs(x[column]) * lu->row_scale[column] >= DIAGONAL_PREFERENCE * largest)
            pivot = column;

        const double inverse = lu->inverse[step] = 1 / x[pivot];
        for (int k = top; k < n; k++) {
            const int row = lu->reach[k];
            const Update update = {row, pivot, x[row] * inverse};
            x[row] = 0;
            if (row == pivot || update.factor == 0) continue;
            if (lu->row_step[row] < 0) lu->lower[lu->n_lower++] = update;
            else lu->upper[lu->n_upper++] = update;
        }
        lu->row_step[pivot] = step;
        lu->pivot_row[step] = pivot;
    }
    lu->valid = 1;
    return -1;
}

/* Solve for `x`; the right-hand side `b` is overwritten. */
static void lu_solve(const Lu *lu, double *restrict b, double *restrict x) {
    const Update *lower = lu->lower, *upper = lu->upper;
    for (int p = 0, end = lu->n_lower; p < end; p++)
        b[lower[p].target] -= lower[p].factor * b[lower[p].source];
    for (int p = lu->n_upper - 1; p >= 0; p--)
        b[upper[p].target] -= upper[p].factor * b[upper[p].source];
    for (int k = 0, n = lu->n; k < n; k++) x[lu->order[k]] = b[lu->pivot_row[k]] * lu->inverse[k];
}
