"""pre() and == mean something only for values that change at events. Say where they do not."""

from collections.abc import Sequence
from functools import cache

from ddfc_fmi.export.builtin.model import Model
from ddfc_fmi.export.frontend.flat_model import Expression, Operation, Role, Slot, Variability
from ddfc_fmi.export.frontend.places import mistake

_NEVER_EQUAL = (
    "compares a continuous Real, and no event marks the instant at which the two sides are equal, "
    "so it can be missed; use <= or >="
)
_NO_EVENT = (
    "a discrete variable follows a continuous value with no event, so a when-clause can miss its "
    "change; assign it in a when-clause, or compare outside functions and noEvent()"
)


def check_discrete_uses(model: Model, filled: Sequence[Sequence[int]]) -> None:
    """Refuse pre() of a continuous variable, and warn where else one is taken for discrete.

    `filled` gives each part's variables. One that is connected to a discrete variable is discrete.
    """
    leaves_of = cache(_continuous_leaves)

    def moves(variable: int, *roles: Role) -> bool:
        root = model.aliases.get(variable, (variable, 1))[0]
        return root not in model.discrete and model.variables[root].role in roles

    warnings = {}
    for part, variables in zip(model.flat.parts, filled, strict=True):
        for operator, operand, place in part.body.discrete_uses:
            if operator == "pre":
                assert isinstance(operand, Slot)
                if moves(variables[operand.index], Role.UNKNOWN, Role.INPUT):
                    raise mistake(
                        place,
                        f"{part.variables[operand.index].name} is continuous, so pre(), edge() and "
                        "change() can take it only inside a when-clause; for an earlier value, use "
                        "delay()",
                    )
            elif place not in warnings and any(
                not isinstance(leaf, Slot) or moves(variables[leaf.index], Role.UNKNOWN)
                for leaf in leaves_of(operand)
            ):
                cause = _NO_EVENT if operator == "=" else f'"{operator}" {_NEVER_EQUAL}'
                warnings[place] = f"{place}: {cause}"
    model.flat.warnings += warnings.values()


def _continuous_leaves(root: Expression) -> list[Slot | Operation]:
    """List the variables, derivatives and time through which an expression moves."""
    found, pending, seen = [], [root], set()
    while pending:
        node = pending.pop()
        if not isinstance(node, Slot | Operation) or node in seen:
            continue
        seen.add(node)
        if node.variability is Variability.CONTINUOUS:
            if isinstance(node, Slot) or node.name in ("time", "der", "delay"):
                found.append(node)
            else:
                pending += node.operands
    return found
