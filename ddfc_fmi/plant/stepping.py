"""A grid as a plant: set-points in megawatts go in, hertz and megawatts come out."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import repeat, starmap
from math import isfinite, nan
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.errors import Fault, InputError, SimulationError, suggestion
from ddfc_fmi.fmi.exact_time import exact
from ddfc_fmi.fmi.instance import Setup
from ddfc_fmi.fmi.local_runner import LocalRunner
from ddfc_fmi.fmi.model_description import Description, Interface, describe
from ddfc_fmi.fmi.worker_runner import RemoteRunner
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.plant.start_checks import MapCheck, check_start
from ddfc_fmi.plant.wiring import checked_value, extra_terms, voltage_terms, wire

Reading = list[float]
"""Deviations from the start: df_hz per area, tie_mw per area, power_mw per IBR, then imbalance_mw
per area. A power or an imbalance that the map leaves out is NaN."""

PLAUSIBLE_SHARE = 0.2
"""A run ends when a frequency has moved by more than this share of nominal."""
_SETTLING_STEP_S = 0.1
_ASSUMED_FIXED_STEP_S = 0.005
_STEPS_AT_ONCE = 64  # progress is shown, and Ctrl-C heard, between such runs of steps


class Plant:
    """One run of a grid. Use it in a `with` block: `initialize` once, then `advance`.

    Attributes:
        rest_inputs: each scenario input's value at rest, in the scenario's units.
        notes: where the map and the FMU's declared units disagree; after `initialize`, also what
            does not start where the map says.
        start_checks: after `initialize`, all that is amiss in the start values.
        fixed_step_s: the step of which every time must be a multiple, if the FMU has one.
    """

    def __init__(self, grid: GridMap, fmu: Description, parameters: Mapping[str, Any]) -> None:
        interface = fmu.interface(grid.interface)
        if not interface.library:
            raise InputError(f"{fmu.path}: it has sources only, and has not been compiled")
        self._grid, self._fmu = grid, fmu
        self.wiring = wiring = wire(grid, fmu, parameters)
        self.fixed_step_s = _fixed_step_s(grid, fmu, interface)
        self._setup = Setup.of(
            fmu,
            interface,
            step_s=self.fixed_step_s or grid.step_s,
            fixed_step=self.fixed_step_s is not None,
            parameters=wiring.parameters,
            read=wiring.read,
            driven=wiring.driven,
            rest=wiring.rest,
        )
        self._ibrs = ibrs = len(grid.ibrs)
        self._setpoints = list(zip(wiring.rest[:ibrs], wiring.gains[:ibrs], strict=True))
        self._inputs = {name: index for index, name in enumerate(grid.inputs, ibrs)}
        self.rest_inputs = {
            name: wiring.rest[index] / wiring.gains[index] + 0.0
            for name, index in self._inputs.items()
        }
        self.notes = list(wiring.notes)
        self.start_checks: list[MapCheck] = []
        self._values: list[float] = []
        self._held = list(wiring.rest)
        self._areas = len(grid.areas)
        self._limit_hz = PLAUSIBLE_SHARE * grid.nominal_hz
        self._timebase = self._setup.timebase
        self._origin_tick = self._now_tick = self._setup.start_tick
        self._quantum = self._setup.step_ticks if self.fixed_step_s else 1
        self._runner: LocalRunner | RemoteRunner | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the FMU, with its process and folder if it has them."""
        runner, self._runner = self._runner, None
        if runner:
            runner.close()

    def check_input(self, name: str, value: float) -> float:
        """Return a scenario's value in the FMU's units, or say why the input cannot take it."""
        if name not in self._inputs:
            hint = suggestion(name, self._inputs)
            raise InputError(f'{self._grid.path}: no input is named "{name}"{hint}')
        index = self._inputs[name]
        try:
            return float(checked_value(self.wiring.driven[index], value * self.wiring.gains[index]))
        except ValueError as error:
            raise InputError(f"{self._grid.path}: inputs.{name}: {error}") from None

    def initialize(self, *, strict: bool = True) -> Reading:
        """Start the FMU and let it settle. Time 0 and all deviations count from there.

        If the start values show the map to be wrong, and `strict` is set, raise an `InputError`.
        """
        if self._values:
            raise RuntimeError("a plant runs once; open another")
        grid, wiring = self._grid, self.wiring
        first, self._values = self._start_and_settle()
        self._origin_tick = self._now_tick
        self.start_checks = list(check_start(grid, wiring, first, self._values))
        self.notes += [str(check) for check in self.start_checks if check.status == "warning"]
        failed = [check for check in self.start_checks if check.status == "failed"]
        if failed and strict:
            self.close()
            raise InputError("\n".join(f"{grid.path}: {check}" for check in failed))
        self._terms = [(*term, x) for term, x in zip(wiring.terms, self._values, strict=False)]
        self._voltages = list(voltage_terms(grid, wiring, self._values))
        self._start_values, (self._own_hz, self._shed) = self._values, extra_terms(grid, wiring)
        self._area_of = [list(grid.areas).index(ibr.area) for ibr in grid.ibrs.values()]
        return wiring.blank.copy()

    def try_start(self) -> None:
        """Start and close, only to refuse a wrong map and fill in `notes` before long work.

        An FMU that fails is left for the runs to report.
        """
        with self, suppress(SimulationError):
            self.initialize()

    def advance(
        self,
        until_s: float,
        setpoints_mw: Sequence[float],
        inputs: Mapping[str, float] | None = None,
        agc_mw: Sequence[float] = (),
    ) -> Reading:
        """Hold the set-points and inputs from now to `until_s`, and read the grid there.

        Set-points are changes from dispatch, in map order. An input keeps its last value.
        `agc_mw` has an order for each area that has an AGC input.
        """
        runner = self._runner
        if runner is None:
            raise RuntimeError("the plant is not running")
        until_tick = self._origin_tick + self._timebase.ticks(until_s)
        if self._quantum > 1 or until_tick <= self._now_tick:
            until_tick = self._on_a_step(until_s)
        driven = [a + b * x for (a, b), x in zip(self._setpoints, setpoints_mw, strict=True)]
        if inputs or agc_mw:  # otherwise the thousands of inputs of a large grid are left alone
            driven += self._held[self._ibrs :]
        if inputs:
            for name, value in inputs.items():
                converted = self.check_input(name, value)
                driven[self._inputs[name]] = converted
        for at, order_mw in enumerate(agc_mw, len(driven) - len(agc_mw)):
            driven[at] = self.wiring.rest[at] + self.wiring.gains[at] * order_mw
        is_unchanged = driven == self._held[: len(driven)]
        try:
            values = runner.step(until_tick, None if is_unchanged else driven)
        except SimulationError as error:
            raise self._in_run_time(error) from None
        self._held[: len(driven)], self._now_tick, self._values = driven, until_tick, values
        reading = self.wiring.blank.copy()
        for (row, gain, start), value in zip(self._terms, values, strict=False):
            reading[row] += gain * (value - start)
        if not isfinite(sum(values)):
            raise self._failure(f"{self._not_finite(values)}; try a smaller step_s", until_s)
        self._check_range(reading, until_s)
        return reading

    def play(
        self,
        times_s: Sequence[float],
        setpoints_mw: NDArray[np.float64],
        inputs: Iterator[Mapping[str, float] | None] | None = None,
    ) -> Iterator[list[float]]:
        """Advance to each time under its row of set-points, and its `inputs` if there are any.

        Yield each area's df_hz, each area's tie_mw, then each IBR's df_hz. The plant runs ahead of
        what has been yielded, so it can go on only if all is taken.
        """
        runner, width = self._runner, 2 * self._areas
        if inputs or not isinstance(runner, LocalRunner) or self._setup.step_ticks:
            rows = zip(times_s, setpoints_mw.tolist(), inputs or repeat(None), strict=False)
            for reading in starmap(self.advance, rows):
                yield reading[:width] + self.ibr_df_hz(reading)
            return
        rests, gains = np.reshape(self._setpoints, (-1, 2)).T
        places = [k for k, (row, _) in enumerate(self.wiring.terms) if row < width]
        places += [term[0] for term in self._own_hz if term]
        read = [self.wiring.read[k] for k in places]
        for first in range(0, len(times_s), _STEPS_AT_ONCE):
            until_s = times_s[first : first + _STEPS_AT_ONCE]
            ticks = [self._origin_tick + self._timebase.ticks(time_s) for time_s in until_s]
            driven = rests + gains * setpoints_mw[first : first + len(ticks)]
            values, error = runner.play(ticks, driven, read)
            for time_s, row in zip(until_s, self._played(values, places), strict=False):
                self._check_range(row, time_s)
                yield row
            if error:
                raise self._in_run_time(error)
            self._held[: self._ibrs], self._now_tick = driven[-1].tolist(), ticks[-1]
        self._values = runner.step(self._now_tick, None)

    def voltages_pu(self) -> list[float]:
        """Return each area's lowest voltage at the last reading, or NaN where none is mapped."""
        values = self._values
        return [
            min([gain * values[at] for at, gain in terms]) if terms else nan
            for terms in self._voltages
        ]

    def ibr_df_hz(self, reading: Reading) -> list[float]:
        """Return each IBR's own frequency at the last reading, or its area's if it has none."""
        values, start = self._values, self._start_values
        return [
            term[1] * (values[term[0]] - start[term[0]]) if term else reading[area]
            for term, area in zip(self._own_hz, self._area_of, strict=True)
        ]

    def shed_mw(self) -> list[float]:
        """Return the load that relays have shed, for each area whose map names that."""
        values, start = self._values, self._start_values
        return [sum(gain * (values[at] - start[at]) for at, gain in own) for own in self._shed]

    def _played(self, values: NDArray[np.float64], places: list[int]) -> list[list[float]]:
        """Return a row of `play` for each row of the FMU's values at `places`."""
        starts = np.take(self._start_values, places)
        changes = dict(zip(places, (values - starts).T, strict=True))
        readings = np.zeros((2 * self._areas, len(values)))
        for place, (row, gain, _) in enumerate(self._terms):
            if place in changes:
                readings[row] += gain * changes[place]
        own_hz = [
            term[1] * changes[term[0]] if term else readings[area]
            for term, area in zip(self._own_hz, self._area_of, strict=True)
        ]
        rows: list[list[float]] = np.vstack([readings, *own_hz]).T.tolist()
        return rows

    def _check_range(self, reading: Reading, time_s: float) -> None:
        if max(map(abs, reading[: self._areas])) > self._limit_hz:
            raise self._failure(self._implausible(reading), time_s, Fault.UNSTABLE)

    def _in_run_time(self, error: SimulationError) -> SimulationError:
        ticks = max(self._timebase.ticks(error.time_s), self._now_tick) - self._origin_tick
        return self._failure(error.cause, self._timebase.seconds(ticks), error.fault)

    def _start_and_settle(self) -> tuple[list[float], list[float]]:
        """Return the values read before and after settling."""
        grid, setup, timebase = self._grid, self._setup, self._timebase
        stride = _round_up(timebase.ticks(_SETTLING_STEP_S), self._quantum)
        end_tick = setup.start_tick + _round_up(timebase.ticks(grid.settle_s), self._quantum)
        stage = "while starting"
        try:
            if steps_in_process(grid, self._fmu):
                self._runner = LocalRunner(self._fmu, setup)
            else:
                self._runner = RemoteRunner(self._fmu, setup, grid.timeout_s)
            first = values = self._runner.start()
            while self._now_tick < end_tick:
                done_s = timebase.seconds(self._now_tick - setup.start_tick)
                stage = f"while settling, after {done_s:g} s"
                self._now_tick = min(self._now_tick + stride, end_tick)
                values = self._runner.step(self._now_tick, None)
            self._check_numbers(values)
        except SimulationError as error:
            raise self._failure(f"{stage}: {error.cause}", 0.0, error.fault) from None
        return first, values

    def _on_a_step(self, until_s: float) -> int:
        steps = self._timebase.ticks(until_s) / self._quantum
        if self.fixed_step_s and abs(steps - round(steps)) > 1e-3:
            raise InputError(
                f"{self._grid.path}: the FMU takes fixed steps of {self.fixed_step_s:g} s, so it "
                f"cannot stop at {until_s:g} s; make the sample period and event times multiples "
                "of that, or set step_s"
            )
        until_tick = self._origin_tick + round(steps) * self._quantum
        if until_tick < self._now_tick:
            raise ValueError(f"the plant is already past {until_s:g} s")
        return until_tick

    def _check_numbers(self, values: list[float]) -> None:
        if not isfinite(sum(values)):
            raise SimulationError(f"{self._not_finite(values)}; try settle_s, or a smaller step_s")
        for variable, (row, _), value in zip(
            self.wiring.read, self.wiring.terms, values, strict=False
        ):
            # Beyond any unit of frequency. Deviations from such a start would look calm.
            if row < self._areas and abs(value) > 1e6:
                raise SimulationError(f'"{variable.name}" is {value:.3g}, which is no frequency')

    def _not_finite(self, values: list[float]) -> str:
        pairs = zip(self.wiring.read, values, strict=True)
        variable, value = max(pairs, key=lambda pair: (not isfinite(pair[1]), abs(pair[1])))
        return f'the FMU gave {value:g} for "{variable.name}"'

    def _implausible(self, reading: Reading) -> str:
        area, df_hz = max(zip(self._grid.areas, reading, strict=False), key=lambda p: abs(p[1]))
        return (
            f"the frequency of {area} has moved by {df_hz:.3g} Hz: the grid or its control is "
            "unstable, the FMU's solver needs a smaller step_s, or a unit in the map is wrong"
        )

    def _failure(self, cause: str, time_s: float, fault: Fault = Fault.OTHER) -> SimulationError:
        runner = self._runner
        self.close()
        return SimulationError(cause, time_s, runner.log() if runner else (), fault=fault)


def open_plant(grid: GridMap, fmu: Path, parameters: Mapping[str, Any] | None = None) -> Plant:
    """Check a grid map against its FMU, and return a plant that has not started yet.

    `fmu` is what `fmu_for` returned, or a copy of it; no other file is read. `parameters` are
    set on top of the map's.
    """
    return Plant(grid, describe(Path(fmu)), parameters or {})


def steps_in_process(grid: GridMap, fmu: Description) -> bool:
    """Trust only what the builtin exporter made here; a finished FMU may claim any maker."""
    return grid.modelica is not None and fmu.tool.startswith("ddfc")


def _fixed_step_s(grid: GridMap, fmu: Description, interface: Interface) -> float | None:
    if not interface.has_fixed_step:
        return None
    declared_s = interface.internal_step_s or fmu.default_step_s
    return float(exact(grid.step_s or declared_s or _ASSUMED_FIXED_STEP_S))


def _round_up(number: int, multiple: int) -> int:
    return -(-number // multiple) * multiple
