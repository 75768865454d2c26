"""Judging a grid map by the values that its FMU starts from, which every run does."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from ddfc_fmi.plant import units
from ddfc_fmi.plant.gridmap import Frequency, GridMap, Ibr, Voltage
from ddfc_fmi.plant.wiring import Wiring, factor

_DEVIATION_SHARE = 0.02
"""Of nominal: the furthest from zero that a frequency deviation may start."""
_OFF_NOMINAL_HZ = 0.02  # beyond the usual deadbands, so droop is acting
_DISPATCH_SHARE = 0.01  # of an IBR's range
_VOLTAGE_PU = (0.5, 1.5)


@dataclass(frozen=True)
class MapCheck:
    """One finding about a place in the grid map."""

    status: Literal["ok", "warning", "failed"]
    subject: str
    message: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.message}"


def check_start(
    grid: GridMap, wiring: Wiring, first: list[float], settled: list[float]
) -> Iterator[MapCheck]:
    """Yield what is amiss in the values read after initialisation and after settling."""
    places = zip(wiring.places, wiring.read, first, settled, strict=True)
    read = {place: (variable, before, now) for place, variable, before, now in places}
    offsets_hz = {}
    for place, signal in grid.signals():
        if isinstance(signal, Voltage):
            yield from _check_voltage(place, signal, read[place][2])
        elif isinstance(signal, Frequency):
            variable, before, now = read[place]
            is_declared = units.as_in_a_map(variable.unit) == signal.unit
            # One that started at nominal has proved its unit, wherever settling took it.
            proved = units.fitting_unit(before, grid.nominal_hz) == signal.unit
            if not proved and (remedy := _frequency_fault(grid, signal, now, is_declared)):
                yield MapCheck("failed", place, f'"{variable.name}" starts at {now:.6g}; {remedy}')
                continue
            now_hz = now * factor(grid, signal)
            is_absolute = proved or now_hz > grid.nominal_hz / 2
            offsets_hz[place] = now_hz - grid.nominal_hz * is_absolute
    yield from _check_offsets(grid, offsets_hz)
    for (name, ibr), variable in zip(grid.ibrs.items(), wiring.driven, strict=False):
        if ibr.setpoint.absolute:
            start_mw = variable.start_value() * factor(grid, ibr.setpoint)
            yield from _check_power(f"ibrs.{name}.setpoint", ibr, start_mw, start_mw)
        if ibr.power:
            _, before, now = read[place := f"ibrs.{name}.power"]
            to_mw = factor(grid, ibr.power)
            yield from _check_power(place, ibr, before * to_mw, now * to_mw)


def _frequency_fault(grid: GridMap, signal: Frequency, start: float, is_declared: bool) -> str:
    """A frequency starts at nominal or near zero. Return the remedy if it does not."""
    is_small = abs(start * factor(grid, signal)) <= _DEVIATION_SHARE * grid.nominal_hz
    if is_small and is_declared and signal.unit == "mHz":  # 50 mHz only looks like 50 Hz
        return ""
    if fitting := units.fitting_unit(start, grid.nominal_hz):
        remedy = f'that is nominal in "{fitting}", not in "{signal.unit}": correct the unit'
        return remedy if fitting != signal.unit else ""
    other_hz = 60 if grid.nominal_hz == 50 else 50
    if other := units.fitting_unit(start, other_hz):
        return f'that is {other_hz} Hz in "{other}": check nominal_hz and the unit'
    if is_small:
        return ""
    settling = ", and that the grid is stable while it settles" if grid.settle_s else ""
    return f"that is neither nominal nor zero: check the variable and its unit{settling}"


def _check_offsets(grid: GridMap, offsets_hz: dict[str, float]) -> Iterator[MapCheck]:
    place, offset_hz = max(offsets_hz.items(), key=lambda pair: abs(pair[1]), default=("", 0.0))
    if abs(offset_hz) > _OFF_NOMINAL_HZ:
        how = "settling leaves it" if grid.settle_s else "it starts"
        yield MapCheck(
            "warning",
            place,
            f"{how} {1e3 * offset_hz:+.0f} mHz from nominal, so devices with droop are away from "
            "their dispatch; deviations count from there",
        )


def _check_power(place: str, ibr: Ibr, first_mw: float, settled_mw: float) -> Iterator[MapCheck]:
    """A power rests at the dispatch, or at zero if it is a change from that."""
    margin_mw = _DISPATCH_SHARE * (ibr.max_mw - ibr.min_mw)
    has_moved = abs(settled_mw - first_mw) > margin_mw
    if abs(settled_mw - ibr.dispatch_mw) <= margin_mw:
        return
    if has_moved:
        first_mw, settled_mw = round(first_mw, 3) + 0.0, round(settled_mw, 3) + 0.0
        message = (
            f"settling takes it from {first_mw:.4g} to {settled_mw:.4g} MW, but dispatch_mw is "
            f"{ibr.dispatch_mw:g}, so its room to move is not what the controllers assume; "
            "correct dispatch_mw or the model's power flow"
        )
        yield MapCheck("warning", place, message)
    elif abs(settled_mw) > margin_mw:
        message = f"it starts at {settled_mw:.4g} MW, but dispatch_mw is {ibr.dispatch_mw:g}"
        yield MapCheck("warning", place, message)


def _check_voltage(place: str, signal: Voltage, start: float) -> Iterator[MapCheck]:
    """A voltage that is low from the start would pass for a fault that never clears."""
    start_pu = start * units.pu_per(signal.unit, signal.base_kv, abs(start))
    if not _VOLTAGE_PU[0] < start_pu < _VOLTAGE_PU[1]:
        message = (
            f'"{signal.variable}" starts at {start:.6g}, which is {start_pu:.3g} pu; map the '
            "magnitude at a live bus, and check its unit and base_kv"
        )
        yield MapCheck("failed", place, message)
