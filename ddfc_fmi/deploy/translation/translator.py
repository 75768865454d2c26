"""Running Python's statements and functions on values that may be symbols."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, is_dataclass
from enum import IntEnum
from functools import cache, partial
from types import FunctionType, MethodType
from typing import Any

from ddfc_fmi.deploy.translation.memory import UNSET, Block, Memory
from ddfc_fmi.deploy.translation.python_expressions import (
    Expressions,
    Namespace,
    SymbolicRange,
    operate,
)
from ddfc_fmi.deploy.translation.python_statements import (
    Assign,
    Fail,
    If,
    Register,
    UntranslatableError,
    While,
    apply,
    is_undecided,
)


class _Exit(IntEnum):
    NONE = 0
    CONTINUE = 1
    BREAK = 2
    RETURN = 3


_Exits = set[_Exit]


@dataclass
class _Call:
    """A function that is running. `flag` tells at run time how a branch of it was left."""

    scope: Namespace
    block: Block
    result: Any = UNSET
    flag: Register | None = None


@dataclass
class _Closure:
    definition: ast.FunctionDef
    scope: Namespace


class Translator(Expressions):
    """Translates what is defined in `modules`, or below them, and calls all else as it is."""

    def __init__(self, modules: Sequence[str]) -> None:
        super().__init__(Memory())
        self._modules = tuple(modules)

    def call(self, function: Any, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(function, _Closure):
            names = [parameter.arg for parameter in function.definition.args.args]
            given = dict(zip(names, arguments, strict=False)) | keywords
            return self._enter(function.definition, given, function.scope.module, function.scope)
        if isinstance(function, partial):
            return self.call(function.func, *function.args, *arguments, **keywords)
        if not (getattr(function, "__module__", None) or "").startswith(self._modules):
            return self.call_builtin(function, *arguments, **keywords)
        if isinstance(function, MethodType):
            return self.call(function.__func__, function.__self__, *arguments, **keywords)
        if isinstance(function, type) and not is_dataclass(function):
            made: Any = object.__new__(function)
            self.memory.born(vars(made))
            self.call(made.__init__, *arguments, **keywords)
            return made
        if not isinstance(function, FunctionType) or _is_plain([*arguments, *keywords.values()]):
            return self.call_builtin(function, *arguments, **keywords)
        bound = inspect.signature(function).bind(*arguments, **keywords)
        bound.apply_defaults()
        return self._enter(_definition(function), bound.arguments, function.__globals__)

    def _enter(
        self,
        definition: ast.FunctionDef,
        arguments: dict[str, Any],
        module: dict[str, Any],
        outer: Namespace | None = None,
    ) -> Any:
        call = _Call(Namespace(self.memory.born({}), module, outer), self.memory.block)
        for name, value in arguments.items():
            self.memory.bind(call.scope.names, name, value)
        try:
            self._run([*definition.body, ast.Return(None)], call)
        except UntranslatableError as error:
            error.add_note(f"in {definition.name} of {module['__name__']}")
            raise
        return call.result

    def _run(self, body: Sequence[ast.stmt], call: _Call) -> _Exits:
        """Translate statements, and return the ways in which they may be left."""
        for index, node in enumerate(body):
            exits = self._statement(node, call)
            if _Exit.NONE not in exits:
                return exits
            if len(exits) > 1 and (rest := body[index + 1 :]):
                return exits - {_Exit.NONE} | self._unless_left(call, self._run, rest, call)
            if len(exits) > 1:
                return exits
        return {_Exit.NONE}

    def _statement(self, node: ast.stmt, call: _Call) -> _Exits:
        scope, memory = call.scope, self.memory
        match node:
            case ast.Expr(value):
                self.value(value, scope)
            case ast.Assign(targets, value):
                found = self.value(value, scope)
                if len(targets) > 1:
                    found = memory.frozen(found)
                for target in targets:
                    self._assign(target, found, scope)
            case ast.AnnAssign(target, _, value) if value:
                self._assign(target, self.value(value, scope), scope)
            case ast.AugAssign(target, kind, value):
                self._assign(target, operate(kind, *self.values([target, value], scope)), scope)
            case ast.If(test, body, orelse):
                condition = self.value(test, scope)
                if not is_undecided(condition):
                    return self._run(body if condition else orelse, call)
                with memory.nested() as then:
                    exits = self._run(body, call)
                with memory.nested() as otherwise:
                    exits |= self._run(orelse, call)
                memory.block.append(If(condition, then, otherwise))
                return exits
            case ast.For(orelse=[]):
                return self._for(node, call)
            case ast.While(test, body, []):
                return self._while(lambda: self.value(test, scope), body, call)
            case ast.Return(value):
                result = value and self.value(value, scope)
                if memory.block is call.block:
                    call.result = result
                    return {_Exit.RETURN}
                call.result = memory.merged(call.result, result)
                return self._leave(_Exit.RETURN, call)
            case ast.Break():
                return self._leave(_Exit.BREAK, call)
            case ast.Continue():
                return self._leave(_Exit.CONTINUE, call)
            case ast.Raise(error) if error:
                memory.block.append(Fail(str(self.value(error, scope))))
            case ast.FunctionDef():
                memory.bind(scope.names, node.name, _Closure(node, scope))
            case ast.Assert() | ast.Pass():
                pass
            case _:
                raise UntranslatableError(f"line {node.lineno}: {ast.unparse(node)}")
        return {_Exit.NONE}

    def _assign(self, target: ast.expr, value: Any, scope: Namespace) -> None:
        match target:
            case ast.Name(name):
                self.memory.store(scope.names, name, value, is_local=True)
            case ast.Attribute(owner, name):
                self.memory.store(vars(self.value(owner, scope)), name, value)
            case ast.Subscript(container, index):
                items, key = self.values([container, index], scope)
                self.memory.store(items, key, value)
            case ast.Tuple(targets):
                for inner, item in zip(targets, self.copied(list(value)), strict=True):
                    self._assign(inner, item, scope)
            case _:
                raise UntranslatableError(f"line {target.lineno}: {ast.unparse(target)}")

    def _for(self, node: ast.For, call: _Call) -> _Exits:
        """Unroll a loop, unless only the running program knows its length."""
        items = self.value(node.iter, call.scope)
        if isinstance(items, SymbolicRange):
            stop, counter = self.memory.frozen(items.stop), self.memory.variable("counter")
            self.memory.assign(counter, items.start)

            def goes_on() -> Any:
                self.bind(node.target, counter, call.scope)
                self.memory.assign(counter, apply("+", counter, 1))
                return apply("<=", counter, stop)

            return self._while(goes_on, node.body, call)

        def iteration(item: Any) -> _Exits:
            self.bind(node.target, item, call.scope)
            return self._caught(_Exit.CONTINUE, self._run(node.body, call), call)

        exits = {_Exit.NONE}
        for item in items:
            left = exits - {_Exit.NONE}
            exits = left | (self._unless_left(call, iteration, item) if left else iteration(item))
            if _Exit.NONE not in exits:
                break
        return self._caught(_Exit.BREAK, exits, call)

    def _while(self, test: Callable[[], Any], body: Sequence[ast.stmt], call: _Call) -> _Exits:
        memory, exits = self.memory, {_Exit.NONE}
        again = memory.variable("again")

        def iteration() -> None:
            memory.assign(again, test())
            with memory.nested() as block:
                exits.update(self._caught(_Exit.CONTINUE, self._run(body, call), call))
                if len(exits) > 1:
                    memory.assign(again, apply("==", call.flag, 0))
            memory.block.append(If(again, block, []))

        block = memory.repeated(iteration)
        memory.block.extend([Assign(again, 1), While(again, block)])
        return self._caught(_Exit.BREAK, exits, call)

    def _leave(self, way: _Exit, call: _Call) -> _Exits:
        if call.flag is None:
            call.flag = self.memory.variable("left_by")
            call.block.append(Assign(call.flag, 0))
        self.memory.assign(call.flag, int(way))
        return {way}

    def _caught(self, way: _Exit, exits: _Exits, call: _Call) -> _Exits:
        if way not in exits:
            return exits
        assert call.flag is not None
        self.memory.block.append(If(apply("==", call.flag, int(way)), [Assign(call.flag, 0)], []))
        return exits - {way} | {_Exit.NONE}

    def _unless_left(self, call: _Call, run: Callable[..., _Exits], *arguments: Any) -> _Exits:
        with self.memory.nested() as block:
            exits = run(*arguments)
        self.memory.block.append(If(apply("==", call.flag, 0), block, []))
        return exits


def _is_plain(value: object) -> bool:
    """Tell whether a value is data with no symbol in it, on which Python itself can work."""
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, int | float | str)


@cache
def _definition(function: FunctionType) -> ast.FunctionDef:
    lines, first = inspect.getsourcelines(function)
    (definition,) = ast.parse(textwrap.dedent("".join(lines))).body
    assert isinstance(definition, ast.FunctionDef)
    return ast.increment_lineno(definition, first - 1)
