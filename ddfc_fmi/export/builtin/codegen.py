"""Writing a model as C: tables for the runtime to interpret, and the residual to be compiled."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import casadi as ca

from ddfc_fmi.errors import InputError
from ddfc_fmi.export.builtin.evaluate import Check
from ddfc_fmi.export.builtin.graph import OPERATIONS
from ddfc_fmi.export.builtin.model import HOMOTOPY, STEP_PARAMETER, TIME, Model, Role, Variable
from ddfc_fmi.export.builtin.ordering import elimination_order
from ddfc_fmi.export.builtin.structure import Definition
from ddfc_fmi.export.builtin.systems import Problem, System
from ddfc_fmi.export.builtin.tapes import Instruction, Job, Layout

_FIXED, _PARAMETER, _INPUT, _ITERATE, _OUTPUT, _INTERNAL = range(6)  # as in runtime/model.h
_FUNCTION_LENGTH = 250  # compilers take more than linear time over long functions
_FILE_LENGTH = 8000
_SHORTEST_STEP_S = 1e-9


@dataclass
class Code:
    """The generated files by name, and each variable's value reference and default."""

    files: dict[str, str]
    references: dict[Variable, int]
    defaults: dict[Variable, float]


@dataclass
class _Tape:
    """A job whose instructions are made once the array has been laid out."""

    job: Job
    hoisted: bool = False
    area: str = ""  # the job's slots count from the start of this area


def generate(problem: Problem, guid: str) -> Code:
    """Return the C that, with the runtime, makes the FMU."""
    model, dynamics = problem.model, problem.dynamics
    variables = list(dict.fromkeys([*dynamics.unknowns, *model.variables.values()]))
    layout = Layout(variables)
    slots, read = layout.slots, layout.graph.read
    texts = [variable.name for variable in variables]

    def defining(definitions: Sequence[Definition], *, hoisted: bool = False) -> _Tape:
        nodes = read([value for _, value in definitions]) if definitions else []
        return _Tape([(slots[v], n) for (v, _), n in zip(definitions, nodes, strict=True)], hoisted)

    def filling(area: str, values: ca.SX, *, hoisted: bool) -> _Tape:
        return _Tape(list(enumerate(read(values))), hoisted, area)

    def system(item: System) -> list[Sequence[int] | _Tape]:
        starting, pattern = item is not dynamics, item.jacobian.sparsity()
        return [
            [slots[unknown] for unknown in item.unknowns],
            pattern.colind(),
            pattern.row(),
            elimination_order(pattern),
            defining(item.before),
            defining([(unknown, unknown.start) for unknown in item.unknowns if starting]),
            filling("residual", item.residual, hoisted=False) if starting else [],
            filling("jacobian", item.jacobian, hoisted=not starting),
        ]

    def checks(items: Sequence[Check], *, hoisted: bool = False) -> list[Sequence[int] | _Tape]:
        texts.extend(check.message for check in items)
        conditions = problem.reduced.substituted([check.condition for check in items])
        messages = range(len(texts) - len(items), len(texts))
        return [messages, filling("residual", conditions, hoisted=hoisted)]

    definitions = problem.reduced.definitions
    outputs = [variable for variable, _ in definitions if variable.output]
    output_values = problem.reduced.substituted([variable.symbol for variable in outputs])
    nominals = ca.vertcat(ca.SX(0, 1), *(unknown.nominal for unknown in dynamics.unknowns))
    roles = {v: _OUTPUT if v.output else _INTERNAL for v, _ in definitions}
    roles |= dict.fromkeys(dynamics.unknowns, _ITERATE)
    roles |= dict.fromkeys(model.having(Role.PARAMETER), _PARAMETER)
    roles |= dict.fromkeys(model.having(Role.INPUT, Role.HIDDEN), _INPUT)
    # In the order that read_program in runtime/program.h takes them.
    tables = [
        [roles.get(variable, _FIXED) for variable in variables],
        [len(problem.start)],
        *(table for item in [*problem.start, dynamics] for table in system(item)),
        defining(list(zip(outputs, output_values.nonzeros(), strict=True)), hoisted=True),
        defining(definitions, hoisted=True),
        filling("residual", nominals, hoisted=False),
        *checks(list(_limits(model))),
        *checks(model.initial_checks),
        *checks(model.checks, hoisted=True),
    ]
    residual = filling("residual", dynamics.residual, hoisted=True)

    defaults = _defaults(model)
    numbers = [defaults[variable] for variable in variables] + layout.place_leaves()
    tapes = [residual, *(table for table in tables if isinstance(table, _Tape))]
    areas = {"": 0} | {
        area: layout.reserve(max(len(tape.job) for tape in tapes if tape.area == area))
        for area in ("residual", "jacobian")
    }
    layout.hoist(node for tape in tapes if tape.hoisted for _, node in tape.job)
    tables.append(_Tape([(slot, node) for node, slot in layout.hoisted.items()]))

    def instructions(tape: _Tape) -> list[Instruction]:
        job = [(areas[tape.area] + slot, node) for slot, node in tape.job]
        return layout.tape(job, hoisted=tape.hoisted)

    integers: list[int] = []
    for table in tables:
        items = [k for i in instructions(table) for k in i] if isinstance(table, _Tape) else table
        integers += [len(items), *items]
    files, calls = _compiled(instructions(residual), layout.scratch)
    fields = {
        "guid": _quoted(guid),
        "n_integers": len(integers),
        "n_values": len(numbers),
        "n_slots": layout.size,
        "n_variables": len(variables),
        "n_states": len(problem.states),
        "time": slots[model.variables[TIME]],
        "step": slots[model.variables[STEP_PARAMETER]],
        "homotopy": slots[model.variables[HOMOTOPY]],
        "residual": areas["residual"],
        "jacobian": areas["jacobian"],
        "has_homotopy": int(problem.has_homotopy),
    } | {name: name for name in ("texts", "tables", "values", "evaluate")}
    lines = (" ".join(map(str, integers[k : k + 600])) for k in range(0, len(integers), 600))
    files["tables.c"] = "\n".join(
        [
            '#include "model.h"',
            *(f"void {call}(double *w);" for call in calls),
            f"static void evaluate(double *w) {{ {' '.join(f'{call}(w);' for call in calls)} }}",
            _array("static const char *const texts", map(_quoted, texts)),
            _array("static const char *const tables", [*(f'"{line} "' for line in lines), "NULL"]),
            _array("static const double values", map(_number, numbers)),
            _array("const Model model", (f".{k} = {v}" for k, v in fields.items()), brackets=""),
        ]
    )
    return Code(files, slots, defaults)


