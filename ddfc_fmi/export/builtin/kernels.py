"""Compiling the residual and its derivatives: one loop for each class, over all its instances."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.export.builtin.graph import NUMBER, SLOT, Graph, Node, in_order
from ddfc_fmi.export.builtin.model import Frame
from ddfc_fmi.export.builtin.slopes import Slopes, differentiate
from ddfc_fmi.export.builtin.systems import Problem

BLOCK = 4  # instances whose values lie side by side, as in runtime/model.h
_LONGEST_GROUP = 100  # formulas; compilers take more than linear time over long functions
_LANES = {  # see runtime/lanes.h; any other operation calls the C library for each lane
    **{name: f"{{0}} {name} {{1}}" for name in "+-*/"},
    **{name: f"TRUTH({{0}} {name} {{1}})" for name in ("<", "<=", "==")},
    **{name: f"LANES({name})({{0}})" for name in ("abs", "sqrt", "sin", "cos")},
    **{name: f"LANES({name})({{0}}, {{1}})" for name in ("min", "max")},
    "<>": "TRUTH({0} != {1})",
    "neg": "-{0}",
    "sign": "TRUTH({0} > 0) - TRUTH({0} < 0)",
    "if": "LANES(if)({0}, {1}, {2})",
    "^": "CALL2(pow, {0}, {1})",
    "atan2": "CALL2(atan2, {0}, {1})",
}


# One line of a kernel: the slot that it defines or -1, its value, and whether others read it.
_Formula = tuple[int, Node, bool]


class _Kernel(NamedTuple):
    body: str
    reads: list[int]  # the slots that vary
    given: list[Node]  # what follows from parameters alone, and is worked out once
    outputs: list[Node]  # in terms of the reads and of what is given; see `differentiate`


@dataclass(eq=False)
class _Group:
    """Formulas of one instance that can be evaluated together. Residual k has the target ~k."""

    frame: Frame
    turn: tuple[int, int]
    members: list[tuple[int, Node]] = field(default_factory=list)


@dataclass
class SharedKernel:
    """A kernel, the most instances that one call runs it on, and which of its reads can move."""

    body: str
    outputs: list[Node]
    most_instances: int = 0
    moving: set[int] = field(default_factory=set)
    states: set[tuple[int, int]] = field(default_factory=set)  # a derivative, and its state's read

    def slopes(self, graph: Graph) -> tuple[Slopes, Slopes]:
        return differentiate(graph, self.outputs, self.moving, self.states)


@dataclass
class Compiled:
    """The kernels, their calls in order, and where in the array of values they read and write."""

    n_slots: int
    graph: Graph = field(default_factory=Graph)  # of the classes' outputs
    classes: list[SharedKernel] = field(default_factory=list)
    batches: list[int] = field(default_factory=list)  # as Batch in runtime/solver.h
    sources: list[int] = field(default_factory=list)
    results: list[int] = field(default_factory=list)
    # For each instance: where its first constant goes, its frame, and the formulas of them all.
    constants: list[tuple[int, Frame, list[Node]]] = field(default_factory=list)


def compile_residual(problem: Problem, references: Sequence[int]) -> Compiled:
    """Lay out the evaluation of `problem.dynamics`. `references` places each variable."""
    compiled = Compiled(len(references))
    groups, outputs = _groups(problem)
    residuals = problem.dynamics.residuals
    places = np.array([*references, *[0] * len(residuals)])
    moves = np.zeros(len(places), dtype=bool)
    moves[list(problem.moving)] = True
    derivatives = np.full(len(places), len(places))
    derivatives[list(problem.model.derivatives)] = list(problem.model.derivatives.values())
    for number, instances in _calls(problem, groups, outputs, compiled):
        count, kernel, own = len(instances), instances[0][1], compiled.classes[number]
        reads = np.array([[g.frame[slot] for slot in k.reads] for g, k in instances], dtype=int)
        found = [[target for target, _ in g.members if target in outputs] for g, _ in instances]
        targets = np.array(found, dtype=int)
        is_own = (targets[:, :, None] == derivatives[reads][:, None, :]).any(axis=0)
        own.states.update((k, read) for k, read in np.argwhere(is_own).tolist())
        own.most_instances = max(own.most_instances, count)
        own.moving.update(np.flatnonzero(moves[reads].any(axis=0)).tolist())
        # The last block is filled up with copies of the last instance.
        filled = np.minimum(np.arange(count + -count % BLOCK), count - 1)
        given = compiled.n_slots + -compiled.n_slots % BLOCK
        out = given + len(filled) * len(kernel.given)
        sizes = len(kernel.reads), len(kernel.given), len(kernel.outputs)
        compiled.batches += [number, count, len(compiled.sources), given, out, *sizes]
        blocks = places[reads[filled]].reshape(len(filled) // BLOCK, BLOCK, len(kernel.reads))
        compiled.sources += blocks.transpose(0, 2, 1).ravel().tolist()
        if kernel.given:
            firsts = (given + _firsts(len(filled), len(kernel.given))).tolist()
            compiled.constants += [
                (first, instances[k][0].frame, instances[k][1].given)
                for first, k in zip(firsts, filled.tolist(), strict=True)
            ]
        own_places = out + _firsts(count, sizes[2])[:, None] + BLOCK * np.arange(sizes[2])
        places[targets] = own_places
        compiled.n_slots = out + len(filled) * len(kernel.outputs)
    results = [f[int(n.value)] if n.name == SLOT else ~k for k, (n, f) in enumerate(residuals)]
    compiled.results = places[results].tolist()
    return compiled


def _firsts(count: int, size: int) -> NDArray[np.int64]:
    """Return where each instance's first value lies, if each has `size` values."""
    block, lane = np.divmod(np.arange(count), BLOCK)
    return np.asarray(block * BLOCK * size + lane)


