"""Reading the variables of a builtin FMU quickly, since a large grid has a million of them.

The builtin exporter writes each on one line, in one form. Any other text is left to FMPy.
"""

import io
import re
import zipfile
from functools import cache
from html import unescape
from typing import NamedTuple

from ddfc_fmi.fmi.variables import Variable

_MAKER = b' generationTool="ddfc-fmi builtin exporter'
_LEAST_BYTES = 1_000_000  # FMPy reads a shorter description in a fraction of a second
_NUMBER = r"true|false|-?INF|NaN|-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_LINE = re.compile(
    r'^<ScalarVariable name="([^"<]*)" valueReference="(\d+)"(?: causality="(\w+)")?'
    r'(?: variability="(\w+)")?(?: description="([^"<]*)")?>'
    rf'<(Real|Integer|Boolean)(?: unit="([^"<]*)")?(?: start="({_NUMBER})")?'
    r'(?: m(?:in|ax)="[^"<]*")*(?: derivative="\d+")?/></ScalarVariable>$',
    re.MULTILINE,
)


class Split(NamedTuple):
    """An archive of a description without its variables, which FMPy can read, and those."""

    rest: io.BytesIO
    variables: dict[str, Variable]
    states: int


def split_off_variables(xml: bytes) -> Split | None:
    """Return None unless `xml` is a long description as the builtin exporter writes them."""
    if len(xml) < _LEAST_BYTES:
        return None
    head, _, tail = xml.partition(b"<ModelVariables>\n")
    body, _, structure = tail.partition(b"</ModelVariables>\n")
    if _MAKER not in head or not structure.endswith(b"</fmiModelDescription>\n"):
        return None
    lines = _LINE.findall(body.decode())
    if len(lines) != body.count(b"\n"):
        return None
    text, variables = cache(unescape), {}
    for name, reference, causality, variability, description, kind, unit, start in lines:
        name = unescape(name) if "&" in name else name
        is_given = causality in ("parameter", "input") or variability == "constant"
        variables[name] = Variable(
            name,
            int(reference),
            kind,
            causality or "local",
            variability or "continuous",
            "exact" if is_given else "calculated",
            text(unit),
            start or None,
            text(description),
        )
    rest, end = io.BytesIO(), b"<ModelVariables/><ModelStructure/></fmiModelDescription>"
    with zipfile.ZipFile(rest, "w") as archive:
        archive.writestr("modelDescription.xml", head + end)
    return Split(rest, variables, body.count(b' derivative="'))
