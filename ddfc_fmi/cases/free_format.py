"""The fields of a line of PSS/E data, which commas or spaces part and a slash ends."""

import re
from dataclasses import dataclass
from pathlib import Path

from ddfc_fmi.errors import InputError

FILE_LIMIT_MB = 50
LARGEST = 1e30  # beyond any quantity, and safe to square

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[,/'"]|[^\s,/'"]+""")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ED][+-]?\d+)?", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class Fields:
    """One line. A field that commas skip is empty, and a quoted one keeps its quotes."""

    path: Path
    line: int
    values: tuple[str, ...]
    comment: str | None  # what follows the slash, if there is one

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: line {self.line}: {cause}")

    def text(self, index: int) -> str:
        """Return a field without its quotes and padding; empty if the line is too short."""
        return unquoted(self.values[index]) if index < len(self.values) else ""

    def number(self, index: int, name: str, default: float | None = None) -> float:
        """Return a field as a finite number, or `default` if it is left out."""
        text = self.text(index)
        if not text and default is not None:
            return default
        if not text:
            raise self.error(f"{name} is missing")
        if not is_number(text):
            raise self.error(f'{name} is "{text[:40]}", which is not a number')
        return to_number(text)


def unquoted(value: str) -> str:
    return (value[1:-1] if value.startswith(("'", '"')) else value).strip()


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and abs(to_number(text)) <= LARGEST


def to_number(text: str) -> float:
    return float(text.upper().replace("D", "E"))


def split_fields(text: str, path: Path, line: int) -> Fields:
    """Split one line; a line that begins with @! is a comment, and has no fields."""
    values: list[str] = []
    comment, after_comma = None, True
    for token in () if text.lstrip().startswith("@!") else _TOKEN.finditer(text.rstrip("\x1a")):
        if token[0] == "/":
            comment = text[token.end() :]
            break
        if token[0] in ("'", '"'):
            raise InputError(f"{path}: line {line}: a quote is not closed")
        if token[0] != "," or after_comma:
            values.append("" if token[0] == "," else token[0])
        after_comma = token[0] == ","
    while values and not values[-1]:
        values.pop()
    return Fields(path, line, tuple(values), comment)