def _calls(
    problem: Problem, groups: list[_Group], outputs: set[int], compiled: Compiled
) -> list[tuple[int, list[tuple[_Group, _Kernel]]]]:
    """Add the classes to `compiled`, and return each call's class and instances, in order."""
    kernels: dict[tuple[object, ...], tuple[_Kernel, int]] = {}
    numbers: dict[str, int] = {}
    calls: dict[tuple[tuple[int, int], int], list[tuple[_Group, _Kernel]]] = defaultdict(list)
    for group in groups:
        frame = group.frame
        read = {slot: frame[slot] for _, node in group.members for slot in node.slots}
        slot_of = {variable: slot for slot, variable in read.items()}
        formulas = [(slot_of.get(v, -1), n, v in outputs) for v, n in group.members]
        steady = frozenset([slot for slot, v in read.items() if v in problem.steady])
        key = (*formulas, steady)
        if key not in kernels:
            kernel = _kernel(problem.model.shapes.graph, compiled.graph, formulas, steady)
            if kernel.body not in numbers:
                numbers[kernel.body] = len(numbers)
                compiled.classes.append(SharedKernel(kernel.body, kernel.outputs))
            kernels[key] = kernel, numbers[kernel.body]
        kernel, number = kernels[key]
        calls[group.turn, number].append((group, kernel))
    return [(number, calls[turn, number]) for turn, number in sorted(calls)]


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


def _kernel(
    graph: Graph, own: Graph, formulas: list[_Formula], steady_slots: frozenset[int]
) -> _Kernel:
    """Write formulas of `graph` as C, and as nodes of `own` for differentiating."""
    lines: list[str] = []
    reads: list[int] = []
    given: list[Node] = []
    outputs: list[Node] = []
    known: dict[Node, tuple[str, Node]] = {}
    steady: set[Node] = set()

    def define(node: Node, code: str, twin: Node) -> None:
        known[node] = f"t{len(lines)}", twin
        lines.append(f"const Lanes {known[node][0]} = {code};")

    def value(node: Node) -> tuple[str, Node]:
        if node not in known and node.name == NUMBER:
            define(node, f"NUMBER({c_number(node.value)})", own.number(node.value))
        elif node not in known:
            define(node, f"GIVEN({len(given)})", own.slot(~len(given)))
            given.append(node)
        return known[node]

    def apply(node: Node, name: str, *operands: Node) -> None:
        names, twins = zip(*map(value, operands), strict=True)
        define(node, _LANES.get(name, f"CALL1({name}, {{0}})").format(*names), own(name, *twins))

    for slot, root, is_output in formulas:
        for node in in_order([root]):
            if node in known or node in steady:
                continue
            if node.name == SLOT and node.value not in steady_slots:
                define(node, f"FROM({len(reads)})", own.slot(len(reads)))
                reads.append(int(node.value))
            elif steady.issuperset(node.operands):
                steady.add(node)
            elif node.name == "/" and node.operands[1] in steady:  # multiplying is faster
                inverse = graph("/", graph.one, node.operands[1])
                steady.add(inverse)
                apply(node, "*", node.operands[0], inverse)
            else:
                apply(node, node.name, *node.operands)
        if slot >= 0:
            known[graph.slot(slot)] = value(root)
        if is_output:
            name, twin = value(root)
            lines.append(f"OUT({len(outputs)}) = {name};")
            outputs.append(twin)
    head = f"    EACH({len(reads)}, {len(given)}, {len(outputs)}) {{"
    return _Kernel("\n        ".join([head, *lines]) + "\n    }", reads, given, outputs)


def c_number(value: float) -> str:
    """Return a double in C."""
    if math.isfinite(value):
        return repr(float(value))
    return "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "-INFINITY"
