"""Reading the variables of a builtin FMU quickly, since a large grid has a million of them.

The builtin exporter writes each on one line, in one form. Any other text is left to FMPy.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from html import unescape
from typing import NamedTuple

from ddfc_fmi.fmi.variables import Variable

_MAKER = b' generationTool="ddfc-fmi builtin exporter'
_LEAST_BYTES = 1_000_000  # FMPy reads a shorter description in a fraction of a second
_NUMBER = r"true|false|-?INF|NaN|-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_HEAD = re.compile(r'<ScalarVariable name="([^"<\n]*)" valueReference="(\d+)"(.*)\n')
_REST = re.compile(
    r'(?: causality="(\w+)")?(?: variability="(\w+)")?(?: description="([^"<]*)")?>'
    rf'<(Real|Integer|Boolean)(?: unit="([^"<]*)")?(?: start="({_NUMBER})")?'
    r'(?: m(?:in|ax)="[^"<]*")*(?: derivative="\d+")?/></ScalarVariable>'
)


class _Variables(Mapping[str, Variable]):
    """Makes a variable when it is asked for. A study asks for few of them."""

    def __init__(self, lines: dict[str, tuple[str, str, str]]) -> None:
        self._lines = lines
        self._made: dict[str, Variable] = {}

    def __len__(self) -> int:
        return len(self._lines)

    def __iter__(self) -> Iterator[str]:
        return iter(self._lines)

    def __contains__(self, name: object) -> bool:
        return name in self._lines

    def __getitem__(self, name: str) -> Variable:
        if name not in self._made:
            _, reference, rest = self._lines[name]
            found = _REST.fullmatch(rest)
            assert found
            causality, variability, description, kind, unit, start = found.groups("")
            is_given = causality in ("parameter", "input") or variability == "constant"
            self._made[name] = Variable(
                name,
                int(reference),
                kind,
                causality or "local",
                variability or "continuous",
                "exact" if is_given else "calculated",
                unescape(unit),
                start or None,
                unescape(description),
            )
        return self._made[name]


class Split(NamedTuple):
    """An archive of a description without its variables, which FMPy can read, and those."""

    rest: io.BytesIO
    variables: Mapping[str, Variable]
    states: int


def split_off_variables(xml: bytes) -> Split | None:
    """Return None unless `xml` is a long description as the builtin exporter writes them."""
    if len(xml) < _LEAST_BYTES:
        return None
    head, _, tail = xml.partition(b"<ModelVariables>\n")
    body, _, structure = tail.partition(b"</ModelVariables>\n")
    if _MAKER not in head or not structure.endswith(b"</fmiModelDescription>\n"):
        return None
    text = body.decode()
    lines = _HEAD.findall(text)
    is_plain = len(lines) == text.count("\n") == text.count("\n<ScalarVariable ") + 1
    if not is_plain or not all(map(_REST.fullmatch, {line[2] for line in lines})):
        return None
    variables = _Variables({unescape(x[0]) if "&" in x[0] else x[0]: x for x in lines})
    rest, end = io.BytesIO(), b"<ModelVariables/><ModelStructure/></fmiModelDescription>"
    with zipfile.ZipFile(rest, "w") as archive:
        archive.writestr("modelDescription.xml", head + end)
    return Split(rest, variables, body.count(b' derivative="'))
