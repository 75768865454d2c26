"""The controller as an FMI 2.0 co-simulation FMU with C sources."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ddfc_fmi.cache import cached_fmu, digest
from ddfc_fmi.deploy.ports import ENABLE, Exported
from ddfc_fmi.deploy.translation.printing import C, Printer
from ddfc_fmi.fmi.model_description import describe
from ddfc_fmi.fmi.source_fmu import compiled
from ddfc_fmi.version import __version__

_RUNTIME = Path(__file__).with_name("controller.c")
_WATTS = {"kg": "1", "m": "2", "s": "-3", "factor": "1e6"}
_UNITS = {
    "1": {},
    "s": {"s": "1"},
    "Hz": {"s": "-1"},
    "MW": _WATTS,
    "MW/Hz": _WATTS | {"s": "-2"},
    "MWh": _WATTS | {"s": "-2", "factor": "3.6e9"},
}


def controller_fmu(controller: Exported, identifier: str) -> Path:
    """Return the FMU's path in the cache. It has a binary for this machine."""
    law, runtime = "\n".join(_law(controller, identifier)) + "\n", _RUNTIME.read_bytes()
    guid = digest([law, runtime, _description(controller, identifier, "")])

    def make(out: Path) -> None:
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("modelDescription.xml", _description(controller, identifier, guid))
            archive.writestr("sources/law.h", f'#define GUID "{guid}"\n{law}')
            archive.writestr(f"sources/{_RUNTIME.name}", runtime)

    sources = describe(cached_fmu(guid, identifier, make))
    return compiled(sources, sources.interface(None), None)


def _law(controller: Exported, identifier: str) -> Iterator[str]:
    program = controller.program
    variables = [*program.parameters, *program.inputs, *program.outputs]
    places = {variable: f"v[{index}]" for index, variable in enumerate(variables)}
    places |= {variable: f"s[{index}]" for index, variable in enumerate(program.state)}
    printer = Printer(C, places)
    yield f"/* {controller.plan.describe()}. Made by ddfc-fmi {__version__}. */"
    yield "#if !defined(FMI2_OVERRIDE_FUNCTION_PREFIX) && !defined(FMI2_FUNCTION_PREFIX)"
    yield f"#define FMI2_FUNCTION_PREFIX {identifier}_\n#endif"
    yield f"#define SAMPLE_S {controller.plan.step_s!r}"
    yield f"#define N_PARAMETERS {len(program.parameters)}"
    yield f"#define N_INPUTS {len(program.inputs)}"
    yield f"#define N_VALUES {len(variables)}"
    yield f"#define N_STATE {len(program.state)}"
    ports = [*controller.parameters, *controller.inputs, *controller.outputs]
    yield "\nstatic const double START_VALUES[N_VALUES] = {"
    yield from (f"  {min(float(port.start), 1e150)!r}," for port in ports)
    yield "};"
    yield "\n/* As Python's min and max, also with NaN. */"
    yield "static double lesser(double a, double b) { return b < a ? b : a; }"
    yield "static double greater(double a, double b) { return b > a ? b : a; }"
    yield "static void warn(void *instance, const char *message);"
    for title, body in (("begin", program.start), ("advance", program.step)):
        yield f"\nstatic const char *{title}(void *instance, double *v, double *s) {{"
        yield from (f"  double {variable.name} = 0;" for variable in program.scratch(body))
        yield from printer.lines(body, "  ")
        yield "  return 0;\n}"


def _description(controller: Exported, identifier: str, guid: str) -> bytes:
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=identifier,
        guid=guid,
        description=controller.plan.describe(),
        generationTool=f"ddfc-fmi {__version__}",
        variableNamingConvention="flat",
    )
    abilities = ["canHandleVariableCommunicationStepSize", "canGetAndSetFMUstate"]
    abilities += ["canSerializeFMUstate", "canNotUseMemoryManagementFunctions"]
    kind = SubElement(root, "CoSimulation", dict.fromkeys(abilities, "true"))
    kind.set("modelIdentifier", identifier)
    SubElement(SubElement(kind, "SourceFiles"), "File", name=_RUNTIME.name)
    units = SubElement(root, "UnitDefinitions")
    for unit, base in _UNITS.items():
        SubElement(SubElement(units, "Unit", name=unit), "BaseUnit", base)
    SubElement(root, "DefaultExperiment", startTime="0", stepSize=repr(controller.plan.step_s))
    variables = SubElement(root, "ModelVariables")
    outputs = SubElement(SubElement(root, "ModelStructure"), "Outputs")
    for causality, ports in (
        ("parameter", controller.parameters),
        ("input", controller.inputs),
        ("output", controller.outputs),
    ):
        for port in ports:
            entry = SubElement(variables, "ScalarVariable", name=port.name, causality=causality)
            entry.attrib |= {
                "valueReference": str(len(variables) - 1),
                "description": port.description,
            }
            if port is ENABLE:
                entry.set("variability", "discrete")
                SubElement(entry, "Boolean", start="true")
                continue
            SubElement(entry, "Real", start=repr(min(float(port.start), 1e150)), unit=port.unit)
            if causality == "parameter":
                entry.set("variability", "fixed")
            elif causality == "output":
                entry.set("initial", "exact")
                SubElement(outputs, "Unknown", index=str(len(variables)), dependencies="")
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))
