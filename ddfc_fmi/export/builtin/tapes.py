"""Laying values out in one array, and turning expressions into instructions on it."""

from collections.abc import Iterable, Sequence

import casadi as ca

from ddfc_fmi.export.builtin.graph import CONSTANT, VARIABLE, Graph
from ddfc_fmi.export.builtin.model import Role, Variable

Instruction = tuple[int, int, int, int]  # operation, result, first operand, second operand
Job = Sequence[tuple[int, int]]  # where to store which node


class Layout:
    """The array holds variables, numbers, results, hoisted values and scratch space, in turn.

    What depends on parameters alone is hoisted out of the tapes that run more than once, so a
    parameter that can be set costs no more than a number would.
    """

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.slots = {variable: slot for slot, variable in enumerate(variables)}
        self.graph = Graph({variable.name: variable for variable in variables})
        self.places: dict[int, int] = {}  # where the leaves of the graph are
        self.hoisted: dict[int, int] = {}
        self.size = len(variables)
        self._steady: list[bool] = []
        self.scratch = 0

    def reserve(self, count: int) -> int:
        """Return the first of `count` new slots."""
        self.size += count
        return self.size - count

    def place_leaves(self) -> list[float]:
        """Give slots to the numbers, once every expression has been read, and return them."""
        self.places = {node: self.slots[v] for node, v in self.graph.variables.items()}
        self.places |= {node: self.reserve(1) for node in self.graph.constants}
        return list(self.graph.constants.values())

    def hoist(self, roots: Iterable[int]) -> None:
        """Give slots to the values under `roots` that do not change after initialisation."""
        graph, steady = self.graph, self._steady
        fixed = (Role.PARAMETER, Role.CALCULATED, Role.CONSTANT)
        for number, (operation, a, b) in enumerate(graph.nodes):
            if operation == VARIABLE:
                steady.append(graph.variables[number].role in fixed)
            else:
                steady.append(operation == CONSTANT or (steady[a] and steady[b]))

        def keep(node: int) -> None:
            if steady[node] and node not in self.places and node not in self.hoisted:
                self.hoisted[node] = self.reserve(1)

        done: set[int] = set()
        for root in roots:
            keep(root)
            for node in list(graph.needed(root, done)):
                operation, a, b = graph.nodes[node]
                if steady[node]:
                    continue
                if operation == ca.OP_DIV and steady[b]:  # multiplying is several times faster
                    b = graph.node(ca.OP_INV, b, b)
                    steady += [True] * (len(graph.nodes) - len(steady))
                    graph.nodes[node] = (ca.OP_MUL, a, b)
                keep(a)
                keep(b)
        self.scratch = self.size

    def tape(self, job: Job, *, hoisted: bool) -> list[Instruction]:
        """Return instructions that carry out `job` in order, reusing scratch space."""
        nodes, known = self.graph.nodes, self.hoisted if hoisted else {}
        done = set(known)
        steps: list[Instruction] = []  # on nodes; a result below zero is a slot, inverted
        for slot, root in job:
            fresh = [
                (nodes[n][0], n, nodes[n][1], nodes[n][2]) for n in self.graph.needed(root, done)
            ]
            steps += [*fresh, (ca.OP_ASSIGN, ~slot, root, root)]
        last = {node: k for k, step in enumerate(steps) for node in step[2:]}

        tape: list[Instruction] = []
        live: dict[int, int] = {}
        free: list[int] = []
        top = self.scratch
        for k, (operation, result, a, b) in enumerate(steps):
            i, j = (live[n] if n in live else known.get(n) or self.places[n] for n in (a, b))
            free += [live.pop(n) for n in {a, b} if last[n] == k and n in live]
            if result >= 0:
                if not free:
                    free, top = [top], top + 1
                live[result] = free.pop()
                tape.append((operation, live[result], i, j))
            elif k and steps[k - 1][1] == a and last[a] == k:  # compute it straight into place
                tape[-1] = (tape[-1][0], ~result, *tape[-1][2:])
            else:
                tape.append((operation, ~result, i, j))
        self.size = max(self.size, top)
        return tape
