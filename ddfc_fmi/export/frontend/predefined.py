"""The functions and operators that the language itself defines (specification, 3.7 and 10.3)."""

import inspect
import itertools
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from ddfc_fmi.export.frontend import array_values as arrays
from ddfc_fmi.export.frontend import inheritance, lookup, overloading
from ddfc_fmi.export.frontend.arithmetic import (
    MATHEMATICS,
    SYMBOLIC,
    Literal,
    Record,
    Value,
    binary,
    either,
    expect,
    literal_names,
    negative,
    numeric_type,
    operate,
    opposite,
    type_of,
    variability_of,
)
from ddfc_fmi.export.frontend.array_values import each, shape_of
from ddfc_fmi.export.frontend.chain_rule import derivative
from ddfc_fmi.export.frontend.contexts import Context
from ddfc_fmi.export.frontend.flat_model import DiscreteUse, Operation, Variability
from ddfc_fmi.export.frontend.instance_tree import Scope, Symbol
from ddfc_fmi.export.frontend.places import BeyondError, InvalidError, Place
from ddfc_fmi.export.frontend.syntax import Call, Comprehension, Reference

if TYPE_CHECKING:
    from ddfc_fmi.export.frontend.expressions import Evaluator

_REFUSED = (
    *("terminate", "cardinality", "inStream", "actualStream", "rooted"),
    *("spatialDistribution", "getInstanceName", "Clock", "previous", "hold", "interval"),
    *("subSample", "superSample", "shiftSample", "backSample", "noClock", "firstTick"),
    *("transition", "initialState", "activeState", "ticksInState", "timeInState"),
)
_UNEVALUATED = ("noEvent", "smooth", "pure", "size", "assert", "reinit")
_NOT_IN_FUNCTIONS = ("der", "pre", "edge", "change", "initial", "terminal", "sample", "delay")


def is_predefined(name: Reference, scope: Scope) -> bool:
    """Tell whether a call is of a predefined function that nothing hides."""
    word = name.names[0]
    if len(name.names) > 1 or word not in _NAMES:
        return False
    return word in ("Integer", "String") or lookup.find_first(name, scope) is None


def call(evaluator: "Evaluator", node: Call, context: Context) -> list[Value]:
    """Return the outputs of a predefined function."""
    name, written = node.function.names[0], node.arguments
    if name in _REFUSED:
        raise BeyondError(f"{name}()")
    if name in _NOT_IN_FUNCTIONS and context.frames:
        raise InvalidError(f"a function cannot use {name}()")
    site = _Site(evaluator, node, context)
    function = mathematical if name in MATHEMATICS else getattr(site, f"_{name.lower()}")
    function = partial(function, name) if name in MATHEMATICS else function
    evaluate = (lambda x, _: x) if name in _UNEVALUATED else evaluator.value
    arguments = [evaluate(argument, context) for argument in written]
    named = {key: evaluate(argument, context) for key, argument in node.named.items()}
    if named or name not in MATHEMATICS:
        try:
            inspect.signature(function).bind(*arguments, **named)
        except TypeError:
            raise InvalidError(f"{name}() cannot take these arguments") from None
    result = function(*arguments, **named)
    return [] if result is None else [result]


def mathematical(name: str, *arguments: Value) -> Value:
    """Apply an elementary function."""
    if len(arguments) != 1 + (name == "atan2"):
        raise InvalidError(f"{name}() cannot take these arguments")
    return each(lambda *x: operate(name, "Real", *(expect(item, "Real") for item in x)), *arguments)


def previous(value: Value) -> Value:
    """Return pre(value) for a scalar."""
    if variability_of(value) <= Variability.PARAMETER:
        return value
    if not isinstance(value, Symbol):
        raise InvalidError("pre(), edge() and change() take a variable")
    return Operation("pre", (value,), value.type, Variability.DISCRETE)


def _of_rank(array: Value, *ranks: int) -> Value:
    if len(shape_of(array)) not in ranks:
        raise InvalidError(f"this function does not take {arrays.describe(shape_of(array))}")
    return array


