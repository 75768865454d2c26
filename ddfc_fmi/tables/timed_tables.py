"""Which time each value belongs to: one time column, one for each tag, or tag,time,value rows."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from ddfc_fmi.errors import InputError
from ddfc_fmi.tables.cells import Array, Cells, kind_of, read_numbers
from ddfc_fmi.tables.column_mapping import ColumnMap
from ddfc_fmi.tables.columns import (
    Numbers,
    date_column,
    find_column,
    folded,
    is_time_name,
    require_column,
    time_columns,
)
from ddfc_fmi.tables.comtrade_files import ComtradeTable, comtrade_header, meter_of
from ddfc_fmi.tables.header_units import ratio, split_unit
from ddfc_fmi.tables.parquet_files import ParquetTable, is_parquet
from ddfc_fmi.tables.rows import Progress
from ddfc_fmi.tables.sheet import Column, Report, SavedTable, Sheet
from ddfc_fmi.tables.timestamps import (
    Origin,
    fractions_s,
    from_earliest,
    holds_clock_times,
    read_times,
)

TAG_LIMIT = 10_000
_TAG_NAME = re.compile(
    r"(tag|point|signal|channel|measurement|variable|item|sensor|pmu|device|station|term|historian)"
    r"(name|id)?|name|id|idcode|key|field"
)
_VALUE_NAMES = ("value", "val", "reading", "wert", "valeur", "valor")
_UNIT_NAMES = ("unit", "units", "engunits", "uom", "einheit")


def open_table(path: Path, mapping: ColumnMap, progress: Progress | None = None) -> "TimedTable":
    """Open a file of any format and layout."""

    def report(share: float | None) -> None:
        if progress:
            progress(f"Reading {path.name}", share)

    table: SavedTable
    if header := comtrade_header(path):
        table = ComtradeTable(header, mapping.encoding)
    elif is_parquet(path):
        table = ParquetTable(path)
    else:
        table = Sheet(path, mapping.sheet, mapping.encoding)
    if not isinstance(table, Sheet):
        mapping = mapping.model_copy(update={"decimal": "."})
    if groups := _own_times(table, mapping):
        return TimedTable(table, groups, mapping, report)
    times = time_columns(table, mapping)
    own = {column.index for column in (*times, *date_column(table, times[0]))}
    others = [column for column in table.columns if column.index not in own]
    if tag := _tag_column(table, times, others, mapping):
        return _TaggedTable(table, times, tag, [x for x in others if x != tag], mapping, report)
    return TimedTable(table, [(times, others)], mapping, report)


Group = tuple[list[Column], list[Column]]  # the columns of a time, and those that go with it


class TimedTable:
    """A table as groups of columns, each group with its own times."""

    def __init__(
        self, table: SavedTable, groups: list[Group], mapping: ColumnMap, report: Report
    ) -> None:
        self._table, self._groups, self._mapping, self._report = table, groups, mapping, report
        self.path, self.cut_lines = table.path, table.cut_lines
        self.columns = table.columns  # with the times, as a mapping counts them
        self.signals = [column for _, columns in groups for column in columns]

    def sample(self, column: Column) -> list[str]:
        """Return the first cells of a column."""
        return self._table.sample(column)

    def beside(self, column: Column, name: str | int) -> Column | None:
        """Find a column that describes `column`: its own meter's or group's, if there is one."""
        meter = meter_of(column.name)
        if meter and (own := [x for x in self.columns if x.name == f"{meter} {name}"]):
            return own[0]
        group = next((columns for _, columns in self._groups if column in columns), [])
        near = find_column(group, name, self.path) if isinstance(name, str) else None
        return near or find_column(self.columns, name, self.path)

    def may_describe(self, flag: Column, columns: Sequence[Column]) -> bool:
        """Tell whether a flag could be about any of `columns`."""
        return True

    def read(self, columns: Iterable[Column], texts: Iterable[Column] = ()) -> list[Numbers]:
        """Read `columns` as numbers and `texts` as they are, in the groups that hold any.

        Rows below a group's last time, such as totals, are left out.
        """
        columns, texts = list(dict.fromkeys(columns)), list(dict.fromkeys(texts))
        wanted = self._wanted([*columns, *texts])
        dates = {times[0]: date_column(self._table, times[0]) for times, _ in wanted}
        needed = (x for times, own in wanted for x in (*times, *dates[times[0]], *own))
        cells = self._table.read(needed, self._report)
        found = []
        for times, own in wanted:
            time_s, origin = self._times(cells, times, dates[times[0]])
            body = {column: cells[column].rows(slice(len(time_s))) for column in own}
            lines = cells[times[0]].lines[: len(time_s)]
            found.append(
                self._numbers(Numbers(time_s, {}, {}, lines, origin), body, columns, texts)
            )
        return found

    def _wanted(self, columns: list[Column]) -> list[Group]:
        """Return the groups that hold any of `columns`, or else the first, for its times."""
        home = {x.index: i for i, group in enumerate(self._groups) for part in group for x in part}
        places = sorted({home.get(column.index, 0) for column in columns}) or [0]
        return [
            (self._groups[i][0], [x for x in columns if home.get(x.index, 0) == i]) for i in places
        ]

    def _times(
        self, cells: dict[Column, Cells], times: list[Column], dates: list[Column]
    ) -> tuple[Array, Origin]:
        clock, marks = cells[times[0]], (self._mapping.decimal, self._table.decimal)
        end = len(clock.text)
        while end > 1 and kind_of(clock.text[end - 1]) in ("word", "missing"):
            end -= 1
        for column in dates:
            joined = np.strings.add(np.strings.add(cells[column].text, " "), clock.text)
            clock = replace(clock, text=np.where(clock.text == "", clock.text, joined))
        time_s, origin = read_times(clock.rows(slice(end)), times[0].unit, *marks)
        for column in times[1:]:
            part = cells[column].rows(slice(end))
            base = self._mapping.time_base or ratio("s", column.unit)
            time_s = time_s + fractions_s(time_s, read_numbers(part, *marks)[0], base, part)
            if origin != Origin():
                time_s, origin = from_earliest(time_s, origin)
        return time_s, origin

    def _numbers(
        self, into: Numbers, cells: dict[Column, Cells], columns: list[Column], texts: list[Column]
    ) -> Numbers:
        for column, own in cells.items():
            if column in texts:
                into.texts[column] = own
            if column in columns:
                values, typed = read_numbers(own, self._mapping.decimal, self._table.decimal)
                values[np.isin(values, self._mapping.missing)] = np.nan
                into.values[column], into.units[column] = values, typed or column.unit
        return into


class _TaggedTable(TimedTable):
    """Rows that each name their tag. A tag's value goes by its name, its other cells by both."""

    def __init__(
        self,
        table: SavedTable,
        times: list[Column],
        tag: Column,
        others: list[Column],
        mapping: ColumnMap,
        report: Report,
    ) -> None:
        super().__init__(table, [], mapping, report)
        dates = date_column(table, times[0])
        self._cells = cells = table.read([*times, *dates, tag, *others], report)
        self._time_s, self._origin = self._times(cells, times, dates)
        codes, spelt = pd.factorize(cells[tag].text[: len(self._time_s)].astype(object))
        alike, tags = pd.factorize(np.array([" ".join(x.split()) for x in spelt], dtype=object))
        codes = alike[codes]
        if len(tags) > TAG_LIMIT:
            raise InputError(f"{self.path}: it has {len(tags):,} tags; the limit is {TAG_LIMIT:,}")
        order = np.argsort(codes, kind="stable")
        self._rows = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
        self._value = value = _value_column(table, others, mapping)
        unit = next((column for column in others if folded(column.name) in _UNIT_NAMES), None)
        self._sources: list[tuple[int, Column]] = []  # each column's tag and place in the file
        self.columns = []
        for number, name in enumerate(tags):
            start = len(self.columns)
            for source in (column for column in others if column != unit):
                own = Column(len(self.columns), f"{name} {source.name}", source.unit)
                if source == value:
                    stated = _one_unit(cells[unit].rows(self._rows[number])) if unit else ""
                    stated = stated or split_unit(name)[1] or source.unit
                    own = Column(own.index, name, stated, (own.name,))
                if len(tags) == 1:
                    own = replace(own, aliases=(*own.aliases, source.name))
                self.columns.append(own)
                self._sources.append((number, source))
            self._groups.append(([], self.columns[start:]))
        self.signals = self.columns

    def sample(self, column: Column) -> list[str]:
        number, source = self._sources[column.index]
        return list(self._cells[source].text[self._rows[number][:300]])

    def beside(self, column: Column, name: str | int) -> Column | None:
        source = find_column(self._table.columns, name, self.path)
        for own in self._groups[self._sources[column.index][0]][1]:
            if self._sources[own.index][1] == source:
                return own
        return find_column(self.columns, name, self.path)

    def may_describe(self, flag: Column, columns: Sequence[Column]) -> bool:
        number, source = self._sources[flag.index]
        return source == self._value or any(self._sources[x.index][0] == number for x in columns)

    def read(self, columns: Iterable[Column], texts: Iterable[Column] = ()) -> list[Numbers]:
        columns, texts, found = list(columns), list(texts), []
        wanted = list(dict.fromkeys([*columns, *texts]))
        for number in sorted({self._sources[column.index][0] for column in wanted}) or [0]:
            rows, cells = self._rows[number], {}
            for column in wanted:
                if self._sources[column.index][0] == number:
                    own = self._cells[self._sources[column.index][1]].rows(rows)
                    cells[column] = replace(own, label=column.label)
            lines = next(iter(self._cells.values())).lines[rows]
            empty = Numbers(self._time_s[rows], {}, {}, lines, self._origin)
            found.append(self._numbers(empty, cells, columns, texts))
        return found


