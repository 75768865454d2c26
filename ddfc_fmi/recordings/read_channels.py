"""Reading a file's picked columns in hertz and megawatts, without what it marks as bad."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings.channels import FREQUENCY, SETPOINT, Channel, Layout, Mask
from ddfc_fmi.recordings.pick_signals import Picked
from ddfc_fmi.recordings.quality_flags import bad_quality, bad_status, flag_key
from ddfc_fmi.recordings.resample import counted, in_order, usual_step_s
from ddfc_fmi.tables.cells import Array, Cells
from ddfc_fmi.tables.column_mapping import ColumnMap, Term
from ddfc_fmi.tables.columns import Numbers, require_column
from ddfc_fmi.tables.deviations import absolute_unit, from_nominal_hz, unit_size
from ddfc_fmi.tables.header_units import find_unit
from ddfc_fmi.tables.sheet import Column
from ddfc_fmi.tables.timestamps import offsets_s

_MARKS = (9999, 99999, 999999, 32767, 32768)
_HUGE = 1e15
_LISTED = 4
# A deviation of this size can only be in hertz: in pu it would shed load, and in mHz be noise.
_ONLY_HERTZ = (0.02, 1.0)
_LEAST_SHARE = 0.01  # of the IBRs' range; a power with no unit that stays below may be in pu
_MOST_TIE_MW = 20_000  # above any border's; a power with no unit that passes it may be in kW

Flag = tuple[str, Column]  # the mapping's key, and the column that it names


@dataclass(frozen=True)
class _Group:
    """Columns that share their times, and which of their rows to take, in order."""

    numbers: Numbers
    rows: np.ndarray
    time_s: Array


def read_channels(
    file: Picked, layout: Layout, mapping: ColumnMap, notes: list[str]
) -> list[Channel]:
    """Return a channel for each column that the file's terms use."""
    table = file.table
    uses: dict[tuple[Column, str, str], list[tuple[str, int, Term]]] = {}
    flags: dict[Column, dict[Flag, None]] = {}
    for (name, number), (term, column) in file.terms.items():
        uses.setdefault((column, term.unit, name.rpartition(".")[2]), []).append(
            (name, number, term)
        )
        flags.setdefault(column, {}).update(dict.fromkeys(_flags(file, term, column, mapping)))
    mapped = {column for own in flags.values() for _, column in own}
    ignored = _unmapped_flags(file, mapped | set(flags))
    read = table.read(flags, [*mapped, *ignored])
    if table.cut_lines:
        count = counted(len(table.cut_lines), "row")
        notes.append(f"left out {count} with too few cells, first on line {table.cut_lines[0]}")
    texts = {column: (x, cells) for x in read for column, cells in x.texts.items()}
    _mention({column: (key, texts[column][1]) for column, key in ignored.items()}, notes)
    groups = [_ordered(numbers, str(table.path), notes) for numbers in read if numbers.values]
    channels = []
    for (column, _, _), used in uses.items():
        group = next(group for group in groups if column in group.numbers.values)
        rows, time_s, raw = group.rows, group.time_s, group.numbers.values[column]
        known = np.flatnonzero(~np.isnan(raw[rows]))
        if not len(known):
            raise InputError(f"{table.path}: {column.label} has no values")
        if len(known) > 2 and np.median(np.diff(known)) >= 2:  # a slower tag among faster ones
            rows, time_s = rows[known], time_s[known]
        if len(rows) < 2 and not used[0][0].endswith(SETPOINT):
            raise InputError(
                f"{table.path}: a recording needs at least two rows with different times"
            )
        step_s = usual_step_s(time_s) if len(rows) > 1 else np.inf
        origin, zeros = group.numbers.origin, raw[rows] == 0
        channel = Channel(
            table.path, column.label, used, time_s, origin, step_s, raw[rows], zeros, notes
        )
        for key, flag in flags[column]:
            bad = _flagged(key, *texts[flag], group.numbers, mapping)
            channel.leave_out(bad[rows], f"that {flag.label} marks as bad")
        _unmark(channel)
        channel.check_enough_is_left()
        _convert(channel, group.numbers.units[column], layout, mapping)
        channels.append(channel)
    return channels


def _ordered(numbers: Numbers, source: str, notes: list[str]) -> _Group:
    values = np.column_stack(list(numbers.values.values()))
    rows = in_order(numbers.time_s, values, numbers.lines, source, notes)
    return _Group(numbers, rows, np.round(numbers.time_s[rows], 9))


def _flags(file: Picked, term: Term, column: Column, mapping: ColumnMap) -> Iterator[Flag]:
    """Yield a term's own flags, or else those that the mapping gives for every column."""
    for key in ("quality", "status"):
        own, table = getattr(term, key), file.table
        if (name := getattr(mapping, key) if own is None else own) is not None:
            if found := table.beside(column, name):
                yield key, found
            elif own is not None:
                require_column(table.columns, name, table.path, f"the {key}")


def _unmapped_flags(file: Picked, mapped: set[Column]) -> dict[Column, str]:
    table, used = file.table, [column for _, column in file.terms.values()]
    spare = (x for x in table.signals if x not in mapped and table.may_describe(x, used))
    return {column: key for column in spare if (key := flag_key(column, table.sample(column)))}


