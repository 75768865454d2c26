"""The values of parameters, where the structure of the model needs them while it is built."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ddfc_fmi.export.frontend import array_values as arrays
from ddfc_fmi.export.frontend import merging
from ddfc_fmi.export.frontend.arithmetic import (
    SYMBOLIC,
    Literal,
    Record,
    Value,
    compute,
    expect,
    type_of,
    variability_of,
)
from ddfc_fmi.export.frontend.contexts import Context, Decision, Effects
from ddfc_fmi.export.frontend.flat_model import Role, Variability
from ddfc_fmi.export.frontend.instance_tree import (
    Layer,
    Leaf,
    Position,
    Scope,
    Symbol,
    is_parameter,
)
from ddfc_fmi.export.frontend.places import BeyondError, InvalidError, mistake, placed

if TYPE_CHECKING:
    from ddfc_fmi.export.frontend.expressions import Evaluator

# No other 0.0 is this object, so a field that was never given a value can be told.
_BLANKS = {"Real": float("0"), "Integer": 0, "Boolean": False, "String": ""}


class Parameters:
    """Works out values on demand. One that decides the structure can no longer be set."""

    def __init__(self, evaluator: "Evaluator") -> None:
        self._evaluator = evaluator
        self._written: dict[tuple[int, Scope], Value] = {}
        self._open: list[Leaf] = []
        self._unsettled: set[Leaf] = set()
        self._variables: dict[Leaf, Value] = {}

    def settle(self, value: Value, effects: Effects, *, force: bool = False) -> Value:
        """Return the number that a scalar comes to whatever is set in the FMU, or else None.

        With `force`, the parameters in it keep their defaults for good.
        """
        if not isinstance(value, SYMBOLIC):
            return value
        if value.variability > Variability.PARAMETER and not force and value.type != "String":
            return None
        result = self.computed(value, force)
        effects.decisions.append(Decision(value, force, result))
        return result

    def computed(
        self, value: Value, force: bool, moved: Callable[[Leaf], Leaf] = lambda leaf: leaf
    ) -> Value:
        """Work out a scalar. One that may vary in time makes no parameter constant."""
        is_steady = variability_of(value) <= Variability.PARAMETER or value.type == "String"

        def number_of(symbol: Symbol) -> Value:
            leaf = moved(symbol.leaf)
            return self.number(leaf, force and (is_steady or not is_parameter(leaf)))

        return compute(value, number_of)

    def force(self, value: Value, effects: Effects) -> Value:
        """Return a value of any form as numbers, since the structure depends on it."""

        def number(scalar: Value) -> Value:
            result = self.settle(scalar, effects, force=True)
            if result is None:
                raise BeyondError(
                    "a size, subscript or condition that is not known while building",
                    "make it depend only on parameters that have values",
                )
            return result

        return arrays.each_scalar(number, value)

    def number(self, leaf: Leaf, force: bool) -> Value:
        """Return the value of a leaf if nothing can change it, and otherwise None."""
        if leaf.number is not None:
            return leaf.number
        if not is_parameter(leaf) and leaf.type != "String":
            return self._unchanging(leaf) if force else None
        if not force and (leaf.is_settable or leaf in self._unsettled):
            return None
        if leaf.is_open:
            cycle = ", ".join(item.variable.name for item in self._open[self._open.index(leaf) :])
            raise mistake(leaf.variable.place, f"parameters are defined by each other: {cycle}")
        leaf.is_open = True
        self._open.append(leaf)
        try:
            layer = self.source(leaf)
            if layer is None:
                leaf.number = None if self.is_free(leaf) else blank(leaf.type)
            else:
                with placed(layer.modification.place):
                    value = expect(self.bound(layer, 0), leaf.type)
                    found = compute(value, lambda symbol: self.number(symbol.leaf, force))
                    leaf.number = None if found is None else expect(found, leaf.type)
        finally:
            self._open.pop().is_open = False
        if leaf.number is None:
            self._unsettled.add(leaf)
        return leaf.number

    def _unchanging(self, leaf: Leaf) -> Value:
        """Return the value of a variable that is bound to constants, as in Integer n = 3."""
        layer = merging.binding(leaf.layers)
        if layer is None or leaf.is_open or leaf.variable.role is Role.INPUT:
            return None
        if leaf not in self._variables:
            leaf.is_open = True
            try:
                with placed(layer.modification.place):
                    value = expect(self.bound(layer, 0), leaf.type)
                    self._variables[leaf] = compute(
                        value, lambda x: self.number(x.leaf, force=not is_parameter(x.leaf))
                    )
            finally:
                leaf.is_open = False
        return self._variables[leaf]

    def source(self, leaf: Leaf) -> Layer | None:
        """Return what gives a parameter its value: a binding, or failing that its start value."""
        if layer := merging.binding(leaf.layers):
            return layer
        if leaf.variable.variability is Variability.CONSTANT:
            raise mistake(leaf.variable.place, f"the constant {leaf.variable.name} has no value")
        if not is_parameter(leaf):
            raise BeyondError(f"the String variable {leaf.variable.name}")
        start = merging.binding(merging.layers_of(leaf.layers, "start"))
        return None if self.is_free(leaf) else start

    def is_free(self, leaf: Leaf) -> bool:
        """Tell whether a parameter has fixed=false."""
        layer = merging.binding(merging.layers_of(leaf.layers, "fixed"))
        if layer is None:
            return False
        with placed(layer.modification.place):
            return not expect(self.force(self.bound(layer, 0), Effects()), "Boolean")

    def bound(self, layer: Layer, dimensions: int) -> Value:
        """Return the part of a modifier's value that a layer means."""
        written = layer.modification.value
        if isinstance(written, int | float | str):
            return part_of(written, layer, dimensions)
        key = id(written), layer.scope
        if key not in self._written:
            context = Context(layer.scope, Effects())
            self._written[key] = self._evaluator.value(written, context)
            for assertion in context.effects.assertions:
                if assertion.condition is False and not assertion.warns:
                    raise mistake(assertion.place, f"an assertion fails: {assertion.message}")
        return part_of(self._written[key], layer, dimensions)


