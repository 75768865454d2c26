"""What a name with subscripts stands for in an expression (specification, 5.3 and 10.5)."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ddfc_fmi.export.frontend import array_values as arrays
from ddfc_fmi.export.frontend import inheritance, lookup
from ddfc_fmi.export.frontend.arithmetic import (
    SYMBOLIC,
    TIME,
    Literal,
    Record,
    Value,
    binary,
    literal_names,
    type_of,
)
from ddfc_fmi.export.frontend.array_values import Array, Index
from ddfc_fmi.export.frontend.components import ABSENT
from ddfc_fmi.export.frontend.contexts import Context
from ddfc_fmi.export.frontend.flat_model import Variability
from ddfc_fmi.export.frontend.instance_tree import (
    Class,
    ClassInstance,
    Component,
    Leaf,
    LocalClass,
    symbol_of,
)
from ddfc_fmi.export.frontend.places import InvalidError, Place
from ddfc_fmi.export.frontend.syntax import Reference, Subscripts

if TYPE_CHECKING:
    from ddfc_fmi.export.frontend.expressions import Evaluator


class References:
    """Follows names through the instance tree, and through the values that a function holds."""

    def __init__(self, evaluator: "Evaluator") -> None:
        self._evaluator = evaluator

    def value(self, reference: Reference, context: Context) -> Value:
        """Return the value of a name."""
        found = self.follow(reference, context)
        if found is ABSENT:
            raise InvalidError(f'"{reference}" is not there, since its condition is false')
        if isinstance(found, Class):
            if inheritance.meaning_of(found).core.definition.kind != "function":
                raise InvalidError(f'"{reference}" is a class, not a value')
            return self._evaluator.calls.partial(found, {})
        return self.read(found, context)

    def follow(self, reference: Reference, context: Context) -> Any:
        """Return the leaves, instances or class that a name leads to, or ABSENT, or a value."""
        return self._onwards(self._first(reference, context), reference, 0, context)

    def _onwards(self, found: Any, reference: Reference, k: int, context: Context) -> Any:
        """Go on from what part `k` of a name stands for."""
        if found is ABSENT:
            return found
        if subscripts := reference.subscripts[k]:
            found = self.subscript(found, subscripts, context, reference.place)
        k += 1
        if k == len(reference.names):
            return found
        if not isinstance(found, Array):
            return self._onwards(self._part(found, reference, k), reference, k, context)
        parts = [
            self._onwards(self._part(x, reference, k), reference, k, context) for x in found.flat
        ]
        absent = {part is ABSENT for part in parts}
        if len(absent) > 1:
            raise InvalidError(f'"{reference}" is there in only some elements of the array')
        return ABSENT if True in absent else arrays.stack(parts, found.shape)

    def component(self, reference: Reference, context: Context) -> Component | None:
        """Return the component of the model that a single name stands for, if it does."""
        name = reference.names[0]
        found = name not in context.indices and lookup.find_first(reference, context.scope)
        if (
            found
            and isinstance(found[0], Component)
            and found[0].scope.instance not in context.frames
        ):
            return self._evaluator.components.target(found[0])
        return None

    def read(self, found: Any, context: Context | None) -> Value:
        """Turn leaves and instances into values. Without a context, each leaf stays a symbol."""
        if isinstance(found, Leaf):
            return self._leaf(found, context) if context else symbol_of(found)
        if isinstance(found, Array):
            return arrays.shaped((self.read(item, context) for item in found.flat), found.shape)
        if isinstance(found, ClassInstance):
            assert found.meaning
            components = self._evaluator.components
            contents = {
                name: components.content(components.target(member))
                for name, member in found.members.items()
                if isinstance(member, Component)
            }
            fields = {k: self.read(v, context) for k, v in contents.items() if v is not ABSENT}
            return Record(found.meaning.core, fields)
        return found

    def subscript(self, array: Any, written: Subscripts, context: Context, place: Place) -> Any:
        """Subscript an array. An index that changes in time chooses among the elements."""
        sizes = arrays.shape_of(array)
        if len(written) > len(sizes):
            raise InvalidError(f"{arrays.describe(sizes)} cannot take {len(written)} subscripts")
        for axis in reversed(range(len(written))):
            if written[axis] is None:
                continue
            index = self._evaluator.value(written[axis], replace(context, end=sizes[axis]))
            before = [None] * axis
            if (
                isinstance(index, SYMBOLIC)
                and index.type != "Real"
                and self._evaluator.parameters.settle(index, context.effects, force=True) is None
                and sizes[axis]
            ):
                options = (arrays.select(array, [*before, k]) for k in range(sizes[axis]))
                array = _chosen(index, [self.read(x, context) for x in options], context, place)
            else:
                array = arrays.select(array, [*before, self.index(index, sizes[axis], context)])
        return array

    def index(self, value: Value, size: int, context: Context) -> Index:
        """Return a subscript, which must be known, as an index from 0 or a list of them."""
        value = self._evaluator.parameters.force(value, context.effects)
        if len(arrays.shape_of(value)) > 1:
            raise InvalidError("a subscript must be a scalar or a vector")
        indices = []
        for item in arrays.elements(value):
            if not isinstance(item, int):
                raise InvalidError(f"a subscript cannot be of the type {type_of(item)}")
            number = item + isinstance(item, bool)
            if not 1 <= number <= size:
                raise InvalidError(f"the subscript {number} is outside 1:{size}")
            indices.append(number - 1)
        return indices if isinstance(value, Array) else indices[0]

    def _first(self, reference: Reference, context: Context) -> Any:
        name = reference.names[0]
        if name in context.indices and not reference.is_global:
            return context.indices[name]
        found = lookup.find_first(reference, context.scope)
        if found is None:
            if name != "time":
                raise lookup.undeclared(reference, context.scope)
            if context.frames:
                raise InvalidError("a function cannot use time")
            return TIME
        member, is_own = found
        if isinstance(member, Component) and member.scope.instance in context.frames:
            calls = self._evaluator.calls
            value = calls.local(member, context)
            if not isinstance(value, Array | Record):
                calls.check_is_set(member, context, "reads", reference.place)
            return value
        return self._content(member, reference, is_own and not context.scope.instance.is_class)

    def _content(self, member: lookup.Member, reference: Reference, may_vary: bool) -> Any:
        if isinstance(member, LocalClass):
            return lookup.class_of(member)
        components = self._evaluator.components
        target = components.target(member)
        if not may_vary and target is member:
            prefixes = inheritance.declared(member).prefixes | member.scope.instance.prefixes
            if "constant" not in prefixes:
                raise InvalidError(f'"{reference}" is outside this instance, and not a constant')
        return components.content(target)

    def _part(self, found: Any, reference: Reference, k: int) -> Any:
        name = reference.names[k]
        if isinstance(found, ClassInstance):
            return self._content(lookup.member_of(found, reference, k), reference, may_vary=True)
        if isinstance(found, Class):
            scalar = inheritance.meaning_of(found).scalar
            if scalar.startswith("enumeration") and name in literal_names(scalar):
                return Literal.all_of(scalar)[literal_names(scalar).index(name)]
            member = lookup.member_of(inheritance.contents_of(found), reference, k)
            return self._content(member, reference, may_vary=False)
        if isinstance(found, Record) and name in found.fields:
            return found.fields[name]
        raise InvalidError(f'"{reference}" is not declared: {reference.names[k - 1]} has no {name}')

    def _leaf(self, leaf: Leaf, context: Context) -> Value:
        if leaf in context.store:
            return context.store[leaf]
        symbol = leaf.symbol or symbol_of(leaf)
        parameters = self._evaluator.parameters
        if leaf.holder.is_class or leaf.type == "String":
            return parameters.force(symbol, context.effects)
        is_real = leaf.type == "Real"
        # Real parameters stay symbols, so that instances that differ in them share equations.
        if symbol.variability <= (Variability.CONSTANT if is_real else Variability.PARAMETER):
            number = parameters.settle(symbol, context.effects)
            return symbol if number is None else number
        return symbol


def _chosen(index: Value, options: list[Value], context: Context, place: Place) -> Value:
    if index.type == "Integer":
        keys: list[Value] = list(range(1, len(options) + 1))
        within = binary("and", binary(">=", index, 1), binary("<=", index, len(options)))
        context.require(within, f"A subscript is outside 1:{len(options)}", place)
    else:
        keys = [False, True] if index.type == "Boolean" else Literal.all_of(index.type)
    value = options[-1]
    for key, option in zip(keys, options[:-1], strict=False):
        value = arrays.choose(binary("==", index, key), option, value)
    return value
