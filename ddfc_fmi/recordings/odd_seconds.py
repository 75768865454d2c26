"""Rows whose clock shows the wrong second: mended where the rows around prove the right one."""

from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.recordings.resample import counted
from ddfc_fmi.tables.cells import Array
from ddfc_fmi.tables.timestamps import DATED, Origin, with_leap_seconds

_LONGEST_STRAY_S = 2.0


def mended_seconds(
    time_s: Array, origin: Origin, values: Array, lines: NDArray[np.int64]
) -> tuple[Array, Origin, list[str]]:
    """Return the times without stray seconds and repeated leap seconds, and notes on those."""
    rows = np.flatnonzero(~np.isnan(time_s))
    steps_s = np.diff(time_s[rows])
    step_s = float(np.median(steps_s)) if len(steps_s) > 4 else 0.0
    if not 0 < abs(step_s) <= 1.001 or (steps_s * step_s > 0).all():
        return time_s, origin, list(origin.notes)
    if step_s < 0:
        rows, steps_s, step_s = rows[::-1], -steps_s[::-1], -step_s
    extra_s = np.round(steps_s - step_s)
    jumps = np.flatnonzero(
        (extra_s != 0) & (np.abs(steps_s - step_s - extra_s) < step_s / 4)
    ).tolist()
    own_s, own = time_s[rows], values[rows]
    strays, leaps, last = [], [], -1
    for index, jump in enumerate(jumps):
        back = jumps[min(index + 1, len(jumps) - 1)]
        if jump == last:
            continue
        is_undone = extra_s[back] == -extra_s[jump] and (back - jump) * step_s <= _LONGEST_STRAY_S
        if _is_copy(own_s, own, jump if extra_s[jump] < 0 else back, step_s):
            continue
        if is_undone:
            own_s[jump + 1 : back + 1] -= extra_s[jump]
            strays += rows[jump + 1 : back + 1].tolist()
            last = back
        elif extra_s[jump] == -1 and _ends_half_year(origin, own_s[jump + 1]):
            leaps.append(jump + 1)
    own_s, origin = with_leap_seconds(own_s, origin, leaps, lines[rows])
    time_s, notes = time_s.copy(), list(origin.notes)
    time_s[rows] = own_s
    if strays:
        notes.append(
            f"corrected {counted(len(strays), 'time')} that lay whole seconds off the rows around "
            f"them, first on line {lines[min(strays)]}"
        )
    return time_s, origin, notes


def _is_copy(time_s: Array, values: Array, row: int, step_s: float) -> bool:
    """Tell whether the row after `row` repeats an earlier one, as where two exports overlap."""
    first = max(row - round(_LONGEST_STRAY_S / step_s) - 1, 0)
    is_same_time = np.abs(time_s[first : row + 1] - time_s[row + 1]) < step_s / 4
    return bool((values[first : row + 1][is_same_time] == values[row + 1]).all(axis=1).any())


def _ends_half_year(origin: Origin, time_s: float) -> bool:
    """Unix time repeats the last second of June or December, or the next, for a leap second."""
    if origin.kind != DATED or not 0 < origin.readings_s[0] + time_s < 1e10:
        return False
    moment = datetime(1970, 1, 1) + timedelta(seconds=origin.readings_s[0] + time_s + 1.25)
    return f"{moment:%m-%d %H:%M}" in ("01-01 00:00", "07-01 00:00") and moment.second < 2
