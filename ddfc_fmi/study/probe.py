"""Making the probing record: choosing the signal, and playing it to the grid."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.probing import multisine, printed_probing
from ddfc_fmi.control.tuning import DEFAULT_BAND_HZ
from ddfc_fmi.errors import InputError, RunError, SimulationError
from ddfc_fmi.plant import open_plant
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.channel import Stream, generator, noise
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.study.sample_times import Clock
from ddfc_fmi.study.scenario import AreaProbing, Scenario

_AIM = 0.92  # of the frequency limit
_FIRST_PILOT = 0.002  # of each IBR's range
_PILOTS = 5
_AREA_NOISE = 0.1  # of the multisine's rms
_DURATIONS_S = (30, 60, 120, 240, 480)
_PRECISION = 0.02  # tie noise, averaged over the record, against an area's probing


class ProbingStoppedError(RunError):
    """The FMU failed while it was probed. `record` holds the samples up to then."""

    def __init__(self, message: str, record: pd.DataFrame, failure: RunError) -> None:
        super().__init__(message, record, failure, fault=failure.fault)
        self.record, self.log = record, failure.log

    def __str__(self) -> str:
        return str(self.args[0])


def make_record(scenario: Scenario, grid: GridMap, fmu: Path, progress: Progress) -> pd.DataFrame:
    """Probe the undisturbed grid, and return what its meters record, noise included."""
    probe = _Probe(scenario, grid, fmu, progress)
    settings = scenario.probing
    amplitudes_mw = _given_amplitudes(scenario, grid)
    free = np.isnan(amplitudes_mw)
    duration_s = settings.duration_s or _DURATIONS_S[0]
    if free.any():
        amplitudes_mw[free] = _FIRST_PILOT * probe.ranges_mw[free]
        amplitudes_mw = probe.size(amplitudes_mw, free, duration_s)
    if settings.duration_s is None and (needed_s := probe.duration(amplitudes_mw)) > duration_s:
        duration_s = needed_s
        if free.any():  # the tones depend on the duration, and so does the excursion
            amplitudes_mw = probe.size(np.where(free, 0.5, 1) * amplitudes_mw, free, duration_s)
    for _ in range(_PILOTS):
        record = probe.play(amplitudes_mw, duration_s, Stream.RECORD)
        if peak_hz(record) < settings.limit_hz or not free.any():
            return record
        amplitudes_mw[free] *= _AIM * settings.limit_hz / peak_hz(record)
    raise probe.over_the_limit(peak_hz(record))


def peak_hz(record: pd.DataFrame) -> float:
    """Return the largest frequency deviation in a record."""
    return float(_peaks_hz(record).max())


def _peaks_hz(record: pd.DataFrame) -> Array:
    return np.asarray(np.abs(record.filter(regex=r"\.df_hz$").to_numpy()).max(axis=0))


def _given_amplitudes(scenario: Scenario, grid: GridMap) -> Array:
    """Return each IBR's amplitude in MW, or NaN where it is to be chosen."""
    settings = scenario.probing
    common = settings.amplitude_mw
    if common is None:
        common = 1.0 if settings.signal == "printed" else np.nan
    own = (settings.areas.get(ibr.area, AreaProbing()).amplitude_mw for ibr in grid.ibrs.values())
    return np.array([common if amplitude is None else amplitude for amplitude in own])


