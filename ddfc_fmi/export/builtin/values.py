"""Modelica's operators and built-in functions.

A value is a CasADi scalar, a string, a list of values (an array) or a dict of them (a record).
"""

import math
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import casadi as ca

Value = Any
ZERO, ONE = ca.SX(0), ca.SX(1)


class NotConstantError(Exception):
    """A size, subscript or loop bound is known only when the model runs."""


def scalars(value: Value) -> Iterator[Value]:
    """Yield the scalars of a value, last subscript fastest."""
    if isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from scalars(item)
    else:
        yield value


def shape(value: Value) -> tuple[int, ...]:
    """Return the sizes of an array, or () for anything else."""
    return (len(value), *shape(value[0] if value else None)) if isinstance(value, list) else ()


def number(value: Value) -> float:
    """Return the value of a scalar that must be known while building."""
    if not value.is_constant():
        raise NotConstantError
    return float(value)


def fill(value: Value, *sizes: int) -> Value:
    """Return an array with every element the same."""
    return [fill(value, *sizes[1:])] * sizes[0] if sizes else value


def elementwise(function: Callable[..., Value], *values: Value) -> Value:
    """Apply a function of scalars to arrays and records; a scalar goes with every element."""
    for lead in values:
        if isinstance(lead, list):
            spread = (v if isinstance(v, list) else [v] * len(lead) for v in values)
            return [elementwise(function, *items) for items in zip(*spread, strict=True)]
        if isinstance(lead, dict):
            return {
                key: elementwise(function, *(v[key] if isinstance(v, dict) else v for v in values))
                for key in lead
            }
    return function(*values)


def select(value: Value, subscripts: list[Value]) -> Value:
    """Subscript an array from 1; None stands for a colon."""
    if not subscripts:
        return value
    first, *rest = subscripts
    if first is None:
        return [select(item, rest) for item in value]
    if isinstance(first, list):
        return [select(value, [item, *rest]) for item in first]
    return select(value[position(first, value)], rest)


def position(subscript: Value, array: list[Value]) -> int:
    """Return the Python index for a Modelica subscript."""
    index = int(number(subscript))
    if not 1 <= index <= len(array):
        raise ValueError(f"the subscript {index} is outside 1:{len(array)}")
    return index - 1


def span_of(start: float, step: float, stop: float) -> list[Value]:
    """Return start:step:stop."""
    return [ca.SX(start + k * step) for k in range(math.floor((stop - start) / step + 1e-12) + 1)]


def concatenate(axis: int, arrays: list[Value]) -> Value:
    """Join arrays along an axis counted from 0."""
    if axis == 0:
        return [item for array in arrays for item in array]
    return [concatenate(axis - 1, list(items)) for items in zip(*arrays, strict=True)]


def as_matrix(value: Value) -> Value:
    """Promote a scalar or a vector as [a, b; c, d] does."""
    value = value if isinstance(value, list) else [value]
    return [item if isinstance(item, list) else [item] for item in value]


def _binary(operation: int) -> Callable[..., Value]:
    return partial(ca.SX.binary, operation)


add, subtract, times, divide = map(_binary, (ca.OP_ADD, ca.OP_SUB, ca.OP_MUL, ca.OP_DIV))


def _transpose(matrix: Value) -> Value:
    return [list(column) for column in zip(*matrix, strict=True)]


def _multiply(a: Value, b: Value) -> Value:
    if not (isinstance(a, list) and isinstance(b, list)):
        return elementwise(times, a, b)
    if len(shape(a)) == 2:
        return [_multiply(row, b) for row in a]
    if len(shape(b)) == 2:
        return [_multiply(a, column) for column in _transpose(b)]
    return reduce(add, elementwise(times, a, b), ZERO)


def _power(base: Value, exponent: Value) -> Value:
    if isinstance(base, list):
        identity = _diagonal([ONE] * len(base))
        return reduce(_multiply, [base] * int(number(exponent)), identity)
    return ca.power(base, exponent)


def _diagonal(items: list[Value]) -> Value:
    return [[x if i == j else ZERO for j in range(len(items))] for i, x in enumerate(items)]


def _compare(operation: int, a: Value, b: Value) -> Value:
    if isinstance(a, str):
        a, b = ca.SX(int(a > b)), ca.SX(int(b > a))
    return ca.SX.binary(operation, a, b)


