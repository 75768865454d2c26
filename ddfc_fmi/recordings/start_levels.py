"""The level from which each signal of a record deviates."""

from collections.abc import Sequence

import numpy as np

from ddfc_fmi.recordings.channels import FREQUENCY, SETPOINT, TIE
from ddfc_fmi.recordings.resample import Piece
from ddfc_fmi.tables.cells import Array

_START_S = 1.0
_NOISE = 4.5  # standard deviations
_EVENT_HZ = 0.005


def start_levels(piece: Piece, values: Array, signals: Sequence[str]) -> Array:
    """Return each signal's level at the start of `piece`, or 0 where noise could explain it.

    The level is the mean of the first second, or of the time before a set-point or the frequency
    moves. Tie flows are too noisy for less than the whole second. `values` is the whole record.
    """
    first = piece.values[: max(round(_START_S / piece.step_s), 1)]
    steps = np.nan_to_num(np.diff(values, axis=0))
    noises = np.sqrt(np.mean(steps**2, axis=0) / 2)
    free = [
        0
        if name.endswith(SETPOINT)
        else max(6 * noise, _EVENT_HZ)
        if name.endswith(FREQUENCY)
        else np.inf
        for name, noise in zip(signals, noises, strict=True)
    ]
    moved = (np.abs(first - first[0]) > free).any(axis=1)
    quiet = first[: np.argmax(moved)] if moved.any() else first
    levels = np.zeros(len(signals))
    for index, name in enumerate(signals):
        start, column = quiet[:, index], values[:, index]
        is_zero = start[0] == 0 or abs(start.mean()) <= _NOISE * noises[index] / np.sqrt(len(start))
        if name.endswith(SETPOINT):
            # A set-point has no noise. If it probes from the first row, it swings about its level.
            swings = abs(np.nanmean(column)) < np.nanstd(column) / 2
            levels[index] = 0 if len(start) == 1 and (is_zero or swings) else start[0]
        elif not is_zero or (name.endswith(FREQUENCY) and _is_off_nominal(start, steps[:, index])):
            levels[index] = (first[:, index] if name.endswith(TIE) else start).mean()
    return levels


def _is_off_nominal(start_hz: Array, steps_hz: Array) -> bool:
    """Between slow rows, an event's steps pass for noise that would explain any level."""
    return bool(abs(start_hz.mean()) > max(_EVENT_HZ, 6 * np.median(np.abs(steps_hz))))
