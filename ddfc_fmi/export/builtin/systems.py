"""The system that the FMU solves at each step, and what in it can change when."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from ddfc_fmi.export.builtin.graph import degree
from ddfc_fmi.export.builtin.initial import Block, initial_blocks
from ddfc_fmi.export.builtin.model import Model, Row, Term
from ddfc_fmi.export.builtin.structure import System, eliminate, groups_in_order, match
from ddfc_fmi.export.frontend.flat_model import Role
from ddfc_fmi.export.frontend.places import mistake, unsupported


@dataclass
class Problem:
    """A model, ready to be written as C."""

    model: Model
    matched: dict[int, Row]
    dynamics: System  # the states come first, and their derivatives among the residuals
    steady_definitions: dict[int, Term]  # of the variables that follow from parameters alone
    definitions: dict[int, Term]  # of the others that are not iterated on
    steady: set[int]  # what does not change after initialisation
    moving: set[int]  # what changes between events
    coupled: set[int]  # what the algebraic equations read
    start: list[Block]
    is_linear: bool  # the algebraic equations, when the states are held


def prepare(model: Model) -> Problem:
    """Check that the model is of index 1, and arrange its equations."""
    states = sorted(model.derivatives)
    algebraic = [v for v in model.having(Role.UNKNOWN) if v not in model.derivatives]
    matched = _index_one(model, algebraic)
    reduced = eliminate(model, model.rows, matched, derivatives=model.derivatives)
    for variable in map(model.variables.__getitem__, reduced.unknowns):
        if variable.type != "Real":
            construct = f"the {variable.type} variable {variable.name} in an algebraic loop"
            raise unsupported(variable.place, construct)

    unknowns = states + reduced.unknowns
    steady = set(model.having(Role.CONSTANT, Role.PARAMETER, Role.CALCULATED))
    moving = {*unknowns, model.special["time"]}
    fixed, definitions, needs = {}, {}, {}
    for defined, value in reduced.definitions.items():
        if steady.issuperset(uses := value.uses):
            steady.add(defined)
            fixed[defined] = value
        else:
            definitions[defined], needs[defined] = value, uses
            if not moving.isdisjoint(uses) and defined not in model.discrete:
                moving.add(defined)

    def reached(terms: Iterable[Term]) -> set[int]:
        direct = [variable for term in terms for variable in term.uses]
        return {*direct, *(u for (v,) in groups_in_order(needs, direct) for u in needs[v])}

    slopes = [model.term(model.derivatives[state]) for state in states]
    coupled = reached(reduced.residuals)
    needed = coupled | reached(slopes)
    in_steps = {variable: value for variable, value in definitions.items() if variable in needed}
    dynamics = System(unknowns, in_steps, slopes + reduced.residuals)
    start = initial_blocks(model, algebraic, matched)
    linear = _is_linear(reduced, coupled)
    return Problem(
        model, matched, dynamics, fixed, definitions, steady, moving, coupled, start, linear
    )


def _is_linear(system: System, needed: set[int]) -> bool:
    degrees = dict.fromkeys(system.unknowns, 1)
    shared = cache(degree)

    def degree_of(term: Term) -> int:
        return shared(term.node, tuple([degrees.get(variable, 0) for variable in term.uses]))

    for variable, value in system.definitions.items():
        if variable in needed:
            degrees[variable] = degree_of(value)
    return all(degree_of(residual) <= 1 for residual in system.residuals)


def _index_one(model: Model, algebraic: list[int]) -> dict[int, Row]:
    matched = match(model.rows, algebraic)
    taken = set(matched.values())
    spare = [row for row in model.rows if row not in taken]
    open_variables = [v for v in algebraic if v not in matched]
    if len(spare) != len(open_variables):
        unknowns = sum(variable.role is Role.UNKNOWN for variable in model.flat.variables)
        detail = (
            f"none is left for {model.names(open_variables)}"
            if len(spare) < len(open_variables)
            else f"one too many is at {spare[0]}"
        )
        raise mistake(
            model.flat.place,
            f"{model.flat.name} needs as many equations as unknowns, and has "
            f"{unknowns + len(spare) - len(open_variables)} for {unknowns}; {detail}",
        )
    if spare:
        raise unsupported(
            str(spare[0]),
            "a model of index above 1, or a singular one: this equation only constrains what is "
            f"already decided, and none is left for {model.names(open_variables)}",
            "avoid tying states to each other",
        )
    return matched
