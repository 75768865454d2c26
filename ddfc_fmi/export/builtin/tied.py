"""Matching a model's equations to its unknowns, after untying states that decide each other.

In  f = 50*w; y = der(f)  both f and w look like states, yet one follows from the other. The
equations that tie them are differentiated (Pantelides), and f becomes an algebraic variable with a
derivative that those new equations decide (Mattsson and Soederlind's dummy derivatives).
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, partial

import numpy as np
from scipy.sparse import csgraph, csr_array

from ddfc_fmi.errors import InputError
from ddfc_fmi.export.builtin.graph import NUMBER, SLOT, Graph, Node, in_order
from ddfc_fmi.export.builtin.model import Model, Row, Term
from ddfc_fmi.export.builtin.structure import groups_in_order, match
from ddfc_fmi.export.frontend.chain_rule import rate_of
from ddfc_fmi.export.frontend.flat_model import FlatVariable, Role, Variability
from ddfc_fmi.export.frontend.places import mistake, unsupported

_MOST_ROUNDS = 4  # of differentiating, such as from an angle to its speed to its acceleration


def match_unknowns(model: Model) -> tuple[list[int], dict[int, Row]]:
    """Return the algebraic variables and the equation of each. Some states may become such."""
    untier = _Untier(model)
    first = None
    for _ in range(_MOST_ROUNDS + 1):
        algebraic = [v for v in model.having(Role.UNKNOWN) if v not in model.derivatives]
        matched = match(model.rows, algebraic)
        taken = set(matched.values())
        spare = [row for row in model.rows if row not in taken]
        left_open = [v for v in algebraic if v not in matched]
        if len(spare) != len(left_open):
            raise first or _unbalanced(model, spare, left_open)
        if not spare:
            return algebraic, matched
        first = first or unsupported(
            str(spare[0]),
            "this model of index above 1, or it is singular: this equation only constrains what "
            f"is already decided, and none is left for {model.names(left_open)}",
            "avoid tying states to each other",
        )
        if not untier.untie(algebraic):
            break
    assert first
    raise first


def _unbalanced(model: Model, spare: list[Row], left_open: list[int]) -> InputError:
    unknowns = sum(variable.role is Role.UNKNOWN for variable in model.flat.variables)
    detail = (
        f"none is left for {model.names(left_open)}"
        if len(spare) < len(left_open)
        else f"one too many is at {spare[0]}"
    )
    return mistake(
        model.flat.place,
        f"{model.flat.name} needs as many equations as unknowns, and has "
        f"{unknowns + len(spare) - len(left_open)} for {unknowns}; {detail}",
    )


class _Untier:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.rates = dict(model.derivatives)  # also of what is no state
        self.differentiated: set[Row] = set()
        self.rate = cache(partial(_rate, model.shapes.graph))

    def untie(self, algebraic: list[int]) -> bool:
        """Differentiate the equations that tie states, and give up one state for each tie."""
        model = self.model
        # A discrete variable is decided by its own equation, never by one that ties states.
        continuous = [v for v in algebraic if self.is_continuous(v)]
        discrete = set(algebraic).difference(continuous)
        own = [row for row in model.rows if discrete & {row.frame[k] for k in row.shape.alone}]
        taken = set(match(own, sorted(discrete)).values())
        matched = match([row for row in model.rows if row not in taken], continuous)
        taken.update(matched.values())
        spare = [row for row in model.rows if row not in taken]
        left_open = [v for v in continuous if v not in matched]
        if len(spare) != len(left_open):
            return False
        needs = {v: _smooth(row) for v, row in matched.items()}
        tying = _reached(needs, (v for row in spare for v in _smooth(row)))
        rows = [*spare, *(matched[v] for v in tying)]
        freed = self.choose(spare, needs, rows, _undecided(matched, left_open))
        if not freed:
            return False
        for row in rows:
            if row not in self.differentiated:
                self.differentiate(row, freed)
        for state in freed:
            del model.derivatives[state]
        return True

    def is_continuous(self, variable: int) -> bool:
        model = self.model
        return variable not in model.discrete and model.variables[variable].type == "Real"

    def choose(
        self, spare: list[Row], needs: dict[int, list[int]], rows: list[Row], undecided: set[int]
    ) -> list[int]:
        """Choose the states to give up, if possible those whose derivative nothing decides.

        Where there is a choice, a state must enter its equations with a constant factor. Any other
        could be a good choice at the start and a singular one later, as in a pendulum.
        """
        model = self.model
        restarted = {state for state, _ in model.reinits}
        users = defaultdict(list)
        for row in rows:
            for variable in _smooth(row):
                users[variable].append(row)
        offered = []
        for row in spare:
            reached = [*_smooth(row), *(u for v in _reached(needs, _smooth(row)) for u in needs[v])]
            tied = (model.derivatives.keys() & reached) - restarted
            offered.append({v for v in tied if model.derivatives[v] in undecided} or tied)
        options = [
            {v for v in tied if all(self.is_linear(row, v) for row in users[v])}
            if len(tied) > sum(other <= tied for other in offered)
            else tied
            for tied in offered
        ]
        states = sorted(set().union(*options))
        alone = {row.frame[slot] for row in rows for slot in row.shape.alone[:1]}
        costs = np.zeros((len(spare), len(states)))
        for k, allowed in enumerate(options):
            costs[k] = [
                (v in allowed) * (1 + 2 * model.variables[v].fixed + (v not in alone))
                for v in states
            ]
        try:
            chosen = csgraph.min_weight_full_bipartite_matching(csr_array(costs))[1]
        except ValueError:
            return []
        return [states[k] for k in chosen] if len(chosen) == len(spare) else []

    def is_linear(self, row: Row, variable: int) -> bool:
        solution = row.shape.solution(row.shape.slots[row.uses.index(variable)])
        roles = (Role.UNKNOWN, Role.INPUT)
        factor = Term(solution[0], row.frame).uses if solution else [variable]
        return not any(self.model.variables[v].role in roles for v in factor)

    def differentiate(self, row: Row, freed: list[int]) -> None:
        model, frame = self.model, list(row.frame)
        graph = model.shapes.graph
        rates: list[tuple[int, Node]] = []
        for slot in row.shape.solvable:
            variable = frame[slot]
            source = model.variables[variable]
            is_delay = variable in model.delayed
            is_input = source.role is Role.INPUT and variable not in model.helpers
            if is_delay or (is_input and self.is_continuous(variable) and _varies(source)):
                what = "a delay()" if is_delay else f"the input {source.name}"
                raise unsupported(
                    str(row),
                    f"der() of {model.names(freed)}, which follows {what}",
                    "differentiate it through a filter, with a state of its own",
                )
            if variable == model.special["time"]:
                rates.append((slot, graph.one))
            elif source.role is Role.UNKNOWN and self.is_continuous(variable):
                rates.append((slot, graph.slot(len(frame))))
                frame.append(self.rate_variable(variable))
        shape = model.shapes(self.rate(row.shape.residual, tuple(rates)), graph.zero)
        new = Row(shape, tuple(frame), row.place, row.owner)
        self.differentiated.add(row)
        model.rows.append(new)
        model.start_rows.append(new)

    def rate_variable(self, variable: int) -> int:
        model = self.model
        if variable not in self.rates:
            source, made = model.variables[variable], len(model.variables)
            name = f"der({source.name})"
            model.variables.append(FlatVariable(name, "Real", Variability.CONTINUOUS, source.place))
            model.helpers.add(made)
            model.hints[made] = model.hints[model.special["time"]]
            self.rates[variable] = made
        return self.rates[variable]


def _varies(variable: FlatVariable) -> bool:
    return variable.variability is Variability.CONTINUOUS


def _smooth(row: Row) -> list[int]:
    return [row.frame[slot] for slot in row.shape.solvable]


def _reached(needs: dict[int, list[int]], roots: Iterable[int]) -> list[int]:
    return [variable for group in groups_in_order(needs, roots) for variable in group]


def _undecided(matched: dict[int, Row], left_open: list[int]) -> set[int]:
    """Return the unknowns that some other matching would leave without an equation."""
    rivals: dict[int, list[int]] = {variable: [] for variable in [*matched, *left_open]}
    for variable, row in matched.items():
        for used in _smooth(row):
            rivals.get(used, []).append(variable)
    return set(_reached(rivals, left_open))


def _rate(graph: Graph, root: Node, of_slots: tuple[tuple[int, Node], ...]) -> Node:
    """Return the derivative in time of `root`, given that of each slot that moves."""

    def make(name: str, *operands: Node | float) -> Node:
        return graph(name, *(x if isinstance(x, Node) else graph.number(x) for x in operands))

    rates = {graph.slot(slot): rate for slot, rate in of_slots}
    for node in in_order([root], smooth_only=True):
        given = [rates.get(operand, graph.zero) for operand in node.operands]
        if node.name not in (SLOT, NUMBER) and any(rate is not graph.zero for rate in given):
            rates[node] = rate_of(make, node, given, graph.zero)
    return rates.get(root, graph.zero)
