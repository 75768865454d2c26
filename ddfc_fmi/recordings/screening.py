"""Leaving out what a meter got wrong, and keeping what the grid did.

A fault of a meter shows in its own channels and leaves no trace. An event shows in several
channels, and the grid swings on after it. Every threshold is relative to the channel itself.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ddfc_fmi.recordings.channels import FREQUENCY, SETPOINT, TIE, Layout, Mask, RecordedChannel
from ddfc_fmi.recordings.stuck_values import Run, hold_rows, line_rows, runs_of, still_runs
from ddfc_fmi.tables.cells import Array

_JUMP = 3.0  # times the roughness: six standard deviations of a step in white noise
_AROUND_ROWS = 41
_LEAST_JUMP_HZ = 0.005  # the error that IEEE C37.118.1 allows a PMU
_LEAST_JUMP_MW = 0.001
_LEAST_JUMP_SHARE = 0.02  # of the range that a power covers
_BRIEF_S = 0.3
_FAST_S = 0.15  # between rows
_LONGEST_S = 10.0
_BACK = 0.3  # an excursion has ended when it is down to this share of its size
_SWING_S = 1.0
_STIRRED = 3.0  # times the movement before
_COMMAND_DELAY_S = 0.5


@dataclass(frozen=True)
class _Excursion:
    """Rows that a channel reaches by a jump, or leaves by one, or both."""

    channel: RecordedChannel
    first_s: float
    last_s: float
    size: float
    cause: str

    @property
    def rows(self) -> slice:
        return _between(self.channel, self.first_s, self.last_s)


class _Jumps:
    """Where a channel's known values change far more abruptly than is usual around there."""

    def __init__(self, channel: RecordedChannel) -> None:
        from scipy.ndimage import median_filter, percentile_filter

        known = ~np.isnan(channel.values)
        self.channel, self.time_s, values = channel, channel.time_s[known], channel.values[known]
        self.rows, self.sizes, self.breaks = np.empty(0, np.intp), np.empty(0), np.empty(0, np.intp)
        if len(values) < 10:
            return
        self.values = values
        spans = np.maximum(np.round(np.diff(self.time_s) / channel.step_s), 1)
        slopes = np.diff(values) / spans
        trends = median_filter(slopes, 7, mode="mirror")
        surprises = (slopes - trends) * spans
        bends = np.abs(np.diff(slopes, append=slopes[-2]))
        roughness = percentile_filter(bends, 75, _AROUND_ROWS, mode="mirror")
        roughness = np.maximum(roughness, max(1.7 * float(np.median(bends)), channel.digit))
        self.covered = float(np.ptp(np.quantile(values, [0.05, 0.95])))
        least = max(_LEAST_JUMP_SHARE * self.covered, _LEAST_JUMP_MW)
        least = _LEAST_JUMP_HZ if channel.is_a(FREQUENCY) else least
        is_break = spans > max(_BRIEF_S / channel.step_s, 2)
        is_jump = np.abs(surprises) > np.maximum(_JUMP * roughness * np.sqrt(spans), least)
        self.rows = np.flatnonzero(is_jump & ~is_break)  # each is the last row before its jump
        self.slopes = np.where(is_jump, trends, slopes)
        self.sizes, self.breaks = surprises[self.rows], np.flatnonzero(is_break)

    def near(self, from_s: float, to_s: float) -> Array:
        """Return the sizes of the jumps that end between two times."""
        at_s = self.time_s[self.rows + 1]
        return self.sizes[np.searchsorted(at_s, from_s - 1e-6) : np.searchsorted(at_s, to_s + 1e-6)]

    def excursions(self) -> Iterator[_Excursion]:
        """Pair the jumps that undo each other. One next to an end of a stretch needs no partner."""
        step_s, index = self.channel.step_s, 0
        brief = max(int(_BRIEF_S / step_s + 1e-6), 1)
        ends = np.array([-1, *self.breaks, len(self.time_s) - 1])
        while index < len(self.rows):
            row, stretch = self.rows[index], np.searchsorted(ends, self.rows[index])
            first, last = ends[stretch - 1] + 1, ends[stretch]
            count = np.searchsorted(self.rows, min(row + brief, last), side="right") - index
            is_fast = step_s <= _FAST_S  # in slower rows, an event's nadir is one jump away
            if count == 1 and is_fast:
                count = np.searchsorted(self.rows, min(row + _LONGEST_S / step_s, last)) - index
                count = max(min(count, 2), 1)
            levels = np.cumsum(self.sizes[index : index + count])
            peaks = np.maximum.accumulate(np.abs(levels))
            back = np.flatnonzero(np.abs(levels) < peaks * (_BACK if is_fast else _BACK / 3))
            if len(back):
                span, cause = (row + 1, self.rows[index + back[0]]), "in spikes"
            elif row - first < brief:
                span, cause = (first, row), "unlike those that follow the start"
            elif last - row <= brief:
                span, cause = (row + 1, last), "unlike those before the end"
            else:
                index += 1
                continue
            size = float(peaks[back[0] if len(back) else 0])
            if size > 2 * self._course(*span, first, last):
                yield _Excursion(
                    self.channel, self.time_s[span[0]], self.time_s[span[1]], size, cause
                )
            index += 1 + (int(back[0]) if len(back) else 0)

    def _course(self, start: int, stop: int, first: int, last: int) -> float:
        """Return how far the signal's own turn over some rows could take it from a line."""
        if self.channel.step_s > _FAST_S:  # a swing may turn from one row to the next
            sides = self.values[max(start - 3, first) : start], self.values[stop + 1 : stop + 4]
            return 1.5 * float(np.ptp(np.concatenate(sides)))
        before = self.slopes[start - 2] if start - 2 >= first else 0.0
        after = self.slopes[stop + 1] if stop + 1 < last else 0.0
        return float(abs(after - before)) * min(stop - start + 1, 2)


