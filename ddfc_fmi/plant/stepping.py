"""A grid as a plant: set-points in megawatts go in, hertz and megawatts come out."""

from collections.abc import Mapping, Sequence
from math import isfinite, nan
from pathlib import Path
from typing import Any, Self

from ddfc_fmi.errors import Fault, InputError, SimulationError, suggestion
from ddfc_fmi.fmi.instance import NS_PER_S, Setup
from ddfc_fmi.fmi.local_runner import LocalRunner
from ddfc_fmi.fmi.model_description import Description, Interface, describe
from ddfc_fmi.fmi.worker_runner import RemoteRunner
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.plant.wiring import checked_value, voltage_terms, wire

Reading = list[float]
"""Deviations from the start: df_hz per area, tie_mw per area, power_mw per IBR, then imbalance_mw
per area. A power or an imbalance that the map leaves out is NaN."""

PLAUSIBLE_SHARE = 0.2
"""A run ends when a frequency has moved by more than this share of nominal."""
_SETTLING_STEP_NS = NS_PER_S // 10
_ASSUMED_FIXED_STEP_S = 0.005


class Plant:
    """One run of a grid. Use it in a `with` block: `initialize` once, then `advance`.

    Attributes:
        rest_inputs: each scenario input's value at rest, in the scenario's units.
        notes: where the map and the FMU's declared units disagree.
        fixed_step_s: the step of which every time must be a multiple, if the FMU has one.
    """

    def __init__(self, grid: GridMap, fmu: Description, parameters: Mapping[str, Any]) -> None:
        interface = fmu.interface(grid.interface)
        if not interface.library:
            raise InputError(f"{fmu.path}: it has sources only, and has not been compiled")
        self._grid, self._fmu = grid, fmu
        self.wiring = wiring = wire(grid, fmu, parameters)
        self.fixed_step_s = _fixed_step_s(grid, fmu, interface)
        step_s = self.fixed_step_s or grid.step_s
        self._setup = Setup.of(
            fmu,
            interface,
            step_ns=max(round(step_s * NS_PER_S), 1) if step_s else None,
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
        self.notes = wiring.notes
        self.start_values: list[float] = []
        self._held = list(wiring.rest)
        self._areas = len(grid.areas)
        self._limit_hz = PLAUSIBLE_SHARE * grid.nominal_hz
        self._origin_ns = self._now_ns = self._setup.start_ns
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

    def initialize(self) -> Reading:
        """Start the FMU and let it settle. Time 0 and all deviations count from there."""
        if self.start_values:
            raise RuntimeError("a plant runs once; open another")
        grid, setup = self._grid, self._setup
        quantum_ns = setup.step_ns if setup.fixed_step and setup.step_ns else 1
        stride_ns = _round_up(_SETTLING_STEP_NS, quantum_ns)
        end_ns = setup.start_ns + _round_up(round(grid.settle_s * NS_PER_S), quantum_ns)
        stage = "while starting"
        try:
            if steps_in_process(grid, self._fmu):
                self._runner = LocalRunner(self._fmu, setup)
            else:
                self._runner = RemoteRunner(self._fmu, setup, grid.timeout_s)
            values = self._runner.start()
            while self._now_ns < end_ns:
                stage = f"while settling, after {(self._now_ns - setup.start_ns) / NS_PER_S:g} s"
                self._now_ns = min(self._now_ns + stride_ns, end_ns)
                values = self._runner.step(self._now_ns, None)
            self._check_start(values)
        except SimulationError as error:
            raise self._failure(f"{stage}: {error.cause}", 0.0, error.fault) from None
        self._origin_ns, self._quantum_ns = end_ns, quantum_ns
        self.start_values = self._values = values
        self._terms = [(*term, x) for term, x in zip(self.wiring.terms, values, strict=False)]
        self._voltages = list(voltage_terms(grid, self.wiring, values))
        return self.wiring.blank.copy()

    def advance(
        self,
        until_s: float,
        setpoints_mw: Sequence[float],
        inputs: Mapping[str, float] | None = None,
    ) -> Reading:
        """Hold the set-points and inputs from now to `until_s`, and read the grid there.

        Set-points are changes from dispatch, in map order. An input keeps its last value.
        """
        runner = self._runner
        if runner is None:
            raise RuntimeError("the plant is not running")
        until_ns = self._origin_ns + round(until_s * NS_PER_S)
        if self._quantum_ns > 1 or until_ns <= self._now_ns:
            until_ns = self._on_a_step(until_s)
        driven = [a + b * x for (a, b), x in zip(self._setpoints, setpoints_mw, strict=True)]
        driven += self._held[self._ibrs :]
        if inputs:
            for name, value in inputs.items():
                converted = self.check_input(name, value)
                driven[self._inputs[name]] = converted
        try:
            values = runner.step(until_ns, None if driven == self._held else driven)
        except SimulationError as error:
            time_ns = max(round(error.time_s * NS_PER_S), self._now_ns) - self._origin_ns
            raise self._failure(error.cause, time_ns / NS_PER_S, error.fault) from None
        self._held, self._now_ns, self._values = driven, until_ns, values
        reading = self.wiring.blank.copy()
        for (row, gain, start), value in zip(self._terms, values, strict=False):
            reading[row] += gain * (value - start)
        if not isfinite(sum(values)):
            raise self._failure(f"{self._not_finite(values)}; try a smaller step_s", until_s)
        if max(map(abs, reading[: self._areas])) > self._limit_hz:
            raise self._failure(self._implausible(reading), until_s, Fault.UNSTABLE)
        return reading

    def voltages_pu(self) -> list[float]:
        """Return each area's lowest voltage at the last reading, or NaN where none is mapped."""
        values = self._values
        return [
            min([gain * values[at] for at, gain in terms]) if terms else nan
            for terms in self._voltages
        ]

    def _on_a_step(self, until_s: float) -> int:
        steps = until_s * NS_PER_S / self._quantum_ns
        if self.fixed_step_s and abs(steps - round(steps)) > 1e-3:
            raise InputError(
                f"{self._grid.path}: the FMU takes fixed steps of {self.fixed_step_s:g} s, so it "
                f"cannot stop at {until_s:g} s; make the sample period and event times multiples "
                "of that, or set step_s"
            )
        until_ns = self._origin_ns + round(steps) * self._quantum_ns
        if until_ns < self._now_ns:
            raise ValueError(f"the plant is already past {until_s:g} s")
        return until_ns

    def _check_start(self, values: list[float]) -> None:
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
    return grid.step_s or interface.internal_step_s or fmu.default_step_s or _ASSUMED_FIXED_STEP_S


def _round_up(number: int, multiple: int) -> int:
    return -(-number // multiple) * multiple