@dataclass
class _Site:
    """One call. Each method that `_NAMES` lists is the function of that name."""

    evaluator: "Evaluator"
    node: Call
    context: Context

    @property
    def event(self) -> Place | None:
        return self.node.place if self.context.raises_events else None

    def operator(self, name: str, a: Value, b: Value) -> Value:
        return self.evaluator.operator(name, a, b, self.context, self.node.place)

    def whole(self, value: Value) -> int:
        result: int = expect(
            self.evaluator.parameters.force(value, self.context.effects), "Integer"
        )
        return result

    def variable(self) -> Value:
        """Return the argument as symbols, whatever an algorithm has assigned to it."""
        written, references = self.node.arguments[0], self.evaluator.references
        if not isinstance(written, Reference):
            return self.evaluator.value(written, self.context)
        return references.read(references.follow(written, self.context), None)

    def rounded(self, name: str, type_name: str, x: Value) -> Value:
        return operate(name, type_name, expect(x, "Real"), event=self.event)

    def terms(self, array: Value) -> list[Value]:
        """List what a reduction combines, which may be arrays if it has a for-clause."""
        written = self.node.arguments[0]
        if not shape_of(array):
            raise InvalidError("this function takes an array")
        if isinstance(written, Comprehension) and array.ndim > len(written.indices):
            return list(array.reshape(-1, *array.shape[len(written.indices) :]))
        return arrays.elements(array)

    def extreme(self, name: str, a: Value, b: Value) -> Value:
        def pair(_: str, x: Value, y: Value) -> Value:
            same = type_of(x) == type_of(y) and not isinstance(x, Record | str | arrays.Array)
            return operate(name, type_of(x) if same else numeric_type(x, y), x, y)

        items = self.terms(a) if b is None else [a, b]
        return arrays.total(items, name, pair, math.inf if name == "min" else -math.inf)

    # Events and time

    def _der(self, x: Value, /) -> Value:
        return arrays.each_scalar(derivative, self.variable() if self.context.store else x)

    def _pre(self, x: Value, /) -> Value:
        variable, context = self.variable(), self.context
        if not context.in_when and not context.is_initial:
            context.effects.discrete_uses += [
                DiscreteUse("pre", item, self.node.place)
                for item in arrays.scalars(variable)
                if variability_of(item) is Variability.CONTINUOUS
            ]
        return arrays.each_scalar(previous, variable)

    def _edge(self, x: Value, /) -> Value:
        return each(lambda now, old: binary("and", now, opposite(old)), x, self._pre(x))

    def _change(self, x: Value, /) -> Value:
        return each(partial(binary, "<>"), x, self._pre(x))

    def _initial(self) -> Value:
        return Operation("initial", (), "Boolean", Variability.DISCRETE)

    def _terminal(self) -> Value:
        return Operation("terminal", (), "Boolean", Variability.DISCRETE)

    def _delay(self, x: Value, span: Value, longest: Value = None, /) -> Value:
        def delayed(*operands: Value) -> Value:
            signal, span, longest = (expect(operand, "Real") for operand in operands)
            if variability_of(longest) > Variability.PARAMETER:
                raise InvalidError("a delay() that varies needs a parameter as its third argument")
            within = binary("and", binary(">=", span, 0), binary("<=", span, longest))
            message = "A delay must not be negative" + ("" if span is longest else " or too long")
            self.context.require(within, message, self.node.place)
            if variability_of(signal) <= Variability.PARAMETER:
                return signal
            operands = signal, span, longest
            return Operation("delay", operands, "Real", Variability.CONTINUOUS, self.node.place)

        return each(delayed, x, span, span if longest is None else longest)

    def _sample(self, start: Value, interval: Value, /) -> Value:
        operands = expect(start, "Real"), expect(interval, "Real")
        if max(map(variability_of, operands)) > Variability.PARAMETER:
            raise InvalidError("the arguments of sample() must be parameters")
        return Operation("sample", operands, "Boolean", Variability.DISCRETE)

    def _noevent(self, x: Value, /) -> Value:
        return self.evaluator.value(x, self.context.without_events())

    def _smooth(self, order: Value, x: Value, /) -> Value:
        return self._noevent(x)

    def _pure(self, x: Value, /) -> Value:
        return self.evaluator.value(x, self.context)

    def _homotopy(self, actual: Value, simplified: Value) -> Value:
        def blend(a: Value, b: Value) -> Value:
            return operate("homotopy", "Real", expect(a, "Real"), expect(b, "Real"))

        return each(blend, actual, simplified)

    def _reinit(self, x: Value, value: Value, /) -> Value:
        raise InvalidError("reinit() can only stand in a when-equation")

    def _assert(self, condition: Value, message: Value, level: Value = None) -> None:
        evaluator, context = self.evaluator, self.context.without_events()
        holds = expect(evaluator.value(condition, context), "Boolean")
        warns: Value = False
        if level is not None:
            level = expect(evaluator.value(level, context), "enumeration(warning, error)")
            warns = binary("==", level, Literal.all_of(level.type)[0])
        if holds is not True:
            text = expect(evaluator.value(message, replace(context, in_message=True)), "String")
            context.require(binary("or", holds, warns), text, self.node.place)
            context.require(binary("or", holds, opposite(warns)), text, self.node.place, warns=True)

    # Numbers

    def _abs(self, x: Value, /) -> Value:
        return each(lambda item: operate("abs", numeric_type(item), item), x)

    def _sign(self, x: Value, /) -> Value:
        return each(lambda item: operate("sign", "Integer", expect(item, "Real")), x)

    def _floor(self, x: Value, /) -> Value:
        return each(partial(self.rounded, "floor", "Real"), x)

    def _ceil(self, x: Value, /) -> Value:
        return each(partial(self.rounded, "ceil", "Real"), x)

    def _integer(self, x: Value, /) -> Value:
        def ordinal(item: Value) -> Value:
            if not type_of(item).startswith("enumeration"):
                raise InvalidError("Integer() takes an enumeration; integer() rounds a number")
            return operate("floor", "Integer", item)

        is_conversion = self.node.function.names[0] == "Integer"
        return each(ordinal if is_conversion else partial(self.rounded, "floor", "Integer"), x)

    def _div(self, x: Value, y: Value, /) -> Value:
        def quotient(a: Value, b: Value) -> Value:
            ratio, kind = binary("/", a, b), numeric_type(a, b)
            down, up = self.rounded("floor", kind, ratio), self.rounded("ceil", kind, ratio)
            return either(binary("<", down, 0), up, down)

        return each(quotient, x, y)

    def _mod(self, x: Value, y: Value, /) -> Value:
        def modulus(a: Value, b: Value) -> Value:
            times = self.rounded("floor", numeric_type(a, b), binary("/", a, b))
            return binary("-", a, binary("*", times, b))

        return each(modulus, x, y)

    def _rem(self, x: Value, y: Value, /) -> Value:
        return each(lambda a, b: binary("-", a, binary("*", self._div(a, b), b)), x, y)

    def _semilinear(self, x: Value, above: Value, below: Value, /) -> Value:
        def line(u: Value, a: Value, b: Value) -> Value:
            return binary("*", u, either(binary(">=", u, 0), a, b))

        return each(line, x, above, below)

    def _min(self, a: Value, b: Value = None, /) -> Value:
        return self.extreme("min", a, b)

    def _max(self, a: Value, b: Value = None, /) -> Value:
        return self.extreme("max", a, b)

    def _string(self, x: Value, /, **options: Value) -> Value:
        if isinstance(x, Record):
            calls = self.evaluator.calls
            if function := overloading.matching(calls, [x.kind], "String", [x], options):
                return calls.outputs(function, [x], options, self.context)[0]
        if self.context.in_message and isinstance(x, SYMBOLIC):
            return "..."  # the message is written before the value is known
        if options and not self.context.in_message:
            raise BeyondError("String() with options, outside a message")
        x = _of_rank(self.evaluator.parameters.force(x, self.context.effects), 0)
        if isinstance(x, Literal):
            return literal_names(x.type)[x - 1]
        return f"{x:g}" if isinstance(x, float) else str(x).lower()

    # Arrays

    def _size(self, array: Value, axis: Value = None, /) -> Value:
        evaluator, context = self.evaluator, self.context
        axis = None if axis is None else self.whole(evaluator.value(axis, context))
        if isinstance(array, Reference):  # its sizes may be needed before its value can be known
            plain = axis is not None and array.subscripts == ((),)
            component = evaluator.references.component(array, context) if plain else None
            if component and 1 <= axis <= len(inheritance.declared(component).dimensions):
                return evaluator.components.size(component, axis - 1)
            sizes = shape_of(evaluator.references.follow(array, context))
        else:
            sizes = shape_of(evaluator.value(array, context))
        if axis is not None and not 1 <= axis <= len(sizes):
            raise InvalidError(f"{arrays.describe(sizes)} has no dimension {axis}")
        return arrays.stack(sizes) if axis is None else sizes[axis - 1]

    def _ndims(self, array: Value, /) -> Value:
        return len(shape_of(array))

    def _sum(self, array: Value, /) -> Value:
        return arrays.total(self.terms(array), "+", self.operator, 0)

    def _product(self, array: Value, /) -> Value:
        return arrays.total(self.terms(array), "*", self.operator, 1)

    def _fill(self, value: Value, first: Value, /, *others: Value) -> Value:
        sizes = (*map(self.whole, (first, *others)), *shape_of(value))
        return arrays.shaped(itertools.cycle(arrays.elements(value)), sizes)

    def _zeros(self, first: Value, /, *others: Value) -> Value:
        return self._fill(0, first, *others)

    def _ones(self, first: Value, /, *others: Value) -> Value:
        return self._fill(1, first, *others)

    def _identity(self, size: Value, /) -> Value:
        return self._diagonal(self._ones(size))

    def _diagonal(self, vector: Value, /) -> Value:
        return arrays.alike(arrays.diagonal(list(_of_rank(vector, 1)), 0))

    def _linspace(self, first: Value, last: Value, count: Value, /) -> Value:
        count, width = self.whole(count), binary("-", last, first)
        if count < 2:
            raise InvalidError("linspace() needs at least two points")
        steps = (binary("/", binary("*", width, k), count - 1) for k in range(count))
        return arrays.shaped((binary("+", first, step) for step in steps), (count,))

    def _array(self, first: Value, /, *others: Value) -> Value:
        is_loop = isinstance(self.node.arguments[0], Comprehension)
        return first if is_loop else arrays.alike(arrays.stack([first, *others]))

    def _cat(self, axis: Value, first: Value, /, *others: Value) -> Value:
        return arrays.concatenate(self.whole(axis) - 1, [first, *others])

    def _scalar(self, array: Value, /) -> Value:
        arrays.require_same(shape_of(array), (1,) * len(shape_of(array)))
        return arrays.elements(array)[0]

    def _vector(self, array: Value, /) -> Value:
        if sum(size > 1 for size in shape_of(array)) > 1:
            raise InvalidError("vector() takes an array with at most one size above 1")
        return arrays.stack(arrays.elements(array))

    def _matrix(self, array: Value, /) -> Value:
        array = arrays.promote(array, 2)
        arrays.require_same(array.shape[2:], (1,) * (array.ndim - 2))
        return array.reshape(array.shape[:2])

    def _transpose(self, array: Value, /) -> Value:
        return _of_rank(array, *range(2, 33)).swapaxes(0, 1)

    def _outerproduct(self, a: Value, b: Value, /) -> Value:
        return self.operator("*", _of_rank(a, 1).reshape(-1, 1), _of_rank(b, 1).reshape(1, -1))

    def _symmetric(self, matrix: Value, /) -> Value:
        arrays.require_same(_of_rank(matrix, 2).shape, matrix.T.shape)
        pairs = itertools.product(range(len(matrix)), repeat=2)
        return arrays.shaped((matrix[min(pair), max(pair)] for pair in pairs), matrix.shape)

    def _skew(self, vector: Value, /) -> Value:
        arrays.require_same(shape_of(vector), (3,))
        x, y, z = vector
        rows = [0, negative(z), y, z, 0, negative(x), negative(y), x, 0]
        return arrays.alike(arrays.shaped(rows, (3, 3)))

    def _cross(self, a: Value, b: Value, /) -> Value:
        return self.operator("*", self._skew(a), _of_rank(b, 1))


_MIXED_CASE = ("noEvent", "semiLinear", "outerProduct", "Integer", "String")
_NAMES = {
    *(name[1:] for name in vars(_Site) if name[0] == "_" != name[1]),
    *_MIXED_CASE,
    *MATHEMATICS,
    *_REFUSED,
} - {"noevent", "semilinear", "outerproduct", "string"}
