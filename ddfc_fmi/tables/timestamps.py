"""Reading a time column: seconds, epoch numbers, spreadsheet dates or clock times."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ddfc_fmi.errors import InputError
from ddfc_fmi.tables.cells import Array, Cells, kind_of, read_numbers
from ddfc_fmi.tables.header_units import find_unit, ratio, unknown_unit

DAY_S = 86400
_UNIX_DAY = datetime(1970, 1, 1).toordinal()
# Any date since 1973 is at least this many units after 1970.
EPOCH_S = 1e8
_EPOCHS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (EPOCH_S, 1.0))
# Counts of 100 ns, with their range and their first year: .NET's ticks and Windows' file time.
_TICKS = ((6.2e17, 6.7e17, 1), (1.16e17, 1.6e17, 1601))
_SPREADSHEET_DAY = 25569  # 1970-01-01
_TIME_BASES = (1, 1000, 10**6, 10**7, 2**24, 10**9)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_CLOCK = re.compile(
    r"(?:(?P<date>.*?)[\sT_,]+)??(?:(?P<h>\d+):)?(?P<m>\d\d?):(?P<s>\d\d)(?:[.,:](?P<part>\d+))?"
    r"\s*(?P<half>[AP]M\b)?\s*(?P<utc>Z|UTC|GMT)?"
    r"\s*(?:(?P<sign>[+-])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?"
    r"\s*[(\[]?(?P<zone>(?-i:[A-Z]{2,5})|[a-z]+/[\w/+-]+|[a-z. ]+ time)?[)\]]?",
    re.IGNORECASE,
)
_FRACTION = re.compile(r"(?<=\d:\d\d:\d\d[.,:])\d+")
_ZONES = (
    *((0, "UTC GMT WET"), (1, "CET MEZ WEST BST"), (2, "CEST MESZ EET SAST"), (3, "EEST MSK")),
    *((8, "AWST HKT SGT"), (9, "JST KST"), (9.5, "ACST"), (10, "AEST"), (10.5, "ACDT")),
    *((11, "AEDT"), (12, "NZST"), (13, "NZDT"), (-2.5, "NDT"), (-3, "ADT BRT"), (-3.5, "NST")),
    *((-4, "EDT AST"), (-5, "EST CDT"), (-6, "CST MDT"), (-7, "MST PDT"), (-8, "PST AKDT")),
    *((-9, "AKST"), (-10, "HST")),
)
_ZONE_HOURS = {name: hours for hours, names in _ZONES for name in names.split()}
_SHARED_NAMES = ("CST", "BST", "AST")  # other regions use them too, but without a summer time
_DATE_FORMATS = [
    order.format(month=month, year=year)
    for year in ("%Y", "%y")
    for month in ("%m", "%b", "%B")
    for order in ("%d {month} {year}", "{month} %d {year}", "{year} {month} %d")
] + ["%Y%m%d"]


@dataclass(frozen=True)
class Origin:
    """Where a column's seconds count from, which relates it to other columns and files."""

    kind: str = "seconds from a start"  # only times of one kind can be related
    readings_s: tuple[float, ...] = (0.0,)  # several, if the date can be read in several ways
    zone: str = ""  # "UTC" once the offset is known
    leaps_s: tuple[float, ...] = ()  # the end of each leap second, in the column's seconds
    notes: tuple[str, ...] = ()  # on how the clock was read

    def clock_time(self, time_s: float) -> str:
        """Write one of the column's times as its clock shows it, or "" if it has no clock.

        A date that can be read in several ways is left out.
        """
        if self.kind in (Origin.kind, _MINUTES):
            return ""
        seconds = self.readings_s[0] + time_s - sum(time_s >= x for x in self.leaps_s)
        try:
            moment = datetime(1970, 1, 1) + timedelta(milliseconds=round(1e3 * seconds))
        except OverflowError:
            return ""
        date, time = moment.isoformat(timespec="milliseconds").rstrip("0").rstrip(".").split("T")
        is_dated = self.kind == DATED and len(set(self.readings_s)) == 1
        return " ".join(filter(None, [date * is_dated, time, self.zone]))


