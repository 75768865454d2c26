"""Field recordings, turned into evenly sampled deviations for a design or a replay."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.recordings.channels import FREQUENCY, SETPOINT, Layout, Mask, RecordedChannel
from ddfc_fmi.recordings.joining import ReadFile, into_records, joined_signals, on_one_clock
from ddfc_fmi.recordings.pick_signals import check_whole, measurements, pick
from ddfc_fmi.recordings.plausibility import check_physics
from ddfc_fmi.recordings.read_channels import read_channels
from ddfc_fmi.recordings.resample import Piece, counted, decimated, even_pieces, usual_step_s
from ddfc_fmi.recordings.screening import screen
from ddfc_fmi.recordings.start_levels import start_levels
from ddfc_fmi.tables.cells import Array
from ddfc_fmi.tables.column_mapping import ColumnMap, MappingSource, load_mapping
from ddfc_fmi.tables.columns import require_column
from ddfc_fmi.tables.comtrade_files import comtrade_header
from ddfc_fmi.tables.rows import LONG_ROWS, Progress
from ddfc_fmi.tables.timed_tables import open_table
from ddfc_fmi.tables.timestamps import Origin

__all__ = ["Layout", "Recordings", "read_recordings"]

_PMU_RATES = (12, 15, 25, 30, 50, 60)  # frames a second; so is anything from 100 up
_PMU_SAMPLE_S = 0.1
_SHORTEST_PIECE_S = 2.0
_SAME_STEP = 1e-3
_SLOWEST_MIXED_S = 0.5  # a meter that is slower misses the swings between areas


@dataclass(frozen=True)
class Recordings:
    """Each record's name and its stretches without gaps, and a note for all that was done to them.

    Row k of a stretch holds the measurements at its time and the set-points held until row k + 1.
    `levels` holds what was taken off each record's signals, in hertz off nominal or megawatts.
    """

    sample_s: float
    records: list[tuple[str, list[pd.DataFrame]]]
    notes: list[str]
    unchecked: tuple[str, ...] = ()
    levels: list[dict[str, float]] = field(default_factory=list)
    origins: list[Origin] = field(default_factory=list)

    def clock_time(self, time_s: float, record: int = 0) -> str:
        """Write a record's time as its clock shows it, or "" if it has no clock."""
        return self.origins[record].clock_time(time_s)

    @property
    def segments(self) -> list[pd.DataFrame]:
        """The stretches of all records."""
        return [segment for _, segments in self.records for segment in segments]


@dataclass(frozen=True, eq=False)
class _Record:
    files: list[ReadFile]
    source: str
    pieces: list[Piece]
    frequency_s: float  # between the rows of the slowest frequency
    preferred_s: float
    slowest: RecordedChannel
    levels: dict[str, float]
    notes: list[str]


def read_recordings(
    paths: Iterable[Path | str] | Path | str,
    layout: Layout,
    sample_s: float | None = None,
    columns: MappingSource = None,
    progress: Progress | None = None,
) -> Recordings:
    """Read files as screened deviations from the start of each record, sampled every `sample_s`.

    A file that holds every signal is a record; others are joined by time. By default the records
    keep their own period, the slowest of them, but PMU rates become 0.1 s. `columns` is a column
    mapping: a TOML file, or its content as a dictionary. `progress` hears only of long files.
    """
    named = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    named = [x for x in named if (header := comtrade_header(x)) == x or header not in named]
    if not named:
        raise InputError("no recording was given")
    if sample_s is not None and not 0 < sample_s < math.inf:
        raise InputError(f"the sample period must be a positive number of seconds, not {sample_s}")
    mapping, mapping_name = load_mapping(columns)
    _check_mapping(mapping, mapping_name, layout)
    files = _read_files(named, layout, mapping, progress)
    groups = into_records(files, measurements(layout, mapping))
    records = [_read_record(group, layout, mapping, progress) for group in groups]
    held = np.array([x.endswith(SETPOINT) for x in layout.signals])
    notes: list[str] = []
    if layout.need_setpoints:
        records = _probed(records, held, notes)
    sample_s = sample_s or max(record.preferred_s for record in records)
    own_s = max(record.frequency_s for record in records)
    if layout.may_be_slower and own_s > sample_s * (1 + _SAME_STEP):
        sample_s = own_s
    titles, sampled = ["time", *layout.signals], []
    for record in records:
        pieces = _sampled(record, sample_s, held, layout)
        frames = [
            pd.DataFrame(np.column_stack([x.time_s, x.values]), columns=titles) for x in pieces
        ]
        sampled.append((record.source, frames))
        names = [file.picked.table.path.name for file in record.files]
        notes += (f"{a}: {x}" for a, b in zip(names, record.files, strict=True) for x in b.notes)
        notes += (f"{' + '.join(names)}: {note}" for note in record.notes)
    if mapping.unchecked:
        notes.append(f"{Path(mapping_name).name}: not checked: {', '.join(mapping.unchecked)}")
    notes, unchecked = list(dict.fromkeys(notes)), tuple(mapping.unchecked)
    levels, origins = [x.levels for x in records], [x.slowest.origin for x in records]
    return Recordings(sample_s, sampled, notes, unchecked, levels, origins)


