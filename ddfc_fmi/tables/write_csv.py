"""Writing tables as CSV that a spreadsheet opens without running any of it."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd

from ddfc_fmi.files import replacing

_CHUNK_ROWS = 20_000
_TIME_DIGITS = 15
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_csv(frame: pd.DataFrame, path: Path, *, digits: int = 10) -> None:
    """Write `frame` atomically, without its index, to `digits` significant digits.

    A `time` column keeps its full precision, and a missing value is an empty cell.
    """
    formats = [f"%.{_TIME_DIGITS if name == 'time' else digits}g" for name in frame.columns]
    all_floats = all(dtype == np.float64 for dtype in frame.dtypes)
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(inert(str(name)) for name in frame.columns)
        for start in range(0, len(frame), _CHUNK_ROWS):
            chunk = frame.iloc[start : start + _CHUNK_ROWS]
            if all_floats:
                values = chunk.to_numpy() + 0.0  # turns -0 into 0
                text = ((",".join(formats) + "\n") * len(values)) % tuple(values.ravel().tolist())
                file.write(text.replace("nan", ""))
            else:
                rows = chunk.itertuples(index=False, name=None)
                writer.writerows(map(_cell, row, formats) for row in rows)


def inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _cell(value: object, number_format: str) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else number_format % (value + 0.0)
    if value is None or value is pd.NA:
        return ""
    return inert(str(value).replace("\r\n", "\n").replace("\r", "\n"))
