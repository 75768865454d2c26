"""From rows as they were logged to evenly sampled pieces: order, gaps, filtering."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.errors import InputError
from ddfc_fmi.tables.cells import Array

_FILTER_REACH = 5  # output samples to each side
_FILTER_CUTOFF = 0.33  # of the output rate; 0.5 is where aliasing starts
_LATE_ROW_S = 1.0
_SPARSEST = 20  # even samples for each row; beyond this the rows have no common step


@dataclass(frozen=True)
class Piece:
    """Evenly spaced rows, one column a signal."""

    start_s: float
    step_s: float
    values: Array

    @property
    def time_s(self) -> Array:
        """The time of each row, as the double nearest its decimal."""
        return np.round(self.start_s + self.step_s * np.arange(len(self.values), dtype=float), 9)


def counted(count: int | np.integer, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_order(
    time_s: Array, values: Array, lines: NDArray[np.int64], source: str, notes: list[str]
) -> NDArray[np.intp]:
    """Return the rows with strictly rising times, or refuse times that cannot be put in order."""
    time_s = np.round(time_s, 9)
    rows = np.flatnonzero(~np.isnan(time_s))
    if len(rows) < len(time_s):
        first = lines[np.isnan(time_s)][0]
        count = counted(len(time_s) - len(rows), "row")
        notes.append(f"left out {count} without a time, first on line {first}")
    if not len(rows):
        raise InputError(f"{source}: line {lines[0]}: the time is missing")
    steps = np.diff(time_s[rows])
    if (steps < 0).sum() > (steps > 0).sum():
        rows = rows[::-1]
    behind_s = np.maximum.accumulate(time_s[rows]) - time_s[rows]
    if behind_s.max() > max(_LATE_ROW_S, 3 * np.median(np.abs(steps)) if len(steps) else 0):
        at = np.argmax(behind_s > 0.99 * behind_s.max())
        cause = "did the clocks change? Use UTC, or" if 3500 < behind_s[at] <= 3600 else "please"
        raise InputError(
            f"{source}: line {lines[rows[at]]}: the time goes back by {behind_s[at]:g} s; "
            f"{cause} save each record in a file of its own"
        )
    is_late = np.zeros(len(time_s), bool)
    is_late[rows] = behind_s > 0
    if behind_s.any():
        notes.append(f"put {counted(np.count_nonzero(behind_s), 'late row')} in order")
        rows = rows[np.argsort(time_s[rows], kind="stable")]
    repeats = np.flatnonzero(np.diff(time_s[rows]) == 0)
    before, after = values[rows[repeats]], values[rows[repeats + 1]]
    differing = repeats[(np.abs(before - after) > 0).any(axis=1)]
    # A late frame fills a hole. Rows that land on others, one after another, have another clock.
    clashes = rows[differing + 1][is_late[rows[differing + 1]]]
    if (np.abs(np.diff(clashes)) == 1).any():
        raise InputError(
            f"{source}: line {lines[clashes[0]]}: the clock steps back, and "
            f"{counted(len(clashes), 'row')} repeat earlier times with other values. Was it set "
            "while recording? Correct the times, or save each side in a file of its own"
        )
    if len(differing) > len(rows) / 10:
        raise InputError(
            f"{source}: line {lines[rows[differing[0] + 1]]}: {counted(len(differing), 'row')} "
            "repeat a time with other values. Were the decimals of the seconds lost in saving? "
            'If they have a column of their own, map it: time = ["SOC", "FRACSEC"]. If several '
            'devices share the file, map the column that names them: tag = "..."'
        )
    if len(repeats):
        first = lines[rows[repeats[0] + 1]]
        notes.append(
            f"kept the last row for {counted(len(repeats), 'repeated time')}, first on line {first}"
        )
        rows = np.delete(rows, repeats)
    return rows


def block_means(values: Array, rows: int) -> Array:
    """Return the mean of each whole block of `rows`."""
    count = len(values) // rows
    return np.asarray(values[: count * rows].reshape(count, rows, values.shape[1]).mean(axis=1))


def usual_step_s(time_s: Array) -> float:
    """Find the sample period behind rounded time stamps: steps of 33 and 34 ms mean 1/30 s."""
    steps = np.diff(time_s)
    middle = np.quantile(steps, 0.5, method="lower")
    single = np.abs(steps / middle - 1) < 0.5
    step_s = float(steps[single].mean())
    runs = 1 + np.count_nonzero(np.diff(single.astype(int)) == 1)
    doubt_s = 2 * steps[single].std() * np.sqrt(runs) / single.sum() + 1e-6 * step_s
    whole_rate_s = 1 / max(round(1 / step_s), 1)
    for simple_s in (float(f"{step_s:.1g}"), whole_rate_s, float(f"{step_s:.3g}")):
        if abs(simple_s - step_s) <= doubt_s:
            return simple_s
    return step_s


def even_pieces(
    time_s: Array, values: Array, step_s: float, max_gap_s: float, source: str, notes: list[str]
) -> list[Piece]:
    """Bridge gaps of up to `max_gap_s` between good samples, and split the record at longer ones.

    A gap in any signal is a gap in the record. A single lost sample is always bridged.
    """
    limit_s = max(max_gap_s, 2 * step_s) + step_s / 4
    usable = np.ones(len(time_s), dtype=bool)
    for column in values.T:
        known_s = np.concatenate(([-np.inf], time_s[~np.isnan(column)], [np.inf]))
        after = np.searchsorted(known_s, time_s)
        usable &= ~np.isnan(column) | (known_s[after] - known_s[after - 1] <= limit_s)
    rows = np.flatnonzero(usable)
    if len(rows) < 2:
        raise InputError(f"{source}: there is no stretch of time in which every signal has values")
    if lost := rows[0] + len(time_s) - 1 - rows[-1]:
        notes.append(f"left out {counted(lost, 'incomplete row')} at the start or the end")
    breaks = (np.diff(time_s[rows]) > limit_s) | (np.diff(rows) > 1)
    _note_gaps(time_s[rows], np.flatnonzero(breaks), "split the record at", notes)
    complete_s = time_s[~np.isnan(values).any(axis=1)]
    spans_s = np.diff(complete_s)
    short = np.flatnonzero((spans_s > 1.5 * step_s) & (spans_s <= limit_s))
    _note_gaps(complete_s, short, "bridged", notes)

    parts = np.split(rows, np.flatnonzero(breaks) + 1)
    if sum(np.ptp(time_s[part]) for part in parts) > _SPARSEST * step_s * len(time_s):
        raise InputError(f"{source}: the rows are too unevenly spaced to have a sample period")
    even_s, starts_s, uneven = time_s.copy(), [], False
    for part in parts:
        starts_s.append(time_s[part[0]])
        steps = (time_s[part] - starts_s[-1]) / step_s
        whole = np.round(steps)
        if np.ptp(steps - whole) < 0.5 and (np.diff(whole) > 0).all():  # rounding, or jitter
            even_s[part] = starts_s[-1] + whole * step_s
        else:
            uneven = True
    if uneven:
        notes.append(f"the times are uneven; interpolated the rows to every {step_s:.4g} s")
    grids = [
        start_s + np.arange(int((even_s[part[-1]] - start_s) / step_s + 1e-6) + 1) * step_s
        for start_s, part in zip(starts_s, parts, strict=True)
    ]
    grid_s = np.concatenate(grids)
    filled = [np.interp(grid_s, even_s[~np.isnan(x)], x[~np.isnan(x)]) for x in values.T]
    blocks = np.split(np.column_stack(filled), np.cumsum([len(grid) for grid in grids])[:-1])
    return [Piece(start, step_s, block) for start, block in zip(starts_s, blocks, strict=True)]


def _note_gaps(time_s: Array, gaps: NDArray[np.intp], action: str, notes: list[str]) -> None:
    if len(gaps):
        longest = gaps[np.argmax(np.diff(time_s)[gaps])]
        length_s = time_s[longest + 1] - time_s[longest]
        which = ":" if len(gaps) == 1 else "; the longest is"
        notes.append(
            f"{action} {counted(len(gaps), 'gap')}{which} {length_s:.3g} s "
            f"from t = {time_s[longest]:.10g} s"
        )


def decimated(piece: Piece, sample_s: float, held: NDArray[np.bool_]) -> Piece:
    """Low-pass every signal with one filter that has no delay, then sample every `sample_s`.

    The same filter on inputs and outputs keeps the linear relation between them. A `held`
    signal stands for the step after its time, so it is sampled in the middle of that step.
    """
    from scipy.ndimage import convolve1d, map_coordinates

    ratio = sample_s / piece.step_s
    reach = round(_FILTER_REACH * ratio)
    taps = np.sinc(2 * _FILTER_CUTOFF / ratio * np.arange(-reach, reach + 1))
    taps *= np.kaiser(len(taps), 6.5)
    margin = 2 * reach
    before = _continued(piece.values, margin, round(2 * ratio))
    after = _continued(piece.values[::-1], margin, round(2 * ratio))[::-1]
    smooth = convolve1d(np.concatenate([before, piece.values, after]), taps / taps.sum(), axis=0)
    at = margin + ratio * np.arange(int((len(piece.values) - 1) / ratio + 1e-6) + 1)
    columns = [
        map_coordinates(column, [at + is_held * (ratio - 1) / 2], order=3, mode="nearest")
        for column, is_held in zip(smooth.T, held, strict=True)
    ]
    return Piece(piece.start_s, sample_s, np.column_stack(columns))


def _continued(values: Array, count: int, fit_rows: int) -> Array:
    """Return `count` rows to put before `values`: their mirror image through the fitted start."""
    first = values[: fit_rows + 1]
    start = np.polynomial.polynomial.polyfit(np.arange(len(first)), first, 1)[0]
    return np.asarray(2 * start - values[np.minimum(np.arange(count, 0, -1), len(values) - 1)])