def _probed(records: list[_Record], held: Mask, notes: list[str]) -> list[_Record]:
    """Return the records in which a set-point moves. An event in another would bias a design."""
    kept = [x for x in records if any(np.ptp(y.values[:, held], axis=0).any() for y in x.pieces)]
    advice = "if it holds an event, name its area with --event-in"
    if not kept:
        raise InputError(
            f"{', '.join(x.source for x in records)}: the record holds no probing signal, and a "
            "design needs one: no IBR set-point ever changes. Record while the IBRs play a probing "
            f"schedule, or {advice}"
        )
    for record in (x for x in records if x not in kept):
        names = " + ".join(file.picked.table.path.name for file in record.files)
        notes.append(f"{names}: left out, since no set-point moves in it; {advice}")
    return kept


def _check_mapping(mapping: ColumnMap, source: str, layout: Layout) -> None:
    for name, terms in mapping.signals.items():
        if name not in layout.signals:
            hint = suggestion(name, layout.signals)
            raise InputError(f"{source}: signals.{name}: the grid has no such signal{hint}")
        if name.endswith(FREQUENCY) and any(term.parts for term in terms):
            raise InputError(
                f"{source}: signals.{name}: phasors give a power; for a frequency, map the "
                'voltage\'s angle: { column = "...", unit = "deg" }'
            )
        if not terms and name.endswith(FREQUENCY):
            raise InputError(f"{source}: signals.{name}: a frequency needs at least one column")
    if mapping.nominal_hz not in (None, layout.nominal_hz):
        raise InputError(f"{source}: nominal_hz: the grid's is {layout.nominal_hz:g} Hz")


def _read_files(
    paths: list[Path], layout: Layout, mapping: ColumnMap, progress: Progress | None
) -> list[ReadFile]:
    tables = (open_table(path, mapping, progress) for path in paths)
    picked = [pick(table, layout, mapping, alone=len(paths) == 1) for table in tables]
    check_whole(picked, layout, mapping)
    for key in ("quality", "status"):
        name = getattr(mapping, key)
        found = (x.table.beside(column, name) for x in picked for _, column in x.terms.values())
        if name is not None and not any(found):
            require_column(picked[0].table.columns, name, paths[0], f"the {key}")
    files = []
    for file in picked:
        if not file.terms:
            check_whole([file], layout, mapping)
        notes: list[str] = []
        files.append(ReadFile(file, read_channels(file, layout, mapping, notes), notes))
    return files


