"""Expressions over numbered slots, each distinct one stored once for all the instances using it."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple


class Operator(NamedTuple):
    """An operation on a and b: in Python, in C, and its slopes in C given its value y."""

    apply: Callable[..., float]
    code: str
    by_a: str = "0"
    by_b: str = "0"


def _library(name: str, slope: str) -> Operator:
    return Operator(getattr(math, name), f"{name}(a)", slope)


OPERATORS: dict[str, Operator] = {
    "+": Operator(operator.add, "a + b", "1", "1"),
    "-": Operator(operator.sub, "a - b", "1", "-1"),
    "*": Operator(operator.mul, "a * b", "b", "a"),
    "/": Operator(operator.truediv, "a / b", "1 / b", "-y / b"),
    "neg": Operator(operator.neg, "-a", "-1"),
    "^": Operator(math.pow, "pow(a, b)", "b * pow(a, b - 1)", "a > 0 ? y * log(a) : 0"),
    "min": Operator(min, "minimum(a, b)", "a <= b", "a > b"),
    "max": Operator(max, "maximum(a, b)", "a >= b", "a < b"),
    "abs": Operator(abs, "fabs(a)", "a < 0 ? -1 : 1"),
    "atan2": Operator(math.atan2, "atan2(a, b)", "b / (a * a + b * b)", "-a / (a * a + b * b)"),
    "sqrt": _library("sqrt", "0.5 / y"),
    "exp": _library("exp", "y"),
    "log": _library("log", "1 / a"),
    "log10": _library("log10", "1 / (a * log(10))"),
    "sin": _library("sin", "cos(a)"),
    "cos": _library("cos", "-sin(a)"),
    "tan": _library("tan", "1 + y * y"),
    "asin": _library("asin", "1 / sqrt(1 - a * a)"),
    "acos": _library("acos", "-1 / sqrt(1 - a * a)"),
    "atan": _library("atan", "1 / (1 + a * a)"),
    "sinh": _library("sinh", "cosh(a)"),
    "cosh": _library("cosh", "sinh(a)"),
    "tanh": _library("tanh", "1 - y * y"),
    "floor": _library("floor", "0"),
    "ceil": _library("ceil", "0"),
    "sign": Operator(lambda a: (a > 0) - (a < 0), "(a > 0) - (a < 0)"),
    "<": Operator(operator.lt, "a < b"),
    "<=": Operator(operator.le, "a <= b"),
    "==": Operator(operator.eq, "a == b"),
    "<>": Operator(operator.ne, "a != b"),
}
SLOT, NUMBER, IF = "slot", "number", "if"
_STEPWISE = {name for name, item in OPERATORS.items() if item.by_a == "0"}


@dataclass(eq=False, slots=True)
class Node:
    """One of `OPERATORS`, a choice, or a leaf whose `value` is a number or a slot's index."""

    name: str
    operands: tuple["Node", ...] = ()
    value: float = 0
    _slots: tuple[int, ...] | None = None

    @property
    def slots(self) -> tuple[int, ...]:
        """The slots that it reads."""
        if self._slots is None:
            self._slots = tuple(int(n.value) for n in in_order([self]) if n.name == SLOT)
        return self._slots


def in_order(roots: Iterable[Node], *, smooth_only: bool = False) -> Iterator[Node]:
    """Yield each node under `roots` once, operands first; if asked, skip what conditions read."""
    seen: set[Node] = set()
    stack = [(root, False) for root in roots][::-1]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if not (smooth_only and node.name in _STEPWISE):
                operands = node.operands[smooth_only and node.name == IF :]
                stack += [(operand, False) for operand in reversed(operands)]


def degree(root: Node, of_slots: tuple[int, ...]) -> int:
    """Return 0 for a constant, 1 if it is linear, and otherwise 2, given that of `root.slots`."""
    found: dict[Node, int] = {}
    slots = dict(zip(root.slots, of_slots, strict=True))
    for node in in_order([root]):
        given = [found[operand] for operand in node.operands]
        if node.name == SLOT:
            found[node] = slots[int(node.value)]
        elif node.name in ("+", "-", "neg") or (node.name == IF and not given[0]):
            found[node] = max(given)
        elif node.name == "*" or (node.name == "/" and not given[1]):
            found[node] = min(sum(given), 2)
        else:
            found[node] = 2 * any(given)
    return found[root]


