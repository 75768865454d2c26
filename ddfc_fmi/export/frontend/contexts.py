"""What surrounds an expression while it is evaluated."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ddfc_fmi.export.frontend import limits
from ddfc_fmi.export.frontend.arithmetic import Value, binary, opposite
from ddfc_fmi.export.frontend.flat_model import Assertion, DiscreteUse
from ddfc_fmi.export.frontend.instance_tree import ClassInstance, Scope
from ddfc_fmi.export.frontend.places import BeyondError, Place


class Decision(NamedTuple):
    """A use of parameters' values. Another instance has the same equations only if it agrees."""

    value: Value
    forced: bool  # the parameters were made constant for it
    result: Value  # None if it was not known


@dataclass(slots=True)
class Effects:
    """What evaluation yields besides values."""

    assertions: list[Assertion] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    discrete_uses: list[DiscreteUse] = field(default_factory=list)
    steps: int = 0
    work: int = 0

    def count(self, scalars: int) -> None:
        """Count what expressions come to, so that large arrays in long loops end."""
        self.work += scalars
        if self.work > limits.WORK:
            raise BeyondError(f"a class whose expressions come to over {limits.WORK:,} scalars")

    def step(self, count: int = 1) -> None:
        """Count statements and calls, so that an endless loop ends."""
        self.steps += count
        if self.steps > limits.STATEMENTS:
            raise BeyondError(f"an algorithm that takes more than {limits.STATEMENTS:,} steps")


@dataclass(slots=True)
class Context:
    """The scope of an expression, and the loops, branches and calls that it is in."""

    scope: Scope
    effects: Effects
    indices: Mapping[str, Value] = field(default_factory=dict)
    passes: int = 1  # of the loops around it
    store: dict[Any, Value] = field(default_factory=dict)  # what an algorithm has assigned
    frames: tuple[ClassInstance, ...] = ()  # the function and records that have parts in `store`
    calls: int = 0
    guard: Value = True  # when this is evaluated at all
    raises_events: bool = True
    in_when: bool = False
    is_initial: bool = False
    end: Value = None
    in_message: bool = False

    def given(self, condition: Value) -> "Context":
        """Return the context of a branch."""
        return replace(self, guard=binary("and", self.guard, condition))

    def without_events(self) -> "Context":
        """Return the context inside noEvent()."""
        return replace(self, raises_events=False)

    def at_event(self) -> "Context":
        """Return the context inside a when-clause."""
        return replace(self, raises_events=False, in_when=True)

    def with_index(self, name: str, value: Value, count: int) -> "Context":
        """Return the context of one of `count` passes of a loop."""
        if self.passes * count > limits.ELEMENTS:
            raise BeyondError(f"loops of more than {limits.ELEMENTS:,} passes")
        return replace(self, indices={**self.indices, name: value}, passes=self.passes * count)

    def require(self, condition: Value, message: str, place: Place, *, warns: bool = False) -> None:
        """Add an assertion."""
        condition = binary("or", opposite(self.guard), condition)
        if condition is not True:
            self.effects.assertions.append(
                Assertion(condition, message, place, warns, self.in_when)
            )
