"""Reading a time column: seconds, epoch numbers, spreadsheet dates or clock times."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd

from ddfc_fmi.errors import InputError
from ddfc_fmi.tables.cells import Array, Cells, kind_of, read_numbers
from ddfc_fmi.tables.header_units import find_unit, unknown_unit

_DAY_S = 86400
# Any date since 1973 is at least this many units after 1970.
_EPOCHS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (1e8, 1.0))
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_CLOCK = re.compile(
    r"(?:(?P<date>.*?)[\sT_,]+)??(?:(?P<h>\d+):)?(?P<m>\d\d?):(?P<s>\d\d)(?:[.,:](?P<part>\d+))?"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC|GMT)?\s*(?:(?P<sign>[+-])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?",
    re.IGNORECASE,
)
_DATE_FORMATS = [
    order.format(month=month, year=year)
    for year in ("%Y", "%y")
    for month in ("%m", "%b", "%B")
    for order in ("%d {month} {year}", "{month} %d {year}", "{year} {month} %d")
] + ["%Y%m%d"]


def holds_clock_times(sample: list[str]) -> bool:
    """Tell whether most of these cells hold a time of day."""
    return sum(":" in cell and kind_of(cell) == "clock" for cell in sample) > len(sample) / 2


def read_times(cells: Cells, unit: str, stated: str | None, likely: str | None) -> Array:
    """Return seconds, NaN where a cell is empty. Dates and epoch numbers count from the earliest.

    `stated` and `likely` are decimal marks, as for `read_numbers`.
    """
    if holds_clock_times(cells.text[cells.text != ""][:50].tolist()):
        seconds = _iso_seconds(cells)
        seconds = _clock_seconds(cells) if seconds is None else seconds
        return np.round(seconds - np.nanmin(seconds), 6)
    values, typed = read_numbers(cells, stated, likely)
    known = values[~np.isnan(values)]
    if not len(known):
        raise InputError(f"{cells.source}: {cells.label} holds no times")
    if np.abs(known).max() > 1e19:
        raise cells.error(int(np.nanargmax(np.abs(values))), "is too large for a time")
    size = _unit_size(unit or typed, known, cells)
    if known.min() * size >= _EPOCHS[-1][0]:
        return np.round((values - float(known.min())) * size, 6)
    return values if size == 1 else np.round(values * size, 9)


def _unit_size(unit: str, known: Array, cells: Cells) -> float:
    found = find_unit(unit)
    if found and found.base == "s":
        return found.size
    least = known.min()
    if 19e12 < least < 22e12:
        raise cells.error(0, "looks like a date without separators; save it as 2025-04-28 11:00:00")
    for start, size in _EPOCHS:
        if least >= start:
            return size
    # A spreadsheet counts days from 1900; as seconds, such steps would be far above any PMU rate.
    if 25_000 < least < 80_000 and len(known) > 1 and np.median(np.abs(np.diff(known))) < 2e-4:
        return _DAY_S
    if found:
        raise InputError(f"{cells.source}: {cells.label}: {unknown_unit(unit, 's')}")
    return 1.0


def _iso_seconds(cells: Cells) -> Array | None:
    """Convert ISO 8601 times at once, or return None if any cell is something else."""
    if not _ISO.match(cells.text[0]):
        return None
    try:
        stamps = pd.to_datetime(cells.text.astype(object), format="ISO8601", utc=True)
    except ValueError:
        return None
    return np.asarray((stamps - stamps[0]).total_seconds(), dtype=np.float64)


def _clock_seconds(cells: Cells) -> Array:
    seconds = np.full(len(cells.text), np.nan)
    dates: dict[str, int] = {}
    date_of = np.zeros(len(seconds), dtype=np.intp)
    period_s = 3600
    for row, cell in enumerate(cells.text):
        match = _CLOCK.fullmatch(cell)
        if match is None:
            if kind_of(cell) != "missing":
                raise cells.error(row, "is not a time; write it as 2025-04-28 11:00:00.100")
            continue
        if match["date"] and not match["h"]:
            raise cells.error(row, "has no seconds; save the times with seconds and their decimals")
        if int(match["m"]) > 59 or int(match["s"]) > 60:
            raise cells.error(row, "is not a time of day")
        seconds[row] = _time_of_day_s(match)
        date_of[row] = dates.setdefault(match["date"] or "", len(dates))
        period_s = _DAY_S if match["h"] else period_s
    if list(dates) == [""]:  # without dates, the clock starts again at midnight or on the hour
        known = ~np.isnan(seconds)
        steps = np.diff(seconds[known], prepend=seconds[known][0])
        turns = (steps < -0.9 * period_s).astype(int) - (steps > 0.9 * period_s)
        seconds[known] += period_s * np.cumsum(turns)
        return seconds
    days = _days(list(dates))
    if days is None:
        row = int(np.argmax(date_of == len(dates) - 1))
        raise cells.error(row, "and the dates above it fit no one format; write them as 2025-04-28")
    return np.asarray(seconds + _DAY_S * days[date_of])


def _time_of_day_s(match: re.Match[str]) -> float:
    hours = int(match["h"] or 0)
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].upper() == "PM")
    minutes = 60 * hours + int(match["m"])
    if match["sign"]:
        minutes -= int(match["sign"] + "1") * (60 * int(match["zh"]) + int(match["zm"] or 0))
    return 60 * minutes + float(f"{match['s']}.{match['part'] or 0}")


def _days(dates: list[str]) -> Array | None:
    """Count days from the first date.

    Only differences matter, so 03/04 is read in the way that keeps the record closest together.
    """
    if len(dates) == 1:
        return np.zeros(1)
    words = [re.sub(r"[-./,\s]+", " ", date).strip() for date in dates]
    readings = []
    for date_format in _DATE_FORMATS:
        with suppress(ValueError):
            days = np.array([datetime.strptime(word, date_format).toordinal() for word in words])
            readings.append((days - days[0]).astype(np.float64))
    return min(readings, key=np.ptp, default=None)