class Graph:
    """Makes nodes, and simplifies them as it does."""

    def __init__(self) -> None:
        self._nodes: dict[tuple[object, ...], Node] = {}
        self.zero, self.one = self.number(0), self.number(1)

    def slot(self, index: int) -> Node:
        return self._nodes.setdefault((SLOT, index), Node(SLOT, (), index))

    def number(self, value: float) -> Node:
        value = float(value) + 0.0
        return self._nodes.setdefault((NUMBER, repr(value)), Node(NUMBER, (), value))

    def __call__(self, name: str, *operands: Node) -> Node:
        """Return an operation. Besides `OPERATORS` and `if`, it takes >, >=, and, or and not."""
        key = (name, *operands)
        if key not in self._nodes:
            self._nodes[key] = self._simplified(name, *operands) or Node(name, operands)
        return self._nodes[key]

    def _simplified(self, name: str, *operands: Node) -> Node | None:
        a, b, zero, one = operands[0], operands[-1], self.zero, self.one
        if name in OPERATORS and all(operand.name == NUMBER for operand in operands):
            with suppress(ArithmeticError, ValueError):  # the FMU reports it, if it is ever used
                return self.number(OPERATORS[name].apply(*(x.value for x in operands)))
        match name:
            case ">" | ">=":
                return self(name.replace(">", "<"), b, a)
            case "not":
                return self("==", a, zero)
            case "and":
                return self(IF, a, b, zero)
            case "or":
                return self(IF, a, one, b)
            case "if" if a.name == NUMBER or operands[1] is b:
                return operands[1] if a.name != NUMBER or a.value else b
            case "+" | "-" if b is zero:
                return a
            case "+" | "-" if b.name == "neg":
                return self("-" if name == "+" else "+", a, *b.operands)
            case "+" if a is zero:
                return b
            case "-" if a is zero or a is b:
                return zero if a is b else self("neg", b)
            case "neg" if a.name == "neg":
                return a.operands[0]
            case "*" | "/" if a is zero or b is one:
                return a
            case "*" | "/" if b.name == NUMBER and b.value == -1:
                return self("neg", a)
            case "*" if b is zero or a is one:
                return b
            case "^" if b.name == NUMBER and b.value in (0.5, 1):
                return a if b is one else self("sqrt", a)
            case "^" if b.name == NUMBER and b.value in (2, 3, 4):
                return self("*", self("^", a, self.number(b.value - 1)), a)
            case "^" if b.name == NUMBER and b.value in (-1, -2):
                return self("/", one, self("^", a, self.number(-b.value)))
        return None

    def split(self, root: Node, slot: Node) -> tuple[Node, Node] | None:
        """Write `root` as factor * slot + rest and return the two, or None if it is not linear."""
        parts = {slot: (self.one, self.zero)}
        for node in in_order([root]):
            used = [operand in parts for operand in node.operands]
            if not any(used):
                continue
            given = [parts.get(operand, (self.zero, operand)) for operand in node.operands]
            if node.name in ("+", "-", "neg"):
                factor, rest = (self(node.name, *items) for items in zip(*given, strict=True))
            elif node.name in ("*", "/") and not used[1]:
                factor, rest = (self(node.name, item, node.operands[1]) for item in given[0])
            elif node.name == "*" and not used[0]:
                factor, rest = (self("*", node.operands[0], item) for item in given[1])
            else:
                return None
            parts[node] = factor, rest
        return parts.get(root)

    def substituted(self, root: Node, values: Callable[[int], Node]) -> Node:
        """Return `root` with each slot replaced."""
        new: dict[Node, Node] = {}
        for node in in_order([root]):
            if node.operands:
                new[node] = self(node.name, *(new[operand] for operand in node.operands))
            else:
                new[node] = values(int(node.value)) if node.name == SLOT else node
        return new[root]
