"""Making the probing record: choosing the size and length of the signal."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.probing import multisine, printed_probing
from ddfc_fmi.control.margins.tuning import DEFAULT_BAND_HZ
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.probing.field_probe import periodic_record
from ddfc_fmi.study.probing.player import AIM, TRIES, Played, Player
from ddfc_fmi.study.probing.player import ProbingStoppedError as ProbingStoppedError
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.study.scenario.channel import Stream, generator
from ddfc_fmi.study.scenario.schema import Scenario

_FIRST_PILOT = 0.002  # of each IBR's range
_AREA_NOISE = 0.1  # of the multisine's rms
_DURATIONS_S = (30, 60, 120, 240, 480)
_PRECISION = 0.02  # tie noise, averaged over the record, against an area's probing


def make_record(scenario: Scenario, grid: GridMap, fmu: Path, progress: Progress) -> pd.DataFrame:
    """Probe the grid without its events, and return what its meters record, noise included."""
    with Player(scenario, grid, fmu, progress) as player:
        is_periodic = scenario.probing.signal == "periodic"
        return periodic_record(player) if is_periodic else _plain_record(player)


def _plain_record(player: Player) -> pd.DataFrame:
    settings, amplitudes_mw = player.scenario.probing, player.given_amplitudes_mw()
    free = np.isnan(amplitudes_mw)
    duration_s = settings.duration_s or _DURATIONS_S[0]
    if free.any():
        amplitudes_mw[free] = _FIRST_PILOT * (player.high_mw - player.low_mw)[free]
        amplitudes_mw = _sized(player, amplitudes_mw, free, duration_s)
    if settings.duration_s is None and (needed_s := _needed_s(player, amplitudes_mw)) > duration_s:
        duration_s = needed_s
        if free.any():  # the tones depend on the duration, and so does the excursion
            amplitudes_mw = _sized(player, np.where(free, 0.5, 1) * amplitudes_mw, free, duration_s)
    for _ in range(TRIES):
        record, peaks_hz = _play(player, amplitudes_mw, duration_s, Stream.RECORD)
        if peaks_hz.max() < settings.limit_hz or not free.any():
            return record
        amplitudes_mw[free] *= AIM * settings.limit_hz / peaks_hz.max()
    raise player.over_the_limit(peaks_hz.max())


def peak_hz(record: pd.DataFrame) -> float:
    """Return how far the probing moved the frequency; under ambient load, apart from the wander."""
    if "effect_hz" in record.attrs:
        return float(record.attrs["effect_hz"])
    return float(np.abs(record.filter(regex=r"\.df_hz$").to_numpy()).max())


def _sized(
    player: Player, amplitudes_mw: Array, free: NDArray[np.bool_], duration_s: float
) -> Array:
    """Scale each area's free amplitudes by pilot runs, until its frequency nears the limit."""
    limit_hz = player.scenario.probing.limit_hz
    most_mw = (player.high_mw - player.low_mw) / 4  # the crest of the signal is about twice its rms
    for _ in range(TRIES):
        peaks_hz = _play(player, amplitudes_mw, duration_s, Stream.PILOT).peaks_hz
        factors = AIM * limit_hz / np.maximum(peaks_hz, 1e-12)
        if 0.5 < factors.min() < 4 or np.all(amplitudes_mw[free] >= most_mw[free]):
            scaled_mw = np.minimum(factors.min() * amplitudes_mw, most_mw)
            return np.where(free, scaled_mw, amplitudes_mw)
        # Go only part of the way: a small pilot is mostly noise, and areas move each other.
        scaled_mw = np.minimum(0.5 * factors[player.area_of], 30) * amplitudes_mw
        amplitudes_mw = np.where(free, np.minimum(scaled_mw, most_mw), amplitudes_mw)
    if peaks_hz.max() >= limit_hz:
        raise player.over_the_limit(peaks_hz.max())
    return amplitudes_mw


def _needed_s(player: Player, amplitudes_mw: Array) -> float:
    """Return the shortest usual duration that averages out tie noise; under wander, the longest."""
    scenario, grid = player.scenario, player.grid
    if scenario.ambient:
        return _DURATIONS_S[-1]
    tied = any(area.ties for area in grid.areas.values())
    noise_mw = scenario.channel.tie_noise_mw if tied else 0.0
    signal_mw = max(amplitudes_mw.sum() / len(grid.areas), 1e-9)
    needed_s = scenario.sample_s * (noise_mw / signal_mw / _PRECISION) ** 2
    return next((s for s in _DURATIONS_S if s >= needed_s), _DURATIONS_S[-1])


def _play(player: Player, amplitudes_mw: Array, duration_s: float, stream: Stream) -> Played:
    waves = _waves(player.scenario, len(player.grid.areas), player.times_s(duration_s))
    return player.play(amplitudes_mw * waves[:, player.area_of], stream)


def _waves(scenario: Scenario, areas: int, time_s: Array) -> Array:
    """Return each area's signal for an amplitude of 1 MW, the same at every call."""
    settings, rng = scenario.probing, generator(scenario.seed, Stream.PROBING)
    if settings.signal == "printed":
        waves = [printed_probing(time_s, settings.noise_psd, rng) for _ in range(areas)]
        return np.column_stack(waves)
    top_hz = settings.top_hz or min(DEFAULT_BAND_HZ, 0.25 / scenario.sample_s)
    own = _AREA_NOISE * rng.standard_normal((len(time_s), areas))
    own[0] = 0
    return np.asarray(multisine(time_s, top_hz)[:, None] + own)