def screen(channels: Sequence[RecordedChannel], layout: Layout, unchecked: Collection[str]) -> None:
    """Blank the bad values of one record's channels, each with a note."""
    meters = [channel for channel in channels if not channel.is_a(SETPOINT)]
    if "held" not in unchecked:
        is_stepped = any(_covered(x, -np.inf, np.inf) for x in channels if x.is_a(SETPOINT))
        for channel in meters:
            # Steps of a set-point put true corners into the frequency, one for each.
            _undo_hold(channel, may_bend=is_stepped and channel.is_a(FREQUENCY))
    if "frozen" not in unchecked:
        _check_alive(meters, layout)
        _leave_out_dropouts(channels)
        for channel in sorted(meters, key=lambda channel: channel.is_a(TIE)):
            _leave_out_frozen(channel, meters, layout)
    if "spikes" not in unchecked:
        _leave_out_spikes(channels, layout)
    if "frozen" not in unchecked:
        _leave_out_dropouts(channels)
    for channel in channels:
        channel.check_enough_is_left()


def _undo_hold(channel: RecordedChannel, *, may_bend: bool) -> None:
    """Find values that come less often than the rows, and draw lines between the new ones."""
    known = np.flatnonzero(~np.isnan(channel.values))
    found = hold_rows(channel.values[known], channel.digit)
    if found is None and not may_bend:
        found = line_rows(channel.time_s[known], channel.values[known], channel.digit)
    if found is None:
        return
    rows, fresh = found
    channel.is_held, step_s = True, float(f"{rows * channel.step_s:.2g}")
    fresh_s, time_s = channel.time_s[known[fresh]], channel.time_s[known]
    spans_s = np.diff(fresh_s, prepend=-np.inf, append=np.inf)[np.searchsorted(fresh_s, time_s)]
    lines = np.interp(time_s, fresh_s, channel.values[known[fresh]])
    channel.values[known] = np.where(spans_s < 1.6 * step_s, lines, channel.values[known])
    channel.step_s = step_s
    channel.remark(f"it has a new value only every {step_s:g} s; left out the rows between")


