"""Reading a file's picked columns in hertz and megawatts, without what it marks as bad."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings.channels import FREQUENCY, SETPOINT, Layout, Mask, RecordedChannel
from ddfc_fmi.recordings.odd_seconds import mended_seconds
from ddfc_fmi.recordings.pick_signals import Picked
from ddfc_fmi.recordings.quality_flags import bad_quality, bad_status, flag_key, status_base
from ddfc_fmi.recordings.resample import counted, in_order, usual_step_s
from ddfc_fmi.tables.cells import Array, Cells
from ddfc_fmi.tables.column_mapping import ColumnMap, ColumnTerm
from ddfc_fmi.tables.columns import Numbers, require_column
from ddfc_fmi.tables.deviations import absolute_unit, from_nominal_hz, unit_size
from ddfc_fmi.tables.header_units import find_unit
from ddfc_fmi.tables.phasors import PhasorPart, active_power, frequency_hz, is_angle
from ddfc_fmi.tables.sheet import Column
from ddfc_fmi.tables.timestamps import Origin, offsets_s

_MARKS = (9999, 99999, 999999, 32767, 32768)
_HUGE = 1e15
_LISTED = 4
# A deviation of this size can only be in hertz: in pu it would shed load, and in mHz be noise.
_ONLY_HERTZ = (0.02, 1.0)
_LEAST_SHARE = 0.01  # of the IBRs' range; a power with no unit that stays below may be in pu
_MOST_TIE_MW = 20_000  # above any border's; a power with no unit that passes it may be in kW

Flag = tuple[str, Column]  # the mapping's key, and the column that it names


@dataclass(frozen=True)
class _ChannelGroup:
    """Columns that share their times, and which of their rows to take, in order."""

    numbers: Numbers
    rows: np.ndarray
    time_s: Array
    origin: Origin


def read_channels(
    file: Picked, layout: Layout, mapping: ColumnMap, notes: list[str]
) -> list[RecordedChannel]:
    """Return a channel for each column that the file's terms use."""
    table = file.table
    uses: dict[tuple[object, ...], list[tuple[str, int, ColumnTerm]]] = {}
    parts: dict[tuple[object, ...], list[Column]] = {}
    flags: dict[Column, dict[Flag, None]] = {}
    for (name, number), (term, column) in file.terms.items():
        own = [require_column(table.columns, x.column, table.path, name) for x in term.parts]
        units = [x.unit for x in (term, *term.parts)]
        use: tuple[object, ...] = (
            column,
            *own,
            *units,
            term.phasors,
            term.late_s,
            name.rpartition(".")[2],
        )
        uses.setdefault(use, []).append((name, number, term))
        parts[use] = own or [column]
        for part in parts[use]:
            flags.setdefault(part, {}).update(dict.fromkeys(_flags(file, term, part, mapping)))
    mapped = {column for own in flags.values() for _, column in own}
    ignored = _unmapped_flags(file, mapped | set(flags))
    read = table.read(flags, [*mapped, *ignored])
    if table.cut_lines:
        count = counted(len(table.cut_lines), "row")
        notes.append(f"left out {count} with too few cells, first on line {table.cut_lines[0]}")
    texts = {column: (x, cells) for x in read for column, cells in x.texts.items()}
    _mention({column: (key, texts[column][1]) for column, key in ignored.items()}, mapping, notes)
    statuses = dict.fromkeys(x for own in flags.values() for key, x in own if key == "status")
    for column in statuses if mapping.status_base is None else ():
        base, word = status_base(texts[column][1])
        if word:
            name = "hexadecimal" if base == 16 else "decimal"
            notes.append(f'{column.label}: read "{word}" as {name}; status_base can say otherwise')
    groups = [_ordered(numbers, str(table.path), notes) for numbers in read if numbers.values]

    def channel_of(
        column: Column, used: list[tuple[str, int, ColumnTerm]]
    ) -> tuple[RecordedChannel, str]:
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
        origin, zeros = group.origin, raw[rows] == 0
        channel = RecordedChannel(
            table.path, column.label, used, time_s, origin, step_s, raw[rows], zeros, notes
        )
        for key, flag in flags[column]:
            bad = _flagged(key, *texts[flag], group.numbers, mapping)
            channel.leave_out(bad[rows], f"that {flag.label} marks as bad")
        _unmark(channel)
        channel.check_enough_is_left()
        return channel, group.numbers.units[column]

    channels = []
    for use, used in uses.items():
        found = [channel_of(column, used) for column in parts[use]]
        channel, unit = _power(found, used[0][2]) if used[0][2].parts else found[0]
        _convert(channel, unit, layout, mapping)
        channel.time_s = np.round(channel.time_s - used[0][2].late_s, 9)
        channels.append(channel)
    return channels


