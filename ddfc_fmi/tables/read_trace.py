"""Reading a simulated trace as it stands: nothing is resampled, bridged or filtered."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ddfc_fmi.errors import InputError
from ddfc_fmi.tables.cells import Array, kind_of
from ddfc_fmi.tables.column_mapping import ColumnMap, ColumnTerm
from ddfc_fmi.tables.columns import Numbers, folded, require_column
from ddfc_fmi.tables.deviations import absolute_unit, combine, unit_size
from ddfc_fmi.tables.header_units import find_unit, ratio, split_unit
from ddfc_fmi.tables.mat_files import MatResult, is_mat
from ddfc_fmi.tables.phasors import PhasorPart, active_power, frequency_hz, is_angle
from ddfc_fmi.tables.sheet import Column
from ddfc_fmi.tables.timed_tables import open_table
from ddfc_fmi.tables.timestamps import DATED, EPOCH_S, Origin, from_earliest, offsets_s

TraceSource = Path | str | pd.DataFrame


@dataclass(frozen=True)
class Signal:
    """Values over a trace's time, and their unit if it is known.

    A compact reference keeps only some rows; `slack` is how far the rows it left out lay from
    straight lines between those.
    """

    values: Array
    unit: str = ""
    slack: float | None = None


@dataclass(frozen=True)
class Trace:
    """Signals over times that never fall; a repeated time marks a jump."""

    time_s: Array
    signals: dict[str, Signal]
    others: list[str] = field(default_factory=list)  # columns that were not read
    notes: list[str] = field(default_factory=list)
    origin: Origin = field(default_factory=Origin)


class TraceFile:
    """A saved table, a MAT result or a DataFrame, seen through a column mapping."""

    def __init__(self, source: TraceSource, mapping: ColumnMap | None = None) -> None:
        self._mapping = mapping or ColumnMap()
        self.path = Path("DataFrame" if isinstance(source, pd.DataFrame) else source)
        self._notes: list[str] = []
        self._read: Callable[[list[Column]], Numbers]
        self._every: list[Column]  # with the time and any text, as a mapping counts them
        if isinstance(source, pd.DataFrame):
            self._columns = self._open_frame(source)
        elif is_mat(self.path):
            result = MatResult(self.path)
            self._columns, self._every, self._read = result.columns, result.columns, result.read
        else:
            self._columns = self._open_table()

    @property
    def names(self) -> list[str]:
        """The signals of the mapping if it has any, or else those of the file."""
        return list(self._mapping.signals) or [column.name for column in self._columns]

    def read(self, names: Sequence[str]) -> Trace:
        """Read those of `names` that the file holds, even retyped or with another unit."""
        sources = self._sources(names)
        used = {column: None for pairs in sources.values() for _, column in pairs}
        terms = ((name, term) for name, pairs in sources.items() for term, _ in pairs)
        used |= {column: None for name, term in terms for column in self._parts(term, name)}
        numbers = self._read(list(used))
        time_s = numbers.time_s
        bad = ~np.isfinite(time_s) | (np.diff(time_s, prepend=time_s[:1]) < 0)
        if bad.any():
            row = np.argmax(bad)
            cause = "goes back" if np.isfinite(time_s[row]) else "is missing"
            raise InputError(f"{self.path}: line {numbers.lines[row]}: the time {cause}")
        if not is_mat(self.path):
            _check_one_row_a_time(numbers, self.path)
        signals = {}
        for name, pairs in sources.items():
            if name in self._mapping.signals:
                signals[name] = self._mapped(name, pairs, numbers)
            else:
                signals[name] = Signal(numbers.values[pairs[0][1]], numbers.units[pairs[0][1]])
        others = [column.name for column in self._columns if column not in used]
        notes = [*self._notes, *(f"{self.path.name}: {x}" for x in numbers.origin.notes)]
        return Trace(time_s, signals, others, notes, numbers.origin)

    def _open_frame(self, frame: pd.DataFrame) -> list[Column]:
        frame = frame.reset_index() if frame.index.name == "time" else frame
        columns = [Column(i, str(x), split_unit(str(x))[1]) for i, x in enumerate(frame.columns)]
        named = next(iter(self._mapping.time), None)
        time = require_column(columns, named.column if named else "time", self.path, "the time")

        def numbers(column: Column) -> Array:
            try:
                return frame.iloc[:, column.index].to_numpy(dtype=np.float64, na_value=np.nan)
            except (TypeError, ValueError):
                raise InputError(f"{self.path}: {column.label} does not hold numbers") from None

        def read(wanted: list[Column]) -> Numbers:
            values, units = {c: numbers(c) for c in wanted}, {c: c.unit for c in wanted}
            stamps, origin = frame.iloc[:, time.index], Origin()
            if pd.api.types.is_datetime64_any_dtype(stamps) and stamps.notna().any():
                time_s = (stamps - stamps.min()).dt.total_seconds().to_numpy()
                origin = Origin(DATED, (stamps.min().timestamp(),), "UTC" * bool(stamps.dt.tz))
            elif pd.api.types.is_timedelta64_dtype(stamps):
                time_s = stamps.dt.total_seconds().to_numpy()
            else:
                time_s = numbers(time) * (ratio((named and named.unit) or time.unit, "s") or 1.0)
                if time_s.min() >= EPOCH_S:
                    time_s, origin = from_earliest(time_s, Origin(DATED, zone="UTC"))
            return Numbers(time_s, values, units, np.arange(1, len(frame) + 1), origin)

        if frame.empty:
            raise InputError(f"{self.path}: it has no rows")
        self._every, self._read = columns, read
        return [column for column in columns if column != time]

    def _open_table(self) -> list[Column]:
        table = open_table(self.path, self._mapping)

        def read(wanted: list[Column]) -> Numbers:
            groups = table.read(wanted)
            if table.cut_lines:
                raise InputError(f"{self.path}: line {table.cut_lines[0]} has too few cells")
            return _at_one_time(groups, self.path)

        self._every, self._read = table.columns, read
        text = [column for column in table.signals if _holds_text(table.sample(column))]
        if names := ", ".join(column.name for column in text if column.name):
            self._notes.append(f"{self.path.name}: left out the columns that hold text: {names}")
        unnamed = [x for x in table.signals if not x.name and any(table.sample(x))]
        if unnamed and not self._mapping.signals:
            self._notes.append(f"{self.path.name}: left out {unnamed[0].label}, which has no name")
        return [column for column in table.signals if column.name and column not in text]

    def _sources(self, names: Sequence[str]) -> dict[str, list[tuple[ColumnTerm, Column]]]:
        asked = set(names)
        exact: dict[str, list[Column]] = {}
        retyped: dict[str, list[Column]] = {}
        for column in self._columns:
            exact.setdefault(column.name, []).append(column)
            if column.name not in asked:
                for key in _keys(column.name):
                    retyped.setdefault(key, []).append(column)
        whole, sources = ColumnTerm(column=""), {}
        for name in names:
            if name in self._mapping.signals:
                sources[name] = [
                    (term, require_column(self._every, term.column, self.path, name))
                    for term in self._mapping.signals[name]
                ]
                continue
            found = exact.get(name) or next(filter(None, map(retyped.get, _keys(name))), [])
            if len(found) > 1:
                places = " and ".join(str(column.index + 1) for column in found[:6])
                raise InputError(f'{self.path}: columns {places} all answer to "{name}"')
            if found:
                sources[name] = [(whole, found[0])]
        return sources

    def _parts(self, term: ColumnTerm, name: str) -> list[Column]:
        return [require_column(self._every, x.column, self.path, name) for x in term.parts]

    def _term(
        self, name: str, term: ColumnTerm, column: Column, numbers: Numbers
    ) -> tuple[Array, str]:
        """Return a term's values and their unit: a column's own, or what phasors give."""

        def part(own: Column, unit: str) -> PhasorPart:
            values = numbers.values[own].astype(np.float64)
            return PhasorPart(values, unit or numbers.units[own], f"{self.path}: {own.label}")

        if term.late_s:
            raise InputError(f"{self.path}: {name}: late_s is for recordings; nothing is resampled")
        if term.parts:
            pairs = zip(self._parts(term, name), term.parts, strict=True)
            return active_power([part(own, x.unit) for own, x in pairs], term.phasors)
        whole = part(column, term.unit)
        if name.endswith("df_hz") and is_angle(whole.unit):
            return frequency_hz(whole, numbers.time_s), "Hz"
        return whole.values, whole.unit

    def _mapped(
        self, name: str, pairs: list[tuple[ColumnTerm, Column]], numbers: Numbers
    ) -> Signal:
        """Make a signal in the unit that its name ends with, or else in its first column's."""
        if not pairs:
            return Signal(np.zeros(len(numbers.time_s)), split_unit(name)[1])
        found = [self._term(name, term, column, numbers) for term, column in pairs]
        unit = split_unit(name)[1] or found[0][1]
        target, nominal_hz = find_unit(unit), self._mapping.nominal_hz
        parts = []
        for (term, column), (raw, own) in zip(pairs, found, strict=True):
            values = raw - (term.baseline or 0)
            if own and own != unit and target and target.base in ("Hz", "MW"):
                per_unit = nominal_hz if target.base == "Hz" else self._mapping.base_mva
                place = f"{self.path}: {column.label}"
                values *= unit_size(own, target.base, per_unit, place) / target.size
            elif own and own != unit:
                size = ratio(own, unit)
                if size is None:
                    raise InputError(f"{self.path}: {column.label}: {own} is not a unit of {name}")
                values *= size
            is_deviation = name.endswith("df_hz") and np.isfinite(values).any()
            if is_deviation and nominal_hz and absolute_unit(values, nominal_hz) == "Hz":
                values -= nominal_hz
            parts.append(values)
        mean = target is not None and target.base == "Hz"
        return Signal(combine([term for term, _ in pairs], parts, mean=mean), unit)