def _check_alive(meters: Sequence[RecordedChannel], layout: Layout) -> None:
    """Refuse a meter that never moves, though its like in another area does."""
    moving = [channel for channel in meters if _covered(channel, -np.inf, np.inf)]
    if not any(x.is_a(FREQUENCY) and _swings(x, -np.inf, np.inf) for x in moving):
        return
    for channel in meters:
        signal = channel.uses[0][0]
        if channel in moving or signal.rpartition(".")[0] not in layout.tied_areas:
            continue
        ties = {other.uses[0][0] for other in moving if other.is_a(TIE)}
        if channel.is_a(FREQUENCY) or (ties and signal not in ties):
            raise channel.error(
                "it is frozen: its value never changes while the grid moves. Use another meter; "
                'if it is right, put unchecked = ["frozen"] in a column mapping'
            )
        if not channel.zeros.all():  # a line that is out of service
            channel.remark("its value never changes; is the meter frozen?")


def _leave_out_dropouts(channels: Sequence[RecordedChannel]) -> None:
    """Blank zeros that come and go together with zeros that are known to be false."""
    spans = [
        (channel.time_s[first], channel.time_s[end - 1])
        for channel in channels
        if (lost := channel.zeros & np.isnan(channel.values)).any()
        for first, end in runs_of(lost)
    ]
    starts_s, ends_s = np.transpose(sorted(spans)) if spans else ((), ())
    for channel in channels if spans else ():
        rows, slack_s = np.zeros(len(channel.values), bool), 1.1 * min(channel.step_s, _BRIEF_S)
        for first, end in runs_of(channel.zeros) if not channel.zeros.all() else ():
            near = slice(
                *np.searchsorted(starts_s, channel.time_s[first] + np.array([-1, 1]) * slack_s)
            )
            rows[first:end] = (np.abs(ends_s[near] - channel.time_s[end - 1]) < slack_s).any()
        if (
            channel.is_a(SETPOINT)
            and not np.nan_to_num(channel.values[np.roll(rows, 1) | np.roll(rows, -1)]).any()
        ):
            continue
        channel.leave_out(rows, "of 0 in a dropout of their meter")


def _leave_out_frozen(
    channel: RecordedChannel, meters: Sequence[RecordedChannel], layout: Layout
) -> None:
    known = np.flatnonzero(~np.isnan(channel.values))
    time_s, values = channel.time_s[known], channel.values[known]
    rows, others = np.zeros(len(channel.values), bool), [x for x in meters if x is not channel]
    tied = [area + FREQUENCY for area in layout.tied_areas]
    in_step = [x for x in others if x.uses[0][0] in tied and channel.uses[0][0] in tied]
    for run in still_runs(values, channel.digit):
        first_s, last_s = time_s[run.first], time_s[run.end - 1]
        next_s = time_s[min(run.end, len(time_s) - 1)]
        if channel.is_held and last_s - first_s < 5 * channel.step_s:
            continue
        if run.first == 0 and not any(_moves(x, first_s, last_s) for x in others):
            continue  # a simulation at rest
        # A frequency cannot stand still while its neighbours' swing. Only an event makes a jump.
        is_left_behind = any(_swings(x, first_s, last_s - _SWING_S) for x in in_step)
        catches_up = run.catches_up and not any(_is_stirred(x, next_s, next_s) for x in others)
        is_frozen = run.is_sure or is_left_behind or catches_up
        if is_frozen and not _is_switched_off(channel, run, known, others):
            rows[known[run.first + _is_fresh(values, run) : run.end]] = True
    channel.leave_out(rows, "frozen at one number")


