"""Quality columns, and the status word of IEEE C37.118."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ddfc_fmi.recordings.channels import Mask
from ddfc_fmi.tables.cells import Cells, kind_of
from ddfc_fmi.tables.columns import folded
from ddfc_fmi.tables.sheet import Column

_GOOD = re.compile(r"(good|ok|valid|normal|gut|gültig)(?![a-z]).*|good\w+|g", re.IGNORECASE)
_BAD = re.compile(
    r"(bad|uncertain|questionable|invalid|suspect|substitut|estimat|manual|old|not |un(g|re)"
    r"|schlecht|gestört|fail|err).*|[bqus]",
    re.IGNORECASE,
)
_FLAG_NAME = re.compile(
    r"qualit|questionable|validity|(?<![a-z])(qual|stat|status(word|flags?)?|flags?)(?![a-z])"
)
_HEX = re.compile(r"(?:0x|16#|&h)?([\da-f]{1,8})h?", re.IGNORECASE)
_OPC_GOOD = 192
# Bits 15 and 14: data error or test mode; 13: clock not locked; 12: stamped on arrival.
_DO_NOT_USE = 0xF000


def flag_key(column: Column, sample: list[str]) -> str | None:
    """Return the mapping's key for a column that looks like a flag: "quality" or "status"."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name).casefold()
    cells = set(sample) - {""}
    has_words = bool(cells) and all(_GOOD.fullmatch(x) or x.lower() == "bad" for x in cells)
    if not (_FLAG_NAME.search(name) or has_words):
        return None
    is_word = "stat" in name and all(_HEX.fullmatch(x) or kind_of(x) == "number" for x in cells)
    return "status" if is_word else "quality"


def bad_quality(cells: Cells, good: list[str | float]) -> Mask:
    """Return the rows that a quality column rejects. `good` lists the values that it accepts."""
    codes, words = pd.factorize(cells.text.astype(object))
    values = [_number_or_word(word) for word in words]
    if good:
        accepted = {_number_or_word(str(value)) for value in good}
        return np.array([value not in accepted for value in values])[codes]
    bad = []
    for index, (word, value) in enumerate(zip(words, values, strict=True)):
        if isinstance(value, float) and _OPC_GOOD in values:
            bad.append(not _OPC_GOOD <= value < 256)
        elif not word or _GOOD.fullmatch(word) or set(values) - {""} == {0}:
            bad.append(False)
        elif _BAD.fullmatch(word) or kind_of(word) == "missing":
            bad.append(True)
        else:
            cause = "could be good or bad; list the good values in the column mapping: good = [0]"
            raise cells.error(int(np.argmax(codes == index)), cause)
    return np.array(bad)[codes]


def bad_status(cells: Cells, base: int | None = None) -> Mask:
    """Return the rows whose C37.118 status word says not to use them, or is lost."""
    codes, words = _status_words(cells)
    base = base or status_base(cells)[0]
    values = [_status_word(word, base) for word in words]
    if None in values:
        cause = "is no 16-bit status word; if it is another flag, map it as quality"
        raise cells.error(int(np.argmax(codes == values.index(None))), cause)
    return np.array([bool((value or 0) & _DO_NOT_USE) for value in values])[codes]


def status_base(cells: Cells) -> tuple[int, str]:
    """Return the base of a column of status words, and a word that shows if it was a choice.

    "2000" is a lost clock in hexadecimal, and in decimal six other bits at once. Where the base
    decides which rows are bad, it is the one in which the words have clearly fewer bits set.
    """
    codes, every = _status_words(cells)
    words = [word for word in every if kind_of(word) != "missing"]
    if any(_HEX.fullmatch(word) and re.search(r"[^\d]|^0\d{3}$", word) for word in words):
        return 16, ""
    readings = [(_status_word(word, 10), _status_word(word, 16), word) for word in words]
    both = [
        (ten, sixteen, x) for ten, sixteen, x in readings if ten is not None and sixteen is not None
    ]
    doubtful = [
        x for ten, sixteen, x in both if bool(ten & _DO_NOT_USE) != bool(sixteen & _DO_NOT_USE)
    ]
    if len(both) < len(readings) or not doubtful:
        return 10, ""
    surplus = sum(ten.bit_count() - sixteen.bit_count() for ten, sixteen, _ in both)
    if abs(surplus) < 2:
        raise cells.error(
            int(np.argmax(codes == every.index(doubtful[0]))),
            "marks a bad row in hexadecimal, and a good one in decimal; "
            "put status_base = 16 or status_base = 10 in the column mapping",
        )
    return 16 if surplus > 0 else 10, doubtful[0]


def _status_words(cells: Cells) -> tuple[NDArray[np.intp], list[str]]:
    """Return each row's word, and the words as they were before "2000.0" or "2,000" was saved."""
    codes, words = pd.factorize(cells.text.astype(object))
    has_decimals = any(re.fullmatch(r"(0|\d{4,})[.,]0+", word) for word in words)

    def plain(word: str) -> str:
        if not has_decimals and re.fullmatch(r"-?[1-9]\d?[.,'\s]\d{3}", word):
            return word[:-4] + word[-3:]
        number = _number_or_word(word) if re.search("[.,]", word) else word
        return str(int(number)) if isinstance(number, float) and number.is_integer() else word

    return codes, [plain(word) for word in words]


def _status_word(cell: str, base: int) -> int | None:
    if kind_of(cell) == "missing":
        return _DO_NOT_USE
    if base == 16:
        value = float(int(match[1], 16)) if (match := _HEX.fullmatch(cell)) else np.nan
    else:
        value = number if isinstance(number := _number_or_word(cell), float) else np.nan
    return int(value) if -(2**15) <= value < 2**16 and value == int(value) else None


def _number_or_word(cell: str) -> str | float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return folded(cell)
