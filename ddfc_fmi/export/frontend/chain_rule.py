"""der() of an expression, in terms of the derivatives of its variables."""

import math
from collections.abc import Callable
from functools import partial

from ddfc_fmi.export.frontend.arithmetic import (
    TIME,
    Value,
    binary,
    either,
    negative,
    numeric_type,
    operate,
    variability_of,
)
from ddfc_fmi.export.frontend.flat_model import Operation, Variability
from ddfc_fmi.export.frontend.instance_tree import Symbol
from ddfc_fmi.export.frontend.places import BeyondError

_add, _subtract, _times, _over, _power = (partial(binary, name) for name in "+-*/^")


def _of(name: str, x: Value) -> Value:
    return operate(name, "Real", x)


# The slope of y = f(x).
_SLOPES: dict[str, Callable[[Value, Value], Value]] = {
    "neg": lambda x, y: -1.0,
    "abs": lambda x, y: _of("sign", x),
    "sqrt": lambda x, y: _over(0.5, y),
    "exp": lambda x, y: y,
    "log": lambda x, y: _over(1.0, x),
    "log10": lambda x, y: _over(1 / math.log(10), x),
    "sin": lambda x, y: _of("cos", x),
    "cos": lambda x, y: negative(_of("sin", x)),
    "tan": lambda x, y: _add(1.0, _times(y, y)),
    "asin": lambda x, y: _over(1.0, _of("sqrt", _subtract(1.0, _times(x, x)))),
    "acos": lambda x, y: _over(-1.0, _of("sqrt", _subtract(1.0, _times(x, x)))),
    "atan": lambda x, y: _over(1.0, _add(1.0, _times(x, x))),
    "sinh": lambda x, y: _of("cosh", x),
    "cosh": lambda x, y: _of("sinh", x),
    "tanh": lambda x, y: _subtract(1.0, _times(y, y)),
}


def derivative(value: Value) -> Value:
    """Return der(value) for a scalar."""
    numeric_type(value)
    done: dict[Operation, Value] = {TIME: 1.0}

    def visit(node: Value) -> Value:
        if variability_of(node) < Variability.CONTINUOUS:
            return 0.0
        if isinstance(node, Symbol):
            if node.derivative is None:
                node.derivative = Operation("der", (node,), "Real", Variability.CONTINUOUS)
            return node.derivative
        if node not in done:
            done[node] = _rule(node, visit)
        return done[node]

    return visit(value)


def _rule(y: Operation, der: Callable[[Value], Value]) -> Value:
    name, (a, *rest) = y.name, y.operands
    if name in _SLOPES:
        return _times(_SLOPES[name](a, y), der(a))
    if name in ("sign", "floor", "ceil"):
        return 0.0
    if name == "der":
        raise BeyondError("the derivative of a derivative", "give it a state of its own")
    if name == "if":
        return either(a, der(rest[0]), der(rest[1]))
    b = rest[0]
    da, db = der(a), der(b)
    match name:
        case "+" | "-":
            return binary(name, da, db)
        case "*":
            return _add(_times(da, b), _times(a, db))
        case "/":
            return _over(_subtract(da, _times(y, db)), b)
        case "^":
            of_base = _times(_times(b, _power(a, _subtract(b, 1.0))), da)
            return of_base if db == 0 else _add(of_base, _times(_times(y, _of("log", a)), db))
        case "atan2":
            return _over(_subtract(_times(b, da), _times(a, db)), _add(_times(a, a), _times(b, b)))
        case "min" | "max":
            return either(binary("<" if name == "min" else ">", a, b), da, db)
    return operate(name, "Real", da, db)  # homotopy
