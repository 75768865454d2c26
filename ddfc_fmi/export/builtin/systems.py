"""The systems that the FMU solves: one at each step, and a sequence of them at the start."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.sparse import csgraph

from ddfc_fmi.errors import InputError
from ddfc_fmi.export.builtin.aliases import merge_aliases
from ddfc_fmi.export.builtin.flat import unsupported
from ddfc_fmi.export.builtin.graph import coefficients
from ddfc_fmi.export.builtin.model import HOMOTOPY, TIME, Equation, Model, Role, Variable
from ddfc_fmi.export.builtin.structure import (
    Definition,
    Reduced,
    Row,
    analyse,
    eliminate,
    groups_in_order,
    incidence,
    match,
)


@dataclass
class System:
    """Residuals that Newton's method drives to zero, once `before` has been evaluated."""

    before: list[Definition]
    unknowns: list[Variable]
    residual: ca.SX
    jacobian: ca.SX


@dataclass
class Problem:
    """A model, ready to be written as C."""

    model: Model
    states: list[Variable]
    dynamics: System  # the first residuals are the derivatives of the states
    reduced: Reduced  # every variable that is not among the unknowns of `dynamics`
    start: list[System]
    has_homotopy: bool


def prepare(model: Model) -> Problem:
    """Check that the model is of index 1 and free of events, and arrange its equations."""
    aliases = merge_aliases(model)
    merged = {variable for variable, _ in aliases}
    unknowns = [v for v in model.having(Role.UNKNOWN) if v not in merged]
    states = [v for v in unknowns if v.derivative]
    algebraic = [v for v in unknowns if not v.derivative]
    rows = analyse(model, model.equations)
    _refuse_events(model, states, _index_one(model, rows, algebraic))

    reduced = eliminate(rows, algebraic, states=states)
    for variable in reduced.iterates:
        if variable.type != "Real":
            construct = f"the {variable.type} variable {variable.name} in an algebraic loop"
            raise unsupported(model.places.at(variable.span), construct)
    slopes = [state.derivative.symbol for state in states if state.derivative]
    dynamics = _system([], reduced, states, slopes)
    reduced.definitions += aliases

    initial_rows = rows + analyse(model, model.bindings + model.initial_equations)
    start = _start(model, initial_rows, model.having(Role.CALCULATED) + algebraic, states)
    has_homotopy = any(model.variables[HOMOTOPY] in row.uses for row in initial_rows)
    return Problem(model, states, dynamics, reduced, start, has_homotopy)


def _where(model: Model, equation: Equation) -> str:
    return model.places.at(equation.span) + (f", in {equation.owner}" if equation.owner else "")


def _listed(variables: Sequence[Variable]) -> str:
    more = f" and {len(variables) - 5} more" if len(variables) > 5 else ""
    return ", ".join(variable.name for variable in variables[:5]) + more


def _index_one(model: Model, rows: list[Row], algebraic: list[Variable]) -> dict[Variable, Row]:
    matched = match(rows, algebraic)
    taken = set(matched.values())
    spare = [row for row in rows if row not in taken]
    open_variables = [v for v in algebraic if v not in matched]
    if spare and open_variables:
        raise unsupported(
            _where(model, spare[0].equation),
            "a model of index above 1, or a singular one: this equation only constrains what is "
            f"already decided, and none is left for {_listed(open_variables)}",
            "avoid tying states to each other",
        )
    if spare:
        raise InputError(f"{_where(model, spare[0].equation)}: there is one equation too many")
    if open_variables:
        place = model.places.at(open_variables[0].span)
        raise InputError(f"{place}: no equation is left for {_listed(open_variables)}")
    return matched


def _refuse_events(model: Model, states: list[Variable], matched: dict[Variable, Row]) -> None:
    followers = defaultdict(list)
    for variable, row in matched.items():
        for used in row.uses:
            followers[used].append(variable)
    moving, pending = set(), [*states, model.variables[TIME]]
    while pending:
        if (variable := pending.pop()) not in moving:
            moving.add(variable)
            pending += followers[variable]
    found = coefficients(model.variables, (switch.value for switch in model.switches))
    for switch, uses in zip(model.switches, found, strict=True):
        if causes := [variable for variable in uses if variable in moving]:
            raise unsupported(
                model.places.at(switch.span),
                f"events, and {switch.construct} on {causes[0].name} makes one",
                "drive it from an input, or write it with min, max or noEvent()",
            )


