"""Finding the time and the wanted columns of a table, and reading them as numbers."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.tables.cells import Array, Cells, kind_of, read_numbers
from ddfc_fmi.tables.column_mapping import ColumnMap
from ddfc_fmi.tables.header_units import split_unit
from ddfc_fmi.tables.sheet import Column, Sheet
from ddfc_fmi.tables.timestamps import holds_clock_times, read_times

_TIME_NAMES = (
    *("time", "timestamp", "datetime", "dateandtime", "t", "seconds", "elapsed", "elapsedtime"),
    *("utc", "timeutc", "timestamputc", "epoch", "unixtime", "zeit", "temps", "tiempo", "tempo"),
)
_EPOCH = re.compile(r"[12]\d{9}(\d{3}){0,3}([.,]\d*)?")


@dataclass(frozen=True)
class Numbers:
    """Columns as numbers, with the unit that the file gives each, and the lines of the rows."""

    time_s: Array
    values: dict[Column, Array]
    units: dict[Column, str]
    lines: NDArray[np.int64]


@cache
def folded(name: str) -> str:
    """Reduce a name to what survives retyping: its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def find_column(columns: Sequence[Column], name: str | int, path: Path) -> Column | None:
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


def require_column(columns: Sequence[Column], name: str | int, path: Path, use: str) -> Column:
    """Find a column that a mapping names for `use`."""
    column = find_column(columns, name, path)
    if column is not None:
        return column
    if isinstance(name, int):
        raise InputError(f"{path}: no column {name} for {use}; they run from 1 to {len(columns)}")
    hint = suggestion(name, (column.name for column in columns if column.name))
    raise InputError(f'{path}: no column "{name}" for {use}{hint}')


def time_column(sheet: Sheet, mapping: ColumnMap) -> Column:
    """Take the mapped time column, or one named like time, or the one that holds times."""
    if mapping.time:
        column = require_column(sheet.columns, mapping.time.column, sheet.path, "the time")
        return replace(column, unit=mapping.time.unit or column.unit)
    if not any(column.name for column in sheet.columns):
        raise InputError(
            f"{sheet.path}: the table has no header row; add one, "
            "or give the time and the signals by number in a column mapping"
        )
    for name in _TIME_NAMES:
        if named := find_column(sheet.columns, name, sheet.path):
            return named
    found = [column for column in sheet.columns if holds_clock_times(sheet.sample(column))] or [
        column
        for column in sheet.columns
        if all(map(_EPOCH.fullmatch, sheet.sample(column)[:5] or [""]))
    ]
    if len(found) == 1:
        return found[0]
    names = [column.name for column in sheet.columns if column.name]
    cause = (
        f"{' and '.join(column.label for column in found)} could each be the time"
        if found
        else f'no column "time"{suggestion("time", names)}'
    )
    raise InputError(f'{sheet.path}: {cause}\nName it in a column mapping: time = "..."')


def read_columns(
    sheet: Sheet, time: Column, columns: Iterable[Column], mapping: ColumnMap
) -> Numbers:
    """Read the time and `columns`. Rows below the last time, such as totals, are left out."""
    columns = list(dict.fromkeys(columns))
    date = _date_column(sheet, time)
    cells = sheet.read([time, *columns, *date])
    times = cells[time]
    end = len(times.text)
    while end > 1 and kind_of(times.text[end - 1]) in ("word", "missing"):
        end -= 1

    def body(of: Cells) -> Cells:
        return replace(of, text=of.text[:end], lines=of.lines[:end])

    for column in date:
        joined = np.strings.add(np.strings.add(cells[column].text, " "), times.text)
        times = replace(times, text=np.where(times.text == "", times.text, joined))
    time_s = read_times(body(times), time.unit, mapping.decimal, sheet.decimal)
    values, units = {}, {}
    for column in columns:
        values[column], typed = read_numbers(body(cells[column]), mapping.decimal, sheet.decimal)
        values[column][np.isin(values[column], mapping.missing)] = np.nan
        units[column] = typed or column.unit
    return Numbers(time_s, values, units, times.lines[:end])


def _date_column(sheet: Sheet, time: Column) -> list[Column]:
    """Return the column with the dates, if `time` holds bare times of day."""
    if not all(re.match(r"\d\d?:\d\d:\d\d", cell) for cell in sheet.sample(time)[:5]):
        return []
    dates = [column for column in sheet.columns if folded(column.name) in ("date", "datum")]
    return [column for column in dates[:1] if ":" not in "".join(sheet.sample(column)[:5])]
