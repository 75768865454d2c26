"""Evaluating expressions to scalars, or arrays and records of scalars (specification, 3 and 10)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import partial
from typing import Any

from ddfc_fmi.errors import InputError
from ddfc_fmi.export.frontend import arithmetic, inheritance, overloading, syntax
from ddfc_fmi.export.frontend import array_values as arrays
from ddfc_fmi.export.frontend.arithmetic import (
    Literal,
    Record,
    Value,
    expect,
    type_of,
    variability_of,
)
from ddfc_fmi.export.frontend.array_values import Array
from ddfc_fmi.export.frontend.calls import Calls
from ddfc_fmi.export.frontend.components import Components
from ddfc_fmi.export.frontend.contexts import Context
from ddfc_fmi.export.frontend.flat_model import DiscreteUse, Variability
from ddfc_fmi.export.frontend.instance_tree import Class, ClassInstance
from ddfc_fmi.export.frontend.named_values import References
from ddfc_fmi.export.frontend.parameters import Parameters
from ddfc_fmi.export.frontend.places import BeyondError, InvalidError, Place, mistake, unsupported
from ddfc_fmi.export.frontend.syntax import Expr

_RANGE_SLACK = 1e-12  # so that 0:0.1:0.3 has its last element


class Evaluator:
    """Evaluates the expressions of one model, which instantiates whatever they name."""

    def __init__(self, model: ClassInstance) -> None:
        self.components = Components(self, model)
        self.parameters = Parameters(self)
        self.references = References(self)
        self.calls = Calls(self)
        self._rules: dict[type, Callable[[Any, Context], Value]] = {
            syntax.Reference: self.references.value,
            syntax.Call: self.calls.value,
            syntax.Unary: self._unary,
            syntax.Binary: self._binary,
            syntax.Conditional: self._conditional,
            syntax.Range: self._range,
            syntax.ArrayOf: self._array,
            syntax.MatrixOf: self._matrix,
            syntax.Comprehension: self._comprehension,
            syntax.Subscripted: self._subscripted,
            syntax.End: self._end,
            syntax.Outputs: self._outputs,
        }

    def value(self, node: Expr, context: Context) -> Value:
        """Evaluate an expression."""
        rule = self._rules.get(type(node))
        if rule is None:
            return node
        try:
            value = rule(node, context)
            context.effects.count(value.size if isinstance(value, Array) else 1)
        except InvalidError as error:
            raise mistake(node.place, str(error)) from None
        except BeyondError as error:
            raise unsupported(node.place, *error.args) from None
        return value

    def known(self, node: Expr, context: Context) -> Value:
        """Evaluate an expression that decides the structure of the model."""
        return self.parameters.force(self.value(node, context), context.effects)

    def condition(self, node: Expr, context: Context) -> Value:
        """Evaluate a condition, to a bool if nothing can change it."""
        value = expect(self.value(node, context), "Boolean")
        settled = self.parameters.settle(value, context.effects)
        return value if settled is None else settled

    def size(self, node: Expr, context: Context) -> int:
        """Evaluate a dimension, which may be the name of a type."""
        values = self._values_of_type(node, context)
        size: int = len(values) if values else expect(self.known(node, context), "Integer")
        return size

    def passes(self, index: syntax.LoopIndex, body: Any, context: Context) -> Iterator[Context]:
        """Yield the context of each pass of a loop."""
        values = self._values_of_type(index.over, context)
        if index.over is None:
            values = self._deduced_range(index, body, context)
        elif not values:
            over = self.value(index.over, context)
            if len(arrays.shape_of(over)) != 1:
                raise mistake(index.place, f"the range of {index.name} must be a vector")
            values = list(over)
        return (context.with_index(index.name, value, len(values)) for value in values)

    def operator(self, name: str, a: Value, b: Value, context: Context, place: Place) -> Value:
        """Apply a binary operator to values of any form."""
        if isinstance(a, Record | Array) or isinstance(b, Record | Array):
            result = overloading.binary(self.calls, name, a, b, context)
            if result is not None:
                return result
            if isinstance(a, Array) or isinstance(b, Array):
                return arrays.apply(
                    name, a, b, partial(self.operator, context=context, place=place)
                )
        result = arithmetic.binary(name.lstrip("."), a, b, place if context.raises_events else None)
        if name in ("==", "<>") and context.raises_events and not context.is_initial:
            context.effects.discrete_uses += [
                DiscreteUse(name, side, place)
                for side in (a, b)
                if type_of(side) == "Real" and variability_of(side) is Variability.CONTINUOUS
            ]
        return result

    def _values_of_type(self, node: Expr, context: Context) -> list[Value]:
        if isinstance(node, syntax.Reference):
            found = self.references.follow(node, context)
            scalar = inheritance.meaning_of(found).scalar if isinstance(found, Class) else ""
            if scalar == "Boolean":
                return [False, True]
            if scalar.startswith("enumeration"):
                return Literal.all_of(scalar)
        return []

    def _deduced_range(self, index: syntax.LoopIndex, body: Any, context: Context) -> list[Value]:
        """Take a loop's range from the arrays that its index subscripts (section 11.2.2.1)."""
        bare = syntax.Reference(index.place, (index.name,), ((),))
        ranges = []
        for name in _references_in(body):
            for k, subscripts in enumerate(name.subscripts):
                if bare in subscripts:
                    axis = subscripts.index(bare)
                    whole = syntax.Reference(name.place, name.names[: k + 1], ((),) * (k + 1))
                    sizes = arrays.shape_of(self.references.follow(whole, context))
                    if len(sizes) < len(subscripts):
                        raise mistake(name.place, f'"{whole}" has too many subscripts')
                    values: list[Value] = list(range(1, sizes[axis - len(subscripts)] + 1))
                    if k == 0 and (component := self.references.component(whole, context)):
                        written, scope = inheritance.declared(component).dimensions[axis]
                        inner = Context(scope, context.effects)
                        values = self._values_of_type(written, inner)
                        values = values or list(range(1, sizes[axis] + 1))
                    ranges.append(values)
        if not ranges or any(other != ranges[0] for other in ranges):
            raise mistake(index.place, f"no single range follows for {index.name}; write it out")
        return ranges[0]

    def _unary(self, node: syntax.Unary, context: Context) -> Value:
        def apply(value: Value) -> Value:
            if isinstance(value, Record):
                return overloading.unary(self.calls, node.operator, value, context)
            if node.operator == "not":
                return arithmetic.opposite(value)
            arithmetic.numeric_type(value)
            return arithmetic.negative(value) if node.operator == "-" else value

        return arrays.each(apply, self.value(node.operand, context))

    def _binary(self, node: syntax.Binary, context: Context) -> Value:
        chain = [node]
        while isinstance(chain[-1].left, syntax.Binary):  # a long sum needs no deep recursion
            chain.append(chain[-1].left)
        value = self.value(chain[-1].left, context)
        for link in reversed(chain):
            right = self.value(link.right, context)
            value = self.operator(link.operator, value, right, context, link.place)
        return value

    def _conditional(self, node: syntax.Conditional, context: Context) -> Value:
        def differ(then: Value, otherwise: Value) -> bool:
            found = [arithmetic.derivatives_in(*arrays.scalars(x)) for x in (then, otherwise)]
            return found[0] != found[1]

        return self.branch(node, context, self.value, arrays.choose, differ)

    def branch(
        self,
        node: syntax.Conditional | syntax.IfClause,
        context: Context,
        evaluate: Callable[[Any, Context], Any],
        merge: Callable[[Value, Any, Any], Any],
        differ: Callable[[Any, Any], bool],
    ) -> Any:
        """Evaluate the branch that is taken, or else both, and merge them.

        If parameters choose between branches that `differ` in structure, cannot be merged or are
        not both valid, those parameters can no longer be set.
        """
        condition = self.condition(node.condition, context)
        if isinstance(condition, bool):
            return evaluate(node.then if condition else node.otherwise, context)
        results: list[Any] = []
        for branch, given in (
            (node.then, condition),
            (node.otherwise, arithmetic.opposite(condition)),
        ):
            try:
                results.append(evaluate(branch, context.given(given)))
            except InputError as error:
                if condition.variability > Variability.PARAMETER:
                    raise
                results.append(error)
        failure: Exception | None = next((x for x in results if isinstance(x, InputError)), None)
        merged = None
        if failure is None:
            try:
                merged = merge(condition, *results)
            except (InvalidError, BeyondError) as error:
                failure = error
        if condition.variability <= Variability.PARAMETER and (failure or differ(*results)):
            taken = self.parameters.settle(condition, context.effects, force=True)
            if taken is not None:
                merged = results[not taken]
                failure = merged if isinstance(merged, InputError) else None
        if failure:
            raise failure
        return merged

    def _range(self, node: syntax.Range, context: Context) -> Value:
        start, stop = self.known(node.start, context), self.known(node.stop, context)
        if (
            node.step is None
            and type_of(start) == type_of(stop)
            and isinstance(start, bool | Literal)
        ):
            values = [False, True] if isinstance(start, bool) else Literal.all_of(start.type)
            return arrays.stack([value for value in values if start <= value <= stop])
        step = 1 if node.step is None else self.known(node.step, context)
        kind = arithmetic.numeric_type(start, step, stop)
        if step == 0 or not math.isfinite((stop - start) / step):
            raise InvalidError("this range has no end")
        count = max(math.floor((stop - start) / step + _RANGE_SLACK) + 1, 0)
        return arrays.shaped((expect(start + k * step, kind) for k in range(count)), (count,))

    def _array(self, node: syntax.ArrayOf, context: Context) -> Value:
        return arrays.alike(arrays.stack([self.value(item, context) for item in node.items]))

    def _matrix(self, node: syntax.MatrixOf, context: Context) -> Value:
        rows = [[self.value(item, context) for item in row] for row in node.rows]
        rank = max(2, *(len(arrays.shape_of(item)) for row in rows for item in row))
        joined = [arrays.concatenate(1, [arrays.promote(x, rank) for x in row]) for row in rows]
        return arrays.concatenate(0, joined)

    def _comprehension(self, node: syntax.Comprehension, context: Context) -> Value:
        def over(count: int, inner: Context) -> Value:
            if count == 0:
                return self.value(node.item, inner)
            passes = self.passes(node.indices[count - 1], node.item, inner)
            return arrays.stack([over(count - 1, one) for one in passes])

        return arrays.alike(over(len(node.indices), context))

    def _subscripted(self, node: syntax.Subscripted, context: Context) -> Value:
        array = self.value(node.array, context)
        return self.references.subscript(array, node.subscripts, context, node.place)

    def _end(self, node: syntax.End, context: Context) -> Value:
        if context.end is None:
            raise InvalidError('"end" stands outside a subscript')
        return context.end

    def _outputs(self, node: syntax.Outputs, context: Context) -> Value:
        raise InvalidError("a list in brackets can only receive the outputs of a function")


def _references_in(node: Any) -> Iterator[syntax.Reference]:
    if isinstance(node, syntax.Reference):
        yield node
    if isinstance(node, syntax.SyntaxNode):
        node = tuple(getattr(node, part.name) for part in fields(node) if part.name != "place")
    if isinstance(node, tuple | dict):
        for item in node.values() if isinstance(node, dict) else node:
            yield from _references_in(item)
