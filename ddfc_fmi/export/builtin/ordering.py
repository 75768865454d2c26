"""The order in which a sparse matrix is eliminated."""

import heapq

import casadi as ca


def elimination_order(pattern: ca.Sparsity) -> list[int]:
    """Order the diagonal pivots by Markowitz's rule: least possible fill first.

    Unlike minimum degree, this gains from a pattern that is not symmetric, as controls make it.
    Pivots that do not wait for each other end up adjacent, so a processor can overlap them.
    """
    size = pattern.size1()
    in_row: list[set[int]] = [set() for _ in range(size)]
    in_column: list[set[int]] = [set() for _ in range(size)]
    for row, column in zip(*pattern.get_triplet(), strict=True):
        if row != column:
            in_row[row].add(column)
            in_column[column].add(row)

    def cost(k: int) -> int:
        return len(in_row[k]) * len(in_column[k])

    heap = sorted((cost(k), k) for k in range(size))
    level = [0] * size
    order: dict[int, None] = {}
    while heap:
        known_cost, pivot = heapq.heappop(heap)
        if pivot in order or known_cost != cost(pivot):
            continue
        order[pivot] = None
        rows, columns = in_column[pivot], in_row[pivot]
        for row in rows:
            in_row[row] = (in_row[row] | columns) - {pivot, row}
        for column in columns:
            in_column[column] = (in_column[column] | rows) - {pivot, column}
        for other in rows | columns:
            level[other] = max(level[other], level[pivot] + 1)
            heapq.heappush(heap, (cost(other), other))
    return sorted(order, key=level.__getitem__)