DATED, TIME_OF_DAY, _MINUTES = "dates", "times of day", "minutes"


def holds_clock_times(sample: list[str]) -> bool:
    """Tell whether most of these cells hold a time of day."""
    return sum(":" in cell and kind_of(cell) == "clock" for cell in sample) > len(sample) / 2


def read_times(
    cells: Cells, unit: str, stated: str | None, likely: str | None
) -> tuple[Array, Origin]:
    """Return seconds, NaN where a cell is empty. Dates and epoch numbers count from the earliest.

    `stated` and `likely` are decimal marks, as for `read_numbers`.
    """
    if holds_clock_times(cells.text[cells.text != ""][:50].tolist()):
        return _leap_seconds(cells, *from_earliest(*_clock_times(cells)))
    values, typed = read_numbers(cells, stated, likely)
    known = values[~np.isnan(values)]
    if not len(known):
        raise InputError(f"{cells.source}: {cells.label} holds no times")
    if np.abs(known).max() > 1e19:
        raise cells.error(int(np.nanargmax(np.abs(values))), "is too large for a time")
    size, least = _unit_size(unit or typed, known, cells), float(known.min())
    if least * size < EPOCH_S:
        return values if size == 1 else np.round(values * size, 9), Origin()
    counts = values - least
    if least > 2**53:  # a double would round ticks to 13 us
        with suppress(ValueError, OverflowError):
            whole = cells.text[~np.isnan(values)].astype(np.int64)
            counts[~np.isnan(values)], least = whole - whole.min(), int(whole.min())
    return np.round(counts * size, 6), _epoch_origin(least, size)


def from_earliest(seconds: Array, origin: Origin) -> tuple[Array, Origin]:
    """Count `seconds` from the least of them."""
    least_s = float(np.nanmin(seconds))
    readings_s = tuple(reading_s + least_s for reading_s in origin.readings_s)
    return np.round(seconds - least_s, 6), replace(origin, readings_s=readings_s)


def with_leap_seconds(
    seconds: Array, origin: Origin, rows: Sequence[int], lines: NDArray[np.int64]
) -> tuple[Array, Origin]:
    """Add a second to the times from each of `rows` on, where the clock repeats a leap second."""
    for row in rows:
        seconds = np.round(seconds + (np.arange(len(seconds)) >= row), 6)
        note = f"counted the leap second at line {lines[row]}"
        origin = replace(
            origin, leaps_s=(*origin.leaps_s, float(seconds[row])), notes=(*origin.notes, note)
        )
    return seconds, origin


def _leap_seconds(cells: Cells, seconds: Array, origin: Origin) -> tuple[Array, Origin]:
    """Find where the next minute starts again after a second numbered 60.

    A writer that rounds 59.9996 up to 60.000 repeats no time, and needs no mending.
    """
    rows = []
    for row in np.flatnonzero((np.diff(seconds) <= 0) & (np.diff(seconds) > -1)).tolist():
        last, first = map(_CLOCK.fullmatch, cells.text[row : row + 2])
        if last and first and (last["s"], first["s"]) == ("60", "00"):
            if int(last["m"]) % 15 != 14:  # time zones differ by quarters of an hour
                raise cells.error(row, "has a second 60 where no leap second can be")
            rows.append(row + 1)
    return with_leap_seconds(seconds, origin, rows, cells.lines)


def _clock_times(cells: Cells) -> tuple[Array, Origin]:
    """Read clock times. Some writers drop the zeros that lead the milliseconds: 0, 33, 67, 100."""

    def turns(seconds: Array) -> int:
        steps = np.diff(seconds)
        return int(min(np.sum(steps < 0), np.sum(steps > 0)))

    seconds, origin = _iso_seconds(cells) or _clock_seconds(cells)
    if turns(seconds) > 1:
        found = (_FRACTION.search(cell) for cell in cells.text[:2000])
        digits = {len(match[0]) for match in found if match}
        if len(digits) > 1 and (width := max(digits)) in (3, 6, 9):
            text = [_FRACTION.sub(lambda x: x[0].zfill(width), cell) for cell in cells.text]
            padded = replace(cells, text=np.array(text, cells.text.dtype))
            other_s, other = _iso_seconds(padded) or _clock_seconds(padded)
            if 10 * turns(other_s) < turns(seconds):
                note = (
                    f"the fractions of the seconds lack leading zeros; read .33 as .{33:0{width}}"
                )
                return other_s, replace(other, notes=(note,))
    return seconds, origin


