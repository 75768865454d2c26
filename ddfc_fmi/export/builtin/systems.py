"""The system that the FMU solves at each step, and what in it can change when."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from ddfc_fmi.export.builtin.graph import degree
from ddfc_fmi.export.builtin.initial import Block, initial_blocks
from ddfc_fmi.export.builtin.model import Model, Row, Term
from ddfc_fmi.export.builtin.structure import System, eliminate, groups_in_order
from ddfc_fmi.export.builtin.tied import match_unknowns
from ddfc_fmi.export.frontend.flat_model import Role
from ddfc_fmi.export.frontend.places import unsupported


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
    """Bring the model to index 1, and arrange its equations."""
    algebraic, matched = match_unknowns(model)
    states = sorted(model.derivatives)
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
