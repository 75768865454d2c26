"""A class's equations as nodes, with its events as variables that are held between them."""

from collections.abc import Sequence
from typing import NamedTuple

from ddfc_fmi.export.builtin.graph import IF, NUMBER, Graph, Node, in_order
from ddfc_fmi.export.frontend.flat_model import Assertion, Body, Expression, Operation, Slot, When
from ddfc_fmi.export.frontend.places import Place

# How aliases fill a body's slots: for each, 0 if it is zero, and otherwise the number from 1 of
# the first slot with the same variable, negative if this one is its opposite.
Pattern = tuple[int, ...]

_PARTIAL = ("/", "^", "sqrt", "log", "log10", "asin", "acos", "exp")  # not finite everywhere


class Both(NamedTuple):
    """An expression as time runs, and in the initial problem."""

    running: Node
    initial: Node


class Extra(NamedTuple):
    """A slot that is added to a body's own."""

    kind: str  # time, homotopy, slack, terminal; der, pre or start of `slot`; held, count, delay
    slot: int = -1
    place: Place | None = None


class Condition(NamedTuple):
    """What a held slot follows at events, how far that is from changing, and when it will."""

    slot: int
    value: Both
    margin: Node
    instant: Node | None = None


class Shape:
    """An equation, with what can be solved for in it. Instances of a class share this work."""

    def __init__(self, graph: Graph, left: Node, right: Node) -> None:
        self._graph = graph
        self.residual = graph("-", left, right)
        self.slots = self.residual.slots
        smooth = in_order([self.residual], smooth_only=True)
        self.solvable = [int(node.value) for node in smooth if node.name == "slot"]
        self.alone: list[int] = []
        self._solutions: dict[int, tuple[Node, Node] | None] = {}
        for side, other in ((left, right), (right, left)):
            if side.name == "neg":
                side, other = side.operands[0], graph("neg", other)
            if side.name == "slot" and side.value not in other.slots:
                self.alone.append(int(side.value))
                self._solutions[int(side.value)] = graph.one, other

    def solution(self, slot: int) -> tuple[Node, Node] | None:
        """Return the factor on a slot and the value that it takes, if one division gives that."""
        if slot not in self._solutions:
            g = self._graph
            parts = g.split(self.residual, g.slot(slot))
            solvable = parts and parts[0] is not g.zero
            self._solutions[slot] = (
                (parts[0], g("/", g("neg", parts[1]), parts[0])) if parts and solvable else None
            )
        return self._solutions[slot]


class Shapes:
    """The graph, and one shape for each distinct equation."""

    def __init__(self) -> None:
        self.graph = Graph()
        self._shapes: dict[tuple[Node, Node], Shape] = {}

    def __call__(self, left: Node, right: Node) -> Shape:
        if (left, right) not in self._shapes:
            self._shapes[left, right] = Shape(self.graph, left, right)
        return self._shapes[left, right]


