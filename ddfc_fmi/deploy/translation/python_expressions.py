"""Evaluating Python's expressions on values that may be symbols."""

import ast
import builtins
import math
import operator
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ddfc_fmi.deploy.translation.memory import Memory
from ddfc_fmi.deploy.translation.python_statements import (
    Deferred,
    UntranslatableError,
    apply,
    is_logical,
    is_undecided,
)

_LONGEST_CHAIN = 8  # compilers limit how deep an expression may be
_NAMES: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"},
    **{ast.BitAnd: "and", ast.BitOr: "or", ast.Not: "not", ast.USub: "negate"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}
_ON_KNOWN_VALUES: dict[type[ast.AST], Callable[[Any, Any], Any]] = {
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Is: operator.is_,
    ast.IsNot: operator.is_not,
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
}


@dataclass
class Namespace:
    """A function's or a comprehension's names."""

    names: dict[str, Any]
    module: dict[str, Any]
    outer: "Namespace | None" = None


@dataclass
class SymbolicRange:
    start: Any
    stop: Any


def operate(kind: ast.AST, *operands: Any) -> Any:
    """Apply one of Python's operators."""
    if type(kind) in _NAMES:
        return apply(_NAMES[type(kind)], *operands)
    return _ON_KNOWN_VALUES[type(kind)](*operands)


