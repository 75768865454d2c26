"""Writing modelDescription.xml."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from importlib.metadata import version
from xml.sax.saxutils import escape

from ddfc_fmi.export.builtin.dependencies import dependencies
from ddfc_fmi.export.builtin.systems import Problem
from ddfc_fmi.export.frontend.flat_model import FlatVariable, Formula, Role, Variability

TOOL = "ddfc-fmi builtin exporter"

_WATT = {"kg": 1, "m": 2, "s": -3}
_BASE_UNITS: dict[str, dict[str, int]] = {
    "1": {},
    "s": {"s": 1},
    "Hz": {"s": -1},
    "rad": {"rad": 1},
    "rad/s": {"rad": 1, "s": -1},
    "m": {"m": 1},
    "m/s": {"m": 1, "s": -1},
    "A": {"A": 1},
    "V": {**_WATT, "A": -1},
    "J": {**_WATT, "s": -2},
    **dict.fromkeys(("W", "var", "VA", "V.A"), _WATT),
}
_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}
_KINDS = {
    Role.CONSTANT: ' causality="local" variability="constant"',
    Role.PARAMETER: ' causality="parameter" variability="fixed"',
    Role.CALCULATED: ' causality="calculatedParameter" variability="fixed"',
    Role.INPUT: ' causality="input"',
    Role.UNKNOWN: "",
}
_SETTABLE = (Role.PARAMETER, Role.INPUT)
_NO_BOUNDS: tuple[float | None, float | None] = (None, None)
_ABILITIES = (
    "canHandleVariableCommunicationStepSize",
    "canNotUseMemoryManagementFunctions",
    "canGetAndSetFMUstate",
    "canSerializeFMUstate",
    "providesDirectionalDerivative",
)
_EXPERIMENT = {
    "StartTime": "startTime",
    "StopTime": "stopTime",
    "Tolerance": "tolerance",
    "Interval": "stepSize",
}
# Through the network, most derivatives depend on most states. With more states than this the lists
# are left out, which the standard reads as "on all".
_MOST_LISTED_STATES = 100


def describe(
    problem: Problem, references: Sequence[int], identifier: str, guid: str, source: str
) -> bytes:
    """Return the description of a co-simulation FMU.

    It is written as text: a tree of elements takes several times as long for a large grid.
    """
    model, flat = problem.model, problem.model.flat
    listed = {k: v for k, v in enumerate(model.variables) if k not in model.helpers}
    index = {k: number for number, k in enumerate(listed, start=1)}
    state_of = {derivative: state for state, derivative in model.derivatives.items()}
    root = _attributes(
        fmiVersion="2.0",
        modelName=flat.name,
        guid=guid,
        description=flat.description,
        generationTool=f"{TOOL} {version('ddfc-fmi')}",
        variableNamingConvention="structured",
    )
    kind = _attributes(modelIdentifier=identifier, **dict.fromkeys(_ABILITIES, "true"))
    real_units = dict.fromkeys([v.unit for v in listed.values() if v.type == "Real"])
    units = sorted({_text(unit): unit for unit in real_units}.values())
    given = {"StartTime": 0.0} | flat.experiment
    experiment = {
        name: repr(float(given[key])) for key, name in _EXPERIMENT.items() if key in given
    }
    variables = (
        _variable(
            v, references[k], model.defaults.get(k), index[state_of[k]] if k in state_of else 0
        )
        for k, v in listed.items()
    )
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f"<fmiModelDescription{root}>",
        f'<CoSimulation{kind}><SourceFiles><File name="{source}"/></SourceFiles></CoSimulation>',
        *_section("UnitDefinitions", map(_unit, filter(None, units))),
        '<LogCategories><Category name="logStatusWarning"/><Category name="logStatusError"/>'
        "</LogCategories>",
        f"<DefaultExperiment{_attributes(**experiment)}/>",
        *_section("ModelVariables", variables),
        "<ModelStructure>",
        *_structure(problem, index),
        "</ModelStructure>",
        "</fmiModelDescription>\n",
    ]
    return "\n".join(lines).encode()


def _structure(problem: Problem, index: dict[int, int]) -> Iterator[str]:
    model = problem.model
    outputs = [k for k in index if model.variables[k].output]
    derivatives = [model.derivatives[state] for state in sorted(model.derivatives)]
    knowns = [k for k in index if k in model.derivatives or model.variables[k].role is Role.INPUT]
    few = derivatives if len(derivatives) <= _MOST_LISTED_STATES else []
    found = dependencies(problem, outputs + few, knowns)
    initial = {*outputs, *derivatives, *model.derivatives, *model.having(Role.CALCULATED)}

    def unknown(k: int) -> str:
        needs = (
            f' dependencies="{" ".join([str(index[v]) for v in found[k]])}"' if k in found else ""
        )
        return f'<Unknown index="{index[k]}"{needs}/>'

    yield from _section("Outputs", map(unknown, outputs))
    yield from _section("Derivatives", map(unknown, derivatives))
    yield from _section(
        "InitialUnknowns", (f'<Unknown index="{index[k]}"/>' for k in index if k in initial)
    )


def _section(tag: str, items: Iterable[str]) -> list[str]:
    lines = list(items)
    return [f"<{tag}>", *lines, f"</{tag}>"] if lines else []


def _variable(variable: FlatVariable, reference: int, start: float | None, state_index: int) -> str:
    role, kind = variable.role, variable.type
    bounds = _NO_BOUNDS
    if role in _SETTABLE and kind == "Real":
        bounds = _plain(variable.minimum), _plain(variable.maximum)
    texts = variable.description, variable.unit
    middle, limits = _declared(role, kind, variable.variability, variable.output, texts, bounds)
    if start is not None:
        middle = f'{middle} start="{_literal(start, kind)}"'
    if state_index:
        limits = f'{limits} derivative="{state_index}"'
    name = _text(variable.name) if "'" in variable.name else variable.name
    return (
        f'<ScalarVariable name="{name}" valueReference="{reference}"{middle}{limits}/>'
        "</ScalarVariable>"
    )


@lru_cache(maxsize=4096)
def _declared(
    role: Role,
    kind: str,
    variability: Variability,
    is_output: bool,
    texts: tuple[str, str],
    bounds: tuple[float | None, float | None],
) -> tuple[str, str]:
    """Return what every instance of a declaration has before its start value, and after it."""
    description, unit = texts
    middle = ' causality="output"' if is_output else _KINDS[role]
    if role in (Role.INPUT, Role.UNKNOWN) and (
        kind != "Real" or variability is Variability.DISCRETE
    ):
        middle += ' variability="discrete"'
    if description:
        middle += f' description="{_text(description)}"'
    middle += f"><{kind}" + (f' unit="{_text(unit)}"' if unit and kind == "Real" else "")
    limits = (
        f' {key}="{_literal(value, kind)}"'
        for key, value in zip(("min", "max"), bounds, strict=True)
        if value is not None
    )
    return middle, "".join(limits)


def _plain(bound: Formula | float | None) -> float | None:
    return None if isinstance(bound, Formula) else bound


def _literal(value: float, type_name: str) -> str:
    if type_name == "Boolean":
        return "true" if value else "false"
    if type_name == "Integer":
        return str(int(value))
    return repr(float(value)).replace("inf", "INF").replace("nan", "NaN")


def _unit(name: str) -> str:
    for prefix, factor in _PREFIXES.items():
        if name.startswith(prefix) and (base := name.removeprefix(prefix)) in _BASE_UNITS:
            exponents = {key: str(power) for key, power in _BASE_UNITS[base].items()}
            given = _attributes(**exponents | ({"factor": f"{factor:g}"} if prefix else {}))
            return f'<Unit name="{_text(name)}"><BaseUnit{given}/></Unit>'
    return f'<Unit name="{_text(name)}"/>'


def _attributes(**values: str) -> str:
    return "".join(f' {key}="{_text(value)}"' for key, value in values.items())


@lru_cache(maxsize=4096)
def _text(text: str) -> str:
    """Escape an attribute's value, and replace the control characters, which XML does not allow."""
    return escape(re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text), {'"': "&quot;"})
