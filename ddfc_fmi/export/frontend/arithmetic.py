"""Operations on scalars (specification, chapter 3). What is known is worked out at once."""

import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ddfc_fmi.export.frontend.flat_model import Operation, Slot, Variability
from ddfc_fmi.export.frontend.instance_tree import Class
from ddfc_fmi.export.frontend.places import BeyondError, InvalidError, Place

# A bool, int, float, str, Literal, Symbol, Operation or Record, or a NumPy array of such objects.
Value = Any

SYMBOLIC = (Slot, Operation)
TIME = Operation("time", (), "Real", Variability.CONTINUOUS)
RELATIONS = ("<", "<=", ">", ">=", "==", "<>")
MATHEMATICS = (
    *("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
    *("sinh", "cosh", "tanh"),
)
_LARGEST_INTEGER = 2**63


class Literal(int):
    """A value of an enumeration, counted from 1."""

    type: str

    @classmethod
    def all_of(cls, type_name: str) -> list["Literal"]:
        """List the values of a type."""
        values = [cls(k + 1) for k in range(len(literal_names(type_name)))]
        for value in values:
            value.type = type_name
        return values


@dataclass(eq=False, slots=True)
class Record:
    """The value of a record or a connector."""

    kind: Class
    fields: dict[str, Value]

    @property
    def type(self) -> str:
        """The name of its class."""
        return self.kind.name


_TYPES = {bool: "Boolean", int: "Integer", float: "Real", str: "String"}
_NUMERIC = ("Real", "Integer")
_FOLD: dict[str, Callable[..., Value]] = {
    **{name: getattr(math, name) for name in MATHEMATICS},
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a / b if b else a * math.copysign(math.inf, b),
    "^": math.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "<>": operator.ne,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.not_,
    "neg": operator.neg,
    "abs": abs,
    "sign": lambda x: (x > 0) - (x < 0),
    "floor": math.floor,
    "ceil": math.ceil,
    "min": min,
    "max": max,
    "homotopy": lambda actual, simplified: actual,
}


def literal_names(type_name: str) -> list[str]:
    """List the literals of an enumeration."""
    return type_name.removeprefix("enumeration(")[:-1].split(", ")


def type_of(value: Value) -> str:
    """Return the name of a scalar's type."""
    return _TYPES.get(type(value)) or getattr(value, "type", "an array or a function")


def variability_of(value: Value) -> Variability:
    """Return how often a scalar may change."""
    return value.variability if isinstance(value, SYMBOLIC) else Variability.CONSTANT


def expect(value: Value, type_name: str) -> Value:
    """Return a scalar as one of the given type. Only an Integer converts, to a Real."""
    found = type_of(value)
    if type_name == "Real" and found == "Integer":
        return float(value) if isinstance(value, int) else operate("+", "Real", value, 0.0)
    if found != type_name:
        raise InvalidError(f"a value of the type {found} stands where {type_name} is needed")
    return value


def operate(name: str, type_name: str, *operands: Value, event: Place | None = None) -> Value:
    """Apply an operation whose operands are of the right types."""
    variability = None
    for operand in operands:
        if isinstance(operand, SYMBOLIC) and (not variability or operand.variability > variability):
            variability = operand.variability
    if variability is None:
        try:
            result = _FOLD[name](*operands)
        except (ValueError, OverflowError):
            return math.nan  # it may lie in a branch that is never taken
        if type_name == "Integer" and abs(result) > _LARGEST_INTEGER:
            raise InvalidError("an Integer overflows")
        return float(result) if type_name == "Real" else result
    if event and variability is Variability.CONTINUOUS:
        return Operation(name, operands, type_name, Variability.DISCRETE, event)
    return Operation(name, operands, type_name, variability)


def numeric_type(*operands: Value) -> str:
    """Return Integer if all operands are, and otherwise Real."""
    result = "Integer"
    for operand in operands:
        found = type_of(operand)
        if found not in _NUMERIC:
            raise InvalidError(f"a value of the type {found} stands where a number is needed")
        if found == "Real":
            result = found
    return result


def binary(name: str, a: Value, b: Value, event: Place | None = None) -> Value:
    """Apply a binary operator. Terms that are zero drop out, so sparse matrices stay sparse."""
    if name in ("and", "or"):
        a, b = expect(a, "Boolean"), expect(b, "Boolean")
        for known, other in ((a, b), (b, a)):
            if isinstance(known, bool):
                return known if known == (name == "or") else other
        return operate(name, "Boolean", a, _watched_if(a, b) if name == "and" else b)
    if name in RELATIONS:
        if type_of(a) != type_of(b) or isinstance(a, Record):
            numeric_type(a, b)
        return operate(name, "Boolean", a, b, event=event if name in RELATIONS[:4] else None)
    if name == "+" and isinstance(a, str) and isinstance(b, str):
        if len(a) + len(b) > 1_000_000:
            raise BeyondError("a string of more than a million characters")
        return a + b
    result = numeric_type(a, b)
    if isinstance(a, SYMBOLIC) != isinstance(b, SYMBOLIC):
        if name == "*" and (a == 0 or b == 0):
            return 0.0 if result == "Real" else 0
        if type_of(a) == "Real" and b == (0 if name in "+-" else 1):
            return a
        if type_of(b) == "Real" and name in "+*" and a == (name == "*"):
            return b
    return operate(name, "Real" if name in "/^" else result, a, b)


def _watched_if(first: Value, second: Value) -> Value:
    """Keep the second half of `x > limit and slope < 0` from raising events while the first is
    false. At rest the slope is rounding noise, which changes sign at every step."""
    if not (isinstance(second, Operation) and second.event and second.name in RELATIONS):
        return second
    if first.variability is not Variability.DISCRETE or TIME in _nodes_in(*second.operands):
        return second  # the instant of a comparison with time is worked out ahead
    gap = either(first, binary("-", second.operands[0], second.operands[1]), 1.0)
    return operate(second.name, "Boolean", gap, 0.0, event=second.event)


def negative(value: Value) -> Value:
    """Return -value."""
    return operate("neg", numeric_type(value), value)


def opposite(condition: Value) -> Value:
    """Return not condition."""
    return operate("not", "Boolean", expect(condition, "Boolean"))


def either(condition: Value, then: Value, otherwise: Value) -> Value:
    """Return if condition then ... else ..., for scalars."""
    if isinstance(condition, bool):
        return then if condition else otherwise
    result = type_of(then)
    if result != type_of(otherwise):
        result = numeric_type(then, otherwise)
    if then == otherwise:
        return then
    if result == "String":
        raise BeyondError("a String that changes while the model runs")
    return operate("if", result, condition, then, otherwise)


def compute(value: Value, number_of: Callable[[Any], Value]) -> Value:
    """Work out a scalar from the numbers of its slots. The result is None if one of them is."""
    done: dict[Operation, Value] = {}

    def visit(node: Value) -> Value:
        if isinstance(node, Slot):
            return number_of(node)
        if not isinstance(node, Operation):
            return node
        if node not in done:
            if node.name == "if":
                condition = visit(node.operands[0])
                done[node] = None if condition is None else visit(node.operands[2 - condition])
            else:
                operands = [visit(operand) for operand in node.operands]
                known = node.name in _FOLD and None not in operands
                done[node] = operate(node.name, node.type, *operands) if known else None
        return done[node]

    return visit(value)


def unknowns_in(*values: Value) -> Iterator[Value]:
    """Yield each symbol that varies in time, and each derivative, once."""
    for node in _nodes_in(*values):
        is_end = isinstance(node, Slot) or node.name == "der"
        if is_end and node.variability > Variability.PARAMETER:
            yield node


def _nodes_in(*values: Value) -> Iterator[Value]:
    pending, seen = list(values), set()
    while pending:
        node = pending.pop()
        if isinstance(node, SYMBOLIC) and node not in seen:
            seen.add(node)
            yield node
            if isinstance(node, Operation) and node.name != "der":
                pending += node.operands


def derivatives_in(*values: Value) -> set[Value]:
    """Return the derivatives that occur in scalars."""
    return {node for node in unknowns_in(*values) if isinstance(node, Operation)}