class Expressions(ABC):
    """The half of the translator that computes values."""

    def __init__(self, memory: Memory) -> None:
        self.memory = memory

    @abstractmethod
    def call(self, function: Any, *arguments: Any, **keywords: Any) -> Any:
        """Call a function or a class of any kind."""

    def value(self, node: ast.expr, scope: Namespace) -> Any:
        memory = self.memory
        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name(name):
                return self._look_up(name, scope)
            case ast.Attribute(owner, name):
                return getattr(self.value(owner, scope), name)
            case ast.Subscript(container, index):
                items, key = self.values([container, index], scope)
                found = memory.load(items, key) if not isinstance(key, slice) else items[key]
                return self.copied(found) if isinstance(key, slice) else found
            case ast.Slice(lower, upper, step):
                return slice(*(x and self.value(x, scope) for x in (lower, upper, step)))
            case ast.Tuple(items):
                return tuple(self.values(items, scope))
            case ast.List(items):
                return self.copied(self.values(items, scope))
            case ast.UnaryOp(kind, operand):
                return operate(kind, self.value(operand, scope))
            case ast.BinOp(left, kind, right):
                result = operate(kind, *self.values([left, right], scope))
                return self.copied(result) if isinstance(result, list) else result
            case ast.BoolOp(kind, operands):
                later = [partial(self.value, x, scope) for x in operands]
                return self._short_circuit(later, stop_on=isinstance(kind, ast.Or))
            case ast.Compare(left, kinds, others):
                sides = self.values([left, *others], scope)
                links = zip(kinds, sides, sides[1:], strict=False)
                return self._short_circuit([partial(operate, *x) for x in links], stop_on=False)
            case ast.IfExp(test, body, orelse):
                then, otherwise = (partial(self.value, x, scope) for x in (body, orelse))
                if is_undecided(condition := self.value(test, scope)):
                    return memory.choose(condition, then, otherwise)
                return then() if condition else otherwise()
            case ast.ListComp(item, loops) | ast.GeneratorExp(item, loops):
                each = self._iterations(loops, scope)
                return memory.born([memory.frozen(self.value(item, x)) for x in each])
            case ast.DictComp(key, item, loops) if item:
                each = self._iterations(loops, scope)
                return dict(memory.frozen(tuple(self.values([key, item], x))) for x in each)
            case ast.Call(function, arguments, keywords):
                target, *given = self.values(
                    [function, *arguments, *(x.value for x in keywords)], scope
                )
                split = len(given) - len(keywords)
                named = {str(x.arg): y for x, y in zip(keywords, given[split:], strict=True)}
                try:
                    return self.call(target, *given[:split], **named)
                except TypeError as error:  # a function with no translation was given a symbol
                    if isinstance(error, UntranslatableError):
                        raise
        raise UntranslatableError(f"line {node.lineno}: {ast.unparse(node)}")

    def values(self, nodes: Sequence[ast.expr], scope: Namespace) -> list[Any]:
        """Evaluate from left to right, keeping each value from what the later ones do."""
        found, block = [], self.memory.block
        for node in nodes:
            spread = isinstance(node, ast.Starred)
            value = self.value(node.value if isinstance(node, ast.Starred) else node, scope)
            found += [(item, len(block)) for item in (value if spread else [value])]
        end = len(block)
        kept = [x if at == end else self.memory.frozen(x, at=at) for x, at in reversed(found)]
        return kept[::-1]

    def copied(self, items: Any) -> Any:
        """Return a new list or tuple that later changes to its source do not reach."""
        if not isinstance(items, list | tuple):
            return items
        return self.memory.born(type(items)(map(self.memory.frozen, items)))

    def bind(self, target: ast.expr, value: Any, scope: Namespace) -> None:
        """Name a loop's item. Unlike an assignment, this lets an index stay a known number."""
        if isinstance(target, ast.Name):
            self.memory.bind(scope.names, target.id, value)
        else:
            assert isinstance(target, ast.Tuple)
            for inner, item in zip(target.elts, value, strict=True):
                self.bind(inner, item, scope)

    def call_builtin(self, function: Any, *arguments: Any, **keywords: Any) -> Any:
        """Call what has no source to translate. It fails if it computes with a symbol."""
        owner = getattr(function, "__self__", None)
        if isinstance(owner, list | deque) and function.__name__ != "index":
            if function.__name__ != "append":
                raise UntranslatableError(f"{function.__name__} on a list or a deque")
            return self.memory.append(owner, *arguments)
        if function is map:
            return [self.call(arguments[0], *items) for items in zip(*arguments[1:], strict=False)]
        if function in (min, max, sum, any, all):
            items = list(arguments[0] if len(arguments) == 1 else arguments)
            if function in (any, all):
                items = [apply("!=", x, 0) if is_undecided(x) else bool(x) for x in items]
            if any(isinstance(item, Deferred) for item in items):
                return self._reduced(function, items)
            return function(items, **keywords)
        if any(isinstance(x, Deferred) for x in arguments):
            symbolic: dict[Any, Callable[..., Any]] = {
                abs: partial(apply, "abs"),
                math.sqrt: partial(apply, "sqrt"),
                operator.mul: partial(apply, "*"),
                float: lambda x: x,
                range: lambda *ends: SymbolicRange(*(0, *ends)[-2:]),
            }
            function = symbolic.get(function, function)
        result = function(*arguments, **keywords)
        return self.copied(result) if function in (list, tuple) else self.memory.born(result)

    def _reduced(self, function: Any, items: list[Any]) -> Any:
        name = {sum: "+", any: "or", all: "and"}.get(function, function.__name__)
        result = items[0]
        for count, item in enumerate(items[1:], 1):
            result = apply(name, result, item)
            if not count % _LONGEST_CHAIN:
                result = self.memory.frozen(result, "partial")
        return result

    def _short_circuit(self, operands: Sequence[Callable[[], Any]], *, stop_on: bool) -> Any:
        first = operands[0]()
        rest = partial(self._short_circuit, operands[1:], stop_on=stop_on)
        if len(operands) == 1:
            return first
        if not is_undecided(first):
            return first if bool(first) is stop_on else rest()
        first = first if is_logical(first) else self.memory.frozen(first)

        def stopped() -> Any:
            return stop_on if is_logical(first) else first

        def went_on() -> Any:
            return False if (value := rest()) is None else value

        return self.memory.choose(first, *((stopped, went_on) if stop_on else (went_on, stopped)))

    def _iterations(
        self, loops: Sequence[ast.comprehension], scope: Namespace
    ) -> Iterator[Namespace]:
        if not loops:
            yield scope
            return
        for item in self.value(loops[0].iter, scope):
            inner = Namespace(self.memory.born({}), scope.module, scope)
            self.bind(loops[0].target, item, inner)
            if all(self.value(test, inner) for test in loops[0].ifs):
                yield from self._iterations(loops[1:], inner)

    def _look_up(self, name: str, scope: Namespace) -> Any:
        found: Namespace | None = scope
        while found:
            if name in found.names:
                return self.memory.load(found.names, name)
            found = found.outer
        return scope.module[name] if name in scope.module else getattr(builtins, name)
