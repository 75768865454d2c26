"""Writing a model as C: its kernels, and the tables that the runtime reads."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ddfc_fmi.export.builtin.graph import NUMBER, OPERATORS, SLOT, Node, in_order
from ddfc_fmi.export.builtin.kernels import Compiled, c_number, compile_residual
from ddfc_fmi.export.builtin.model import Frame, Requirement, Term
from ddfc_fmi.export.builtin.slopes import INSTRUCTIONS, Slopes
from ddfc_fmi.export.builtin.structure import System
from ddfc_fmi.export.builtin.systems import Problem
from ddfc_fmi.export.frontend.flat_model import Role

_FIXED, _HELPER, _PARAMETER, _INPUT, _COUPLED_INPUT, _OUTPUT = range(6)  # as in runtime/solver.h
_CODES = {name: code for code, name in enumerate(INSTRUCTIONS)}
_NAMED = {"+": "PLUS", "-": "MINUS", "*": "TIMES", "/": "OVER"} | {
    name: name.upper() for name in ("number", "if", "from", "given", "out", "neg", "sin", "cos")
}
_LINE_LENGTH = 4000  # C compilers need not take longer strings
_BASE, _MOST_DIGITS = 28, 7  # see read_program in runtime/program.h


class Layout(NamedTuple):
    """The variables in the order of their references, each one's reference, and the kernels."""

    order: list[int]
    references: list[int]
    compiled: Compiled


def lay_out(problem: Problem) -> Layout:
    """Give every value its place in the FMU's one array."""
    order = list(dict.fromkeys([*problem.dynamics.unknowns, *range(len(problem.model.variables))]))
    references = np.argsort(order).tolist()
    return Layout(order, references, compile_residual(problem, references))


def model_source(problem: Problem, layout: Layout, guid: str) -> str:
    """Return model.c, which makes the FMU together with the kernels and the runtime."""
    model, dynamics, moving = problem.model, problem.dynamics, problem.moving
    order, at, compiled = layout
    tables = _Tables(problem, at, [model.variables[k].name for k in order])
    jobs, defining, checks = tables.jobs, tables.defining, tables.checks

    def moves(term: Term) -> bool:
        return not moving.isdisjoint(term.uses)

    timed = [held for held in model.held if held.instant and not moves(held.instant)]
    untimed = [held for held in model.held if not held.instant or moves(held.instant)]
    running = sorted(model.running_checks, key=lambda check: not moves(check.condition))
    pres = [(v in model.discrete, pre, model.term(v)) for v, pre in model.pres.items()]
    definers = {variable: number for number, variable in enumerate(problem.definitions, start=1)}
    aliases = (model.aliases.get(k) or (k, 1) for k in order)
    # In the order that read_program in runtime/program.h takes them, after routines and frames.
    lists = [
        _roles(problem, order),
        [tables.number(model.defaults.get(k, 0.0)) for k in order],
        [2 * at[root] + (sign < 0) for root, sign in aliases],
        [definers.get(k, 0) for k in order],
        [at[model.hints[k].nominal] for k in dynamics.unknowns],
        compiled.sources,
        compiled.results,
        *tables.constants(compiled.constants),
        *tables.slopes([one for own in compiled.classes for one in own.slopes(compiled.graph)]),
        defining(problem.definitions),
        defining(problem.steady_definitions),
        defining({held.variable: held.value for held in model.held}),
        defining({held.variable: held.margin for held in model.held}),
        defining({held.variable: held.value for held in untimed if moves(held.value)}),
        jobs((0, held.instant) for held in timed if held.instant),
        jobs((at[state], value) for state, value in model.reinits),
        defining({pre: value for discrete, pre, value in pres if discrete}),
        defining({pre: value for discrete, pre, value in pres if not discrete}),
        *map(checks, (model.parameter_checks, model.initial_checks, running, model.event_checks)),
        jobs((at[delay.first_term], delay.signal) for delay in model.delays),
        jobs((0, delay.time) for delay in model.delays),
        jobs((0, delay.longest_time) for delay in model.delays),
        compiled.batches,
        *tables.system({}, dynamics),
        [len(problem.start)],
        *(table for block in problem.start for table in tables.system(*block)),
    ]
    frames = np.take(at, np.fromiter(chain(*tables.frames), dtype=np.int64))
    integers = np.fromiter(
        chain(*(chain([len(x)], x) for x in [tables.routines, frames.tolist(), *lists])), np.int64
    )
    homotopy = model.special["homotopy"]
    fields = {
        "guid": _quoted(guid),
        **{name: f"the_{name}" for name in ("texts", "tables", "numbers")},
        "n_integers": len(integers),
        "n_slots": compiled.n_slots,
        "n_variables": len(order),
        "n_states": len(model.derivatives),
        "is_linear": int(problem.is_linear),
        "n_moving_checks": sum(moves(check.condition) for check in running),
        "longest_routine": tables.longest_routine,
        "has_terminal": int("terminal" in model.special),
        "has_homotopy": int(any(homotopy in frame for frame in tables.frames)),
        **{name: at[variable] for name, variable in model.special.items()},
    }
    parts = [
        '#include "model.h"\n',
        _array("static const char *const the_texts[]", [*_text_lines(tables.texts), "NULL"]),
        _array("static const char *const the_tables[]", [*_digit_lines(integers), "NULL"]),
        _array("static const double the_numbers[]", map(c_number, tables.numbers)),
        _array("DDFC_LINKAGE const Model model", (f".{k} = {v}" for k, v in fields.items())),
    ]
    return "\n".join(parts)


