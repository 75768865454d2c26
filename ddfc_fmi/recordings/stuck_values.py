"""Telling values that a meter repeats from those that a coarse or calm one measures again."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.tables.cells import Array

_CHANCE = 1e-9  # of so many repeats, below which they are no chance
_BESIDE_ROWS = 30
_FINEST = 1e-7  # of a hertz or a megawatt; less is a solver's rounding
_FAST_COUNTS = 8  # of the last digit, from one row to the next
_LEAST_UPDATES = 4
_LEAST_CORNERS = 3  # an event and its end make two
_SCANS_S = (10, 8, 6, 5, 4, 3, 2.5, 2, 1, 0.5, 0.25, 0.2)  # of SCADA


class Run(NamedTuple):
    """Rows of one value, between rows that are livelier."""

    first: int
    end: int
    is_sure: bool  # too long to be chance
    catches_up: bool  # it ends in a jump


def runs_of(mask: NDArray[np.bool_]) -> list[list[int]]:
    """Return the first row and the end of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())


def resolution(values: Array, coarsest: float) -> float:
    """Return the least difference between two values, which is the meter's last digit.

    If the values hardly ever change, a difference above `coarsest` is more likely a fault.
    """
    values = values[~np.isnan(values)]
    least = float(np.diff(np.unique(values)).min(initial=np.inf))
    is_shown = least < 1.01 * coarsest or np.count_nonzero(np.diff(values)) > 6
    return max(least, _FINEST) if is_shown else _FINEST


def still_runs(values: Array, digit: float) -> Iterator[Run]:
    """Yield the runs that are long for how lively the values are beside them."""
    changes = np.diff(values) / digit
    counts = np.abs(changes)
    is_lively = np.mean(counts < 0.5) < 0.9 if len(counts) else False
    for first, last in runs_of(changes == 0):
        repeats = last - first
        if repeats < 2 or repeats == len(changes):
            continue
        has_past, has_end = first >= _BESIDE_ROWS / 3, last < len(counts)
        before = changes[max(first - _BESIDE_ROWS, 0) : first][::-1]
        after = changes[last : last + _BESIDE_ROWS]
        sides = [side for side in (before, after) if len(side) >= _BESIDE_ROWS / 3]
        chances = [((np.sum(side == 0) + 1) / (len(side) + 2)) ** repeats for side in sides]
        is_noisy = bool(sides) and max(chances) < _CHANCE and all(map(_is_noise, sides))
        # A smooth signal comes to rest by steps of one count.
        pace = float(np.median(counts[first - 3 : first])) if has_past else 0.0
        if first and has_end and is_lively:
            pace = max(pace, min(counts[first - 1], counts[last]))
        is_abrupt = pace >= _FAST_COUNTS and (pace / 2) ** -repeats < _CHANCE
        next_counts = counts[last + 1 : last + 4].max(initial=0)
        catches_up = has_end and counts[last] > max(_FAST_COUNTS, 3 * next_counts)
        if is_noisy or is_abrupt or min(chances, default=1) < _CHANCE:
            yield Run(first, last + 1, is_noisy or is_abrupt, bool(catches_up))


def _is_noise(changes: Array) -> bool:
    """Tell noise from a swing that dies away. `changes` are in counts of the last digit."""
    signs, near = np.sign(changes[changes != 0]), np.abs(changes[1:7])
    far = np.abs(changes[7:]).mean()
    is_steady = far >= 1.5 and far / 3 < near.mean() < 3 * far and np.count_nonzero(near) > 3
    return bool(is_steady and np.count_nonzero(np.diff(signs)) >= len(changes) / 3)


def hold_rows(values: Array, digit: float) -> tuple[float, NDArray[np.intp]] | None:
    """Return how many rows a slow value lasts and where new ones stand, if the values are slow.

    A historian holds such a value, or draws a straight line to the next.
    """
    if len(values) < 3 * _LEAST_UPDATES:
        return None
    changes = np.diff(values)
    fresh = np.flatnonzero(changes) + 1
    # A coarse meter on a slow signal also repeats itself, but then moves by one count.
    is_coarse = np.mean(np.abs(changes[fresh - 1]) < 1.5 * digit) > 0.8 if len(fresh) else True
    if not is_coarse and (rows := _period(fresh, len(values))) >= 2:
        return rows, fresh
    bends = np.abs(np.diff(changes))
    corners = np.flatnonzero(bends > max(2.5 * digit, 1e-4 * float(bends.max()))) + 1
    corners = corners[np.diff(corners, prepend=-2) > 1]  # one between two rows bends both
    if np.mean(changes != 0) < 0.5 or (rows := _period(corners, len(values))) < 4:
        return None
    corner = float(np.median(bends[corners - 1]))
    off_lines = np.abs(values - np.interp(np.arange(len(values)), corners, values[corners]))
    is_sharp = corner > 10 * max(float(np.median(bends)), digit / 2)
    return (rows, corners) if is_sharp and np.quantile(off_lines, 0.75) < corner / 2 else None


def line_rows(time_s: Array, values: Array, digit: float) -> tuple[float, NDArray[np.intp]] | None:
    """Return a scan period and the rows nearest its scans, if straight lines join those.

    Between scans such values bend by no more than their rounding, and at several scans by far
    more. Unlike `hold_rows`, this needs no corners in the calm part of a record.
    """
    step_s = float(np.median(np.diff(time_s))) if len(time_s) > 1 else np.inf
    rounding = 2 * digit + 4e-7 * float(np.abs(values).max(initial=0))  # single precision's too
    for scan_s in _SCANS_S:
        reach = int(scan_s / 5 / step_s + 1e-6)
        if not reach or np.ptp(time_s) < _LEAST_UPDATES * scan_s:
            continue
        whole = time_s[2 * reach :] - time_s[: -2 * reach] < (2 * reach + 0.5) * step_s
        bends = np.abs(values[2 * reach :] - 2 * values[reach:-reach] + values[: -2 * reach])[whole]
        scans = time_s[reach:-reach][whole] / scan_s
        phase = np.angle(np.sum(bends**2 * np.exp(2j * np.pi * scans))) / (2 * np.pi)
        nearest = np.round(scans - phase)
        between = bends[np.abs(scans - phase - nearest) > 0.33]
        if not len(between) or np.mean(between > 1.001 * rounding) > 0.002:
            continue
        is_corner = bends > max(3 * rounding, 3 * between.max())
        if len(np.unique(nearest[is_corner])) >= _LEAST_CORNERS:
            scans_s = (np.unique(nearest) + phase) * scan_s
            rows = np.minimum(np.searchsorted(time_s, scans_s - step_s / 2), len(time_s) - 1)
            return scan_s / step_s, np.unique(rows)
    return None


def _period(rows: NDArray[np.intp], length: int) -> float:
    """Return the spacing that `rows` keep through most of a column, allowing for missed ones."""
    if len(rows) < _LEAST_UPDATES or np.ptp(rows) < length / 2:
        return 0.0
    gaps = np.diff(rows)
    usual = float(np.quantile(gaps, 0.3, method="lower"))
    if usual < 2 or np.mean(gaps == 1) > 0.05:
        return 0.0
    slack = max(1.0, 0.15 * usual)
    period = float(gaps[np.abs(gaps - usual) <= slack].mean())
    is_regular = np.abs(gaps - period * np.round(gaps / period)) <= slack
    return period if is_regular.mean() >= 0.7 else 0.0
