"""Expanding expressions, and the functions that they call, into CasADi scalars."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import NamedTuple

import casadi as ca

from ddfc_fmi.errors import InputError
from ddfc_fmi.export.builtin import values
from ddfc_fmi.export.builtin.flat import Flat, Node, Span, unsupported
from ddfc_fmi.export.builtin.values import Value, elementwise, number

Scope = dict[str, Value]  # a function's variables, and loop indices
_MOST_PASSES = 100_000


class Check(NamedTuple):
    """A condition that must hold, and what to say when it does not."""

    condition: ca.SX
    message: str


class Switch(NamedTuple):
    """A value that jumps. It is an event if what it depends on changes continuously."""

    value: ca.SX
    construct: str
    span: Span


class Evaluator:
    """Evaluates nodes, given a look-up of names (None if unknown) and of symbols' derivatives."""

    def __init__(
        self,
        flat: Flat,
        variable: Callable[[str], Value],
        derivative: Callable[[ca.SX], ca.SX],
        homotopy: ca.SX,
    ) -> None:
        self.checks: list[Check] = []
        self.switches: list[Switch] = []
        self._flat = flat
        self._variable = variable
        self._derivative = derivative
        self._homotopy = homotopy
        self._guards: list[ca.SX] = []

    def value(self, node: Node, scope: Scope) -> Value:
        """Evaluate an expression, or carry out a statement on `scope`."""
        try:
            return getattr(self, f"_{node.kind}")(node, scope, *node.parts)
        except values.NotConstantError:
            raise unsupported(
                self._flat.places.at(node.span),
                "a size, subscript or loop condition that is not known while building",
                "make it depend on Integer or final parameters only",
            ) from None
        except RecursionError:
            place = self._flat.places.at(node.span)
            raise unsupported(place, "a recursion or an expression as deep as this") from None
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, ZeroDivisionError, NotImplementedError) as error:
            construct = f"this expression ({str(error).splitlines()[0]})"
            raise unsupported(self._flat.places.at(node.span), construct) from None

    @contextmanager
    def without_events(self) -> Iterator[None]:
        """Take relations literally, as inside noEvent()."""
        kept = len(self.switches)
        yield
        del self.switches[kept:]

    @contextmanager
    def _given(self, condition: ca.SX) -> Iterator[None]:
        self._guards.append(condition)
        yield
        self._guards.pop()

    def _unsupported(self, node: Node, scope: Scope, construct: str) -> Value:
        raise unsupported(self._flat.places.at(node.span), construct)

    def _literal(self, node: Node, scope: Scope, value: float | str) -> Value:
        return value if isinstance(value, str) else ca.SX(float(value))

    def _colon(self, node: Node, scope: Scope) -> Value:
        return None

    def _name(self, node: Node, scope: Scope, name: str) -> Value:
        first, *fields = name.split(".")
        if first in scope:
            return reduce(lambda record, field: record[field], fields, scope[first])
        found = self._variable(name)
        return self._unsupported(node, scope, f"the name {name}") if found is None else found

    def _path(self, node: Node, scope: Scope) -> Value:
        """Return the flat name, or the array of names, for a reference such as bus[k].p.v."""
        if node.kind == "name":
            return None if node.parts[0].partition(".")[0] in scope else node.parts[0]
        base = self._path(node.parts[0], scope) if node.kind in ("field", "index") else None
        if base is None:
            return None
        if node.kind == "field":
            return elementwise(lambda name: f"{name}.{node.parts[1]}", base)
        subscripts = [self.value(item, scope) for item in node.parts[1]]
        if any(item is None for item in subscripts):
            return None
        return elementwise(
            lambda name, *at: f"{name}[{','.join(str(int(number(k))) for k in at)}]",
            base,
            *subscripts,
        )

    def _field(self, node: Node, scope: Scope, base: Node, field: str) -> Value:
        path = self._path(node, scope)
        if path is not None:
            found = elementwise(self._variable, path)
            if all(item is not None for item in values.scalars(found)):
                return found

        def pick(value: Value) -> Value:
            return list(map(pick, value)) if isinstance(value, list) else value[field]

        return pick(self.value(base, scope))

    def _index(self, node: Node, scope: Scope, base: Node, subscripts: tuple[Node, ...]) -> Value:
        array = self.value(base, scope)
        return values.select(array, [self.value(item, scope) for item in subscripts])

    def _unary(self, node: Node, scope: Scope, operator: str, operand: Node) -> Value:
        return values.UNARY[operator](self.value(operand, scope))

    def _binary(self, node: Node, scope: Scope, operator: str, left: Node, right: Node) -> Value:
        result = values.BINARY[operator](self.value(left, scope), self.value(right, scope))
        if operator in ("Lt", "Le", "Gt", "Ge"):
            self.switches.append(Switch(result, "a comparison", node.span))
        return result

    def _if(self, node: Node, scope: Scope, test: Node, then: Node, otherwise: Node) -> Value:
        condition = self.value(test, scope)
        if condition.is_constant():
            return self.value(then if float(condition) else otherwise, scope)
        with self._given(condition):
            yes = self.value(then, scope)
        with self._given(ca.logic_not(condition)):
            no = self.value(otherwise, scope)
        return _either(condition, yes, no)

    def _array(self, node: Node, scope: Scope, kind: str, elements: tuple[Node, ...]) -> Value:
        items = [self.value(element, scope) for element in elements]
        if kind == "array":
            return items
        return values.concatenate(int(kind == "horizontal"), list(map(values.as_matrix, items)))

    def _range(self, node: Node, scope: Scope, *bounds: Node | None) -> Value:
        return values.span_of(*(number(self.value(b, scope)) if b else 1 for b in bounds))

    def _each(self, node: Node, scope: Scope, index: str, over: Node, body: Node) -> Value:
        return [self.value(body, scope | {index: item}) for item in self.value(over, scope)]

    def _builtin(self, node: Node, scope: Scope, name: str, arguments: tuple[Node, ...]) -> Value:
        if name in ("noEvent", "smooth"):
            with self.without_events():
                return self.value(arguments[-1], scope)
        if name not in values.BUILTINS and name not in ("der", "homotopy"):
            return self._unsupported(node, scope, f"{name}()")
        given = [self.value(argument, scope) for argument in arguments]
        if name == "der":
            return elementwise(self._differentiate, given[0])
        if name == "homotopy":
            share = self._homotopy
            return elementwise(lambda a, b: share * a + (1 - share) * b, *given)
        result = values.BUILTINS[name](*given)
        if name in values.STEPWISE:
            self.switches += [Switch(x, f"{name}()", node.span) for x in values.scalars(result)]
        return result

    def _differentiate(self, value: ca.SX) -> ca.SX:
        if value.is_symbolic():
            return self._derivative(value)
        terms = (ca.jacobian(value, x) * self._derivative(x) for x in ca.symvar(value))
        return ca.densify(sum(terms, values.ZERO))

    def _call(self, node: Node, scope: Scope, name: str, arguments: tuple[Node, ...]) -> Value:
        return self.results(node, scope)[0]

    def results(self, call: Node, scope: Scope) -> list[Value]:
        """Return every output of a function call."""
        name, arguments = call.parts
        function = self._flat.functions.get(name)
        if function is None:
            return [self._unsupported(call, scope, f"{name}()")]
        inner: Scope = {}
        for k, argument in enumerate(arguments):
            if argument.kind == "named":
                inner[argument.parts[0]] = self.value(argument.parts[1], scope)
            else:
                inner[function.inputs[k].parts[0]] = self.value(argument, scope)
        with self.without_events():
            for variable in (*function.inputs, *function.outputs, *function.locals):
                local, sizes, default = variable.parts
                if local not in inner and default:
                    inner[local] = self.value(default, inner)
                elif local not in inner:
                    known = [
                        0 if s.kind == "colon" else number(self.value(s, inner)) for s in sizes
                    ]
                    inner[local] = values.fill(values.ZERO, *map(int, known))
            self._run(function.body, inner)
        if function.constructor:
            return [{variable.parts[0]: inner[variable.parts[0]] for variable in function.inputs}]
        return [inner[variable.parts[0]] for variable in function.outputs]

    def _run(self, statements: tuple[Node, ...], scope: Scope) -> None:
        for statement in statements:
            self.value(statement, scope)

    def _assign(self, node: Node, scope: Scope, target: Node, source: Node) -> None:
        if target.kind != "tuple":
            self._store(target, self.value(source, scope), scope)
            return
        for item, result in zip(target.parts, self.results(source, scope), strict=False):
            if item:
                self._store(item, result, scope)

    def _store(self, target: Node, value: Value, scope: Scope) -> None:
        """Values are shared, so an element is changed by replacing what holds it."""
        if target.kind == "name":
            scope[target.parts[0]] = value
            return
        base, part = target.parts
        whole = self.value(base, scope)
        if target.kind == "field":
            self._store(base, (whole if isinstance(whole, dict) else {}) | {part: value}, scope)
        else:
            subscripts = [self.value(item, scope) for item in part]
            self._store(base, _replaced(whole, subscripts, value), scope)

    def _branch(
        self, node: Node, scope: Scope, test: Node, then: tuple[Node], otherwise: tuple[Node]
    ) -> None:
        condition = self.value(test, scope)
        if condition.is_constant():
            self._run(then if float(condition) else otherwise, scope)
            return
        yes = dict(scope)
        with self._given(condition):
            self._run(then, yes)
        with self._given(ca.logic_not(condition)):
            self._run(otherwise, scope)
        scope |= {name: _either(condition, yes[name], no) for name, no in scope.items()}

    def _for(self, node: Node, scope: Scope, index: str, over: Node, body: tuple[Node]) -> None:
        hidden = scope.get(index)
        for item in self.value(over, scope):
            scope[index] = item
            self._run(body, scope)
        scope.pop(index, None)
        if hidden is not None:
            scope[index] = hidden

    def _while(self, node: Node, scope: Scope, test: Node, body: tuple[Node]) -> None:
        for _ in range(_MOST_PASSES):
            if not number(self.value(test, scope)):
                return
            self._run(body, scope)
        self._unsupported(node, scope, f"a while-loop of more than {_MOST_PASSES:,} passes")

    def _assert(
        self, node: Node, scope: Scope, test: Node, text: Node, level: Node | None, owner: str
    ) -> None:
        if level and level.kind == "name" and level.parts[0].endswith("warning"):
            return
        with self.without_events():
            condition = self.value(test, scope)
        for guard in self._guards:
            condition = ca.logic_or(ca.logic_not(guard), condition)
        place = self._flat.places.at(node.span, short=True) + (f", in {owner}" if owner else "")
        if not condition.is_one():
            self.checks.append(Check(condition, f"{_words(text)} (the assertion at {place})"))


def _either(condition: ca.SX, yes: Value, no: Value) -> Value:
    return elementwise(lambda a, b: a if a is b else ca.if_else(condition, a, b), yes, no)


def _replaced(array: Value, subscripts: list[Value], value: Value) -> Value:
    if not subscripts:
        return value
    first, *rest = subscripts
    chosen = values.span_of(1, 1, len(array)) if first is None else first
    pairs = zip(chosen, value, strict=True) if isinstance(chosen, list) else [(chosen, value)]
    copy = list(array)
    for subscript, item in pairs:
        at = values.position(subscript, array)
        copy[at] = _replaced(array[at], rest, item)
    return copy


def _words(message: Node) -> str:
    """Return the fixed text of a message, with dots for what is only known at run time."""
    if message.kind == "binary":
        return _words(message.parts[1]) + _words(message.parts[2])
    return str(message.parts[0]) if message.kind == "literal" else "..."