def _at_one_time(groups: list[Numbers], path: Path) -> Numbers:
    """Merge columns that have times of their own, if those are all the same."""
    first, names = groups[0], [f"{path}: line {group.lines[0]}" for group in groups]
    shifts_s = offsets_s([group.origin for group in groups], names)
    for group, shift_s in zip(groups[1:], shifts_s[1:], strict=True):
        alike = len(group.time_s) == len(first.time_s)
        if not (alike and np.allclose(group.time_s + shift_s, first.time_s + shifts_s[0], 0, 1e-6)):
            one, other = (next(iter(x.values)).label for x in (first, group))
            raise InputError(
                f"{path}: {one} and {other} have different times; compare each on its own, "
                "with --signal"
            )
        first = replace(first, values=first.values | group.values, units=first.units | group.units)
    return first


def _check_one_row_a_time(numbers: Numbers, path: Path) -> None:
    """Refuse the rows of several sources, which would pass for jumps with anything between.

    After a jump, a signal goes on from its new value; mixed sources go back to the first one's.
    """
    starts = np.flatnonzero(np.diff(numbers.time_s, prepend=-np.inf))
    repeated = np.diff(starts, append=len(numbers.time_s)) > 1
    if len(starts) < 2 or repeated.mean() <= 0.5:
        return
    for column, values in numbers.values.items():
        spread = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
        is_switch = np.isin(values, (0, 1)).all()
        if np.median(spread) > 2 * np.median(np.abs(np.diff(values[starts]))) and not is_switch:
            raise InputError(
                f"{path}: line {numbers.lines[starts[np.argmax(repeated)]]}, {column.label}: "
                "several tags seem to share each time; give each a column of its own, or name "
                'the column of tags in a column mapping: tag = "..."'
            )


def _keys(name: str) -> list[str]:
    """Return what a name has in common with itself retyped: with its unit, then without."""
    return [key for key in dict.fromkeys((folded(name), folded(split_unit(name)[0]))) if key]


def _holds_text(sample: list[str]) -> bool:
    kinds = {"number" if c.casefold() in ("true", "false") else kind_of(c) for c in sample}
    return "number" not in kinds and kinds != {"missing"}
