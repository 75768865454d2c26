"""der() of an expression, in terms of the derivatives of its variables."""

import math
from collections.abc import Callable, Sequence

from ddfc_fmi.export.frontend.arithmetic import (
    RELATIONS,
    TIME,
    Value,
    binary,
    either,
    numeric_type,
    operate,
    variability_of,
)
from ddfc_fmi.export.frontend.flat_model import Operation, Variability
from ddfc_fmi.export.frontend.instance_tree import Symbol
from ddfc_fmi.export.frontend.places import BeyondError

Make = Callable[..., Value]  # an operation, from its name and its operands

# The slope of y = f(x).
_SLOPES: dict[str, Callable[[Make, Value, Value], Value]] = {
    "neg": lambda op, x, y: -1.0,
    "abs": lambda op, x, y: op("sign", x),
    "sqrt": lambda op, x, y: op("/", 0.5, y),
    "exp": lambda op, x, y: y,
    "log": lambda op, x, y: op("/", 1.0, x),
    "log10": lambda op, x, y: op("/", 1 / math.log(10), x),
    "sin": lambda op, x, y: op("cos", x),
    "cos": lambda op, x, y: op("neg", op("sin", x)),
    "tan": lambda op, x, y: op("+", 1.0, op("*", y, y)),
    "asin": lambda op, x, y: op("/", 1.0, op("sqrt", op("-", 1.0, op("*", x, x)))),
    "acos": lambda op, x, y: op("/", -1.0, op("sqrt", op("-", 1.0, op("*", x, x)))),
    "atan": lambda op, x, y: op("/", 1.0, op("+", 1.0, op("*", x, x))),
    "sinh": lambda op, x, y: op("cosh", x),
    "cosh": lambda op, x, y: op("sinh", x),
    "tanh": lambda op, x, y: op("-", 1.0, op("*", y, y)),
}
_STEPWISE = ("sign", "floor", "ceil", "and", "or", "not", *RELATIONS)
_BEYOND = {"der": "the derivative of a derivative", "delay": "the derivative of a delay()"}


def derivative(value: Value) -> Value:
    """Return der(value) for a scalar."""
    numeric_type(value)
    done: dict[Operation, Value] = {TIME: 1.0}

    def visit(node: Value) -> Value:
        if variability_of(node) < Variability.CONTINUOUS or node.type != "Real":
            return 0.0
        if isinstance(node, Symbol):
            if node.derivative is None:
                node.derivative = Operation("der", (node,), "Real", Variability.CONTINUOUS)
            return node.derivative
        if node.name in _BEYOND:
            raise BeyondError(_BEYOND[node.name], "give it a state of its own")
        if node not in done:
            rates = [] if node.name in _STEPWISE else list(map(visit, node.operands))
            done[node] = rate_of(_operation, node, rates, 0.0)
        return done[node]

    return visit(value)


def _operation(name: str, *operands: Value) -> Value:
    if name == "if":
        return either(*operands)
    return binary(name, *operands) if name in "+-*/^<>" else operate(name, "Real", *operands)


def rate_of(op: Make, y: Value, rates: Sequence[Value], zero: Value) -> Value:
    """Return the derivative of the operation `y`, given those of its operands."""
    name, a, b = y.name, y.operands[0], y.operands[-1]
    if name in _STEPWISE:
        return zero
    da, db = rates[0], rates[-1]
    if name in _SLOPES:
        return op("*", _SLOPES[name](op, a, y), da)
    match name:
        case "if":
            return op(name, a, rates[1], db)
        case "*":
            return op("+", op("*", da, b), op("*", a, db))
        case "/":
            return op("/", op("-", da, op("*", y, db)), b)
        case "^":
            of_base = op("*", op("*", b, op("^", a, op("-", b, 1.0))), da)
            if db == zero:
                return of_base
            return op("+", of_base, op("*", op("*", y, op("log", a)), db))
        case "atan2":
            squares = op("+", op("*", a, a), op("*", b, b))
            return op("/", op("-", op("*", b, da), op("*", a, db)), squares)
        case "min" | "max":
            return op("if", op("<" if name == "min" else ">", a, b), da, db)
    return op(name, da, db)  # a sum, a difference or a homotopy