def _read_record(
    files: list[ReadFile], layout: Layout, mapping: ColumnMap, progress: Progress | None
) -> _Record:
    source = " + ".join(str(file.picked.table.path) for file in files)
    notes = check_whole([file.picked for file in files], layout, mapping)
    channels = on_one_clock([channel for file in files for channel in file.channels], notes)
    frequency_s = max(channel.step_s for channel in channels if channel.is_a(FREQUENCY))
    if progress and max(len(channel.values) for channel in channels) >= LONG_ROWS:
        progress(f"Screening {' + '.join(file.picked.table.path.name for file in files)}", None)
    screen(channels, layout, mapping.unchecked)
    time_s, values = joined_signals(channels, layout, mapping.max_gap_s, source, notes)
    step_s = usual_step_s(time_s)
    pieces = even_pieces(time_s, values, step_s, mapping.max_gap_s, source, notes)
    levels = _levels(pieces[0], values, layout, mapping, notes)
    shortest_s = _SHORTEST_PIECE_S if len(pieces) > 1 else step_s
    kept = [p for p in pieces if (len(p.values) - 1) * step_s >= shortest_s * (1 - 1e-9)]
    if not kept:
        raise InputError(
            f"{source}: gaps split the record into pieces that are all under {shortest_s:g} s; "
            f"to bridge gaps over {mapping.max_gap_s:g} s, raise max_gap_s in a column mapping"
        )
    if len(kept) < len(pieces):
        notes.append(f"left out {counted(len(pieces) - len(kept), 'piece')} under {shortest_s:g} s")
    kept = [replace(piece, values=piece.values - levels) for piece in kept]
    slowest = max((x for x in channels if not x.is_a(SETPOINT)), key=lambda x: x.step_s)
    if slowest.step_s < 5 * step_s or slowest.step_s <= _PMU_SAMPLE_S:  # else the sums lag
        check_physics(kept, levels, layout, mapping.unchecked, source)
    rate = round(1 / frequency_s, 1)
    names = {column.name for file in files for _, column in file.picked.terms.values()}
    from_ddfc = names >= set(layout.signals) and step_s == round(step_s, 6)
    from_pmu = (rate in _PMU_RATES or rate >= 100) and not from_ddfc
    preferred_s = _PMU_SAMPLE_S if from_pmu else frequency_s
    taken_off = dict(zip(layout.signals, levels.tolist(), strict=True))
    for channel in channels:
        for name, _, term in channel.uses:
            if term.baseline is not None:
                weights = [x.weight for x in mapping.signals[name]]
                share = term.sign * term.weight / (sum(weights) if channel.is_a(FREQUENCY) else 1)
                taken_off[name] += share * channel.zero(term)
    return _Record(files, source, kept, frequency_s, preferred_s, slowest, taken_off, notes)


def _levels(
    piece: Piece, values: Array, layout: Layout, mapping: ColumnMap, notes: list[str]
) -> Array:
    """Return what to take off each signal, unless the mapping gives all its baselines."""
    levels, found = start_levels(piece, values, layout.signals), []
    for index, name in enumerate(layout.signals):
        if name in mapping.signals and all(x.baseline is not None for x in mapping.signals[name]):
            levels[index] = 0
        elif levels[index]:
            unit = "Hz off nominal" if name.endswith(FREQUENCY) else "MW"
            found.append(f"{name} {levels[index]:.5g} {unit}")
    if found:
        notes.append(f"subtracted the levels at the start: {', '.join(found)}")
    return levels


def _sampled(record: _Record, sample_s: float, held: Mask, layout: Layout) -> list[Piece]:
    step_s, slowest = record.pieces[0].step_s, record.slowest
    option = f"--sample-s {slowest.step_s:.4g}"
    remedy = f"design with {option}" if layout.open_loop else f"design again with {option}"
    if slowest.step_s > max(sample_s, step_s) * 1.05:
        how = ", and the rows between are filled in" * slowest.is_held
        raise slowest.error(
            f"it has a new value only every {slowest.step_s:.4g} s{how}, as from SCADA. That is "
            f"too slow for a sample period of {sample_s:g} s, and would falsify the result. Use a "
            "faster meter, such as a PMU"
            + f", or {remedy}" * (slowest.step_s <= _SLOWEST_MIXED_S)
            + '. If the values are right, put unchecked = ["held"] in a column mapping'
            * slowest.is_held
        )
    if abs(sample_s / step_s - 1) <= _SAME_STEP:
        return [replace(piece, step_s=sample_s) for piece in record.pieces]
    if sample_s < step_s:
        raise InputError(
            f"{record.source}: it has a sample every {step_s:.4g} s, too few for a sample period "
            f"of {sample_s:g} s; {remedy}. If its times are not in seconds, give their unit in a "
            "column mapping"
        )
    pieces = [piece for piece in record.pieces if (len(piece.values) - 1) * step_s >= sample_s]
    if not pieces:
        raise InputError(
            f"{record.source}: the record is shorter than one sample of {sample_s:g} s"
        )
    record.notes.append(
        f"filtered and resampled from {1 / step_s:.4g} samples a second to one every {sample_s:g} s"
    )
    return [decimated(piece, sample_s, held) for piece in pieces]