def fractions_s(seconds: Array, counts: Array, base: float | None, cells: Cells) -> Array:
    """Return the fractions of whole `seconds`, such as a PMU's FRACSEC: `counts` over `base`.

    Without a base, take the one that keeps the rows evenly spaced as each new second begins.
    """
    # The top byte of FRACSEC flags the time's quality; nanoseconds go through all of its values.
    if base <= 2**24 if base else len(np.unique(counts // 2**24)) <= 3:
        counts = counts % 2**24
    if base is None:
        within, turns = np.diff(counts)[np.diff(seconds) == 0], np.diff(seconds) == 1
        if not np.nanmax(counts, initial=0):
            return counts
        if not (len(within) and turns.any()):
            raise cells.error(0, "is a fraction of what? Give time_base in a column mapping")
        step = float(np.nanmedian(within))
        found = step - float(np.nanmedian(np.diff(counts)[turns]))
        base = next((x for x in _TIME_BASES if abs(found - x) < step / 2), round(found))
    if (beyond := (counts < 0) | (counts > base) | (base <= 0)).any():
        cause = f"is no fraction of {base:,.0f} a second; give time_base in a column mapping"
        raise cells.error(int(np.argmax(beyond)), cause)
    return counts / base


def _epoch_origin(least: float, size: float) -> Origin:
    if size == DAY_S:
        return Origin(DATED, ((least - _SPREADSHEET_DAY) * size,))
    for low, high, year in _TICKS:
        if size == 1e-7 and low < least < high:
            before = (_UNIX_DAY - datetime(year, 1, 1).toordinal()) * DAY_S * 10**7
            return Origin(DATED, ((least - before) * size,))
    return Origin(DATED, (least * size,), "UTC")


def _unit_size(unit: str, known: Array, cells: Cells) -> float:
    found = find_unit(unit)
    if size := found.size if found and found.base == "s" else ratio(unit, "s"):
        return size
    least = known.min()
    if 19e12 < least < 22e12:
        raise cells.error(0, "looks like a date without separators; save it as 2025-04-28 11:00:00")
    if any(low < least < high for low, high, _ in _TICKS):
        return 1e-7
    for start, size in _EPOCHS:
        if least >= start:
            return size
    # A spreadsheet counts days from 1900; as seconds, such steps would be far above any PMU rate.
    if 25_000 < least < 80_000 and len(known) > 1 and np.median(np.abs(np.diff(known))) < 2e-4:
        return DAY_S
    if found:
        raise InputError(f"{cells.source}: {cells.label}: {unknown_unit(unit, 's')}")
    return 1.0


def _iso_seconds(cells: Cells) -> tuple[Array, Origin] | None:
    """Convert ISO 8601 times at once, or return None if any cell is something else."""
    if not _ISO.match(cells.text[0]):
        return None
    try:
        stamps = pd.to_datetime(cells.text.astype(object), format="ISO8601", utc=True)
    except ValueError:
        return None
    zone = "UTC" if pd.Timestamp(cells.text[0]).tzinfo else ""
    seconds = np.asarray((stamps - stamps[0]).total_seconds(), dtype=np.float64)
    return seconds, Origin(DATED, (stamps[0].timestamp(),), zone)


def _clock_seconds(cells: Cells) -> tuple[Array, Origin]:
    seconds = np.full(len(cells.text), np.nan)
    dates: dict[str, int] = {}
    zones: dict[str, int] = {}
    date_of, zone_of = np.zeros((2, len(seconds)), dtype=np.intp)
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
        if match["date"] and 3600 * int(match["h"]) + int(match["m"]) > DAY_S:
            raise cells.error(row, "is not a time of day")
        seconds[row] = _time_of_day_s(match)
        date_of[row] = dates.setdefault(match["date"] or "", len(dates))
        zone = "UTC" if match["utc"] or match["sign"] else match["zone"] or ""
        zone_of[row] = zones.setdefault(zone, len(zones))
        period_s = DAY_S if match["h"] else period_s
    zone = _to_utc(seconds, list(zones), zone_of, cells)
    if list(dates) == [""]:  # without dates, the clock starts again at midnight or on the hour
        known = ~np.isnan(seconds)
        steps = np.diff(seconds[known], prepend=seconds[known][0])
        turns = (steps < -0.9 * period_s).astype(int) - (steps > 0.9 * period_s)
        seconds[known] += period_s * np.cumsum(turns)
        return seconds, Origin(TIME_OF_DAY if period_s == DAY_S else _MINUTES, zone=zone)
    readings = _days(list(dates))
    if not readings and len(dates) == 1:
        return seconds, Origin(f"times on {next(iter(dates))}", zone=zone)
    if not readings:
        row = int(np.argmax(date_of == len(dates) - 1))
        raise cells.error(row, "and the dates above it fit no one format; write them as 2025-04-28")
    first_s = tuple(float(days[0] * DAY_S) for days in readings)
    return seconds + DAY_S * (readings[0] - readings[0][0])[date_of], Origin(DATED, first_s, zone)


def _to_utc(seconds: Array, zones: list[str], zone_of: NDArray[np.intp], cells: Cells) -> str:
    """Take the named zones' offsets off `seconds`, and return the zone that they are then in."""
    if len(zones) == 1 and (zones[0] not in _ZONE_HOURS or zones[0] in _SHARED_NAMES):
        return zones[0]  # within one zone, the offset does not matter
    for index, zone in enumerate(zones):
        if zone and zone not in _ZONE_HOURS:
            cause = "is in a zone of unknown offset, and other rows are not; save the times in UTC"
            raise cells.error(int(np.argmax(zone_of == index)), cause)
    seconds -= 3600 * np.array([_ZONE_HOURS.get(zone, 0) for zone in zones])[zone_of]
    return "UTC"


def _time_of_day_s(match: re.Match[str]) -> float:
    hours = int(match["h"] or 0)
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].upper() == "PM")
    minutes = 60 * hours + int(match["m"])
    if match["sign"]:
        minutes -= int(match["sign"] + "1") * (60 * int(match["zh"]) + int(match["zm"] or 0))
    return 60 * minutes + float(f"{match['s']}.{match['part'] or 0}")