def blank(type_name: str) -> Value:
    """Return the start value of a type that is given none."""
    return _BLANKS[type_name] if type_name in _BLANKS else Literal.all_of(type_name)[0]


def part_of(value: Value, layer: Layer, dimensions: int) -> Value:
    """Follow a layer's path through a value, to a part with so many dimensions (section 7.2.5)."""
    positions: list[Position] = []
    for step in layer.path:
        if isinstance(step, Position):
            positions.append(step)
            continue
        value, positions = _element(value, positions, 0), []
        if not isinstance(value, Record) or step not in value.fields:
            raise InvalidError(f"this value, of the type {type_of(value)}, has no part {step}")
        value = value.fields[step]
    return _element(value, positions, dimensions)


def _element(value: Value, positions: list[Position], dimensions: int) -> Value:
    found = arrays.shape_of(value)
    if not found and not dimensions:
        return value  # a scalar can mean only one thing, even if "each" is missing
    split = [position for position in positions if not position.each]
    if sum(len(p.sizes) for p in split) + dimensions > len(found) and len(split) < len(positions):
        # "each" also covers the arrays further out.
        last = max(k for k, position in enumerate(positions) if position.each)
        split = positions[last + 1 :]
    sizes = tuple(size for position in split for size in position.sizes)
    if len(found) != len(sizes) + dimensions or found[: len(sizes)] != sizes:
        needed = f"an array of {len(sizes) + dimensions} dimensions" if dimensions else ""
        raise InvalidError(
            f"this value is {arrays.describe(found)}, where {needed or arrays.describe(sizes)} "
            "is needed"
        )
    return (
        value[tuple(index for position in split for index in position.indices)] if sizes else value
    )
