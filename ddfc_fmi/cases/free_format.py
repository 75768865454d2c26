"""The fields of a line of PSS/E data, which commas or spaces part and a slash ends."""

import re
from dataclasses import dataclass
from pathlib import Path

from ddfc_fmi.errors import InputError

FILE_LIMIT_MB = 50
LARGEST = 1e30  # beyond any quantity, and safe to square

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[,/'"]|[^\s,/'"]+""")
# Names are not escaped, so a quote within one is taken as a letter if no separator is beside it.
_NAME = r"""'(?:[^']|(?<![\s,'])'(?!{end})|(?<=\w')'(?!{end}))*'|"""
_TOKEN_BY_COMMAS = re.compile(_NAME.format(end=r"\s*(?:[,/]|$)") + _TOKEN.pattern)
_TOKEN_BY_SPACES = re.compile(_NAME.format(end=r"[\s,/]|$") + _TOKEN.pattern)
_GLUED = re.compile(r"[^\W\d]|'")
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


def split_fields(text: str, path: Path, line: int, has_names: bool = False) -> Fields:
    """Split one line; a line that begins with @! is a comment, and has no fields.

    With `has_names`, quoted text may hold an apostrophe.
    """
    text, pattern = "" if text.lstrip().startswith("@!") else text.rstrip("\x1a"), _TOKEN
    if has_names and "'" in text and _has_apostrophe(text):
        pattern = _TOKEN_BY_COMMAS if re.search(r"'\s*,", text) else _TOKEN_BY_SPACES
    values: list[str] = []
    comment, after_comma = None, True
    for token in pattern.finditer(text):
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


def _has_apostrophe(text: str) -> bool:
    """Say whether plain quoting leaves a quote open, or closes one in the middle of a word."""
    for token in _TOKEN.finditer(text):
        if token[0] == "/":
            break
        if token[0] == "'" or (token[0][0] == "'" and _GLUED.match(text, token.end())):
            return True
    return False
