"""Compiling the residual: one C loop for each class, over all its instances."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ddfc_fmi.export.builtin.graph import NUMBER, SLOT, Graph, Node, in_order
from ddfc_fmi.export.builtin.model import Frame, Term
from ddfc_fmi.export.builtin.systems import Problem

_LONGEST_GROUP = 100  # formulas; compilers take more than linear time over long functions
_LANES = {  # see runtime/lanes.h; any other operation calls the C library for each lane
    **{name: f"{{0}} {name} {{1}}" for name in "+-*/"},
    **{name: f"TRUTH({{0}} {name} {{1}})" for name in ("<", "<=", "==")},
    **{name: f"lanes_{name}({{0}})" for name in ("abs", "sqrt", "sin", "cos")},
    **{name: f"lanes_{name}({{0}}, {{1}})" for name in ("min", "max")},
    "<>": "TRUTH({0} != {1})",
    "neg": "-{0}",
    "sign": "TRUTH({0} > 0) - TRUTH({0} < 0)",
    "if": "lanes_if({0}, {1}, {2})",
    "^": "CALL2(pow, {0}, {1})",
    "atan2": "CALL2(atan2, {0}, {1})",
}


class _Formula(NamedTuple):
    """One line of a kernel: a slot's definition, or with slot -1 a residual."""

    slot: int
    node: Node
    is_output: bool


class _Kernel(NamedTuple):
    body: str
    reads: list[int]  # the slots that vary
    given: list[Node]  # what follows from parameters alone, and is worked out once


@dataclass(eq=False)
class _Group:
    """Formulas of one instance that can be evaluated together. Residual k has the target ~k."""

    frame: Frame
    turn: tuple[int, int]
    members: list[tuple[int, Node]] = field(default_factory=list)


@dataclass
class Compiled:
    """The kernels, their calls in order, and where in the array of values they read and write."""

    n_slots: int
    bodies: dict[str, int] = field(default_factory=dict)
    batches: list[int] = field(default_factory=list)  # as Batch in runtime/solver.h
    sources: list[int] = field(default_factory=list)
    results: list[int] = field(default_factory=list)
    constants: list[tuple[int, Term]] = field(default_factory=list)


def compile_residual(problem: Problem, references: Sequence[int]) -> Compiled:
    """Lay out the evaluation of `problem.dynamics`. `references` places each variable."""
    groups, outputs = _groups(problem)
    kernels: dict[tuple[object, ...], _Kernel] = {}
    calls: dict[tuple[tuple[int, int], int], list[tuple[_Group, _Kernel]]] = defaultdict(list)
    compiled = Compiled(len(references))
    for group in groups:
        frame = group.frame
        read = {slot: frame[slot] for _, node in group.members for slot in node.slots}
        slot_of = {variable: slot for slot, variable in read.items()}
        formulas = [_Formula(slot_of.get(v, -1), n, v in outputs) for v, n in group.members]
        steady = frozenset([slot for slot, v in read.items() if v in problem.steady])
        key = (*formulas, steady)
        if key not in kernels:
            kernels[key] = _kernel(problem.model.shapes.graph, formulas, steady)
        number = compiled.bodies.setdefault(kernels[key].body, len(compiled.bodies))
        calls[group.turn, number].append((group, kernels[key]))

    places = dict(enumerate(references))
    for (_, number), instances in sorted(calls.items(), key=lambda call: call[0]):
        instances += instances[-1:] * (len(instances) % 2)
        given = compiled.n_slots + compiled.n_slots % 2
        out = given + len(instances) * len(instances[0][1].given)
        compiled.batches += [number, len(instances) // 2, len(compiled.sources), given, out]
        for pair in zip(instances[::2], instances[1::2], strict=True):
            reads = ([places[g.frame[slot]] for slot in kernel.reads] for g, kernel in pair)
            compiled.sources += [place for both in zip(*reads, strict=True) for place in both]
            for lane, (group, kernel) in enumerate(pair):
                compiled.constants += [
                    (given + 2 * k + lane, Term(node, group.frame))
                    for k, node in enumerate(kernel.given)
                ]
                targets = [target for target, _ in group.members if target in outputs]
                places |= {target: out + 2 * k + lane for k, target in enumerate(targets)}
            given, out = given + 2 * len(kernel.given), out + 2 * len(targets)
        compiled.n_slots = out
    for k, (node, frame) in enumerate(problem.dynamics.residuals):
        compiled.results.append(places[frame[int(node.value)] if node.name == SLOT else ~k])
    return compiled


def _groups(problem: Problem) -> tuple[list[_Group], set[int]]:
    """Split each instance's formulas where they wait for another's. Also return what is read
    outside the group that gives it."""
    dynamics = problem.dynamics
    residuals = {~k: term for k, term in enumerate(dynamics.residuals) if term.node.name != SLOT}
    outputs = {*residuals, *(t.uses[0] for t in dynamics.residuals if t.node.name == SLOT)}
    filling: dict[tuple[int, int], _Group] = {}
    group_of: dict[int, _Group] = {}
    groups = []
    for target, term in (dynamics.definitions | residuals).items():
        node, frame = term
        inputs = [(v, group_of[v]) for v in term.uses if v in group_of]
        stage = max((g.turn[0] + (g.frame is not frame) for _, g in inputs), default=0)
        group = filling.get((id(frame), stage))
        if group is None or len(group.members) >= _LONGEST_GROUP:
            group = _Group(frame, (stage, group.turn[1] + 1 if group else 0))
            filling[id(frame), stage] = group
            groups.append(group)
        group.members.append((target, node))
        group_of[target] = group
        outputs.update(variable for variable, source in inputs if source is not group)
    return groups, outputs


def _kernel(graph: Graph, formulas: list[_Formula], steady_slots: frozenset[int]) -> _Kernel:
    lines: list[str] = []
    reads: list[int] = []
    given: list[Node] = []
    names: dict[Node, str] = {}
    steady: set[Node] = set()

    def define(node: Node, code: str) -> None:
        names[node] = f"t{len(lines)}"
        lines.append(f"const Lanes {names[node]} = {code};")

    def name(node: Node) -> str:
        if node not in names and node.name == NUMBER:
            define(node, f"NUMBER({c_number(node.value)})")
        elif node not in names:
            define(node, f"GIVEN({len(given)})")
            given.append(node)
        return names[node]

    n_outputs = 0
    for slot, root, is_output in formulas:
        for node in in_order([root]):
            if node in names or node in steady:
                continue
            if node.name == SLOT and node.value not in steady_slots:
                define(node, f"FROM({len(reads)})")
                reads.append(int(node.value))
            elif steady.issuperset(node.operands):
                steady.add(node)
            elif node.name == "/" and node.operands[1] in steady:  # multiplying is faster
                inverse = graph("/", graph.one, node.operands[1])
                steady.add(inverse)
                define(node, f"{name(node.operands[0])} * {name(inverse)}")
            else:
                code = _LANES.get(node.name, f"CALL1({node.name}, {{0}})")
                define(node, code.format(*map(name, node.operands)))
        if slot >= 0:
            names[graph.slot(slot)] = name(root)
        if is_output:
            lines.append(f"OUT({n_outputs}) = {name(root)};")
            n_outputs += 1
    head = f"    EACH({len(reads)}, {len(given)}, {n_outputs}) {{"
    return _Kernel("\n        ".join([head, *lines]) + "\n    }", reads, given)


def c_number(value: float) -> str:
    """Return a double in C."""
    if math.isfinite(value):
        return repr(float(value))
    return "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "-INFINITY"