def _days(dates: list[str]) -> list[Array]:
    """Return the days since 1970, in each format that keeps the dates closest together.

    Only differences matter, so 03/04 need not be decided.
    """
    words = [re.sub(r"[-./,\s]+", " ", date).strip() for date in dates]
    readings = []
    for date_format in _DATE_FORMATS:
        with suppress(ValueError):
            days = np.array([datetime.strptime(word, date_format).toordinal() for word in words])
            readings.append((days - _UNIX_DAY).astype(np.float64))
    least = min(map(np.ptp, readings), default=0)
    return [days for days in readings if np.ptp(days) == least]


def offsets_s(origins: Sequence[Origin], names: Sequence[str]) -> list[float]:
    """Return how far each origin lies after the earliest, or refuse times of different kinds."""
    first, found = origins[0], []
    for origin, name in zip(origins, names, strict=True):
        if origin.kind != first.kind:
            raise InputError(
                f"{name} has {origin.kind} and {names[0]} has {first.kind}, so they cannot be "
                "joined by time; save both with dates"
            )
        gaps_s = [own - other for own in origin.readings_s for other in first.readings_s]
        if origin.kind == TIME_OF_DAY:
            gaps_s = [gaps_s[0] + turn * DAY_S for turn in (-1, 0, 1)]
        found.append(min(gaps_s, key=abs))
    return [round(gap_s - min(found), 6) for gap_s in found]