class _Probe:
    def __init__(self, scenario: Scenario, grid: GridMap, fmu: Path, progress: Progress) -> None:
        if not grid.ibrs:
            raise InputError(f"{grid.path}: ibrs: the grid has no IBR to probe it with")
        self._scenario, self._grid, self._fmu, self._progress = scenario, grid, fmu, progress
        self._clock = Clock(scenario.sample_s)
        ibrs = grid.ibrs.values()
        self._low_mw = np.array([ibr.min_mw - ibr.dispatch_mw for ibr in ibrs])
        self._high_mw = np.array([ibr.max_mw - ibr.dispatch_mw for ibr in ibrs])
        self._area_of = np.array([list(grid.areas).index(ibr.area) for ibr in ibrs])
        self.ranges_mw: Array = self._high_mw - self._low_mw

    def size(self, amplitudes_mw: Array, free: NDArray[np.bool_], duration_s: float) -> Array:
        """Scale each area's free amplitudes by pilot runs, until its frequency nears the limit."""
        limit_hz = self._scenario.probing.limit_hz
        most_mw = self.ranges_mw / 4  # the crest of the signal is about twice its rms
        for _ in range(_PILOTS):
            peaks_hz = _peaks_hz(self.play(amplitudes_mw, duration_s, Stream.PILOT))
            factors = _AIM * limit_hz / np.maximum(peaks_hz, 1e-12)
            if 0.5 < factors.min() < 4 or np.all(amplitudes_mw[free] >= most_mw[free]):
                scaled_mw = np.minimum(factors.min() * amplitudes_mw, most_mw)
                return np.where(free, scaled_mw, amplitudes_mw)
            # Go only part of the way: a small pilot is mostly noise, and areas move each other.
            scaled_mw = np.minimum(0.5 * factors[self._area_of], 30) * amplitudes_mw
            amplitudes_mw = np.where(free, np.minimum(scaled_mw, most_mw), amplitudes_mw)
        if peaks_hz.max() >= limit_hz:
            raise self.over_the_limit(peaks_hz.max())
        return amplitudes_mw

    def duration(self, amplitudes_mw: Array) -> float:
        """Return the shortest usual duration over which the tie noise averages out."""
        tied = any(area.ties for area in self._grid.areas.values())
        noise_mw = self._scenario.channel.tie_noise_mw if tied else 0.0
        signal_mw = max(amplitudes_mw.sum() / len(self._grid.areas), 1e-9)
        needed_s = self._clock.sample_s * (noise_mw / signal_mw / _PRECISION) ** 2
        return next((s for s in _DURATIONS_S if s >= needed_s), _DURATIONS_S[-1])

    def over_the_limit(self, peak_hz: float) -> InputError:
        return InputError(
            f"{self._scenario.path}: probing.limit_hz: the measured frequency moves by "
            f"{1e3 * peak_hz:.3g} mHz however little is probed; if the grid does not start steady, "
            "give its map a settle_s; otherwise raise the limit or lower the noise or amplitudes"
        )

    def play(self, amplitudes_mw: Array, duration_s: float, stream: Stream) -> pd.DataFrame:
        """Run the grid under the probing signal."""
        scenario, grid = self._scenario, self._grid
        time_s = self._clock.times(self._clock.samples(duration_s) + 1)
        waves = self._waves(time_s)[:, self._area_of]
        setpoints_mw = np.clip(amplitudes_mw * waves, self._low_mw, self._high_mw)
        stage = "Probing" if stream is Stream.RECORD else "Sizing the probing signal"
        width, rows, failure = 2 * len(grid.areas), [], None
        try:
            with open_plant(grid, self._fmu, parameters=scenario.parameters) as plant:
                rows.append(plant.initialize()[:width])
                for until_s, held_mw in zip(
                    time_s[1:].tolist(), setpoints_mw.tolist(), strict=False
                ):
                    if len(rows) % 16 == 1:
                        self._progress(stage, len(rows) / len(time_s))
                    rows.append(plant.advance(until_s, held_mw)[:width])
        except SimulationError as error:
            failure = error
        count = len(rows)
        errors = noise(scenario.channel, grid, generator(scenario.seed, stream), count)
        record = pd.DataFrame(
            np.column_stack(
                [time_s[:count], np.reshape(rows, (count, width)) + errors, setpoints_mw[:count]]
            ),
            columns=[
                "time",
                *(f"{area}.{signal}" for signal in ("df_hz", "tie_mw") for area in grid.areas),
                *(f"{ibr}.setpoint_mw" for ibr in grid.ibrs),
            ],
        )
        if failure:
            raise ProbingStoppedError(f"{grid.path}: probing stopped {failure}", record, failure)
        return record

    def _waves(self, time_s: Array) -> Array:
        """Return each area's signal for an amplitude of 1 MW, the same at every call."""
        settings, areas = self._scenario.probing, len(self._grid.areas)
        rng = generator(self._scenario.seed, Stream.PROBING)
        if settings.signal == "printed":
            waves = [printed_probing(time_s, settings.noise_psd, rng) for _ in range(areas)]
            return np.column_stack(waves)
        top_hz = settings.top_hz or min(DEFAULT_BAND_HZ, 0.25 / self._clock.sample_s)
        own = _AREA_NOISE * rng.standard_normal((len(time_s), areas))
        own[0] = 0
        return np.asarray(multisine(time_s, top_hz)[:, None] + own)