def _mention(ignored: dict[Column, tuple[str, Cells]], notes: list[str]) -> None:
    found = []
    for column, (key, cells) in ignored.items():
        bad = 0
        with suppress(InputError):
            bad = int((bad_status(cells) if key == "status" else bad_quality(cells, [])).sum())
        marks = f", though it marks {counted(bad, 'row')} as bad" if bad else ""
        kind = "a PMU's status word" if key == "status" else "a quality flag"
        text = f"{column.label} looks like {kind} and was ignored{marks}"
        found.append((-bad, f'{text}; to use it, put {key} = "{column.name}" in a column mapping'))
    notes += [text for _, text in sorted(found)[:_LISTED]]
    if len(found) > _LISTED:
        notes.append(f"ignored {len(found) - _LISTED} more such columns")


def _flagged(key: str, own: Numbers, cells: Cells, rows: Numbers, mapping: ColumnMap) -> Mask:
    """Return which of `rows` a flag rejects. One with times of its own holds until its next."""
    bad = bad_status(cells) if key == "status" else bad_quality(cells, mapping.good)
    if own is rows:
        return bad
    own_s, rows_s = offsets_s([own.origin, rows.origin], [cells.label, "the values"])
    order = np.argsort(own.time_s)
    before = np.searchsorted(own.time_s[order] + own_s, rows.time_s + rows_s + 1e-6) - 1
    return bad[order][np.maximum(before, 0)]


def _unmark(channel: Channel) -> None:
    """Blank the numbers that loggers write for a lost sample, if they lie far from the rest."""
    raw = channel.values
    marked = np.abs(raw) > _HUGE
    suspect = np.isin(np.abs(raw), _MARKS)
    rest = raw[~(marked | suspect | np.isnan(raw))]
    if len(rest) > suspect.sum() or (len(rest) and np.ptp(rest) > 0):
        marked |= suspect & (np.abs(raw - np.median(rest)) > 3 * np.ptp(rest))
    if marked.any():
        values = f"{counted(marked.sum(), 'value')} such as {raw[marked][0]:g}"
        channel.remark(f"took {values} for a logger's mark of a gap")
        channel.causes.append(values)
        channel.values = np.where(marked, np.nan, raw)


def _convert(channel: Channel, in_file: str, layout: Layout, mapping: ColumnMap) -> None:
    signal, _, term = channel.uses[0]
    place, raw = f"{channel.path}: {channel.label}", channel.values
    if len(in_file) == 1 and not find_unit(in_file):  # a phase, as in "Frequency (A)"
        in_file = in_file if in_file in "V%" or not channel.is_a(FREQUENCY) else ""
    if term.unit and find_unit(in_file) not in (None, find_unit(term.unit)):
        channel.remark(f"the file says {in_file}, but the mapping's {term.unit} was used")
    unit = term.unit or in_file
    if not channel.is_a(FREQUENCY):
        unit = unit or _assumed_power_unit(channel, signal, layout)
        channel.unit_size = unit_size(unit, "MW", mapping.base_mva or layout.base_mva, place)
        channel.values = raw * channel.unit_size
        return
    unit = unit or _assumed_frequency_unit(channel, layout.nominal_hz)
    channel.unit_size = unit_size(unit, "Hz", layout.nominal_hz, place)
    df_hz, absolute = from_nominal_hz(raw * channel.unit_size, layout.nominal_hz, place)
    channel.values, channel.offset = df_hz, -layout.nominal_hz * absolute
    if dropped := np.count_nonzero(np.isnan(df_hz) & ~np.isnan(raw)):
        channel.causes.append(f"{counted(dropped, 'value')} over 10 % from nominal")
        channel.remark(f"took {channel.causes[-1]} as missing")


def _assumed_frequency_unit(channel: Channel, nominal_hz: float) -> str:
    raw = channel.values[~np.isnan(channel.values)]
    if unit := absolute_unit(raw, nominal_hz):
        if unit != "Hz":
            channel.remark(f"no unit is given; read as {unit}")
        return unit
    peak = float(np.quantile(np.abs(raw), 0.98))  # a spike must not decide
    is_other_grid = np.ptp(np.quantile(raw, [0.1, 0.9])) < 0.02 * peak and 45 < peak < 65
    if peak and not is_other_grid and not _ONLY_HERTZ[0] < peak < _ONLY_HERTZ[1]:
        units = "Hz or pu" if peak <= _ONLY_HERTZ[0] else "Hz, mHz or rad/s"
        raise _which_unit(channel, f"a deviation of up to {peak:.3g} could be in {units}")
    channel.remark("no unit is given; read as a deviation in Hz")
    return "Hz"


def _assumed_power_unit(channel: Channel, signal: str, layout: Layout) -> str:
    peak = float(np.nanquantile(np.abs(channel.values), 0.98))
    own_mw = layout.ranges_mw.get(signal.removesuffix(SETPOINT))
    if 0 < peak < _LEAST_SHARE * (own_mw or sum(layout.ranges_mw.values())):
        raise _which_unit(channel, f"a power of up to {peak:.3g} could be in MW or pu")
    if peak > (10 * own_mw if own_mw else _MOST_TIE_MW):
        raise _which_unit(channel, f"a power of up to {peak:,.0f} could be in kW or W")
    channel.remark("no unit is given; read as MW")
    return "MW"


def _which_unit(channel: Channel, doubt: str) -> InputError:
    name = channel.label.removeprefix("column ")
    return channel.error(
        f"no unit is given, and {doubt}. Which is it? Say so in the header, or in a column "
        f'mapping:\n[signals]\n{channel.uses[0][0]} = {{ column = {name}, unit = "..." }}'
    )
