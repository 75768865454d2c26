"""Writing modelDescription.xml."""

import re
from collections.abc import Sequence
from importlib.metadata import version
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ddfc_fmi.export.builtin.codegen import Code
from ddfc_fmi.export.builtin.model import Role, Variable
from ddfc_fmi.export.builtin.systems import Problem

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
    Role.CONSTANT: {"causality": "local", "variability": "constant"},
    Role.PARAMETER: {"causality": "parameter", "variability": "fixed"},
    Role.CALCULATED: {"causality": "calculatedParameter", "variability": "fixed"},
    Role.INPUT: {"causality": "input"},
    Role.UNKNOWN: {},
}


def describe(
    problem: Problem, code: Code, identifier: str, guid: str, sources: Sequence[str]
) -> bytes:
    """Return the description of a co-simulation FMU."""
    model = problem.model
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=model.name,
        guid=guid,
        description=_text(model.description),
        generationTool=f"{TOOL} {version('ddfc-fmi')}",
        variableNamingConvention="structured",
    )
    abilities = (
        "canHandleVariableCommunicationStepSize",
        "canNotUseMemoryManagementFunctions",
        "canGetAndSetFMUstate",
        "providesDirectionalDerivative",
    )
    kind = SubElement(
        root, "CoSimulation", {"modelIdentifier": identifier} | dict.fromkeys(abilities, "true")
    )
    files = SubElement(kind, "SourceFiles")
    for name in sources:
        SubElement(files, "File", name=name)

    variables = model.having(*_KINDS)
    if units := sorted({_text(v.unit) for v in variables if v.unit and v.type == "Real"}):
        SubElement(root, "UnitDefinitions").extend(map(_unit, units))
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")

    index = {variable: str(k) for k, variable in enumerate(variables, start=1)}
    state_of = {state.derivative: state for state in problem.states if state.derivative}
    listing = SubElement(root, "ModelVariables")
    for variable in variables:
        listing.append(_variable(variable, code))
        if variable in state_of:
            listing[-1][0].set("derivative", index[state_of[variable]])

    structure = SubElement(root, "ModelStructure")
    outputs = [variable for variable in variables if variable.output]
    initial = {*outputs, *state_of, *problem.states, *model.having(Role.CALCULATED)}
    for tag, members in (
        ("Outputs", outputs),
        ("Derivatives", list(state_of)),
        ("InitialUnknowns", [variable for variable in variables if variable in initial]),
    ):
        if members:
            SubElement(structure, tag).extend(Element("Unknown", index=index[v]) for v in members)
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True))


def _variable(variable: Variable, code: Code) -> Element:
    reference = str(code.references[variable])
    element = Element("ScalarVariable", name=variable.name, valueReference=reference)
    element.attrib |= _KINDS[variable.role] | ({"causality": "output"} if variable.output else {})
    if variable.type != "Real":
        element.attrib.setdefault("variability", "discrete")
    if variable.description:
        element.set("description", _text(variable.description))
    typed = SubElement(element, variable.type)
    if variable.unit and variable.type == "Real":
        typed.set("unit", _text(variable.unit))
    given = variable.role in (Role.CONSTANT, Role.PARAMETER, Role.INPUT)
    start = code.defaults[variable] if given else None
    for key, value in (("start", start), ("min", variable.minimum), ("max", variable.maximum)):
        if value is not None:
            typed.set(key, _literal(value, variable.type))
    return element


def _literal(value: float, type_name: str) -> str:
    if type_name == "Boolean":
        return "true" if value else "false"
    if type_name == "Integer":
        return str(int(value))
    return repr(value).replace("inf", "INF").replace("nan", "NaN")


def _unit(name: str) -> Element:
    element = Element("Unit", name=name)
    for prefix, factor in _PREFIXES.items():
        if name.startswith(prefix) and (base := name.removeprefix(prefix)) in _BASE_UNITS:
            exponents = {key: str(power) for key, power in _BASE_UNITS[base].items()}
            SubElement(
                element, "BaseUnit", exponents | ({"factor": f"{factor:g}"} if prefix else {})
            )
            break
    return element


def _text(text: str) -> str:
    """Replace the control characters, which XML does not allow."""
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)