def operations_header() -> str:
    """Return the operations as a macro for the interpreter. It is the same for every model."""
    cases = (f"OPERATION({k}, {code.format(a='a', b='b')})" for k, code in OPERATIONS.items())
    return " \\\n    ".join(["#define OPERATIONS", *cases]) + "\n"


def _limits(model: Model) -> Iterator[Check]:
    step = model.variables[STEP_PARAMETER]
    yield Check(step.symbol >= _SHORTEST_STEP_S, f"{step.name} must be at least {_SHORTEST_STEP_S}")
    for v in model.having(Role.PARAMETER):
        if v.minimum is not None:
            yield Check(v.symbol >= v.minimum, f"{v.name} must be at least {v.minimum:g}")
        if v.maximum is not None:
            yield Check(v.symbol <= v.maximum, f"{v.name} must be at most {v.maximum:g}")


def _defaults(model: Model) -> dict[Variable, float]:
    """Return the values before anything is set. An input's may be given by parameters."""
    defaults = {
        v: float(v.start) if v.start.is_constant() else 0.0 for v in model.variables.values()
    }
    pending = [v for v in model.having(Role.INPUT) if not v.start.is_constant()]
    known = {v.name: v.start for v in model.having(Role.PARAMETER) if pending}
    known |= {equation.left.name(): equation.right for equation in model.bindings if pending}
    for variable in pending:
        value = variable.start
        while symbols := [symbol for symbol in ca.symvar(value) if symbol.name() in known]:
            given = ca.vertcat(*(known[symbol.name()] for symbol in symbols))
            value = ca.substitute(value, ca.vertcat(*symbols), given)
        if not value.is_constant():
            raise InputError(
                f"{model.places.at(variable.span)}: the start value of the input {variable.name} "
                "must be known before initialisation"
            )
        defaults[variable] = float(value)
    return defaults


def _compiled(tape: list[Instruction], scratch: int) -> tuple[dict[str, str], list[str]]:
    """Write a tape as short functions in a few files. Returns the files and the functions."""
    files: dict[str, str] = {}
    calls: list[str] = []
    needed: set[int] = set()  # the scratch slots that later functions read
    for first in reversed(range(0, len(tape), _FUNCTION_LENGTH)):
        part = tape[first : first + _FUNCTION_LENGTH]
        names: dict[int, str] = {}
        lines, loaded = [], set()
        for k, (operation, result, *operands) in enumerate(part):
            loaded |= {slot for slot in operands if slot not in names}
            a, b = (names.get(slot, f"w[{slot}]") for slot in operands)
            lines.append(f"const double t{k} = {OPERATIONS[operation].format(a=a, b=b)};")
            names[result] = f"t{k}"
            if result < scratch:
                lines.append(f"w[{result}] = t{k};")
        lines += [f"w[{slot}] = {name};" for slot, name in names.items() if slot in needed]
        needed = (needed - names.keys()) | {slot for slot in loaded if slot >= scratch}
        calls.insert(0, f"ddfc_residual_{first // _FUNCTION_LENGTH}")
        name = f"residual{first // _FILE_LENGTH}.c"
        files.setdefault(name, '#include "model.h"\n')
        files[name] += "\n    ".join([f"\nvoid {calls[0]}(double *w) {{", *lines]) + "\n}\n"
    return files, calls


def _array(declaration: str, items: Iterable[str], brackets: str = "[]") -> str:
    return f"{declaration}{brackets} = {{\n" + ",\n".join(items) + "\n};\n"


def _number(value: float) -> str:
    if math.isfinite(value):
        return repr(value)
    return "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "-INFINITY"


def _quoted(text: str) -> str:
    """Return a C string. Everything that C could read as syntax is escaped, trigraphs included."""
    plain = (chr(b) if 32 <= b < 127 and b not in b'"\\?' else f"\\{b:03o}" for b in text.encode())
    return f'"{"".join(plain)}"'
