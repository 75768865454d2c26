"""Playing set-points to a grid and recording its meters, with our effect apart from the wander."""

from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.errors import InputError, RunError, SimulationError
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.design.pulses import refuse_if_unstable
from ddfc_fmi.study.probing.playback import Playback
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.study.scenario.channel import Stream, generator, noise
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import AreaProbing, Scenario

AIM = 0.92  # of the frequency limit
TRIES = 5


class ProbingStoppedError(RunError):
    """The FMU failed while it was probed. `record` holds the samples up to then."""

    def __init__(self, message: str, record: pd.DataFrame, failure: RunError) -> None:
        super().__init__(message, record, failure, fault=failure.fault)
        self.record, self.log = record, failure.log

    def __str__(self) -> str:
        return str(self.args[0])


class Played(NamedTuple):
    """A record, and how far the probing moved each area's frequency."""

    record: pd.DataFrame
    peaks_hz: Array


class Player:
    """Runs a scenario's grid without its events. Arrays have an entry for each IBR.

    Use it in a `with` block: it keeps its last run open, for a longer record to continue.
    """

    def __init__(self, scenario: Scenario, grid: GridMap, fmu: Path, progress: Progress) -> None:
        if not grid.ibrs:
            raise InputError(f"{grid.path}: ibrs: the grid has no IBR to probe it with")
        self.scenario, self.grid, self.fmu, self.progress = scenario, grid, fmu, progress
        self.clock = Clock(scenario.sample_s)
        ibrs = grid.ibrs.values()
        self.low_mw: Array = np.array([ibr.min_mw - ibr.dispatch_mw for ibr in ibrs])
        self.high_mw: Array = np.array([ibr.max_mw - ibr.dispatch_mw for ibr in ibrs])
        self.area_of = np.array([list(grid.areas).index(ibr.area) for ibr in ibrs])
        self._unprobed_hz: dict[Stream, Array] = {}
        self._last: Playback | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def given_amplitudes_mw(self) -> Array:
        """Return the scenario's amplitudes, with NaN where one is to be chosen."""
        settings = self.scenario.probing
        common = settings.amplitude_mw
        if common is None:
            common = 1.0 if settings.signal == "printed" else np.nan
        areas = (settings.areas.get(ibr.area, AreaProbing()) for ibr in self.grid.ibrs.values())
        return np.array([common if own.amplitude_mw is None else own.amplitude_mw for own in areas])

    def times_s(self, duration_s: float) -> Array:
        """Return the sample times of a record."""
        return self.clock.times(self.clock.samples(duration_s) + 1)

    def play(self, setpoints_mw: Array, stream: Stream, period: int | None = None) -> Played:
        """Run the grid under set-points of shape (samples, IBRs), as far as their limits allow.

        `period` is as for `Playback.play`.
        """
        areas = len(self.grid.areas)
        setpoints_mw = np.clip(setpoints_mw, self.low_mw, self.high_mw)
        readings, failure = self._run(setpoints_mw, stream, period)
        record = self._record(readings, setpoints_mw, stream)
        moved_hz = record.to_numpy()[:, 1 : 1 + areas]
        if self.scenario.ambient and not failure:
            # The same wander without the probing leaves our own effect.
            if len(self._unprobed_hz.get(stream, ())) < len(readings):
                unprobed, failure = self._run(0 * setpoints_mw, stream, None)
                self._unprobed_hz[stream] = unprobed[:, :areas]
            if not failure:
                moved_hz = readings[:, :areas] - self._unprobed_hz[stream][: len(readings)]
                record.attrs["effect_hz"] = float(np.abs(moved_hz).max())
        if failure:
            message = f"{self.grid.path}: probing stopped {failure}"
            raise ProbingStoppedError(message, record, failure)
        return Played(record, np.abs(moved_hz).max(axis=0))

    def over_the_limit(self, peak_hz: float) -> InputError:
        """Return the error for a grid that no probing keeps within the limit."""
        self._close()
        refuse_if_unstable(self.scenario, self.grid, self.fmu, self.progress)
        return InputError(
            f"{self.scenario.path}: probing.limit_hz: the measured frequency moves by "
            f"{1e3 * peak_hz:.3g} mHz however little is probed; if the grid does not start steady, "
            "give its map a settle_s; otherwise raise probing.limit_hz, or lower "
            "channel.frequency_noise_hz, probing.noise_psd or probing.amplitude_mw"
        )

    def _run(
        self, setpoints_mw: Array, stream: Stream, period: int | None
    ) -> tuple[Array, SimulationError | None]:
        if not (self._last and self._last.leads_to(setpoints_mw, stream)):
            self._close()
            self._last = Playback(self.scenario, self.grid, self.fmu, stream)
        stage = "Probing" if stream is Stream.RECORD else "Sizing the probing signal"
        return self._last.play(setpoints_mw, period, partial(self.progress, stage))

    def _close(self) -> None:
        if self._last:
            self._last.plant.close()
        self._last = None

    def _record(self, readings: Array, setpoints_mw: Array, stream: Stream) -> pd.DataFrame:
        scenario, grid, count = self.scenario, self.grid, len(readings)
        errors = noise(scenario.channel, grid, generator(scenario.seed, stream), count)
        record = pd.DataFrame(
            np.column_stack([self.clock.times(count), readings + errors, setpoints_mw[:count]]),
            columns=[
                "time",
                *(f"{area}.{signal}" for signal in ("df_hz", "tie_mw") for area in grid.areas),
                *(f"{ibr}.setpoint_mw" for ibr in grid.ibrs),
            ],
        )
        if self._last and self._last.plant.notes:
            record.attrs["notes"] = list(self._last.plant.notes)
        return record
