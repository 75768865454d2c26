"""Arrays and records as values (specification, chapter 10). An array is NumPy's, of objects."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ddfc_fmi.export.frontend import limits
from ddfc_fmi.export.frontend.arithmetic import Record, Value, either, expect, type_of
from ddfc_fmi.export.frontend.places import BeyondError, InvalidError

Array = np.ndarray
Sizes = tuple[int, ...]
Operator = Callable[[str, Value, Value], Value]
Index = int | list[int] | None  # from 0; None is a colon
_MOST_DIMENSIONS = 32  # NumPy's limit


def shape_of(value: Value) -> Sizes:
    """Return the sizes of an array, or () for anything else."""
    return value.shape if isinstance(value, Array) else ()


def describe(sizes: Sizes) -> str:
    """Put sizes into words."""
    return f"an array of size {list(sizes)}" if sizes else "a scalar"


def count_of(sizes: Sequence[int]) -> int:
    """Return the number of elements, within the limit."""
    if any(size < 0 for size in sizes):
        raise InvalidError(f"the size {min(sizes)} is negative")
    if math.prod(max(size, 1) for size in sizes) > limits.ELEMENTS or len(sizes) > _MOST_DIMENSIONS:
        most = f"{limits.ELEMENTS:,} elements or {_MOST_DIMENSIONS} dimensions"
        raise BeyondError(f"an array of more than {most}")
    return math.prod(sizes)


def shaped(items: Iterable[Any], sizes: Sizes) -> Any:
    """Arrange scalars, last subscript fastest."""
    if not sizes:
        return next(iter(items))
    return np.fromiter(items, dtype=object, count=count_of(sizes)).reshape(sizes)


def elements(value: Any) -> list[Any]:
    """List the elements of an array, or a scalar by itself."""
    return list(value.flat) if isinstance(value, Array) else [value]


def stack(items: Sequence[Any], sizes: Sizes | None = None) -> Any:
    """Return {items}, or arrange the items, which may be arrays, in the given sizes."""
    inner = {shape_of(item) for item in items} or {()}
    if len(inner) > 1:
        raise InvalidError("the elements of this array differ in size")
    whole = (*((len(items),) if sizes is None else sizes), *inner.pop())
    return shaped((element for item in items for element in elements(item)), whole)


def alike(array: Value) -> Value:
    """Return an array whose elements have one type; Integers among Reals become Reals."""
    types = {type_of(item) for item in elements(array) if not isinstance(item, Record)}
    if types == {"Real", "Integer"}:
        return each(lambda item: expect(item, "Real"), array)
    if len(types) > 1:
        raise InvalidError(f"this array mixes the types {' and '.join(sorted(types))}")
    return array


def each(function: Callable[..., Value], *values: Value) -> Value:
    """Apply a function of scalars to arrays of one size. A scalar goes with every element."""
    shapes = [value.shape for value in values if isinstance(value, Array)]
    if not shapes:
        return function(*values)
    require_same(*shapes)
    count = math.prod(shapes[0])
    columns = (elements(v) if isinstance(v, Array) else [v] * count for v in values)
    return stack([function(*items) for items in zip(*columns, strict=True)], shapes[0])


def require_same(first: Sizes, *others: Sizes) -> None:
    """Refuse sizes that differ."""
    for other in others:
        if other != first:
            raise InvalidError(f"the sizes differ: {describe(first)} and {describe(other)}")


def each_scalar(function: Callable[..., Value], *values: Value) -> Value:
    """Apply a function to the matching scalars of arrays or records of the same form."""
    require_same(*map(shape_of, values))
    first = values[0]
    if isinstance(first, Array):
        return each(lambda *items: each_scalar(function, *items), *values)
    if not any(isinstance(value, Record) for value in values):
        return function(*values)
    if not all(isinstance(v, Record) and v.fields.keys() == first.fields.keys() for v in values):
        raise InvalidError(f"the types differ: {' and '.join(map(type_of, values))}")
    parts = {
        name: each_scalar(function, *(v.fields[name] for v in values)) for name in first.fields
    }
    return Record(first.kind, parts)


def scalars(value: Value) -> Iterator[Value]:
    """Yield the scalars in arrays and records."""
    for item in elements(value):
        if isinstance(item, Record):
            for part in item.fields.values():
                yield from scalars(part)
        else:
            yield item


def choose(condition: Value, then: Value, otherwise: Value) -> Value:
    """Return if condition then ... else ..., for values of any form."""
    if then is otherwise:
        return then
    return each_scalar(lambda a, b: either(condition, a, b), then, otherwise)


def select(array: Any, indices: Sequence[Index]) -> Any:
    """Subscript an array."""
    for axis in reversed(range(len(indices))):
        if indices[axis] is not None:
            array = array[(*(slice(None),) * axis, indices[axis])]
    return array


def replaced(array: Value, indices: Sequence[Index], part: Value) -> Value:
    """Return a copy of an array in which what the indices select is replaced."""
    copy = array.copy()
    where = select(np.arange(array.size).reshape(array.shape), indices)
    for position, item in zip(elements(where), elements(part), strict=True):
        copy.flat[position] = item
    return copy


def promote(value: Value, dimensions: int) -> Value:
    """Add dimensions of size 1 at the end."""
    sizes = shape_of(value)
    return shaped(elements(value), sizes + (1,) * (dimensions - len(sizes)))


def concatenate(axis: int, arrays: Sequence[Value]) -> Value:
    """Join arrays along an axis counted from 0."""
    shapes = [shape_of(array) for array in arrays]
    if not all(0 <= axis < len(sizes) for sizes in shapes):
        raise InvalidError(f"these arrays have no dimension {axis + 1} to be joined along")
    if len({sizes[:axis] + sizes[axis + 1 :] for sizes in shapes}) != 1:
        raise InvalidError("the arrays to be joined differ in size")
    count_of([sum(array.size for array in arrays)])
    return alike(np.concatenate(arrays, axis))


def diagonal(items: Sequence[Value], zero: Value) -> Value:
    """Return a square matrix with the items on its diagonal."""
    span = range(len(items))
    return shaped((items[i] if i == j else zero for i in span for j in span), (len(items),) * 2)


def apply(name: str, a: Value, b: Value, scalar: Operator) -> Value:
    """Apply a binary operator of which at least one operand is an array (section 10.6)."""
    left, right = shape_of(a), shape_of(b)
    if name == "*" and left and right:
        return _product(a, b, scalar)
    if name == "^" and len(left) == 2 and left[0] == left[1] and type(b) is int and b >= 0:
        count_of([b, *left, left[0]])
        return reduce(lambda x, y: _product(x, y, scalar), [a] * b, diagonal([1] * left[0], 0))
    if name in ("+", "-", "and", "or"):
        require_same(left, right)
    elif not (name[0] == "." or name == "*" or (name == "/" and not right)):
        raise InvalidError(f'"{name}" does not apply to {describe(left)} and {describe(right)}')
    return each(lambda x, y: scalar(name.lstrip("."), x, y), a, b)


def _product(a: Value, b: Value, scalar: Operator) -> Value:
    if a.ndim > 2 or b.ndim > 2 or a.shape[-1] != b.shape[0]:
        raise InvalidError(f"{describe(a.shape)} cannot be multiplied by {describe(b.shape)}")
    sizes = a.shape[:-1] + b.shape[1:]
    count_of([*sizes, b.shape[0]])

    def dot(row: Value, column: Value) -> Value:
        return total([scalar("*", x, y) for x, y in zip(row, column, strict=True)], "+", scalar, 0)

    rows, columns = a if a.ndim == 2 else [a], b.T if b.ndim == 2 else [b]
    return shaped((dot(row, column) for row in rows for column in columns), sizes)


def total(items: Sequence[Value], name: str, operator: Operator, empty: Value) -> Value:
    """Combine items by an operator. Long lists are halved, which keeps the expression shallow."""
    if len(items) > limits.NESTING:
        middle = len(items) // 2
        items = [total(half, name, operator, empty) for half in (items[:middle], items[middle:])]
    return reduce(lambda a, b: operator(name, a, b), items) if items else empty
