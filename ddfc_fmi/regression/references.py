"""Stored references: a folder with a compact CSV for each controller, and what made them."""

import json
import math
from bisect import bisect
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, StringConstraints

from ddfc_fmi.config import Table, validate
from ddfc_fmi.errors import InputError, RunError
from ddfc_fmi.files import read_text, write_text
from ddfc_fmi.output_folder import OutputFolder
from ddfc_fmi.regression.tolerances import Tolerances
from ddfc_fmi.tables.cells import Array
from ddfc_fmi.tables.read_trace import Trace, TraceFile
from ddfc_fmi.tables.write_csv import write_csv

FORMAT_VERSION = 1
INDEX = "reference.json"
# A rerun differs from its reference by rounding alone, so these are tighter than compare's.
CHECK_DEFAULTS = {"Hz": 1e-4, "MW": 0.02}
ROWS = 80
_EVEN_SHARE = 4  # one row in this many is placed evenly, and the rest where the signals bend
_ROUNDING = 0.05  # values are rounded by at most this share of their tolerance

FileStem = Annotated[str, StringConstraints(pattern=r"^\w[\w.+ -]*$")]


class Index(Table):
    """The content of reference.json. `slack` has a table of signals for each controller."""

    format_version: int
    tolerances: dict[str, Annotated[float, Field(ge=0)]]
    time_tolerance_s: float = Field(default=0, ge=0)
    rows: int = Field(default=ROWS, ge=0)
    made_by: dict[str, Any]
    slack: dict[FileStem, dict[str, Annotated[float, Field(ge=0)]]] = Field(min_length=1)

    def with_slack(self, controller: str, trace: Trace) -> Trace:
        """Mark the signals of a controller's CSV file as compact."""
        slack = self.slack[controller]
        signals = {name: replace(x, slack=slack.get(name)) for name, x in trace.signals.items()}
        return replace(trace, signals=signals)


def load_index(folder: Path) -> Index | None:
    """Read a reference's index, or return None if the folder holds no reference."""
    path = folder / INDEX
    if not path.is_file():
        return None
    try:
        data = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    version = data.get("format_version") if isinstance(data, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format version {version} is newer than this ddfc reads "
            f"({FORMAT_VERSION}); upgrade ddfc-fmi"
        )
    return validate(Index, data, path)


def stored_beside(path: Path) -> Index | None:
    """Return the index of the reference that the CSV file `path` belongs to, if there is one."""
    index_path = path.parent / INDEX
    if path.suffix != ".csv" or not index_path.is_file() or '"slack"' not in read_text(index_path):
        return None
    index = load_index(path.parent)
    return index if index and path.stem in index.slack else None


def load_trace(folder: Path, index: Index, controller: str) -> Trace:
    """Read one controller's stored trace."""
    file = TraceFile(folder / f"{controller}.csv")
    trace = file.read(file.names)
    if lost := [name for name in index.slack[controller] if name not in trace.signals]:
        raise InputError(f"{file.path}: the column {lost[0]} is gone; restore or update the file")
    return index.with_slack(controller, trace)


def store(
    folder: Path,
    traces: Mapping[str, Trace],
    made_by: dict[str, Any],
    tolerances: Tolerances,
    rows: int,
    previous: Index | None,
) -> None:
    """Write a reference. Nothing is written unless every trace is fit to be one."""
    compacted = {name: _compact(name, trace, tolerances, rows) for name, trace in traces.items()}
    content = {
        "format_version": FORMAT_VERSION,
        "tolerances": {**tolerances.given},
        "time_tolerance_s": tolerances.time_s,
        "rows": rows,
        "made_by": made_by,
        "slack": {name: slack for name, (_, slack) in compacted.items()},
    }
    validate(Index, content, folder / INDEX)
    for name in traces:
        path = folder / f"{name}.csv"
        if path.exists() and not (previous and name in previous.slack):
            raise InputError(f"{path}: this file is not part of a reference; move or delete it")
    with OutputFolder(folder, [INDEX], keep_unfinished=False) as output:
        for name, (frame, _) in compacted.items():
            write_csv(frame, output.stage / f"{name}.csv", digits=15)
        write_text(output.stage / INDEX, json.dumps(content, indent=1, ensure_ascii=False) + "\n")
    for name in previous.slack if previous else ():
        if name not in traces:
            (folder / f"{name}.csv").unlink(missing_ok=True)


def _compact(
    controller: str, trace: Trace, tolerances: Tolerances, rows: int
) -> tuple[pd.DataFrame, dict[str, float]]:
    for name, signal in trace.signals.items():
        if not np.isfinite(signal.values).all():
            raise RunError(f"{controller}: {name} is not finite, so it cannot be a reference")
    values = np.column_stack([signal.values for signal in trace.signals.values()])
    kept = _telling_rows(trace.time_s, values, rows)
    table, slack = {"time": trace.time_s[kept]}, {}
    for name, signal in trace.signals.items():
        tolerance = tolerances.of(name, signal, trace.signals)
        decimals = math.ceil(-math.log10(2 * _ROUNDING * max(tolerance, 1e-14)) - 1e-9)
        table[name] = np.round(signal.values[kept], decimals)
        stray = np.abs(signal.values - np.interp(trace.time_s, table["time"], table[name]))
        stray[kept] = 0
        slack[name] = round(math.ceil(stray.max() * 10.0**decimals) / 10.0**decimals, decimals)
    return pd.DataFrame(table), slack


def _telling_rows(time_s: Array, values: Array, count: int) -> list[int]:
    """Choose rows one at a time, each where straight lines between those chosen fit worst."""
    if count == 0 or count >= len(time_s):
        return list(range(len(time_s)))
    # The floor keeps a signal that is flat, but for rounding, from drawing rows to itself.
    scaled = values / np.maximum(np.ptp(values, axis=0), 1e-4)
    even = np.linspace(0, len(time_s) - 1, max(count // _EVEN_SHARE, 2))
    kept: list[int] = np.unique(even.round().astype(int)).tolist()
    misfit = np.zeros(len(time_s))

    def measure(first: int, last: int) -> None:
        share = (time_s[first:last] - time_s[first]) / (time_s[last] - time_s[first])
        line = scaled[first] + np.outer(share, scaled[last] - scaled[first])
        misfit[first:last] = np.abs(scaled[first:last] - line).max(axis=1)

    for first, last in pairwise(kept):
        measure(first, last)
    while len(kept) < count and misfit.max() > 1e-3:
        row = int(np.argmax(misfit))
        place = bisect(kept, row)
        kept.insert(place, row)
        measure(kept[place - 1], row)
        measure(row, kept[place + 1])
    return kept