def _is_fresh(values: Array, run: Run) -> bool:
    """Tell a last good value that was repeated from a substitute."""
    before = np.abs(np.diff(values[max(run.first - 10, 0) : run.first + 1]))
    return len(before) > 1 and bool(before[-1] <= 2 * before[:-1].max())


def _is_switched_off(
    channel: RecordedChannel, run: Run, known: np.ndarray, others: list[RecordedChannel]
) -> bool:
    """A line that trips reads exactly 0, as a dead meter does, but the frequency shows it."""
    if not (channel.is_a(TIE) and channel.zeros[known[run.first]]):
        return False
    at_s = channel.time_s[known[run.first or min(run.end, len(known) - 1)]]
    return any(x.is_a(FREQUENCY) and _is_stirred(x, at_s, at_s) for x in others)


def _leave_out_spikes(channels: Sequence[RecordedChannel], layout: Layout) -> None:
    jumps = {channel: _Jumps(channel) for channel in channels}
    meters = [channel for channel in channels if not channel.is_a(SETPOINT)]
    found = [excursion for channel in meters for excursion in jumps[channel].excursions()]
    found += (
        x
        for channel in channels
        if channel.is_a(SETPOINT)
        for x in _false_commands(channel, layout)
    )
    found.sort(key=lambda excursion: excursion.first_s)
    calm = {channel: _without(channel, found) for channel in meters}
    starts_s = np.array([excursion.first_s for excursion in found])
    wrong: dict[tuple[RecordedChannel, str], Mask] = {}
    for excursion in found:
        channel, reach_s = excursion.channel, 1.1 * min(excursion.channel.step_s, _SWING_S)
        near = found[
            slice(*np.searchsorted(starts_s, excursion.first_s + np.array([-1, 1]) * reach_s))
        ]
        is_shared = any(other.channel is not channel for other in near)
        if not _is_real(excursion, is_shared, jumps, calm):
            rows = wrong.setdefault((channel, excursion.cause), np.zeros(len(channel.values), bool))
            rows[excursion.rows] = True
    for (channel, cause), rows in wrong.items():
        channel.leave_out(rows, cause)


def _false_commands(channel: RecordedChannel, layout: Layout) -> Iterator[_Excursion]:
    """A set-point may jump, but not past its IBR's range, and a first row may be a logger's 0."""
    values, time_s = channel.values, channel.time_s
    range_mw = layout.ranges_mw.get(channel.uses[0][0].removesuffix(SETPOINT), np.inf)
    beyond = np.abs(values - np.nanmedian(values)) > 1.5 * range_mw
    if beyond.mean() < 0.02:  # more is a wrong unit
        for first, end in runs_of(beyond):
            yield _Excursion(
                channel, time_s[first], time_s[end - 1], np.inf, "past the IBR's range"
            )
    second = values[1 : np.searchsorted(time_s, time_s[0] + _SWING_S)]
    if len(second) > 3 and np.ptp(second) == 0 and abs(second[0] - values[0]) > 0:
        size = abs(second[0] - values[0])
        yield _Excursion(channel, time_s[0], time_s[0], size, "unlike those that follow the start")


