"""Reading numbers from cells, whichever way a person or a spreadsheet spelt them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.errors import InputError
from ddfc_fmi.tables.header_units import is_unit

Array = NDArray[np.float64]
Kind = Literal["number", "clock", "missing", "word"]

# What historians write in place of a value, chiefly PI's system states.
_STATES = (
    *("bad( ?(input|data|quality|output|total|value))?", "no (data|result|sample|value|good data)"),
    *("missing", "(i/o|scan|calc) timeout", "timeout", "(comm|equip) fail(ure)?", "calc failed"),
    *("calc (off|overflw|crash)", "intf shut", "shutdown", "pt created", "scan off", "configure"),
    *("arc off-line", "off-?line", "(over|under) ?range", "out of (range|serv(ice)?)", "unit down"),
    *("not connect(ed)?", "access ?denied", "invalid( data| float)?", "failed", "error", "stale"),
    *("doubtful", "questionable", "uncertain", "set to bad", "sample bad", "bad_[a-z_]+"),
    r"\[-\d+\] .*",
)
_MISSING = re.compile(
    r"|\.|-+|\N{EM DASH}|\N{EN DASH}|\?|#.*|n/?a|[+-]?(nan|inf|infinity)|-?nan\(ind\)|nat|null"
    r"|none|" + "|".join(_STATES),
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[+-])?(?P<digits>[.,]?\d(?:[\d.,']| (?=\d{3}))*)"
    r"(?:[eEdD](?P<exponent>[+-]?\d+))?(?P<minus>-)?(?(open)\)) ?(?P<unit>[^\W\d][\w./]*|%)?"
)
_CLOCK = re.compile(r"(^|[\sT_])\d+:\d\d|^\d{1,4}([-./])\w{1,9}\2\d{2,4}$")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*")
_BLOCK_ROWS = 256
_BOOLEANS = {"true": 1.0, "false": 0.0}
_LOOKALIKES = str.maketrans({"\N{MINUS SIGN}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"})


@dataclass(frozen=True)
class Cells:
    """The text of one column, and what a message needs to point at any cell of it."""

    text: NDArray[Any]
    lines: NDArray[np.int64]
    source: str
    label: str

    def error(self, row: int, cause: str) -> InputError:
        """Return an error about the cell in `row`, which `cause` continues."""
        place = f"{self.source}: line {self.lines[row]}, {self.label}"
        return InputError(f'{place}: "{self.text[row]:.60}" {cause}')

    def rows(self, which: slice | NDArray[np.intp]) -> "Cells":
        """Return some of the cells."""
        return replace(self, text=self.text[which], lines=self.lines[which])


def kind_of(cell: str) -> Kind:
    """Say roughly what a cell holds; enough to tell a header from the data below it."""
    cell = _tidy(cell)
    if _MISSING.fullmatch(cell):
        return "missing"
    if _CLOCK.search(cell):
        return "clock"
    return "number" if _NUMBER.fullmatch(cell) else "word"


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the mark shown by the first cell that can be read in only one way."""
    for cell in cells:
        if ("," in cell or "." in cell) and (match := _NUMBER.fullmatch(_tidy(cell))):
            digits = match["digits"]
            last = max(",.", key=digits.rfind)
            if digits.count(last) == 1 and (match["exponent"] or not _GROUPED.fullmatch(digits)):
                return last
    return None


def read_numbers(cells: Cells, stated: str | None, likely: str | None) -> tuple[Array, str]:
    """Return a column's numbers, NaN where one is missing, and any unit typed beside them.

    `stated` is the decimal mark that the user gave, and `likely` the one of other columns.
    """
    mark = stated or decimal_mark(cells.text) or likely
    values, units = np.empty(len(cells.text)), set[str]()
    for row in _read_plain(cells.text, mark, values, 0, len(values)):
        try:
            values[row], unit = _number(cells.text[row], mark)
        except ValueError as error:
            raise cells.error(row, str(error)) from None
        if unit:
            units.add(unit)
            if len(units) > 1:
                raise cells.error(row, "is not in the unit of the cells above it")
    return values, "".join(units)


def _read_plain(
    text: NDArray[Any], mark: str | None, out: Array, start: int, end: int
) -> list[int]:
    """Convert what can be converted in bulk, and return the rows that need a closer look."""
    try:
        out[start:end] = _plain_numbers(text[start:end], mark)
    except ValueError:
        if end - start <= _BLOCK_ROWS:
            return list(range(start, end))
        cuts = np.linspace(start, end, 17).astype(int).tolist()
        return [row for a, b in pairwise(cuts) for row in _read_plain(text, mark, out, a, b)]
    return []


def _plain_numbers(text: NDArray[Any], mark: str | None) -> Array:
    """Convert cells at once, or raise ValueError."""
    for stray in ("_", ".") if mark == "," else ("_",):
        if (np.strings.find(text, stray) >= 0).any():
            raise ValueError
    text = np.strings.replace(text, ",", ".") if mark == "," else text.copy()
    text[text == ""] = "nan"
    values = text.astype(np.float64)
    values[np.isinf(values)] = np.nan
    return values


def _number(cell: str, mark: str | None) -> tuple[float, str]:
    cell = _tidy(cell)
    if _MISSING.fullmatch(cell):
        return np.nan, ""
    if cell.casefold() in _BOOLEANS:
        return _BOOLEANS[cell.casefold()], ""
    match = _NUMBER.fullmatch(cell)
    signs = [match[part] for part in ("open", "sign", "minus") if match[part]] if match else []
    if not match or len(signs) > 1 or (match["unit"] and not _is_typed_unit(match["unit"])):
        raise ValueError("is not a number; correct it, or empty the cell to mark a gap")
    if mark is None and match["digits"].count(",") == 1:
        raise ValueError(
            "could hold a decimal comma or a thousands comma; "
            'put decimal = "," or decimal = "." in a column mapping'
        )
    whole, _, fraction = match["digits"].partition(mark or ".")
    if not re.fullmatch(r"\d*", fraction) or not (
        re.fullmatch(r"\d*", whole) or _GROUPED.fullmatch(whole)
    ):
        raise ValueError(f'is not a number with the decimal mark "{mark or "."}" of the others')
    whole = re.sub(r"\D", "", whole)
    value = float(f"{whole}.{fraction}e{match['exponent'] or 0}")
    if np.isinf(value):
        return np.nan, ""
    return -value if signs and signs != ["+"] else value, match["unit"] or ""


def _is_typed_unit(text: str) -> bool:
    """In "5m" or "5K", the letter may be a multiple."""
    return text not in ("m", "K", "g") and is_unit(text)


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES)
    return cell.strip()
