"""Which equation decides which variable, and which variables need no iteration."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter

import casadi as ca
import numpy as np
from scipy.sparse import csgraph, csr_array

from ddfc_fmi.export.builtin.graph import Coefficients, coefficients
from ddfc_fmi.export.builtin.model import Equation, Model, Variable

Definition = tuple[Variable, ca.SX]


@dataclass(eq=False, slots=True)
class Row:
    """An equation, with the variables that it uses."""

    equation: Equation
    residual: ca.SX
    uses: Coefficients
    alone: list[Variable]  # those that stand alone on one side
    _solved: dict[Variable, ca.SX] = field(default_factory=dict)

    def is_linear_in(self, variable: Variable) -> bool:
        """Tell whether the equation can be solved for `variable` by one division."""
        return variable not in self.uses[variable]

    def solved_for(self, variable: Variable) -> ca.SX:
        """Return the expression for a variable that the equation is linear in."""
        if variable not in self._solved:
            left, right, symbol = self.equation.left, self.equation.right, variable.symbol
            if variable in self.alone:
                value = right if ca.is_equal(left, symbol) else left
            else:
                rest = ca.substitute(self.residual, symbol, ca.SX(0))
                value = -rest / ca.densify(ca.jacobian(self.residual, symbol))
            self._solved[variable] = value
        return self._solved[variable]


def analyse(model: Model, equations: Sequence[Equation]) -> list[Row]:
    """Find what each equation uses."""
    residuals = [ca.SX.binary(ca.OP_SUB, e.left, e.right) for e in equations]
    sides = (
        side for e, r in zip(equations, residuals, strict=True) for side in (e.left, e.right, r)
    )
    found = coefficients(model.variables, sides)
    rows = []
    for k, (equation, residual) in enumerate(zip(equations, residuals, strict=True)):
        left, right, uses = found[3 * k : 3 * k + 3]
        alone = [
            variable
            for side, own, other in ((equation.left, left, right), (equation.right, right, left))
            if len(own) == 1 and side.is_symbolic() and (variable := next(iter(own))) not in other
        ]
        rows.append(Row(equation, residual, uses, alone))
    return rows


def incidence(uses: Sequence[Iterable[object]], columns: Sequence[object]) -> csr_array:
    """Return the matrix with a 1 where a row uses one of `columns`."""
    index = {column: k for k, column in enumerate(columns)}
    rows = [sorted({index[item] for item in used if item in index}) for used in uses]
    flat = np.array([k for row in rows for k in row], dtype=np.int32)
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    return csr_array((np.ones(len(flat)), flat, starts), shape=(len(rows), len(columns)))


def match(rows: Sequence[Row], unknowns: Sequence[Variable]) -> dict[Variable, Row]:
    """Give as many unknowns as possible an equation of their own."""
    if not rows or not unknowns:
        return {}
    graph = incidence([row.uses for row in rows], unknowns)
    chosen = csgraph.maximum_bipartite_matching(graph, perm_type="row")
    return {unknown: rows[k] for unknown, k in zip(unknowns, chosen, strict=True) if k >= 0}


def groups_in_order(needs: dict[Variable, list[Variable]]) -> list[list[Variable]]:
    """Group the variables that need each other, and put each group after those that it needs."""
    variables = list(needs)
    if not variables:
        return []
    graph = incidence(list(needs.values()), variables)
    labels = csgraph.connected_components(graph, connection="strong")[1].tolist()
    label = dict(zip(variables, labels, strict=True))
    members: dict[int, list[Variable]] = defaultdict(list)
    order: TopologicalSorter[int] = TopologicalSorter()
    for variable, own in label.items():
        members[own].append(variable)
        order.add(own, *(label[v] for v in needs[variable] if label.get(v, own) != own))
    return [members[own] for own in order.static_order()]


@dataclass
class Reduced:
    """A system after elimination. Each definition uses only iterates and earlier definitions."""

    definitions: list[Definition]
    iterates: list[Variable]
    rows: list[Row]

    def substituted(self, expressions: Sequence[ca.SX]) -> ca.SX:
        """Return `expressions` as a column, written without the eliminated variables."""
        column = ca.vertcat(ca.SX(0, 1), *expressions)
        if not self.definitions:
            return column
        symbols = ca.vertcat(*(variable.symbol for variable, _ in self.definitions))
        values = ca.vertcat(*(value for _, value in self.definitions))
        return ca.substitute_inplace([symbols], [values], [column], False)[1][0]


# How many nonzeros the Jacobian may gain when a variable goes. More is allowed for one that the
# modeller wrote alone on one side, since it may have no useful start value to iterate from.
_FILL_IF_ALONE, _FILL_OTHERWISE = 24, 0


def eliminate(
    rows: Sequence[Row],
    unknowns: Sequence[Variable],
    *,
    keep: Collection[Variable] = (),
    states: Sequence[Variable] = (),
) -> Reduced:
    """Solve for the unknowns that need no division by anything that could be zero.

    A derivative is also divided by its known factor. What would fill the Jacobian is left in it.
    """
    open_unknowns = dict.fromkeys(unknowns)
    derivatives = {state.derivative: state for state in states if state.derivative}
    columns = {*unknowns, *states}
    # What each row comes to depend on, in all and through eliminated variables. A state stands
    # for the row of the Jacobian that holds its derivative.
    needs: dict[Row | Variable, set[Variable]] = {
        row: columns.intersection(row.uses) for row in rows
    }
    needs |= {state: {state, derivative} for derivative, state in derivatives.items()}
    hidden: dict[Row | Variable, set[Variable]] = {row: set() for row in needs}
    users: dict[Variable, set[Row | Variable]] = defaultdict(set)
    for user, used in needs.items():
        for variable in used:
            users[variable].add(user)
    solved: dict[Variable, Row] = {}

    def attempt(row: Row, variable: Variable, most_fill: float) -> None:
        if row not in needs or variable not in open_unknowns or variable in hidden[row]:
            return
        others, rest = users[variable] - {row}, needs[row] - {variable}
        fill = sum(len(rest - needs[other]) - 1 for other in others) - len(needs[row])
        if variable.type == "Real" and (fill > most_fill or variable in keep):
            return
        for used in rest:
            users[used].remove(row)
            users[used] |= others
        for other in others:
            needs[other].remove(variable)
            needs[other] |= rest
            hidden[other] |= rest
        del needs[row], open_unknowns[variable]
        solved[variable] = row

    for row in rows:
        for variable, factor in row.uses.items():
            if variable in derivatives and factor.isdisjoint(open_unknowns.keys() & factor):
                attempt(row, variable, _FILL_IF_ALONE)
    for row in rows:
        for variable in row.alone:
            attempt(row, variable, _FILL_IF_ALONE)
    for row in rows:
        for variable, factor in row.uses.items():
            if not factor:
                attempt(row, variable, _FILL_OTHERWISE)

    order = TopologicalSorter(
        {v: [u for u in row.uses if u in solved and u is not v] for v, row in solved.items()}
    )
    definitions = [(v, solved[v].solved_for(v)) for v in order.static_order()]
    return Reduced(definitions, list(open_unknowns), [row for row in rows if row in needs])
