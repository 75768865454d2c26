"""Picking a grid's signals out of one recorded file, in hertz and megawatts."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings.resample import counted, in_order
from ddfc_fmi.tables.cells import Array
from ddfc_fmi.tables.column_mapping import ColumnMap, Term
from ddfc_fmi.tables.columns import find_column, read_columns, require_column, time_column
from ddfc_fmi.tables.deviations import combine, frequency_unit, from_nominal_hz, unit_size
from ddfc_fmi.tables.header_units import find_unit
from ddfc_fmi.tables.sheet import Column, Sheet

FREQUENCY, TIE, SETPOINT = ".df_hz", ".tie_mw", ".setpoint_mw"
_MARKS = (9999, 99999, 999999, 32767, 32768)
_HUGE = 1e15
_OTHER_NAMES = {FREQUENCY: ("df", "frequency", "freq", "f"), TIE: ("tie",), SETPOINT: ("setpoint",)}


@dataclass(frozen=True)
class Layout:
    """What a grid expects of a recording. A design needs set-points; a replay can do without."""

    nominal_hz: float
    base_mva: float | None
    areas: Sequence[str]
    tied_areas: Sequence[str]
    ibrs: Sequence[str]
    need_setpoints: bool = True

    @property
    def signals(self) -> list[str]:
        """The columns of a segment, after the time."""
        return [
            *(area + FREQUENCY for area in self.areas),
            *(area + TIE for area in self.areas),
            *(ibr + SETPOINT for ibr in self.ibrs),
        ]


@dataclass(frozen=True)
class Recorded:
    """One file's rows in order of time, with a column for each of the layout's signals."""

    time_s: Array
    values: Array
    own_names: set[str]  # signals found under exactly their own name
    with_baseline: set[str]  # signals whose every column has a baseline in the mapping


def read_recorded(path: Path, layout: Layout, mapping: ColumnMap, notes: list[str]) -> Recorded:
    """Read the layout's signals, with NaN for a missing sample and zeros for an absent signal."""
    sheet = Sheet(path, mapping.sheet, mapping.encoding)
    time = time_column(sheet, mapping)
    sources = _sources(sheet, layout, mapping, notes)
    used = (column for pairs in sources.values() for _, column in pairs)
    numbers = read_columns(sheet, time, used, mapping)
    if sheet.cut_lines:
        count = counted(len(sheet.cut_lines), "row")
        notes.append(f"left out {count} with too few cells, first on line {sheet.cut_lines[0]}")
    values = np.zeros((len(numbers.time_s), len(layout.signals)))
    for index, name in enumerate(layout.signals):
        if pairs := sources.get(name):
            parts = []
            for term, column in pairs:
                remarks: list[str] = []
                place, raw = f"{path}: {column.label}", _unmarked(numbers.values[column], remarks)
                if np.isnan(raw).all():
                    raise InputError(f"{place} has no values")
                unit = _unit(term, numbers.units[column], remarks)
                if name.endswith(FREQUENCY):
                    parts.append(_hertz(raw, term, unit, layout.nominal_hz, place, remarks))
                else:
                    base_mva = mapping.base_mva or layout.base_mva
                    parts.append(_megawatts(raw, term, unit, base_mva, place, remarks))
                notes += (f"{column.label}: {remark}" for remark in remarks)
            terms = [term for term, _ in pairs]
            values[:, index] = combine(terms, parts, mean=name.endswith(FREQUENCY))
    return Recorded(
        *in_order(numbers.time_s, values, numbers.lines, str(path), notes),
        own_names={name for name, pairs in sources.items() if [name] == [c.name for _, c in pairs]},
        with_baseline={
            name
            for name, pairs in sources.items()
            if all(term.baseline is not None for term, _ in pairs)
        },
    )


