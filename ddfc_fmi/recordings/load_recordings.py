"""Field recordings, turned into evenly sampled deviations for a design or a replay."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.recordings.pick_signals import (
    FREQUENCY,
    SETPOINT,
    TIE,
    Layout,
    Recorded,
    read_recorded,
)
from ddfc_fmi.recordings.resample import Piece, counted, decimated, even_pieces, usual_step_s
from ddfc_fmi.tables.cells import Array
from ddfc_fmi.tables.column_mapping import ColumnMap, MappingSource, load_mapping

__all__ = ["Layout", "Recordings", "read_recordings"]

_PMU_RATES = (12, 15, 25, 30, 50, 60)  # frames a second; so is anything from 100 up
_PMU_SAMPLE_S = 0.1
_SHORTEST_PIECE_S = 2.0
_START_S = 1.0
_SAME_STEP = 1e-3


@dataclass(frozen=True)
class Recordings:
    """Stretches without gaps, and a note for everything that was done to the data.

    Row k of a segment holds the measurements at its time and the set-points held until row k + 1.
    """

    sample_s: float
    segments: list[pd.DataFrame]
    notes: list[str]


@dataclass(frozen=True)
class _File:
    path: Path
    pieces: list[Piece]
    preferred_s: float
    notes: list[str]


def read_recordings(
    paths: Iterable[Path | str] | Path | str,
    layout: Layout,
    sample_s: float | None = None,
    columns: MappingSource = None,
) -> Recordings:
    """Read CSV or Excel files as deviations from the start of each, sampled every `sample_s`.

    By default the files keep their own period, the slowest of them, but PMU rates become 0.1 s.
    `columns` is a column mapping: a TOML file, or its content as a dictionary.
    """
    named = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    if not named:
        raise InputError("no recording was given")
    if sample_s is not None and not 0 < sample_s < math.inf:
        raise InputError(f"the sample period must be a positive number of seconds, not {sample_s}")
    mapping, mapping_name = load_mapping(columns)
    _check_mapping(mapping, mapping_name, layout)
    files = [_read_file(path, layout, mapping) for path in named]
    sample_s = sample_s or max(file.preferred_s for file in files)
    held = np.array([name.endswith(SETPOINT) for name in layout.signals])
    segments = []
    for file in files:
        for piece in _sampled(file, sample_s, held):
            table = np.column_stack([piece.time_s, piece.values])
            segments.append(pd.DataFrame(table, columns=["time", *layout.signals]))
    moved = (np.ptp(piece.values[:, held], axis=0).any() for f in files for piece in f.pieces)
    if layout.need_setpoints and not any(moved):
        raise InputError(
            f"{', '.join(map(str, named))}: the record holds no probing signal, and a design needs "
            "one: no IBR set-point ever changes. Record while the IBRs play a probing schedule"
        )
    notes = [f"{file.path.name}: {note}" for file in files for note in file.notes]
    return Recordings(sample_s, segments, notes)


def _check_mapping(mapping: ColumnMap, source: str, layout: Layout) -> None:
    for name, terms in mapping.signals.items():
        if name not in layout.signals:
            hint = suggestion(name, layout.signals)
            raise InputError(f"{source}: signals.{name}: the grid has no such signal{hint}")
        if not terms and name.endswith(FREQUENCY):
            raise InputError(f"{source}: signals.{name}: a frequency needs at least one column")
    if mapping.nominal_hz not in (None, layout.nominal_hz):
        raise InputError(f"{source}: nominal_hz: the grid's is {layout.nominal_hz:g} Hz")


def _read_file(path: Path, layout: Layout, mapping: ColumnMap) -> _File:
    notes: list[str] = []
    record = read_recorded(path, layout, mapping, notes)
    step_s = usual_step_s(record.time_s)
    pieces = even_pieces(record.time_s, record.values, step_s, mapping.max_gap_s, str(path), notes)
    start = _starting_point(pieces[0], record, layout.signals, notes)
    shortest_s = _SHORTEST_PIECE_S if len(pieces) > 1 else step_s
    kept = [p for p in pieces if (len(p.values) - 1) * step_s >= shortest_s * (1 - 1e-9)]
    if not kept:
        raise InputError(
            f"{path}: gaps split the record into pieces that are all under {shortest_s:g} s; "
            f"to bridge gaps over {mapping.max_gap_s:g} s, raise max_gap_s in a column mapping"
        )
    if len(kept) < len(pieces):
        notes.append(f"left out {counted(len(pieces) - len(kept), 'piece')} under {shortest_s:g} s")
    rate = round(1 / step_s, 1)
    from_ddfc = record.own_names >= set(layout.signals) and step_s == round(step_s, 6)
    from_pmu = (rate in _PMU_RATES or rate >= 100) and not from_ddfc
    kept = [replace(piece, values=piece.values - start) for piece in kept]
    return _File(path, kept, _PMU_SAMPLE_S if from_pmu else step_s, notes)


def _starting_point(piece: Piece, record: Recorded, signals: list[str], notes: list[str]) -> Array:
    """Return each signal's level at the start, or 0 where noise alone could explain that level.

    The level is the mean of the first second, or of the time before a set-point moves. Tie flows
    are too noisy for less than the whole second.
    """
    first = piece.values[: max(round(_START_S / piece.step_s), 1)]
    held = [name.endswith(SETPOINT) for name in signals]
    moved = (first[:, held] != first[0, held]).any(axis=1)
    quiet = first[: np.argmax(moved)] if moved.any() else first
    levels, found = np.zeros(len(signals)), []
    for index, name in enumerate(signals):
        window = (first if name.endswith(TIE) else quiet)[:, index]
        column = record.values[:, index]
        steps = np.diff(column[~np.isnan(column)])
        noise = np.sqrt(np.mean(steps**2) / 2) if len(steps) else 0.0
        # Our own names promise deviations, so it takes more to doubt them.
        if name in record.own_names:
            swings = held[index] and len(quiet) == 1 and np.nanmin(column) < 0 < np.nanmax(column)
            is_deviation = swings or abs(window[0]) <= 6 * noise
        else:
            is_deviation = window[0] == 0 or abs(window.mean()) <= 4 * noise / np.sqrt(len(window))
        if not is_deviation and name not in record.with_baseline:
            levels[index] = window[0] if held[index] else window.mean()
            unit = "Hz off nominal" if name.endswith(FREQUENCY) else "MW"
            found.append(f"{name} {levels[index]:.5g} {unit}")
    if found:
        notes.append(f"subtracted the levels at the start: {', '.join(found)}")
    return levels


def _sampled(file: _File, sample_s: float, held: np.ndarray) -> list[Piece]:
    step_s = file.pieces[0].step_s
    if abs(sample_s / step_s - 1) <= _SAME_STEP:
        return [replace(piece, step_s=sample_s) for piece in file.pieces]
    if sample_s < step_s:
        raise InputError(
            f"{file.path}: it has a sample every {step_s:.4g} s, too few for a sample period of "
            f"{sample_s:g} s. If its times are not in seconds, give their unit in a column mapping"
        )
    pieces = [piece for piece in file.pieces if (len(piece.values) - 1) * step_s >= sample_s]
    if not pieces:
        raise InputError(f"{file.path}: the record is shorter than one sample of {sample_s:g} s")
    file.notes.append(
        f"filtered and resampled from {1 / step_s:.4g} samples a second to one every {sample_s:g} s"
    )
    return [decimated(piece, sample_s, held) for piece in pieces]
