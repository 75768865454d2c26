"""Finding in a trace what no controller should leave: a lasting swing, slipping areas, chatter."""

from array import array
from typing import NamedTuple

import numpy as np
import pandas as pd

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.results.scores import effect_hz, wander_hz
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Scenario

_SWING_BANDS = 4  # heavy measurement noise alone gives two
_UNDAMPED_SHARE = 0.9
_SHORTEST_QUARTER_S = 5.0
_LEAST_CYCLES = 5
_TONAL_SHARE = 0.7
_PURE_SHARE = 0.85  # a mode that noise stirs can pass the first by chance
_GROWTH = 1.3
_SMALLEST_BANDS = 0.1
_SLOWEST_SLIP_S = 4.0  # from 0.5 to 0.9 of a turn; a slower drift is a meter's offset or an island
_WATCH_S = 0.5  # between two looks for a slip, and from a slip to the end of its run
_WATCH_SHARE = 0.01  # of the run so far; a look costs more the longer that is
_CHATTER_SHARE = 0.5  # of an area's range


class Tone(NamedTuple):
    """An oscillation at one frequency, with its amplitude in each of the last three quarters."""

    area: str
    hz: float
    amplitudes_hz: tuple[float, float, float]
    share: float  # of all the power in its area's frequency

    def lasts(self, band_hz: float) -> bool:
        """Tell whether it stays beyond the band, or inside it is steady or grows steadily."""
        second, third, last = self.amplitudes_hz
        if last > band_hz:
            return last > _UNDAMPED_SHARE * min(second, third)
        grows = last > _GROWTH * third > _GROWTH**2 * second
        steady = min(self.amplitudes_hz) > _UNDAMPED_SHARE * max(self.amplitudes_hz)
        is_clear = self.share > _PURE_SHARE and last > _SMALLEST_BANDS * band_hz
        return is_clear and (grows or (steady and last > band_hz / 3))


def quarter_s(trace: pd.DataFrame, scenario: Scenario) -> float:
    """Return a quarter of the time since the last event, or 0 if that is too short to judge."""
    ends_s = [
        start_s + event.ramp_s
        for event in scenario.events
        for start_s in (event.at_s, event.until_s)
        if start_s is not None and start_s < scenario.duration_s
    ]
    length_s = (float(trace["time"].iloc[-1]) - max(ends_s, default=0.0)) / 4
    return length_s if length_s >= max(_SHORTEST_QUARTER_S, 4 * scenario.sample_s) else 0.0


def lasting_swing_hz(trace: pd.DataFrame, scenario: Scenario) -> float:
    """Return the amplitude of a large oscillation of any shape that does not die away, or else 0.

    The time since the last event is cut in four. The last quarter is compared with the third,
    and also with the first, since the size of a violent oscillation is irregular.
    """
    length_s, time_s = quarter_s(trace, scenario), trace["time"].to_numpy()
    if not length_s:
        return 0.0

    def swing_hz(df_hz: Array, quarters_back: int) -> float:
        until_s = time_s[-1] - quarters_back * length_s
        inside = (time_s > until_s - length_s) & (time_s <= until_s)
        return float(np.ptp(_detrended(df_hz[inside]), axis=0).max()) / 2

    first_hz, third_hz, last_hz = (swing_hz(effect_hz(trace), k) for k in (3, 1, 0))
    least_hz = _SWING_BANDS * scenario.settling_band_hz
    if scenario.ambient:  # on a nonlinear grid the wander does not cancel whole
        least_hz += min(swing_hz(wander_hz(trace), 0), least_hz)
    return last_hz if last_hz > max(least_hz, _UNDAMPED_SHARE * min(first_hz, third_hz)) else 0.0


def late_tone(trace: pd.DataFrame, scenario: Scenario, grid: GridMap) -> Tone | None:
    """Return the strongest oscillation late in the run, if it stands out from noise and wander."""
    count = round(quarter_s(trace, scenario) / scenario.sample_s)
    if count < 2 * _LEAST_CYCLES:
        return None
    df_hz = trace[[f"{area}.df_hz" for area in grid.areas]].to_numpy()
    late_hz = _detrended(df_hz[-2 * count :]) * np.hanning(2 * count)[:, None]
    power = np.abs(np.fft.rfft(late_hz, axis=0)[_LEAST_CYCLES - 1 :]) ** 2
    line, area = map(int, np.unravel_index(power[1:].argmax(), power[1:].shape))
    near = power[line : line + 3, area]
    share = float(near.sum() / (power[:, area].sum() or 1))
    if near[0] > near[1] or share <= _TONAL_SHARE:
        return None
    cycles = np.average(_LEAST_CYCLES - 1 + line + np.arange(len(near)), weights=near)
    window = np.hanning(count)
    probe = 2 * window / window.sum() * np.exp(-1j * np.pi * cycles * np.arange(count) / count)
    second, third, last = (
        float(abs(probe @ _detrended(quarter)[:, area]))
        for quarter in np.split(df_hz[-3 * count :], 3)
    )
    hz = float(cycles / (2 * count * scenario.sample_s))
    return Tone(list(grid.areas)[area], hz, (second, third, last), share)