def _logic(operation: int, deciding: int, a: Value, b: Value) -> Value:
    for known, other in ((a, b), (b, a)):
        if known.is_constant():
            return known if float(known) == deciding else other
    return ca.SX.binary(operation, a, b)


def _extreme(operation: int, *values: Value) -> Value:
    return reduce(_binary(operation), scalars(list(values)))


def _truncate(x: Value) -> Value:
    return ca.sign(x) * ca.floor(ca.fabs(x))


def _sizes(values: tuple[Value, ...]) -> list[int]:
    return [int(number(value)) for value in values]


def _size(array: Value, axis: Value = None) -> Value:
    sizes = [ca.SX(size) for size in shape(array)]
    return sizes if axis is None else select(sizes, [axis])


def _each(function: Callable[..., Value]) -> Callable[..., Value]:
    return partial(elementwise, function)


BINARY: dict[str, Callable[..., Value]] = {
    **dict.fromkeys(("Add", "AddElem"), _each(add)),
    **dict.fromkeys(("Sub", "SubElem"), _each(subtract)),
    **dict.fromkeys(("Div", "DivElem"), _each(divide)),
    "Mul": _multiply,
    "MulElem": _each(times),
    "Exp": _power,
    "ExpElem": _each(ca.power),
    "And": _each(partial(_logic, ca.OP_AND, 0)),
    "Or": _each(partial(_logic, ca.OP_OR, 1)),
    "Eq": partial(_compare, ca.OP_EQ),
    "Neq": partial(_compare, ca.OP_NE),
    "Lt": partial(_compare, ca.OP_LT),
    "Le": partial(_compare, ca.OP_LE),
    "Gt": lambda a, b: _compare(ca.OP_LT, b, a),
    "Ge": lambda a, b: _compare(ca.OP_LE, b, a),
}
UNARY: dict[str, Callable[..., Value]] = {
    **dict.fromkeys(("Minus", "DotMinus"), _each(partial(ca.SX.unary, ca.OP_NEG))),
    **dict.fromkeys(("Plus", "DotPlus"), lambda value: value),
    "Not": _each(ca.logic_not),
}
_TRIGONOMETRY = ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh")
# These jump as their arguments change, so in Modelica they cause events.
STEPWISE: dict[str, Callable[..., Value]] = {
    "floor": _each(ca.floor),
    "integer": _each(ca.floor),
    "ceil": _each(ca.ceil),
    "div": _each(lambda a, b: _truncate(a / b)),
    "mod": _each(lambda a, b: a - ca.floor(a / b) * b),
    "rem": _each(lambda a, b: a - _truncate(a / b) * b),
}
BUILTINS: dict[str, Callable[..., Value]] = {
    **{name: _each(getattr(ca, name)) for name in (*_TRIGONOMETRY, "sqrt", "exp", "log", "sign")},
    **STEPWISE,
    "abs": _each(ca.fabs),
    "log10": _each(lambda x: ca.log(x) / math.log(10)),
    "min": partial(_extreme, ca.OP_FMIN),
    "max": partial(_extreme, ca.OP_FMAX),
    "sum": lambda array: reduce(add, scalars(array), ZERO),
    "product": lambda array: reduce(times, scalars(array), ONE),
    "semiLinear": _each(lambda x, above, below: ca.fmax(x, 0) * above + ca.fmin(x, 0) * below),
    "size": _size,
    "ndims": lambda array: ca.SX(len(shape(array))),
    "zeros": lambda *sizes: fill(ZERO, *_sizes(sizes)),
    "ones": lambda *sizes: fill(ONE, *_sizes(sizes)),
    "fill": lambda value, *sizes: fill(value, *_sizes(sizes)),
    "identity": lambda size: _diagonal([ONE] * int(number(size))),
    "diagonal": _diagonal,
    "linspace": lambda a, b, n: [a + (b - a) * k / (n - 1) for k in range(int(number(n)))],
    "transpose": _transpose,
    "outerProduct": lambda a, b: [[x * y for y in b] for x in a],
    "cross": lambda a, b: [a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)],
    "cat": lambda axis, *arrays: concatenate(int(number(axis)) - 1, list(arrays)),
    "scalar": lambda array: next(scalars(array)),
    "vector": lambda array: list(scalars(array)),
    "matrix": as_matrix,
}
