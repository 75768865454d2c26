"""Finding the time and the wanted columns of a table."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.tables.cells import Array, Cells
from ddfc_fmi.tables.column_mapping import ColumnMap
from ddfc_fmi.tables.header_units import split_unit
from ddfc_fmi.tables.sheet import Column, SavedTable
from ddfc_fmi.tables.timestamps import Origin, holds_clock_times

_TIME_NAMES = (
    *("time", "timestamp", "datetime", "dateandtime", "t", "seconds", "elapsed", "elapsedtime"),
    *("utc", "timeutc", "timestamputc", "epoch", "unixtime", "zeit", "temps", "tiempo", "tempo"),
    "ticks",
)
_WHOLE = re.compile(r"(\d+|\d{1,3}([.,'\s]\d{3}){2,})([.,]0*)?")
_EPOCH = re.compile(r"[12]\d{9}(\d{3}){0,3}([.,]\d*)?|(6[2-6]|1[1-5])\d{16}")


@dataclass(frozen=True)
class Numbers:
    """Columns as numbers, with the unit that the file gives each, and the lines of the rows."""

    time_s: Array
    values: dict[Column, Array]
    units: dict[Column, str]
    lines: NDArray[np.int64]
    origin: Origin = field(default_factory=Origin)
    texts: dict[Column, Cells] = field(default_factory=dict)  # columns that were not converted


@cache
def folded(name: str) -> str:
    """Reduce a name to what survives retyping: its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def find_column(columns: Sequence[Column], name: str | int, path: Path | str) -> Column | None:
    """Find a column by its number or name: exact if possible, else however it was retyped."""
    if isinstance(name, int):
        return columns[name - 1] if 0 < name <= len(columns) else None
    key = folded(name)

    def matches(text: str) -> bool:
        return bool(key) and key in (folded(text), folded(split_unit(text)[0]))

    found = (
        [column for column in columns if column.name == name]
        or [column for column in columns if matches(column.name)]
        or [column for column in columns if any(map(matches, column.aliases))]
    )
    if len(found) > 1:
        numbers = " and ".join(str(column.index + 1) for column in found[:6])
        raise InputError(
            f'{path}: columns {numbers} all answer to "{name}"; '
            "choose one by its number in a column mapping"
        )
    return found[0] if found else None


def require_column(
    columns: Sequence[Column], name: str | int, path: Path | str, use: str
) -> Column:
    """Find a column that a mapping names for `use`."""
    column = find_column(columns, name, path)
    if column is not None:
        return column
    if isinstance(name, int):
        raise InputError(f"{path}: no column {name} for {use}; they run from 1 to {len(columns)}")
    hint = suggestion(name, (column.name for column in columns if column.name))
    raise InputError(f'{path}: no column "{name}" for {use}{hint}')


def time_columns(table: SavedTable, mapping: ColumnMap) -> list[Column]:
    """Return the time, and then its fraction of a second if that has a column of its own."""
    if mapping.time:
        found = [
            require_column(table.columns, x.column, table.path, "the time") for x in mapping.time
        ]
        found = [
            replace(c, unit=x.unit or c.unit) for c, x in zip(found, mapping.time, strict=True)
        ]
    else:
        found = [_time_column(table)]
    if len(found) == 1 and all(map(_WHOLE.fullmatch, table.sample(found[0])[:5])):
        found += filter(None, [find_column(table.columns, "fracsec", table.path)])
    return found


def is_time_name(name: str) -> bool:
    """Tell whether a name says that its column is a time, as "Time 2" and "PMU time [s]" do."""
    return re.search(r"(time|timestamp|zeit|temps)\d*$", folded(split_unit(name)[0])) is not None


def _time_column(table: SavedTable) -> Column:
    """Take a column named like time, or the one that holds times."""
    if not any(column.name for column in table.columns):
        raise InputError(
            f"{table.path}: the table has no header row; add one, "
            "or give the time and the signals by number in a column mapping"
        )
    # By itself, SOC is as likely a battery's state of charge.
    for name in (*_TIME_NAMES, *["soc"] * bool(find_column(table.columns, "fracsec", table.path))):
        if named := find_column(table.columns, name, table.path):
            return named
    found = [column for column in table.columns if holds_clock_times(table.sample(column))] or [
        column
        for column in table.columns
        if all(map(_EPOCH.fullmatch, table.sample(column)[:5] or [""]))
    ]
    if len(found) == 1:
        return found[0]
    names = [column.name for column in table.columns if column.name]
    cause = (
        f"{' and '.join(column.label for column in found)} could each be the time"
        if found
        else f'no column "time"{suggestion("time", names)}'
    )
    raise InputError(f'{table.path}: {cause}\nName it in a column mapping: time = "..."')


def date_column(table: SavedTable, time: Column) -> list[Column]:
    """Return the column with the dates, if `time` holds bare times of day."""
    if not all(re.match(r"\d\d?:\d\d:\d\d", cell) for cell in table.sample(time)[:5]):
        return []
    dates = [column for column in table.columns if folded(column.name) in ("date", "datum")]
    return [column for column in dates[:1] if ":" not in "".join(table.sample(column)[:5])]