def _system(
    before: list[Definition],
    reduced: Reduced,
    states: Sequence[Variable] = (),
    slopes: Sequence[ca.SX] = (),
) -> System:
    """Order the residuals so that each has its own unknown on the Jacobian's diagonal."""
    unknowns = [*states, *reduced.iterates]
    residual = reduced.substituted([*slopes, *(row.residual for row in reduced.rows)])
    jacobian = ca.jacobian(residual, ca.vertcat(ca.SX(0, 1), *(v.symbol for v in unknowns)))
    first, size = len(states), len(unknowns)
    if size > first + 1:
        starts, columns = jacobian.sparsity().get_crs()
        uses = [columns[starts[k] : starts[k + 1]] for k in range(first, size)]
        graph = incidence(uses, range(first, size))
        chosen = csgraph.maximum_bipartite_matching(graph, perm_type="row").tolist()
        if -1 not in chosen:
            order = [*range(first), *(first + k for k in chosen)]
            residual, jacobian = residual[order], jacobian[order, :]
    pattern = jacobian.sparsity() + ca.Sparsity.diag(size)
    return System(before, unknowns, residual, ca.project(jacobian, pattern))


def _start(
    model: Model, rows: list[Row], others: list[Variable], states: list[Variable]
) -> list[System]:
    """Split the initial problem into the smallest systems that can be solved one after another."""
    matched = _match_start(model, rows, others, states)
    needs = {variable: list(row.uses) for variable, row in matched.items()}
    guesses = coefficients(model.variables, (variable.start for variable in matched))
    # A start value should be known before it is used, but that must not join systems together.
    wishes = {v: [*needs[v], *guess] for v, guess in zip(matched, guesses, strict=True)}
    groups = [
        group
        for wider in groups_in_order(wishes)
        for group in (groups_in_order({v: needs[v] for v in wider}) if wider[1:] else [wider])
    ]
    systems: list[System] = []
    before: list[Definition] = []
    for group in groups:
        if len(group) == 1 and matched[group[0]].is_linear_in(group[0]):
            before.append((group[0], matched[group[0]].solved_for(group[0])))
            continue
        guessed = {variable for variable in group if not variable.start.is_zero()}
        reduced = eliminate([matched[variable] for variable in group], group, keep=guessed)
        systems.append(_system(before, reduced))
        before = reduced.definitions
    return [*systems, _system(before, Reduced([], [], []))]


def _match_start(
    model: Model, rows: list[Row], others: list[Variable], states: list[Variable]
) -> dict[Variable, Row]:
    """Match the initial problem. States that it leaves open take their start values."""
    unknowns = others + states
    matched = match(rows, unknowns)
    if len(matched) < len(rows):
        raise _overdetermined(model, rows, matched)
    if len(rows) < len(unknowns):
        graph = incidence([row.uses for row in rows], unknowns)
        # What costs most is left over first: a state, or else a parameter with fixed=false.
        costs = [3 if v.derivative else 2 if v.role is Role.CALCULATED else 1 for v in unknowns]
        graph.data *= np.take(costs, graph.indices)
        used = set(csgraph.min_weight_full_bipartite_matching(graph)[1].tolist()) if rows else ()
        left = [variable for k, variable in enumerate(unknowns) if k not in used]
        if free := [variable for variable in left if not variable.derivative]:
            place = model.places.at(free[0].span)
            raise InputError(f"{place}: no initial equation is left for {_listed(free)}")
        fixed = analyse(model, [Equation(v.symbol, v.start, v.span) for v in left])
        matched = match(rows + fixed, unknowns)
    return matched


def _overdetermined(model: Model, rows: list[Row], matched: dict[Variable, Row]) -> InputError:
    """Name the initial equations among those that compete for too few unknowns."""
    taken = set(matched.values())
    rivals = [next(row for row in rows if row not in taken)]
    seen = set(rivals)
    for row in rivals:
        fresh = [matched[v] for v in row.uses if v in matched and matched[v] not in seen]
        seen.update(fresh)
        rivals += fresh
    initial = set(model.initial_equations)
    places = [_where(model, row.equation) for row in rivals if row.equation in initial]
    first, *rest = places or [_where(model, rivals[0].equation)]
    beside = f", together with {'; '.join(rest[:4])}" if rest else ""
    return InputError(
        f"{first}: the start is overdetermined by this initial equation or fixed=true{beside}; "
        "remove one, or free a parameter with fixed=false"
    )