class Template:
    """A body for one pattern of aliases. Its own `equations` come first, in their order."""

    def __init__(self, shapes: Shapes, body: Body, pattern: Pattern) -> None:
        self.extras: list[Extra] = []
        self.conditions: list[Condition] = []
        self.equations: list[tuple[Shape, Shape, Place | None]] = []  # running, and initial
        self.initial_equations: list[tuple[Shape, Place]] = []
        self.reinits: list[tuple[int, Node, Place]] = []
        self.delays: list[tuple[int, Node, Node, Node]] = []  # as model.Delay
        self.checks: list[tuple[Node, Assertion]] = []
        self.event_checks: list[tuple[Node, Assertion]] = []
        self._shapes, self._graph, self._pattern = shapes, shapes.graph, pattern
        self._done: dict[Operation, Both] = {}
        self._shared: dict[Extra, Node] = {}
        self._held: dict[Node, Both] = {}
        self._due: dict[Node, Node] = {}
        self._added: list[tuple[Both, Both, Place | None]] = []

        sides = [(self.read(e.left), self.read(e.right), e.place) for e in body.equations]
        for left, right, place in body.initial_equations:
            shape = shapes(self.read(left).initial, self.read(right).initial)
            self.initial_equations.append((shape, place))
        self.initial_checks = [(self.read(a.condition).initial, a) for a in body.initial_assertions]
        for assertion in body.assertions:
            self._check(self.read(assertion.condition), assertion, at_events=assertion.at_events)
        for when in body.whens:
            self._when(when)
        for a, b, where in [*sides, *self._added]:
            running, initial = map(shapes, a, b)
            self.equations.append((running, initial, where))

    def read(self, root: Expression) -> Both:
        """Convert an expression, which may be too deep for recursion."""
        stack = [root]
        while stack:
            item = stack.pop()
            if isinstance(item, Operation) and item not in self._done:
                waiting = [
                    x for x in item.operands if isinstance(x, Operation) and x not in self._done
                ]
                if waiting:
                    stack += [item, *reversed(waiting)]
                else:
                    self._done[item] = self._operation(item)
        return self._known(root)

    def _known(self, item: Expression) -> Both:
        if isinstance(item, Operation):
            return self._done[item]
        node = self._signed(item) if isinstance(item, Slot) else self._graph.number(item)
        return Both(node, node)

    def _signed(self, slot: Slot, kind: str = "") -> Node:
        code = self._pattern[slot.index]
        if not code:
            return self._graph.zero
        node = self._extra(kind, abs(code) - 1) if kind else self._graph.slot(abs(code) - 1)
        return node if code > 0 else self._graph("neg", node)

    def _extra(self, kind: str, slot: int = -1) -> Node:
        extra = Extra(kind, slot)
        if extra not in self._shared:
            self._shared[extra] = self._new(extra)
        return self._shared[extra]

    def _new(self, extra: Extra) -> Node:
        self.extras.append(extra)
        return self._graph.slot(len(self._pattern) + len(self.extras) - 1)

    def _apply(self, name: str, *operands: Both) -> Both:
        return Both(*(self._graph(name, *items) for items in zip(*operands, strict=True)))

    def _operation(self, item: Operation) -> Both:
        g, name = self._graph, item.name
        if name == "initial":
            return Both(g.zero, g.one)
        if name == "time":
            return Both(*2 * [self._extra(name)])
        if name == "terminal":
            return Both(self._extra(name), g.zero)
        if name == "reached":
            time, slack = self._extra("time"), self._extra("slack")
            return Both(g("+", time, g("*", g.number(2), slack)), time)
        if name == "rises":
            return self._fires(item.operands, item.event)
        if name in ("der", "pre", "start"):
            (slot,) = item.operands
            assert isinstance(slot, Slot)
            node = self._extra(name, slot.index) if name == "start" else self._signed(slot, name)
            return Both(node, node)
        operands = [self._known(operand) for operand in item.operands]
        if name == "homotopy":
            (running, actual), (_, simplified), share = *operands, self._extra(name)
            rest = self._weighted(g("-", g.one, share), simplified)
            return Both(running, g("+", self._weighted(share, actual), rest))
        if name == "held":
            return self._until(item.event, *operands)
        if name == "delay":
            return self._delay(item.event, *operands)
        if name == "sample":
            return self._sample(*operands)
        value = self._apply(name, *operands)
        return self._event(value, item.event) if item.event else value

    def _weighted(self, weight: Node, value: Node) -> Node:
        """With no weight, a value counts for nothing even where it is not a number."""
        g = self._graph
        may_fail = any(node.name in _PARTIAL for node in in_order([value]))
        return g(IF, weight, g("*", weight, value), g.zero) if may_fail else g("*", weight, value)

    def _until(self, place: Place | None, value: Both, instant: Both) -> Both:
        """Hold a value that next changes at `instant`, which is held too."""
        one = self._graph.one
        if instant.running not in self._due:
            self._due[instant.running] = due = self._new(Extra("held", place=place))
            self.conditions.append(Condition(int(due.value), instant, one, due))
        return Both(*2 * [self._hold(value, place, one, self._due[instant.running])])

    def _delay(self, place: Place | None, signal: Both, delay: Both, longest: Both) -> Both:
        """See runtime/delays.h, which sets the four terms."""
        g, time = self._graph, self._extra("time")
        base, slope, knot, share = (self._new(Extra("delay", place=place)) for _ in range(4))
        self.delays.append((int(base.value), signal.running, delay.running, longest.running))
        line = g("+", base, g("*", slope, g("-", g("-", time, delay.running), knot)))
        return Both(g("+", line, g("*", share, signal.running)), signal.initial)

    def _check(self, holds: Both, assertion: Assertion, *, at_events: bool) -> None:
        (self.event_checks if at_events else self.checks).append((holds.running, assertion))
        self.initial_checks.append((holds.initial, assertion))

    def _event(self, value: Both, place: Place | None) -> Both:
        """Hold a comparison or a rounding. If linear in time, it changes at a known instant."""
        g, (running, initial) = self._graph, value
        if running.name == NUMBER:
            return value
        if running in self._held and self._held[running].initial is initial:
            return self._held[running]
        instant = None
        if running.name in ("floor", "ceil"):
            (gap,) = running.operands
            gap = g("-", gap, g("floor", g("+", gap, g.number(0.5))))
        else:
            gap = g("-", *running.operands)
            time = self._shared.get(Extra("time"))
            parts = g.split(gap, time) if time else None
            if time and parts and parts[0].name == NUMBER and parts[0].value:
                instant = g("/", parts[1], g("neg", parts[0]))
                reached = g("<=", g("-", instant, time), self._extra("slack"))
                value = Both(reached if parts[0].value < 0 else g("not", reached), initial)
        held = self._hold(value, place, g("abs", gap), instant)
        self._held[running] = Both(held, initial)
        return self._held[running]

    def _hold(self, value: Both, place: Place | None, margin: Node, instant: Node | None) -> Node:
        held = self._new(Extra("held", place=place))
        self.conditions.append(Condition(int(held.value), value, margin, instant))
        return held

    def _sample(self, first: Both, interval: Both) -> Both:
        """Count the ticks so far. The next is due at first + count * interval."""
        g, time = self._graph, self._extra("time")
        count = self._new(Extra("count"))
        before = self._extra("pre", int(count.value))
        due = g("+", first.running, g("*", before, interval.running))
        tick = self._event(Both(g("<=", due, time), g.zero), None)
        passed = g("/", g("-", time, first.initial), interval.initial)
        missed = g("max", g("ceil", g("-", passed, g.number(1e-9))), g.zero)
        counted = Both(g("+", before, tick.running), missed)
        self._added.append((Both(count, count), counted, None))
        return tick

    def _fires(self, conditions: Sequence[Expression], place: Place | None) -> Both:
        g = self._graph
        fires = Both(g.zero, g.zero)
        for condition in conditions:
            value = self.read(condition)
            held = self._hold(value, place, g.one, None)
            edge = g("<", self._extra("pre", int(held.value)), held)
            at_start = value.initial if _mentions_initial(condition) else g.zero
            fires = self._apply("or", fires, Both(edge, at_start))
        return fires

    def _when(self, when: When) -> None:
        """A target is its new value while a branch fires, and otherwise what it was before."""
        g = self._graph
        values: dict[int, tuple[Slot, Both, Place]] = {}
        earlier = Both(g.zero, g.zero)
        for branch in when.branches:
            rising = self._fires(branch.conditions, when.place)
            fires = self._apply("and", self._apply("not", earlier), rising)
            earlier = self._apply("or", earlier, rising)
            for target, value, place in branch.assignments:
                before = Both(*2 * [self._signed(target, "pre")])
                other = values[target.index][1] if target.index in values else before
                values[target.index] = (
                    target,
                    self._apply(IF, fires, self.read(value), other),
                    place,
                )
            for target, value, place in branch.reinits:
                new, code = self.read(value), self._pattern[target.index]
                signed = new.running if code > 0 else g("neg", new.running)
                restart = g(IF, fires.running, signed, g.number(float("nan")))
                self.reinits.append((abs(code) - 1 if code else target.index, restart, place))
                if fires.initial is g.one:
                    shape = self._shapes(self._signed(target), new.initial)
                    self.initial_equations.append((shape, place))
            for assertion in branch.assertions:
                holds = self._apply("or", self._apply("not", fires), self.read(assertion.condition))
                self._check(holds, assertion, at_events=True)
        self._added += [(self._known(slot), value, place) for slot, value, place in values.values()]


def _mentions_initial(condition: Expression) -> bool:
    if not isinstance(condition, Operation):
        return False
    logical = condition.name in ("and", "or", "not")
    return condition.name == "initial" or (
        logical and any(map(_mentions_initial, condition.operands))
    )