def _power(
    found: list[tuple[RecordedChannel, str]], term: ColumnTerm
) -> tuple[RecordedChannel, str]:
    """Form a line's power at the times of its current, where all four columns have a value."""
    main, parts = found[2][0], []
    shifts_s = offsets_s([x.origin for x, _ in found], [f"{x.path}: {x.label}" for x, _ in found])
    for (own, unit), source, shift_s in zip(found, term.parts, shifts_s, strict=True):
        time_s, slack_s = own.time_s + shift_s - shifts_s[2], main.step_s / 10
        rows = np.minimum(np.searchsorted(time_s, main.time_s - slack_s), len(time_s) - 1)
        values = np.where(np.abs(time_s[rows] - main.time_s) <= slack_s, own.values[rows], np.nan)
        parts.append(PhasorPart(values, source.unit or unit, f"{own.path}: {own.label}"))
    power, unit = active_power(parts, term.phasors)
    channel = replace(main, label=f"the power of {main.label}", values=power, zeros=power == 0)
    channel.check_enough_is_left()
    if unit == "MW" and "phasors" not in term.model_fields_set:
        channel.remark(
            f"took {found[0][0].label} for a phase-to-neutral voltage of three phases, which gives "
            f'{np.nanmedian(power):.4g} MW; if it is not, set phasors = "line-to-line" or '
            '"single-phase"'
        )
    return channel, unit


def _ordered(numbers: Numbers, source: str, notes: list[str]) -> _ChannelGroup:
    values, lines = np.column_stack(list(numbers.values.values())), numbers.lines
    time_s, origin, mended = mended_seconds(numbers.time_s, numbers.origin, values, lines)
    notes += mended
    rows = in_order(time_s, values, lines, source, notes)
    return _ChannelGroup(numbers, rows, np.round(time_s[rows], 9), origin)


def _flags(file: Picked, term: ColumnTerm, column: Column, mapping: ColumnMap) -> Iterator[Flag]:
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


def _mention(
    ignored: dict[Column, tuple[str, Cells]], mapping: ColumnMap, notes: list[str]
) -> None:
    found = []
    for column, (key, cells) in ignored.items():
        bad, base = 0, mapping.status_base
        with suppress(InputError):
            bad = int(
                (bad_status(cells, base) if key == "status" else bad_quality(cells, [])).sum()
            )
        marks = f", though it marks {counted(bad, 'row')} as bad" if bad else ""
        kind = "a PMU's status word" if key == "status" else "a quality flag"
        text = f"{column.label} looks like {kind} and was ignored{marks}"
        found.append((-bad, f'{text}; to use it, put {key} = "{column.name}" in a column mapping'))
    notes += [text for _, text in sorted(found)[:_LISTED]]
    if len(found) > _LISTED:
        notes.append(f"ignored {len(found) - _LISTED} more such columns")


def _flagged(key: str, own: Numbers, cells: Cells, rows: Numbers, mapping: ColumnMap) -> Mask:
    """Return which of `rows` a flag rejects. One with times of its own holds until its next."""
    is_status = key == "status"
    bad = bad_status(cells, mapping.status_base) if is_status else bad_quality(cells, mapping.good)
    if own is rows:
        return bad
    own_s, rows_s = offsets_s([own.origin, rows.origin], [cells.label, "the values"])
    order = np.argsort(own.time_s)
    before = np.searchsorted(own.time_s[order] + own_s, rows.time_s + rows_s + 1e-6) - 1
    return bad[order][np.maximum(before, 0)]


def _unmark(channel: RecordedChannel) -> None:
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


def _convert(channel: RecordedChannel, in_file: str, layout: Layout, mapping: ColumnMap) -> None:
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
    if is_angle(unit):
        raw, unit = frequency_hz(PhasorPart(raw, unit, place), channel.time_s), "Hz"
        channel.remark("took the frequency from how fast this angle turns")
    unit = unit or _assumed_frequency_unit(channel, layout.nominal_hz)
    channel.unit_size = unit_size(unit, "Hz", layout.nominal_hz, place)
    df_hz, absolute = from_nominal_hz(raw * channel.unit_size, layout.nominal_hz, place)
    channel.values, channel.offset = df_hz, -layout.nominal_hz * absolute
    if dropped := np.count_nonzero(np.isnan(df_hz) & ~np.isnan(raw)):
        channel.causes.append(f"{counted(dropped, 'value')} over 10 % from nominal")
        channel.remark(f"took {channel.causes[-1]} as missing")


def _assumed_frequency_unit(channel: RecordedChannel, nominal_hz: float) -> str:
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


def _assumed_power_unit(channel: RecordedChannel, signal: str, layout: Layout) -> str:
    peak = float(np.nanquantile(np.abs(channel.values), 0.98))
    own_mw = layout.ranges_mw.get(signal.removesuffix(SETPOINT))
    if 0 < peak < _LEAST_SHARE * (own_mw or sum(layout.ranges_mw.values())):
        raise _which_unit(channel, f"a power of up to {peak:.3g} could be in MW or pu")
    if peak > (10 * own_mw if own_mw else _MOST_TIE_MW):
        raise _which_unit(channel, f"a power of up to {peak:,.0f} could be in kW or W")
    channel.remark("no unit is given; read as MW")
    return "MW"


def _which_unit(channel: RecordedChannel, doubt: str) -> InputError:
    name = channel.label.removeprefix("column ")
    return channel.error(
        f"no unit is given, and {doubt}. Which is it? Say so in the header, or in a column "
        f'mapping:\n[signals]\n{channel.uses[0][0]} = {{ column = {name}, unit = "..." }}'
    )
