"""A lag that can be bypassed, whose output another block differentiates.

OpenIPSL's lag says `y = if T <= eps then K*u else state`. A lead behind it takes der(y), which
has no meaning until T is known. So T is made constant, and der(y) becomes der(state).
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

from ddfc_fmi.export.frontend.arithmetic import Value, compute, derivatives_in
from ddfc_fmi.export.frontend.flat_model import (
    Body,
    Equality,
    FlatVariable,
    ModelPart,
    Operation,
    Slot,
)
from ddfc_fmi.export.frontend.instance_tree import Leaf, is_parameter
from ddfc_fmi.export.frontend.parameters import Parameters


def untie(
    parts: list[ModelPart],
    equalities: list[Equality],
    leaves: Sequence[Leaf],
    parameters: Parameters,
) -> list[ModelPart]:
    """Return the parts, with each such derivative taken of the state itself."""
    states_in = cache(_states_in)
    switches_in = cache(lambda body: list(_switches_in(body, states_in(body))))
    if not any(switches_in(part.body) for part in parts):
        return parts
    equal = _equal_sets(parts, equalities)
    differentiated = {part.variables[k] for part in parts for k in states_in(part.body)}
    leaf_of = {leaf.variable: leaf for leaf in leaves if is_parameter(leaf)}

    def number(variables: Sequence[FlatVariable], slot: Slot) -> Value:
        variable = variables[slot.index]
        given = next((x for x in equal.get(variable, [variable]) if x in leaf_of), None)
        return parameters.number(leaf_of[given], force=True) if given else None

    stand_ins: dict[FlatVariable, FlatVariable] = {}
    plain = cache(_with_plain_equation)
    settled = []
    for name, original, variables in parts:
        body = original
        for k, output, choice in switches_in(original):
            tied = differentiated.intersection(equal.get(variables[output], [variables[output]]))
            if not tied:
                continue
            taken = compute(choice.operands[0], partial(number, variables))
            state = None if taken is None else choice.operands[2 - taken]
            if isinstance(state, Slot) and state.index in states_in(body):
                stand_ins |= dict.fromkeys(tied, variables[state.index])
                body = plain(body, k, state)
        settled.append(ModelPart(name, body, variables))

    def swapped(part: ModelPart) -> ModelPart:
        states = states_in(part.body)
        variables = (
            stand_ins.get(x, x) if k in states else x for k, x in enumerate(part.variables)
        )
        return part._replace(variables=tuple(variables))

    return list(map(swapped, settled)) if stand_ins else parts


def _states_in(body: Body) -> set[int]:
    sides = (side for equation in body.equations for side in equation[:2])
    return {x.operands[0].index for x in derivatives_in(*sides)}


def _switches_in(body: Body, states: set[int]) -> Iterator[tuple[int, int, Operation]]:
    """Yield each equation `output = if ...` that has a state as a branch."""
    for k, (left, right, _) in enumerate(body.equations):
        if (
            isinstance(left, Slot)
            and isinstance(right, Operation)
            and right.name == "if"
            and any(isinstance(x, Slot) and x.index in states for x in right.operands[1:])
        ):
            yield k, left.index, right


def _with_plain_equation(body: Body, k: int, right: Slot) -> Body:
    equations = list(body.equations)
    equations[k] = equations[k]._replace(right=right)
    return replace(body, equations=equations)


def _equal_sets(
    parts: list[ModelPart], equalities: list[Equality]
) -> dict[FlatVariable, list[FlatVariable]]:
    """Group the variables that connections, or equations such as a = b, make equal."""
    pairs_in = cache(_pairs_in)
    pairs = [(x.variables[a], x.variables[b]) for x in parts for a, b in pairs_in(x.body)]
    pairs += [(first, other) for (first, *others), _ in equalities for other in others]
    sets: dict[FlatVariable, list[FlatVariable]] = {}
    for pair in pairs:
        small, large = sorted((sets.setdefault(x, [x]) for x in pair), key=len)
        if small is not large:
            large += small
            sets |= dict.fromkeys(small, large)
    return sets


def _pairs_in(body: Body) -> list[tuple[int, int]]:
    sides = (equation[:2] for equation in body.equations)
    return [(a.index, b.index) for a, b in sides if isinstance(a, Slot) and isinstance(b, Slot)]