def _is_real(
    excursion: _Excursion,
    is_shared: bool,
    jumps: dict[RecordedChannel, _Jumps],
    calm: dict[RecordedChannel, RecordedChannel],
) -> bool:
    channel, first_s, last_s = excursion.channel, excursion.first_s, excursion.last_s
    if np.isinf(excursion.size):
        return False
    is_start = first_s <= channel.time_s[0] + _BRIEF_S and "start" in excursion.cause
    is_brief = last_s - first_s < _BRIEF_S
    at_s = last_s + channel.step_s if is_start else first_s
    if channel.is_a(SETPOINT):
        return any(_is_stirred(meter, at_s, at_s) for meter in calm.values())
    # In an event's first seconds the grid is rougher than it was, so only what towers is a spike.
    if 2 * excursion.size < _covered(calm[channel], first_s - _SWING_S, last_s + _SWING_S):
        moments_s = (at_s - back * _SWING_S for back in (0.5, 1.25, 2))
        if any(_is_stirred(x, t, t) for t in moments_s for x in calm.values() if t > x.time_s[0]):
            return True
    others = [other for other in jumps if other is not channel]
    commands = (jumps[x].near(at_s - _COMMAND_DELAY_S, at_s) for x in others if x.is_a(SETPOINT))
    if command_mw := max((np.abs(sizes).max(initial=0) for sizes in commands), default=0):
        if channel.is_a(FREQUENCY):
            if not is_brief and excursion.size < jumps[channel].covered:
                return True
        elif command_mw > excursion.size / 3:
            ties = [jumps[x].near(at_s - channel.step_s, at_s) for x in others if x.is_a(TIE)]
            if not (is_brief and ties) or any(map(len, ties)):  # it shows at the line's other end
                return True
    if is_brief and channel.step_s <= _FAST_S:
        return is_shared and any(_is_stirred(x, at_s, max(last_s, at_s)) for x in calm.values())
    return any(_is_stirred(calm[other], at_s, at_s) for other in others if other in calm)


def _without(channel: RecordedChannel, excursions: Sequence[_Excursion]) -> RecordedChannel:
    calm = replace(channel, values=channel.values.copy())
    for excursion in excursions:
        if excursion.channel is channel:
            calm.values[excursion.rows] = np.nan
    return calm


def _is_stirred(channel: RecordedChannel, first_s: float, last_s: float) -> bool:
    """Tell whether a channel moves far more in the second after a moment than it did before."""
    span_s = max(_SWING_S, 3 * channel.step_s)
    before_s = first_s - 1.5 * channel.step_s
    after = _covered(channel, before_s, last_s + span_s)
    if before_s - span_s < channel.time_s[0] or not _covered(channel, before_s - span_s, before_s):
        # With no past to go by, an event's first second stands out from the record's others.
        starts_s = np.linspace(channel.time_s[0], channel.time_s[-1] - span_s, 30)
        usual = float(np.median([_covered(channel, x, x + span_s) for x in starts_s]))
        past_s, past = before_s - channel.time_s[0], _covered(channel, -np.inf, before_s)
        if past and span_s / 4 < past_s < span_s:  # a recorder may keep little more than a fault
            usual = min(usual, past * span_s / past_s)
    else:
        usual = max(
            _covered(channel, before_s - i * span_s, before_s - (i - 1) * span_s) for i in (1, 2, 3)
        )
    return after > _STIRRED * max(
        usual, _LEAST_JUMP_HZ / 5 if channel.is_a(FREQUENCY) else _LEAST_JUMP_MW
    )


def _swings(frequency: RecordedChannel, first_s: float, last_s: float) -> bool:
    """Tell whether a frequency moves by clearly more than a meter's error and its last digit."""
    values = frequency.values[_between(frequency, first_s, last_s)]
    values = values[~np.isnan(values)]
    covered_hz = np.ptp(np.quantile(values, [0.1, 0.9])) if len(values) > 10 else 0.0
    return bool(covered_hz > _LEAST_JUMP_HZ and covered_hz > 5 * frequency.digit)


def _moves(channel: RecordedChannel, first_s: float, last_s: float) -> bool:
    least = _LEAST_JUMP_HZ / 100 if channel.is_a(FREQUENCY) else _LEAST_JUMP_MW
    return _covered(channel, first_s, (first_s + last_s) / 2) > least


def _covered(channel: RecordedChannel, first_s: float, last_s: float) -> float:
    values = channel.values[_between(channel, first_s, last_s)]
    values = values[~np.isnan(values)]
    return float(np.ptp(values)) if len(values) else 0.0


def _between(channel: RecordedChannel, first_s: float, last_s: float) -> slice:
    return slice(*np.searchsorted(channel.time_s, [first_s - 1e-7, last_s + 1e-7]))