def slip(trace: pd.DataFrame, grid: GridMap) -> tuple[str, str, float] | None:
    """Return two tied areas that drew a whole turn apart, and the time at which they had.

    Islands, and areas behind a DC link, draw apart too. But the flow between them stays still
    meanwhile, where a tie that slips reverses its flow in every turn.
    """
    names, time_s = list(grid.areas), trace["time"].to_numpy()
    df_hz, tie_mw = (trace[[f"{x}.{key}" for x in names]].to_numpy() for key in ("df_hz", "tie_mw"))
    return _slip(names, time_s, df_hz, tie_mw)


class SlipWatch:
    """Tells during a run that `slip` would find one in the samples so far."""

    def __init__(self, grid: GridMap, clock: Clock) -> None:
        self._names, self._clock = list(grid.areas), clock
        self._stride = self._next = clock.samples(_WATCH_S)
        self._seen, self._turns, self._is_apart = 0, np.zeros(len(grid.areas)), False

    def has_slipped(self, rows: "array[float]", count: int) -> bool:
        """Look at `count` samples, each of which starts with the frequencies, then the ties."""
        if count < self._next:
            return False
        areas, table = len(self._names), np.frombuffer(rows).reshape(count, -1)
        self._turns += table[self._seen :, :areas].sum(axis=0) * self._clock.sample_s
        self._seen, self._next = count, count + max(self._stride, int(_WATCH_SHARE * count))
        if self._is_apart or np.ptp(self._turns) > 1 / 2:
            self._is_apart = True
            times_s = self._clock.times(count)
            found = _slip(self._names, times_s, table[:, :areas], table[:, areas : 2 * areas])
            return found is not None and found[2] <= times_s[-1] - _WATCH_S
        return False


def _slip(
    names: list[str], time_s: Array, df_hz: Array, tie_mw: Array
) -> tuple[str, str, float] | None:
    turns = np.cumsum((df_hz[1:] + df_hz[:-1]) / 2 * np.diff(time_s)[:, None], axis=0)
    groups = [np.arange(len(names))]
    while groups:
        group = groups.pop()
        if not (apart := np.flatnonzero(np.ptp(turns[:, group], axis=1) > 1)).size:
            continue
        then = apart[0]
        order = group[turns[then, group].argsort()]
        behind, ahead = np.split(order, [np.diff(turns[then, order]).argmax() + 1])
        lead = turns[: then + 1, ahead[0]] - turns[: then + 1, behind[-1]]
        since = np.flatnonzero(lead <= lead[-1] / 2).max(initial=0)
        # Areas that fall back into step may creep over the last part of the turn.
        nearly = since + np.argmax(lead[since:] >= 0.9 * lead[-1])
        is_quick = time_s[nearly] - time_s[since] < _SLOWEST_SLIP_S
        if is_quick and all(
            _reverses(tie_mw[:, side], slice(since + 1, then + 3)) for side in (behind, ahead)
        ):
            return names[order[-1]], names[order[0]], float(time_s[then + 1])
        groups += [behind, ahead]
    return None


def chatter(trace: pd.DataFrame, scenario: Scenario, grid: GridMap) -> tuple[str, int] | None:
    """Return the area whose set-points most often cross half their range, if events cannot."""
    crossings = {}
    for area in grid.areas:
        ibrs = grid.ibrs_in(area)
        range_mw = sum(grid.ibrs[ibr].max_mw - grid.ibrs[ibr].min_mw for ibr in ibrs)
        total_mw = trace[[f"{ibr}.setpoint_mw" for ibr in ibrs]].to_numpy().sum(axis=1)
        crossings[area] = _crossings(total_mw, _CHATTER_SHARE * range_mw)
    worst = max(crossings, key=crossings.__getitem__)
    allowed = 2 + 2 * max(len(scenario.event_times_s()), 1)
    return (worst, crossings[worst]) if crossings[worst] > allowed else None


def _crossings(values: Array, size: float) -> int:
    """Count the alternate rises and falls of more than `size`."""
    if np.ptp(values) <= size:
        return 0
    count, direction, low, high = 0, 0, values[0], values[0]
    for value in values.tolist():
        low, high = min(low, value), max(high, value)
        if direction <= 0 and value - low > size:
            count, direction, high = count + 1, 1, value
        elif direction >= 0 and high - value > size:
            count, direction, low = count + 1, -1, value
    return count


def _reverses(ties_mw: Array, during: slice) -> bool:
    """Tell whether some areas' net export swings, and does much of that `during` these rows."""
    export_mw = ties_mw.sum(axis=1)
    size_mw = max(float(np.ptp(export_mw)), float(np.ptp(ties_mw, axis=0).max()), 1e-3) / 4
    return _crossings(export_mw, size_mw) > 1 and np.ptp(export_mw[during]) > size_mw / 2


def _detrended(values: Array) -> Array:
    steps = np.arange(len(values))
    slope, level = np.polyfit(steps, values, 1)
    return np.asarray(values - np.outer(steps, slope) - level)