def _one_unit(cells: Cells) -> str:
    stated = cells.text[cells.text != ""][:1]
    if (other := (cells.text != "") & ~np.isin(cells.text, stated)).any():
        raise cells.error(int(np.argmax(other)), "is not the unit that this tag has above")
    return "".join(stated).strip("-")


def _own_times(table: SavedTable, mapping: ColumnMap) -> list[Group]:
    """Group the columns of a table that repeats its time column for each tag or meter."""
    columns = [column for column in table.columns if column.name or any(table.sample(column))]

    def is_time(column: Column) -> bool:
        sample = table.sample(column)[:5]
        is_filled = any(kind_of(cell) in ("number", "clock") for cell in sample)
        if len(whole := table.sample(column)) > 5 and len(set(whole)) == 1:
            return False  # such as the time of the export
        return holds_clock_times(sample) or (is_filled and is_time_name(column.name))

    places = [index for index, column in enumerate(columns) if is_time(column)]
    if len(places) < 2 or len(mapping.time) > 1:
        return []
    if places[0] > 0 and places[-1] == len(columns) - 1:  # each time follows its values
        columns, places = columns[::-1], [len(columns) - 1 - place for place in places[::-1]]
    groups = [([columns[a]], columns[a + 1 : b]) for a, b in pairwise([*places, len(columns)])]
    groups[0][1].extend(columns[: places[0]])  # such as a row's number
    groups = [(times, own) for times, own in groups if own]
    if len(groups) < 2:
        return []
    # Beside a plain "time", a "solve time" is a signal.
    names = [re.sub(r"\d+$", "", folded(split_unit(times[0].name)[0])) for times, _ in groups]
    is_alike = len(set(names)) == 1
    if mapping.time and not is_alike:
        return []
    has_clocks = all(holds_clock_times(table.sample(times[0])) for times, _ in groups)
    if not (is_alike or has_clocks) and {"time", "timestamp"} & set(names):
        return []
    unit = mapping.time[0].unit if mapping.time else ""
    groups = [([replace(time, unit=unit or time.unit)], own) for (time,), own in groups]
    return sorted(groups, key=lambda group: group[0][0].index)