def _roles(problem: Problem, order: list[int]) -> list[int]:
    model, parameter = problem.model, Role.PARAMETER
    roles = [_PARAMETER if v.role is parameter else _OUTPUT * v.output for v in model.variables]
    for k in model.having(Role.INPUT):
        roles[k] = _COUPLED_INPUT if k in problem.coupled else _INPUT
    for k in model.helpers:
        roles[k] = _HELPER
    return [roles[k] for k in order]


def kernels_header(compiled: Compiled) -> str:
    """Return the kernels, which runtime/narrow.c and runtime/wide.c compile for their vectors."""
    functions, names = [], []
    for number, own in enumerate(compiled.classes):
        function, name = f"KERNEL({number}) {{\n{own.body}\n}}", f"LANES(kernel{number})"
        if own.most_instances <= 2:  # these gain nothing from wide vectors
            function, name = f"#if WIDTH <= 2\n{function}\n#endif", f"IF_NARROW({name})"
        functions.append(f"{function}\n")
        names.append(name)
    table = _array("static Kernel *const LANES(table)[]", [*names, "NULL"])
    last = "DDFC_LINKAGE Kernel *const *const LANES(kernels) = LANES(table);\n"
    return "\n".join([*functions, table, last])


class _Tables:
    """Collects the routines, frames, numbers and texts that jobs refer to."""

    def __init__(self, problem: Problem, references: list[int], names: list[str]) -> None:
        self.routines: list[int] = []
        self.frames: list[Frame] = []
        self.numbers: dict[float, int] = {}
        self.texts = names
        self.longest_routine = 1
        self._problem, self._at = problem, references
        self._routine_at: dict[Node, int] = {}
        self._frame_at: dict[int, int] = {}
        self._frames_length = 0

    def number(self, value: float) -> int:
        return self.numbers.setdefault(value, len(self.numbers))

    def _routine(self, root: Node) -> int:
        if root in self._routine_at:
            return self._routine_at[root]
        nodes = sorted(in_order([root]), key=lambda node: node.name != SLOT)
        position = {node: k for k, node in enumerate(nodes)}
        self._routine_at[root] = len(self.routines)
        self.longest_routine = max(self.longest_routine, len(nodes))
        self.routines += [len(root.slots), len(nodes) - len(root.slots)]
        for node in nodes:
            given = [position[operand] for operand in node.operands]
            if node.name == SLOT:
                self.routines.append(int(node.value))
            elif node.name == NUMBER:
                self.routines += [_CODES[NUMBER], 0, 0, self.number(node.value)]
            else:
                self.routines += [_CODES[node.name], *(3 * given)[:3]]
        return self._routine_at[root]

    def jobs(self, items: Iterable[tuple[int, Term]]) -> list[int]:
        """Return the table for terms and their targets in the array of values."""
        table: list[int] = []
        routine_at, frame_at = self._routine_at, self._frame_at
        for target, (node, frame) in items:
            routine = routine_at[node] if node in routine_at else self._routine(node)
            place = frame_at[id(frame)] if id(frame) in frame_at else self._frame(frame)
            table += (routine, place, target)
        return table

    def _frame(self, frame: Frame) -> int:
        if id(frame) not in self._frame_at:
            self._frame_at[id(frame)] = self._frames_length
            self._frames_length += len(frame)
            self.frames.append(frame)
        return self._frame_at[id(frame)]

    def constants(self, items: Iterable[tuple[int, Frame, list[Node]]]) -> list[list[int]]:
        """Return lists of routines, each led by its length, and jobs that run one such list."""
        lists: list[int] = []
        table: list[int] = []
        list_at: dict[int, int] = {}
        for first, frame, nodes in items:
            if id(nodes) not in list_at:
                list_at[id(nodes)] = len(lists)
                lists += [len(nodes), *map(self._routine, nodes)]
            table += (list_at[id(nodes)], self._frame(frame), first)
        return [lists, table]

    def slopes(self, classes: Sequence[Slopes]) -> list[list[int]]:
        """Return the tables of Derivation, Instruction and Partial in runtime/solver.h."""
        heads: list[int] = []
        code: list[int] = []
        partials: list[int] = []
        for instructions, n_registers, entries in classes:
            heads += [len(code) // 5, len(instructions), len(partials) // 2, len(entries)]
            heads.append(n_registers)
            partials += chain(*entries)
            for name, target, operands, value in instructions:
                index = self.number(value) if name == NUMBER else int(value)
                code += [_CODES[name], target, *((3 * operands)[:3] or (0, 0, index))]
        return [heads, code, partials]

    def defining(self, definitions: Mapping[int, Term]) -> list[int]:
        at = self._at
        return self.jobs([(at[variable], value) for variable, value in definitions.items()])

    def checks(self, items: Sequence[Requirement]) -> list[int]:
        found = []
        for condition, message, flag in items:
            found.append((len(self.texts) if flag is None else self._at[flag], condition))
            self.texts += [message] if flag is None else []
        return self.jobs(found)

    def system(self, before: Mapping[int, Term], system: System) -> list[list[int]]:
        at, hints = self._at, self._problem.model.hints
        return [
            [at[k] for k in system.unknowns],
            *([at[hints[k][field]] for k in system.unknowns] for field in range(3)),
            self.defining(before),
            self.defining(system.definitions) + self.jobs((0, term) for term in system.residuals),
        ]


def operations_header() -> str:
    """Return the operations as a macro for the interpreter. It is the same for every model.

    The two codes after an operation's own stand for its slopes by a and by b.
    """
    cases = (f"OPERATION({_CODES[k]}, {x.code}, {x.by_a}, {x.by_b})" for k, x in OPERATORS.items())
    codes = ", ".join(f"OP_{name} = {_CODES[key]}" for key, name in _NAMED.items())
    head = f"enum {{ {codes} }};\n\n#define OPERATIONS"
    return " \\\n    ".join([head, *cases]) + "\n"


def _array(declaration: str, items: Iterable[str]) -> str:
    return f"{declaration} = {{\n" + ",\n".join(items) + "\n};\n"


def _digit_lines(integers: np.ndarray) -> Iterator[str]:
    left = integers.astype(np.uint32)
    letters = np.zeros((len(left), _MOST_DIGITS), np.uint8)
    for place in range(1, _MOST_DIGITS + 1):
        is_written = True if place == 1 else left > 0
        left, digits = np.divmod(left, np.uint32(_BASE))
        letters[:, -place] = (digits + ord("#" if place == 1 else "]")) * is_written
    text = letters[letters > 0].tobytes().decode()
    return (f'"{text[k : k + _LINE_LENGTH]}"' for k in range(0, len(text), _LINE_LENGTH))


def _text_lines(texts: list[str]) -> Iterator[str]:
    line: list[str] = []
    length = 0
    for text in texts:
        text = text[: _LINE_LENGTH // 4].replace("\0", " ") or " "
        if length + len(text) > _LINE_LENGTH // 2:
            yield _quoted("\0".join([*line, ""]))
            line, length = [], 0
        line.append(text)
        length += len(text) + 1
    yield _quoted("\0".join([*line, ""]))


def _quoted(text: str) -> str:
    """Return a C string. Everything that C could read as syntax is escaped, trigraphs included."""
    parts = re.sub(rb'[^\0 -~]|["\\?]', lambda found: b"\\%03o" % found[0][0], text.encode())
    return '"' + parts.replace(b"\0", b"\\000").decode() + '"'
