"""Quality columns, and the status word of IEEE C37.118."""

import re

import numpy as np
import pandas as pd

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
    is_word = "stat" in name and all(re.fullmatch(r"-?(0x)?[\da-fA-F.]+", x) for x in cells)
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


def bad_status(cells: Cells) -> Mask:
    """Return the rows whose C37.118 status word says not to use them, or is lost."""
    codes, words = pd.factorize(cells.text.astype(object))
    known = [word for word in words if kind_of(word) != "missing"]
    is_hex = any(re.search(r"[a-fx]|^0\d{3}$", word, re.IGNORECASE) for word in known)
    bad = []
    for index, word in enumerate(words):
        try:
            value = _DO_NOT_USE if word not in known else int(word, 16) if is_hex else float(word)
        except ValueError:
            value = np.nan
        if not (-(2**15) <= value < 2**16 and value == int(value)):
            cause = "is no 16-bit status word; if it is another flag, map it as quality"
            raise cells.error(int(np.argmax(codes == index)), cause)
        bad.append(bool(int(value) & _DO_NOT_USE))
    return np.array(bad)[codes]


def _number_or_word(cell: str) -> str | float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return folded(cell)