def _value_column(table: SavedTable, others: Sequence[Column], mapping: ColumnMap) -> Column | None:
    if mapping.value is not None:
        return require_column(table.columns, mapping.value, table.path, "the values")
    named = (column for column in others if folded(split_unit(column.name)[0]) in _VALUE_NAMES)
    return next(named, others[0] if len(others) == 1 else None)


def _tag_column(
    table: SavedTable, times: list[Column], others: list[Column], mapping: ColumnMap
) -> Column | None:
    """Find a column that says whose row it is: beside a value, or among the rows of one time."""
    if mapping.tag is not None:
        return require_column(table.columns, mapping.tag, table.path, "the tags")
    stamps = list(zip(*map(table.sample, times), strict=True))
    counts = Counter(stamps)
    is_shared = len(counts) <= len(stamps) / 2 + 1 and len(counts) < len(stamps)
    has_value = any(folded(split_unit(column.name)[0]) in _VALUE_NAMES for column in others)
    if not (is_shared or has_value):
        return None
    for column in sorted(others, key=lambda x: not _TAG_NAME.fullmatch(folded(x.name))):
        cells, is_named = table.sample(column), _TAG_NAME.fullmatch(folded(column.name))
        is_text = all(kind_of(x) == "word" and x.lower() not in ("true", "false") for x in cells)
        if has_value and is_named and (is_text or len(set(cells)) <= len(cells) / 2):
            return column
        runs = [[x for _, x in run] for _, run in groupby(zip(stamps, cells, strict=True), _first)]
        tells_apart = all(len(set(run)) == len(run) for run in runs)
        if is_shared and tells_apart and (is_text or is_named) and len(set(cells)) > 1:
            return column
    return None


def _first(pair: tuple[tuple[str, ...], str]) -> tuple[str, ...]:
    return pair[0]
