"""The initial problem, as the smallest systems that can be solved one after another."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ddfc_fmi.errors import InputError
from ddfc_fmi.export.builtin.model import Model, Row, Term
from ddfc_fmi.export.builtin.structure import System, eliminate, groups_in_order, incidence, match
from ddfc_fmi.export.frontend.flat_model import Role
from ddfc_fmi.export.frontend.places import USE_OPENMODELICA, UnsupportedError, mistake


class Block(NamedTuple):
    """Variables that follow directly from what is known, and then a system."""

    before: dict[int, Term]
    system: System


def initial_blocks(model: Model, algebraic: list[int], running: dict[int, Row]) -> list[Block]:
    """Sort the initial problem. `running` gives each algebraic variable its equation in time."""
    rows = model.start_rows + model.initial_rows
    used = {variable for row in rows for variable in row.uses} if model.pres else set()
    may_stay_open = {state: model.hints[state].guess for state in sorted(model.derivatives)}
    others = model.having(Role.CALCULATED) + algebraic + [held.variable for held in model.held]
    for variable, pre in model.pres.items():
        if pre not in used:
            continue
        model.hints[pre] = model.hints.get(variable) or model.hints[model.special["time"]]
        if variable in model.discrete and variable in model.hints:
            may_stay_open[pre] = model.hints[pre].guess
        else:
            others.append(pre)
            rows.append(model.equality(pre, variable, model.variables[variable].place))
    matched = _match(model, rows, others, may_stay_open, running)

    # A start value should be known before it is used, but that must not join systems together.
    wishes = {v: [*row.uses, *model.hints[v]] for v, row in matched.items()}
    blocks: list[Block] = []
    before: dict[int, Term] = {}
    for wider in groups_in_order(wishes):
        for group in groups_in_order({v: matched[v].uses for v in wider}) if wider[1:] else [wider]:
            if len(group) == 1 and (value := matched[group[0]].solved_for(group[0])):
                before[group[0]] = value
                continue
            group.sort()
            members = {variable: matched[variable] for variable in group}
            plain = model.hints[model.special["time"]][:3]
            guided = {variable for variable in group if model.hints[variable][:3] != plain}
            own = set(members.values())
            in_turn = [row for row in rows if row in own] if len(own) > 200 else [*members.values()]
            system = eliminate(model, in_turn, members, keep=guided)
            blocks.append(Block(before, system))
            before = dict(system.definitions)
    return [*blocks, Block(before, System([], {}, []))]


def _match(
    model: Model,
    rows: list[Row],
    others: list[int],
    may_stay_open: dict[int, int],
    running: dict[int, Row],
) -> dict[int, Row]:
    """Match the initial problem. States that it leaves open take their start values."""
    unknowns = [*others, *may_stay_open]
    matched = match(rows, unknowns)
    if len(matched) < len(rows):
        raise _overdetermined(model, rows, matched)
    if len(rows) == len(unknowns):
        return matched
    left = _left_open(model, matched, unknowns, may_stay_open, running)
    if free := [variable for variable in left if variable not in may_stay_open]:
        place = model.variables[free[0]].place
        raise mistake(place, f"no initial equation is left for {model.names(free)}")
    fixed = [model.equality(v, may_stay_open[v], model.variables[v].place) for v in left]
    rows += fixed
    return match(rows, unknowns)


def _left_open(
    model: Model,
    matched: dict[int, Row],
    unknowns: list[int],
    may_stay_open: dict[int, int],
    running: dict[int, Row],
) -> list[int]:
    """Choose the unknowns that get no equation, so that each initial equation decides the state
    nearest to it: der(x) = 0 decides x, if it can."""
    rivals = defaultdict(list)
    for variable, row in matched.items():
        for used in row.uses:
            rivals[used].append(variable)
    loose = [variable for variable in unknowns if variable not in matched]
    displaced = {variable: rivals.get(variable, []) for variable in unknowns}
    columns = sorted(v for group in groups_in_order(displaced, loose) for v in group)
    rows = [matched[variable] for variable in columns if variable in matched]
    if not rows:
        return columns
    usual = {(id(row.frame), row.place, v) for v, row in running.items()}

    def cost(row: Row, variable: int) -> float:
        if variable in may_stay_open:
            own = model.derivatives.get(variable) in row.uses
            return 1e6 + 0.5 * (not own) + 0.25 * (model.variables[variable].start is not None)
        if model.variables[variable].role is Role.CALCULATED:
            return 1e3
        return 1 if (id(row.frame), row.place, variable) in usual else 2

    graph = incidence(rows, columns)
    owners = np.repeat(np.arange(len(rows)), np.diff(graph.indptr)).tolist()
    entries = zip(owners, graph.indices.tolist(), strict=True)
    graph.data = np.array([cost(rows[i], columns[j]) for i, j in entries], dtype=float)
    taken = set(csgraph.min_weight_full_bipartite_matching(graph)[1].tolist())
    return [variable for k, variable in enumerate(columns) if k not in taken]


def _overdetermined(model: Model, rows: list[Row], matched: dict[int, Row]) -> InputError:
    """Name the initial equations among those that compete for too few unknowns."""
    taken = set(matched.values())
    rivals = [next(row for row in rows if row not in taken)]
    seen = set(rivals)
    for row in rivals:
        fresh = [matched[v] for v in row.uses if v in matched and matched[v] not in seen]
        seen.update(fresh)
        rivals += fresh
    initial = set(model.initial_rows)
    first, *rest = [str(row) for row in rivals if row in initial] or [str(rivals[0])]
    beside = f", together with {'; '.join(rest[:4])}" if rest else ""
    return UnsupportedError(  # OpenModelica drops initial equations that repeat others
        f"{first}: the start is overdetermined by this initial equation or fixed=true{beside}; "
        f"remove one, free a parameter with fixed=false, or if they agree, {USE_OPENMODELICA}"
    )
