"""Differentiating a kernel: the derivatives of its outputs, as a program for all its instances."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ddfc_fmi.export.builtin.graph import IF, NUMBER, OPERATORS, SLOT, Graph, Node, in_order

FROM, GIVEN, OUT = "from", "given", "out"
BY_A, BY_B = "by a", "by b"  # after an operator's name: its slope by one operand
INSTRUCTIONS = [NUMBER, IF, FROM, GIVEN, OUT]
INSTRUCTIONS += [name + side for name in OPERATORS for side in ("", f" {BY_A}", f" {BY_B}")]


class Instruction(NamedTuple):
    """An operation on registers. FROM, GIVEN and OUT take an index as `value`."""

    name: str
    target: int
    operands: list[int]
    value: float


class Slopes(NamedTuple):
    """A program, and the output and the read of each derivative that it gives, in their order."""

    instructions: list[Instruction]
    n_registers: int
    entries: list[tuple[int, int]]


def differentiate(
    graph: Graph, outputs: Sequence[Node], by: Collection[int], own: Collection[tuple[int, int]]
) -> tuple[Slopes, Slopes]:
    """Differentiate by the reads `by`. Slot k is a kernel's read k, and slot ~k its constant k.

    `own` pairs each output that is a state's derivative with the read of that state. The second
    program gives only those of them that belong to lags with limits; see runtime/limited.h.
    """
    slopes: dict[Node, dict[int, Node]] = {}
    for node in in_order(outputs):
        if node.name == SLOT:
            slopes[node] = {int(node.value): graph.one} if node.value in by else {}
            continue
        given = [slopes[operand] for operand in node.operands]
        found = {
            read: _chained(graph, node, [one.get(read, graph.zero) for one in given])
            for read in sorted({read for one in given for read in one})
        }
        slopes[node] = {read: slope for read, slope in found.items() if slope is not graph.zero}

    def is_limited(output: Node, read: int) -> bool:
        """Tell whether an output's slope by `read` switches between constants."""
        slope = slopes[output].get(read, graph.zero)
        factors = (node.value for node in in_order([slope], smooth_only=True) if node.name == SLOT)
        return any(slot in by for slot in slope.slots) and not any(slot in by for slot in factors)

    def program(entries: list[tuple[int, int]]) -> Slopes:
        roots = [slopes[outputs[k]][read] for k, read in entries]
        return Slopes(*_program(roots), entries)

    every = [(k, read) for k, output in enumerate(outputs) for read in slopes[output]]
    return program(every), program([(k, x) for k, x in sorted(own) if is_limited(outputs[k], x)])


def _chained(g: Graph, node: Node, slopes: list[Node]) -> Node:
    """Return the slope of `node`, given those of its operands."""
    name, a, b = node.name, node.operands[0], node.operands[-1]
    if name in ("+", "-", "neg"):
        return g(name, *slopes)
    # A choice is not a product with 0 or 1, since the branch that is left may have no value.
    if name == IF:
        return g(IF, a, *slopes[1:])
    if name in ("min", "max"):
        return g(IF, g("<=" if name == "min" else ">=", a, b), *slopes)
    if name == "*":
        return g("+", g("*", slopes[0], b), g("*", slopes[1], a))
    if name == "/":
        return g("*", g("-", slopes[0], g("*", slopes[1], node)), g("/", g.one, b))
    if name in ("sin", "cos"):
        other = g("cos", a) if name == "sin" else g("neg", g("sin", a))
        return g("*", slopes[0], other)
    total, rules = g.zero, (OPERATORS[name].by_a, OPERATORS[name].by_b)
    for side, rule, slope in zip((BY_A, BY_B), rules, slopes, strict=False):
        if rule != "0":
            total = g("+", total, g("*", slope, g(f"{name} {side}", a, b, node)))
    return total


def _program(roots: list[Node]) -> tuple[list[Instruction], int]:
    """Give each value a register, which is free again after the value's last use."""
    nodes = list(in_order(roots))
    last_use = {operand: node for node in nodes for operand in node.operands}
    results: dict[Node, list[int]] = {}
    for k, root in enumerate(roots):
        results.setdefault(root, []).append(k)
    instructions, count = [], 0
    free: list[int] = []
    registers: dict[Node, int] = {}
    for node in nodes:
        if not free:
            free.append(count)
            count += 1
        target = registers[node] = free.pop()
        name, value = node.name, node.value
        if name == SLOT:
            name, value = (FROM, value) if value >= 0 else (GIVEN, ~int(value))
        operands = [registers[operand] for operand in node.operands]
        instructions.append(Instruction(name, target, operands, value))
        instructions += [Instruction(OUT, target, [], k) for k in results.get(node, ())]
        free += [registers[x] for x in dict.fromkeys(node.operands) if last_use[x] is node]
        if node not in last_use:
            free.append(target)
    return instructions, count
