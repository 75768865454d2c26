"""The controller as a sampled Modelica block that needs no library."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ddfc_fmi.deploy.ports import Exported, Port
from ddfc_fmi.deploy.translation.printing import MODELICA, Printer
from ddfc_fmi.deploy.translation.python_statements import Register, Statement
from ddfc_fmi.errors import InputError
from ddfc_fmi.version import __version__

_RESERVED_WORDS = """
    algorithm and annotation block break class connect connector constant constrainedby der discrete
    each else elseif elsewhen encapsulated end enumeration equation expandable extends external
    false final flow for function if import impure in initial inner input loop model not operator
    or outer output package parameter partial protected public pure record redeclare replaceable
    return stream then time true type when while within Boolean Integer Real String
"""
_RESERVED = _RESERVED_WORDS.split()


def block_text(controller: Exported, file: Path) -> str:
    """Write the block for `file`. Its ports are the FMU's, with _ for each dot or other sign."""
    name = file.stem
    if not re.fullmatch(r"[A-Za-z]\w*", name, flags=re.ASCII) or name in _RESERVED:
        raise InputError(
            f"{file}: the block is named after its file, so give that a Modelica name of "
            "letters, digits and _ only, as in FrequencyControl.mo"
        )
    return "\n".join(_lines(controller, name)) + "\n"


def _lines(controller: Exported, name: str) -> Iterator[str]:
    program, (enable, *measured) = controller.program, controller.inputs
    names = _identifiers([*controller.parameters, *controller.inputs, *controller.outputs])
    size, width = len(program.state), len(controller.outputs)
    yield f'block {name} "{controller.plan.describe()}"'
    for port in controller.parameters:
        yield f"  parameter Real {names[port]} = {min(port.start, 1e150)!r} {_words(port)};"
    yield '  parameter Real start_s = 0 "Time of the first sample";'
    yield f"  input Boolean enable = true {_words(enable)} annotation(Dialog);"
    for kind, ports, x in (("RealInput", measured, -110), ("RealOutput", controller.outputs, 110)):
        for index, port in enumerate(ports):
            place = _placement(x, index, len(ports))
            yield f"  {kind} {names[port]} {_words(port)} {place};"
    arrow = "annotation(Icon(graphics = {Polygon(points = {{-99, 99}, {99, 0}, {-99, -99}})}))"
    yield f"  connector RealInput = input Real {arrow};"
    yield f"  connector RealOutput = output Real {arrow};"
    yield "protected"
    yield f"  discrete Real state[{size}];"
    yield f"  discrete Real outputs[{width}](each start = 0, each fixed = true);"
    places = _elements("s", program.state) | _elements("y", program.outputs)
    places |= _elements("p", program.parameters) | _elements("u", program.inputs)
    printer = Printer(MODELICA, places)

    def function(title: str, head: list[str], body: Sequence[Statement]) -> Iterator[str]:
        yield f"\n  function {title}"
        yield from (f"    {line}" for line in head)
        yield "  protected"
        yield from (f"    Real {variable.name} = 0;" for variable in program.scratch(body))
        yield "  algorithm"
        yield from printer.lines(body, "    ")
        yield f"    annotation(Inline = false);\n  end {title};"

    head = [f"input Real p[{len(program.parameters)}];", f"output Real s[{size}] = zeros({size});"]
    yield from function("begin", head, program.start)
    head = [f"input Real before[{size}];", f"input Real u[{len(program.inputs)}];"]
    head += [f"output Real s[{size}] = before;", f"output Real y[{width}];"]
    yield from function("advance", head, program.step)
    sampled = ", ".join(
        ["if pre(enable) then 1.0 else 0.0", *(f"pre({names[x]})" for x in measured)]
    )
    yield "\ninitial equation"
    yield f"  pre(state) = begin({{{', '.join(names[port] for port in controller.parameters)}}});"
    yield "equation"
    yield f"  when sample(start_s, {controller.plan.step_s!r}) then"
    yield f"    (state, outputs) = advance(pre(state), {{{sampled}}});"
    yield "  end when;"
    for index, port in enumerate(controller.outputs, 1):
        yield f"  {names[port]} = outputs[{index}];"
    yield "  annotation(Icon(graphics = {Rectangle(extent = {{-100, 100}, {100, -100}}),"
    yield '    Text(extent = {{-90, 20}, {90, -20}}, textString = "%name")}),'
    yield f'    Documentation(info = "Made by ddfc-fmi {__version__}"));'
    yield f"end {name};"


def _identifiers(ports: Sequence[Port]) -> dict[Port, str]:
    names: dict[Port, str] = {}
    taken: set[str] = set()
    for port in ports:
        name = stem = re.sub(r"^(?=\d)|\W", "_", port.name, flags=re.ASCII)
        number = 1
        while name in taken:
            number += 1
            name = f"{stem}_{number}"
        names[port] = name
        taken.add(name)
    return names


def _words(port: Port) -> str:
    text = f"{port.owner}: {port.description}" if port.owner else port.description
    return '"{}"'.format(re.sub(r'["\\]', r"\\\g<0>", text))


def _placement(x: int, index: int, count: int) -> str:
    y, half = 100 - 200 * (index + 0.5) / count, min(10, 100 / count)
    extent = f"{{{{{x - 10}, {y - half:.4g}}}, {{{x + 10}, {y + half:.4g}}}}}"
    return f"annotation(Placement(transformation(extent = {extent})))"


def _elements(array: str, variables: Sequence[Register]) -> dict[Register, str]:
    return {variable: f"{array}[{index}]" for index, variable in enumerate(variables, 1)}
