"""The small language that the law is translated to. Every variable is a double."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any


class UntranslatableError(TypeError):
    """The law uses Python that has no counterpart here: a fault of ours, never of the user's."""


class Deferred:
    """A number that is known only when the program runs."""

    positive = False

    def __bool__(self) -> bool:
        if self.positive:
            return True
        raise UntranslatableError("code that is not translated branched on a symbol")


@dataclass(frozen=True, eq=False)
class Register(Deferred):
    """One that is not `mutable` is assigned in one place."""

    name: str
    mutable: bool = False
    positive: bool = False


@dataclass(frozen=True, eq=False)
class Computed(Deferred):
    """One of `OPERATIONS`."""

    name: str
    operands: tuple["Value", ...]


Value = Deferred | float


@dataclass
class Assign:
    target: Register
    value: Value


@dataclass
class If:
    condition: Value
    then: list["Statement"]
    otherwise: list["Statement"]


@dataclass
class While:
    condition: Value
    body: list["Statement"]


@dataclass
class Fail:
    """Stops the program with a message, or only logs it."""

    message: str
    is_fatal: bool = True


Statement = Assign | If | While | Fail

COMPARISONS: dict[str, Callable[..., Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
LOGIC: dict[str, Callable[..., Any]] = {
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.not_,
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **COMPARISONS,
    **LOGIC,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "negate": operator.neg,
    "abs": abs,
    "sqrt": math.sqrt,
    "min": min,
    "max": max,
    "select": lambda condition, then, otherwise: then if condition else otherwise,
}


def apply(name: str, *operands: Any) -> Any:
    """Compute an operation now if that is possible, or else return it as a symbol."""
    if not any(isinstance(x, Deferred) for x in operands):
        return OPERATIONS[name](*operands)
    if not all(map(is_number, operands)):
        raise UntranslatableError(f"{name} of a symbol and something that is no number")
    if name in COMPARISONS and any(isinstance(x, float) and math.isnan(x) for x in operands):
        return name == "!="
    return Computed(name, operands)


def is_number(value: object) -> bool:
    return isinstance(value, Deferred | int | float)


def is_undecided(value: object) -> bool:
    """Tell whether only the running program knows if a value is true."""
    return isinstance(value, Deferred) and not value.positive


def is_logical(value: object) -> bool:
    return isinstance(value, bool) or (
        isinstance(value, Computed) and (value.name in COMPARISONS or value.name in LOGIC)
    )


def walk(statements: Sequence[Statement]) -> Iterator[Statement]:
    """Yield the statements, and those inside them."""
    for statement in statements:
        yield statement
        if isinstance(statement, If):
            yield from walk(statement.then + statement.otherwise)
        elif isinstance(statement, While):
            yield from walk(statement.body)


def read_by(statements: Sequence[Statement]) -> set[Register]:
    """Return the variables whose values the statements use."""
    pending = [
        x.value if isinstance(x, Assign) else x.condition
        for x in walk(statements)
        if not isinstance(x, Fail)
    ]
    found = set()
    while pending:
        value = pending.pop()
        if isinstance(value, Computed):
            pending += value.operands
        elif isinstance(value, Register):
            found.add(value)
    return found


def written_by(statements: Sequence[Statement]) -> list[Register]:
    """Return the variables that the statements assign, in order of appearance."""
    return list(dict.fromkeys(x.target for x in walk(statements) if isinstance(x, Assign)))


def only_for(statements: Sequence[Statement], needed: set[Register]) -> list[Statement]:
    """Leave out assignments to other variables, and the branches that are then empty."""
    kept: list[Statement] = []
    for x in statements:
        if isinstance(x, If):
            then, otherwise = only_for(x.then, needed), only_for(x.otherwise, needed)
            kept += [If(x.condition, then, otherwise)] if then or otherwise else []
        elif isinstance(x, While):
            kept.append(While(x.condition, only_for(x.body, needed)))
        elif isinstance(x, Fail) or x.target in needed:
            kept.append(x)
    return kept
