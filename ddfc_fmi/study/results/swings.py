"""Finding in a trace what no controller should leave: a lasting swing, slipping areas, chatter."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.results.scores import effect_hz, wander_hz
from ddfc_fmi.study.scenario.schema import Scenario

_SWING_BANDS = 4  # heavy measurement noise alone gives two
_UNDAMPED_SHARE = 0.9
_SHORTEST_QUARTER_S = 5.0
_LEAST_CYCLES = 5
_TONAL_SHARE = 0.7
_PURE_SHARE = 0.85  # a mode that noise stirs can pass the first by chance
_GROWTH = 1.3
_SMALLEST_BANDS = 0.1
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
    """Return two tied areas that drew a whole turn apart, and the time at which they had."""
    # An area whose flow never turns back is held by a DC link or stands alone, and may drift.
    areas = [name for name in grid.areas if _turns_back(trace[f"{name}.tie_mw"].to_numpy())]
    if len(areas) < 2:
        return None
    time_s = trace["time"].to_numpy()
    df_hz = trace[[f"{area}.df_hz" for area in areas]].to_numpy()
    turns = np.cumsum((df_hz[1:] + df_hz[:-1]) / 2 * np.diff(time_s)[:, None], axis=0)
    apart = np.flatnonzero(np.ptp(turns, axis=1) > 1)
    if not apart.size:
        return None
    then = turns[apart[0]]
    return areas[then.argmax()], areas[then.argmin()], float(time_s[apart[0] + 1])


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


def _turns_back(tie_mw: Array) -> bool:
    return _crossings(tie_mw, float(np.ptp(tie_mw)) / 4) > 1


def _detrended(values: Array) -> Array:
    steps = np.arange(len(values))
    slope, level = np.polyfit(steps, values, 1)
    return np.asarray(values - np.outer(steps, slope) - level)