def _sources(
    sheet: Sheet, layout: Layout, mapping: ColumnMap, notes: list[str]
) -> dict[str, list[tuple[Term, Column]]]:
    sources = {}
    for name in layout.signals:
        if name in mapping.signals:
            sources[name] = [
                (term, require_column(sheet.columns, term.column, sheet.path, name))
                for term in mapping.signals[name]
            ]
        elif column := _unmapped(sheet, name, layout):
            sources[name] = [(Term(column=column.index + 1), column)]
    untied = {area + TIE for area in layout.areas if area not in layout.tied_areas}
    absent = [name for name in layout.signals if name not in sources and name not in untied]
    used = {column for pairs in sources.values() for _, column in pairs}
    spare = {column.name.casefold(): column.name for column in sheet.columns if column not in used}
    unset = [name for name in absent if name.endswith(SETPOINT)]

    def with_hint(name: str) -> str:
        close = get_close_matches(name.casefold(), spare, n=1, cutoff=0.8)
        return f'{name} (did you mean "{spare[close[0]]}"?)' if close else name

    if unset and not layout.need_setpoints:
        notes.append(f"no column for {', '.join(map(with_hint, unset))}; taken as unchanged")
        absent = [name for name in absent if name not in unset]
    if absent:
        lines = [f"no column for {', '.join(map(with_hint, absent))}"]
        if layout.need_setpoints and 0 < len(unset) == len(layout.ibrs):
            lines.insert(0, "the record holds no probing signal, and a design needs one")
        names = [column.name or "(unnamed)" for column in sheet.columns]
        raise InputError(
            f"{sheet.path}: {': '.join(lines)}\n"
            f"Its columns are {', '.join(names[:12])}{', ...' * (len(names) > 12)}. "
            "If they hold these signals under other names, give a column mapping."
        )
    return sources


def _unmapped(sheet: Sheet, signal: str, layout: Layout) -> Column | None:
    owner, _, suffix = signal.rpartition(".")
    words = _OTHER_NAMES[f".{suffix}"]
    names = [signal, *(f"{owner}.{word}" for word in words)]
    if signal.endswith(FREQUENCY) and len(layout.areas) == 1:
        names += words
    return next(filter(None, (find_column(sheet.columns, n, sheet.path) for n in names)), None)


def _unmarked(raw: Array, remarks: list[str]) -> Array:
    """Blank the numbers that loggers write for a lost sample, if they lie far from the rest."""
    marked = np.abs(raw) > _HUGE
    suspect = np.isin(np.abs(raw), _MARKS)
    rest = raw[~(marked | suspect | np.isnan(raw))]
    if len(rest) > suspect.sum():
        marked |= suspect & (np.abs(raw - np.median(rest)) > 3 * np.ptp(rest))
    if marked.any():
        count = counted(marked.sum(), "value")
        remarks.append(f"took {count} such as {raw[marked][0]:g} for a logger's mark of a gap")
    return np.where(marked, np.nan, raw)


def _unit(term: Term, in_file: str, remarks: list[str]) -> str:
    if term.unit and find_unit(in_file) not in (None, find_unit(term.unit)):
        remarks.append(f"the file says {in_file}, but the mapping's {term.unit} was used")
    return term.unit or in_file


def _hertz(
    raw: Array, term: Term, unit: str, nominal_hz: float, place: str, remarks: list[str]
) -> Array:
    if not unit:
        unit = frequency_unit(raw, nominal_hz)
        if unit != "Hz":
            remarks.append(f"no unit is given; read as {unit or 'a deviation in Hz'}")
    size = unit_size(unit or "Hz", "Hz", nominal_hz, place)
    df_hz, absolute = from_nominal_hz(raw * size, nominal_hz, place)
    if dropped := np.count_nonzero(np.isnan(df_hz) & ~np.isnan(raw)):
        remarks.append(f"took {counted(dropped, 'value')} over 10 % from nominal as missing")
    if term.baseline is None:
        return df_hz
    return df_hz - (term.baseline * size - absolute * nominal_hz)


def _megawatts(
    raw: Array, term: Term, unit: str, base_mva: float | None, place: str, remarks: list[str]
) -> Array:
    if not unit:
        remarks.append("no unit is given; read as MW")
    return (raw - (term.baseline or 0)) * unit_size(unit or "MW", "MW", base_mva, place)
