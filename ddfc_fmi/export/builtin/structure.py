"""Which equation decides which variable, and which variables need no iteration."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from scipy.sparse import csgraph, csr_array

from ddfc_fmi.export.builtin.graph import NUMBER
from ddfc_fmi.export.builtin.model import Model, Row, Term


@dataclass
class System:
    """Residuals that Newton's method drives to zero. Each definition uses only earlier ones."""

    unknowns: list[int]
    definitions: dict[int, Term]
    residuals: list[Term]


def incidence(rows: Sequence[Row], columns: Sequence[int]) -> csr_array:
    """Return the matrix with a 1 where a row could be solved for one of `columns`."""
    flat = np.array(
        [row.frame[slot] for row in rows for slot in row.shape.solvable], dtype=np.int32
    )
    owners = np.repeat(np.arange(len(rows)), [len(row.shape.solvable) for row in rows])
    index = np.full(max(flat.max(initial=0), max(columns, default=0)) + 1, -1, dtype=np.int32)
    index[list(columns)] = np.arange(len(columns))
    kept = index[flat] >= 0
    entries = np.ones(kept.sum()), (owners[kept].astype(np.int32), index[flat][kept])
    return csr_array(entries, shape=(len(rows), len(columns)))


def match(rows: Sequence[Row], unknowns: Sequence[int]) -> dict[int, Row]:
    """Give as many unknowns as possible an equation of their own."""
    if not rows or not unknowns:
        return {}
    chosen = csgraph.maximum_bipartite_matching(incidence(rows, unknowns), perm_type="row")
    return {v: rows[k] for v, k in zip(unknowns, chosen.tolist(), strict=True) if k >= 0}


def groups_in_order(
    needs: Mapping[int, Iterable[int]], roots: Iterable[int] | None = None
) -> Iterator[list[int]]:
    """Group the variables that need each other, each group after those that it needs (Tarjan).

    With `roots`, only they and what they need are listed.
    """
    low: dict[int, float] = {}
    waiting: list[int] = []
    for root in needs if roots is None else roots:
        if root in low or root not in needs:
            continue
        low[root], path = 0, [(root, 0, iter(needs[root]))]
        waiting.append(root)
        while path:
            variable, depth, others = path[-1]
            for other in others:
                if other in low:
                    if low[other] < low[variable]:
                        low[variable] = low[other]
                elif other in needs:
                    low[other] = len(waiting)
                    path.append((other, len(waiting), iter(needs[other])))
                    waiting.append(other)
                    break
            else:
                path.pop()
                if low[variable] < depth:
                    low[path[-1][0]] = min(low[path[-1][0]], low[variable])
                    continue
                group = waiting[depth:]
                del waiting[depth:]
                for member in group:
                    low[member] = inf
                yield group


# How many nonzeros the Jacobian may gain when a variable goes. More is allowed for one that the
# modeller wrote alone on one side, since it may have no useful start value to iterate from.
_FILL_IF_ALONE, _FILL_OTHERWISE = 24, 0


def eliminate(
    model: Model,
    rows: Sequence[Row],
    matched: Mapping[int, Row],
    *,
    keep: Collection[int] = (),
    derivatives: Mapping[int, int] | None = None,
) -> System:
    """Solve for the unknowns of `matched` that need no division by anything that could be zero.

    A derivative is also divided by its known factor. What would fill the Jacobian is left in it.
    """
    derivatives = derivatives or {}
    open_unknowns = dict.fromkeys(matched)
    columns = {*matched, *derivatives}
    # What each row comes to depend on, in all and through eliminated variables. A state stands
    # for the row of the Jacobian that holds its derivative.
    needs: dict[Row | int, set[int]] = {row: columns.intersection(row.uses) for row in rows}
    needs |= {state: {state, derivative} for state, derivative in derivatives.items()}
    hidden: dict[Row | int, set[int]] = defaultdict(set)
    users: dict[int, set[Row | int]] = defaultdict(set)
    for user, used in needs.items():
        for variable in used:
            users[variable].add(user)
    solved: dict[int, Term] = {}

    def attempt(row: Row, slot: int, most_fill: float, *, divides: bool = False) -> None:
        variable = row.frame[slot]
        if variable not in open_unknowns or row not in needs or variable in hidden.get(row, ()):
            return
        own, others = needs[row], users[variable]
        if most_fill < inf and variable in keep:
            return
        if (len(others) - 1) * (len(own) - 2) - len(own) > most_fill:  # which it cannot exceed
            fill = -len(own)
            for other in others:
                if other is not row and (
                    fill := fill + len(own - needs[other]) - 1
                ) > most_fill + len(others):
                    return
            if fill > most_fill:
                return
        if not (solution := row.shape.solution(slot)):
            return
        factor, value = solution
        if factor.name != NUMBER and not (
            divides and open_unknowns.keys().isdisjoint(Term(factor, row.frame).uses)
        ):
            return
        others.remove(row)
        own.remove(variable)
        for used in own:
            users[used].remove(row)
            users[used] |= others
        for other in others:
            needs[other].remove(variable)
            needs[other] |= own
            hidden[other] |= own
        del needs[row], open_unknowns[variable], users[variable]
        solved[variable] = Term(value, row.frame)

    for variable, row in matched.items():
        if variable in model.discrete or model.variables[variable].type != "Real":
            attempt(row, row.shape.slots[row.uses.index(variable)], inf)
    if slopes := set(derivatives.values()):
        for row in rows:
            if not slopes.isdisjoint(row.uses):
                for slot in row.shape.solvable:
                    if row.frame[slot] in slopes:
                        attempt(row, slot, _FILL_IF_ALONE, divides=True)
    for row in rows:
        for slot in row.shape.alone:
            attempt(row, slot, _FILL_IF_ALONE)
    for row in rows:
        for slot in row.shape.solvable if row in needs else ():
            attempt(row, slot, _FILL_OTHERWISE)

    order = groups_in_order({variable: value.uses for variable, value in solved.items()})
    residuals = [row.residual for row in rows if row in needs]
    return System(list(open_unknowns), {v: solved[v] for (v,) in order}, residuals)
