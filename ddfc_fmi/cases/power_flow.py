"""Completing a case's power flow, whose voltages the Modelica then starts from.

A solved case keeps its generators' voltages and its devices' outputs, so remote regulation and
reactive limits stay as its own program left them; only the rounding of the file is solved away.
Any other case is solved from its set-points.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ddfc_fmi.cases.power_case import (
    DC_LINK,
    NO_LIMIT_MW,
    SERIES_DEVICE,
    Branch,
    Case,
    Load,
    Notes,
    Unit,
    counted,
    some,
    units_text,
)
from ddfc_fmi.errors import InputError

SOLVED_WITHIN_PU = 1e-3
SOLVED_WITHIN_RAD = 5e-3  # rounding adds up in the angles, on the way to the slack
TOLERANCE_PU = 1e-8
ZERO_IMPEDANCE_PU = 1e-4  # the usual THRSHZ, up to which PSS/E takes a line to have none
MOST_ITERATIONS = 30
LOWEST_PU = 0.5  # a solution below this is the collapsed one
LONGEST_STEP = 0.5  # in radians or per unit

Phasors = NDArray[np.complex128]


@dataclass(frozen=True)
class Mismatch:
    """How far the file's own numbers are from a solution."""

    was_solved: bool
    power_mva: float  # the largest imbalance of a bus
    power_bus: int
    voltage_pu: float  # the furthest that a bus's phasor had to move
    voltage_bus: int
    slack_mw: float  # added to the slack's dispatch


@dataclass
class _Regulation:
    """Units that hold one bus's voltage, and the share of a change that each one takes."""

    bus: int
    voltage_pu: float
    units: list[int]
    shares: NDArray[np.float64]


def admittance_matrix(case: Case) -> sparse.csc_matrix:
    """Return the per-unit matrix of the branches and shunts, in the order of the buses."""
    index = {number: position for position, number in enumerate(case.buses)}
    entries = [(i, i, bus.shunt_mva / case.base_mva) for i, bus in enumerate(case.buses.values())]
    for branch in case.branches:
        start, end, series = index[branch.start], index[branch.end], 1 / branch.impedance_pu
        own = series + 0.5j * branch.charging_pu
        entries += [
            (start, start, own / abs(branch.ratio) ** 2),
            (start, end, -series / branch.ratio.conjugate()),
            (end, start, -series / branch.ratio),
            (end, end, own),
        ]
    rows, columns, values = zip(*entries, strict=True)
    return sparse.csc_matrix((values, (rows, columns)), shape=(len(index), len(index)))


@np.errstate(all="ignore")  # a case with no solution may overflow on its way to being refused
def complete(case: Case, path: Path, notes: Notes) -> Mismatch:
    """Put an exact solution into `case`, and say how far the file was from it."""
    count = len(case.units)
    _add_statcoms(case)
    flow = _Flow(case)
    stored, scheduled = flow.voltages.copy(), flow.outputs.copy()
    at_converters = [flow.index[bus] for bus in case.converters]
    surplus = _pooled(flow, at_converters)
    taken = np.zeros_like(surplus)
    taken[at_converters] = surplus[at_converters]
    if ends := [flow.index[bus] for bus, kind in case.converters.items() if kind == SERIES_DEVICE]:
        taken[ends] -= taken[ends].real.mean()  # it moves active power, and makes none
    flow.constant += taken
    in_file = [bus not in case.inner_buses for bus in case.buses]
    was_solved = bool(
        flow.solve(flow.as_stored())
        and np.abs(np.abs(flow.voltages) - np.abs(stored))[in_file].max() <= SOLVED_WITHIN_PU
        and np.abs(np.angle(flow.voltages / stored))[in_file].max() <= SOLVED_WITHIN_RAD
    )
    if was_solved:
        for bus in case.converters:
            drawn_mva = complex(taken[flow.index[bus]]) * case.base_mva
            case.loads.setdefault(bus, Load()).converter_mva += drawn_mva
        surplus -= taken
    else:
        flow = _solved_afresh(case, path, notes)
    for node, voltage in zip(case.buses.values(), flow.voltages, strict=True):
        node.voltage_pu = complex(voltage)
    for unit, output in zip(case.units, flow.outputs, strict=True):
        unit.output_mva = complex(output) * case.base_mva
    _note_converters(case, was_solved, notes)
    _fix_statcoms(case, case.units[count:], notes)
    del case.units[count:]
    if beyond := [unit for unit in case.units if _is_beyond_its_limit(unit)]:
        notes.assumed.append(f"Dispatched above their own Pmax: {units_text(beyond)}.")
    numbers, moved = list(case.buses), np.abs(flow.voltages - stored) * in_file
    for unit in case.units:
        if unit.step_up_pu:
            _add_step_up(case, unit)
    return Mismatch(
        was_solved,
        power_mva=float(np.abs(surplus).max()) * case.base_mva,
        power_bus=numbers[int(np.abs(surplus).argmax())],
        voltage_pu=float(moved.max()),
        voltage_bus=numbers[int(moved.argmax())],
        slack_mw=float((flow.outputs - scheduled).real.sum()) * case.base_mva,
    )


def _pooled(flow: "_Flow", preferred: list[int]) -> Phasors:
    """Return each bus's surplus, with that of buses joined by no impedance gathered at one of them.

    PSS/E gives such buses one voltage, so the file does not show what flows between them.
    """
    count = len(flow.voltages)
    jumpers = [b for b in flow.case.branches if abs(b.impedance_pu) <= ZERO_IMPEDANCE_PU]
    ends = [flow.index[b.start] for b in jumpers], [flow.index[b.end] for b in jumpers]
    graph = sparse.coo_matrix((np.ones(len(jumpers)), ends), shape=(count, count))
    groups = connected_components(graph, directed=False)[1]
    heads = {groups[bus]: bus for bus in (*range(count), *preferred)}
    pooled = np.zeros(count, complex)
    np.add.at(pooled, [heads[group] for group in groups], flow.surplus())
    return pooled


def _add_statcoms(case: Case) -> None:
    """Let each STATCOM be a unit with no active power, while the power flow is solved."""
    if not case.statcoms:
        return
    flow = _Flow(case)
    surplus = _pooled(flow, [flow.index[one.bus] for one in case.statcoms]) * case.base_mva
    for statcom in case.statcoms:
        at, most = flow.index[statcom.bus], abs(statcom.most_mvar)
        output_mva = 1j * float(np.clip(-surplus[at].imag, -most, most))
        surplus[at] += output_mva
        limits = (0, -most, most, statcom.bus, statcom.setpoint_pu)
        case.units.append(Unit(statcom.bus, "STATCOM", output_mva, 1e-6, *limits))


def _fix_statcoms(case: Case, statcoms: list[Unit], notes: Notes) -> None:
    for unit in statcoms:
        case.loads.setdefault(unit.bus, Load()).converter_mva -= unit.output_mva
    if outputs := [f"{unit.output_mva.imag:,.0f} Mvar at bus {unit.bus}" for unit in statcoms]:
        notes.replaced.append(f"Each STATCOM, by a fixed shunt: {some(outputs)}.")


def _is_beyond_its_limit(unit: Unit) -> bool:
    return unit.max_mw > 0 and unit.output_mva.real > 1.01 * unit.max_mw


def _solved_afresh(case: Case, path: Path, notes: Notes) -> "_Flow":
    for bus, kind in case.converters.items():
        if kind != DC_LINK:
            raise InputError(
                f"{path}: the case is not solved, so the power of the {kind} at bus {bus} is"
                " unknown; solve the power flow and save the case again"
            )
    flow = _Flow(case)
    regulations, limited = flow.from_setpoints(), list[Unit]()
    shared_mw, reliefs = 0.0, MOST_ITERATIONS  # each relief changes the losses a little
    while flow.solve(regulations):
        if reliefs and (moved_mw := flow.relieve_slack()):
            shared_mw, reliefs = shared_mw + moved_mw, reliefs - 1
            continue
        beyond = [one for one in regulations if flow.hold_at_limit(one)]
        if not beyond:
            if shared_mw:
                notes.assumed.append(
                    f"The slack could not balance the case within its limits, so the other units"
                    f" took {shared_mw:+,.0f} MW, in proportion to their room."
                )
            if limited:
                notes.assumed.append(f"Solved to a reactive limit: {units_text(limited)}.")
            return flow
        limited += [case.units[position] for one in beyond for position in one.units]
        regulations = [one for one in regulations if all(one is not other for other in beyond)]
    worst = list(case.buses)[int(np.abs(_Flow(case).surplus()).argmax())]
    raise InputError(
        f"{path}: the power flow has no solution near the file's voltages, which fit worst at bus"
        f" {worst}; solve it and save the case again"
    )


def _note_converters(case: Case, was_solved: bool, notes: Notes) -> None:
    for kind in dict.fromkeys(case.converters.values()):
        draws = [
            f"{case.loads[bus].converter_mva.real:,.0f} MW at bus {bus}"
            for bus, its_kind in case.converters.items()
            if its_kind == kind
        ]
        origin = "what the solved voltages leave there" if was_solved else "its schedule"
        notes.replaced.append(
            f"Each {kind}, at {counted(len(draws), 'bus')}, by a fixed draw of {origin}:"
            f" {some(draws)}."
        )


def _add_step_up(case: Case, unit: Unit) -> None:
    """Make a branch of the transformer in a generator's record, which the power flow ignores."""
    outer = case.buses[unit.bus].voltage_pu / unit.step_up_ratio
    current = (unit.output_mva / unit.base_mva / outer).conjugate()
    inner = outer + unit.step_up_pu * current
    unit.terminal_bus = case.add_bus(f"terminals of unit {unit.label}", inner, unit.bus)
    unit.output_mva = inner * current.conjugate() * unit.base_mva
    impedance_pu = unit.step_up_pu * case.base_mva / unit.base_mva
    case.branches.append(
        Branch(unit.bus, unit.terminal_bus, "1", impedance_pu, ratio=unit.step_up_ratio)
    )


class _Flow:
    """Newton's method on the power balance of every bus, in per unit."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.index = {number: position for position, number in enumerate(case.buses)}
        self.admittance = admittance_matrix(case)
        self.voltages: Phasors = np.array([bus.voltage_pu for bus in case.buses.values()], complex)
        self.outputs: Phasors = np.array([u.output_mva for u in case.units]) / case.base_mva
        self.homes = np.array([self.index[unit.bus] for unit in case.units])
        self.ratings = np.array([unit.base_mva for unit in case.units])
        self.lowest = np.array([unit.min_mvar for unit in case.units]) / case.base_mva
        self.highest = np.array([unit.max_mvar for unit in case.units]) / case.base_mva
        loads = [case.loads.get(number, Load()) for number in case.buses]
        parts = [(x.power_mva + x.converter_mva, x.current_mva, x.impedance_mva) for x in loads]
        self.constant, self.linear, self.square = np.array(parts, complex).T / case.base_mva
        slack = max(case.units, key=lambda unit: (unit.bus in case.slack_buses, unit.base_mva))
        self.slack = self.index[slack.bus]

    def surplus(self) -> Phasors:
        """Return the power that each bus has left over."""
        size = np.abs(self.voltages)
        left: Phasors = -self.voltages * np.conj(self.admittance @ self.voltages)
        left -= self.constant + self.linear * size + self.square * size**2
        np.add.at(left, self.homes, self.outputs)
        return left

    def as_stored(self) -> list[_Regulation]:
        """Let the units at each bus hold its present voltage."""
        at_bus: dict[int, list[int]] = {}
        for position, unit in enumerate(self.case.units):
            if unit.regulated_bus is not None or self.homes[position] == self.slack:
                at_bus.setdefault(int(self.homes[position]), []).append(position)
        return [
            _Regulation(bus, abs(self.voltages[bus]), units, self.ratings[units])
            for bus, units in at_bus.items()
        ]

    def from_setpoints(self) -> list[_Regulation]:
        """Let units hold their set-points, each at the same point of its reactive range."""
        targets: dict[int, int] = {}  # the first unit of a bus speaks for the others
        by_target: dict[int, list[int]] = {}
        ranges = np.maximum(self.highest - self.lowest, 1e-9)
        for position, unit in enumerate(self.case.units):
            home = int(self.homes[position])
            if unit.regulated_bus is not None or home == self.slack:
                target = home if home == self.slack else self.index[unit.regulated_bus or unit.bus]
                by_target.setdefault(targets.setdefault(home, target), []).append(position)
        for units in by_target.values():
            share = (self.outputs[units].imag - self.lowest[units]).sum() / ranges[units].sum()
            self.outputs.imag[units] = self.lowest[units] + share * ranges[units]
        return [
            _Regulation(bus, self.case.units[units[0]].setpoint_pu, units, ranges[units])
            for bus, units in by_target.items()
        ]

    def hold_at_limit(self, regulation: _Regulation) -> bool:
        """Put units that have passed a reactive limit back on it, and say whether they had."""
        units = regulation.units
        reactive = self.outputs[units].imag
        held = np.clip(reactive, self.lowest[units], self.highest[units])
        if self.slack in self.homes[units] or np.abs(held - reactive).max() < 1e-6:
            return False
        self.outputs.imag[units] = held
        return True

    def relieve_slack(self) -> float:
        """Move what the slack gives beyond its limits to the other units, and return those MW."""
        units, at_slack = self.case.units, self.homes == self.slack
        scheduled = np.array([unit.output_mva.real for unit in units])
        lowest = np.minimum([max(unit.min_mw, 0) for unit in units], scheduled)
        highest = np.maximum([unit.max_mw for unit in units], scheduled)
        power = self.outputs.real * self.case.base_mva
        slack_mw = power[at_slack].sum()
        excess_mw = slack_mw - np.clip(slack_mw, lowest[at_slack].sum(), highest[at_slack].sum())
        is_fixed = np.array([unit.is_renewable or unit.baseload > 0 for unit in units])
        room = (
            np.where(highest < NO_LIMIT_MW, highest - power, 0) if excess_mw > 0 else power - lowest
        )
        room = np.where(at_slack | is_fixed, 0, np.maximum(room, 0))
        moved_mw = float(np.clip(excess_mw, -room.sum(), room.sum()))
        if abs(moved_mw) < SOLVED_WITHIN_PU * self.case.base_mva:
            return 0.0
        self.outputs += moved_mw * room / room.sum() / self.case.base_mva
        return moved_mw

    def solve(self, regulations: list[_Regulation]) -> bool:
        """Move the voltages, the slack's power and the regulating units' reactive power."""
        count = len(self.voltages)
        size, angle = np.abs(self.voltages), np.angle(self.voltages)
        size[[one.bus for one in regulations]] = [one.voltage_pu for one in regulations]
        free_angles = np.delete(np.arange(count), self.slack)
        free_sizes = np.delete(np.arange(count), [one.bus for one in regulations])
        moves = sparse.lil_matrix((len(self.outputs), len(regulations) + 1), dtype=complex)
        for column, one in enumerate(regulations):
            moves[one.units, column] = 1j * one.shares / one.shares.sum()
        at_slack = np.flatnonzero(self.homes == self.slack)
        moves[at_slack, -1] = self.ratings[at_slack] / self.ratings[at_slack].sum()
        units = np.arange(len(self.homes))
        gather = sparse.csc_matrix((np.ones(len(units)), (self.homes, units)), (count, len(units)))
        for _ in range(MOST_ITERATIONS):
            self.voltages = size * np.exp(1j * angle)
            surplus = self.surplus()
            if np.abs(surplus).max() < TOLERANCE_PU:
                return bool(size.min() > LOWEST_PU)
            by_angle, by_size = self._slopes()
            slopes = sparse.hstack(
                [by_angle[:, free_angles], by_size[:, free_sizes], -gather @ moves]
            )
            try:
                factors = splu(sparse.vstack([slopes.real, slopes.imag], format="csc"))
            except RuntimeError:  # singular
                return False
            step = factors.solve(np.concatenate([surplus.real, surplus.imag]))
            voltage_count = len(free_angles) + len(free_sizes)
            step *= LONGEST_STEP / np.abs(step[:voltage_count]).max(initial=LONGEST_STEP)
            angle[free_angles] += step[: len(free_angles)]
            size[free_sizes] += step[len(free_angles) : voltage_count]
            self.outputs += moves @ step[voltage_count:]
        return False

    def _slopes(self) -> tuple[sparse.csc_matrix, sparse.csc_matrix]:
        """Return how the power that each bus gives away moves with angles and with magnitudes."""
        size = np.abs(self.voltages)
        phasors, directions = sparse.diags(self.voltages), sparse.diags(self.voltages / size)
        currents = sparse.diags(self.admittance @ self.voltages)
        by_angle = 1j * phasors @ (currents - self.admittance @ phasors).conj()
        by_size = phasors @ (self.admittance @ directions).conj() + currents.conj() @ directions
        return by_angle.tocsc(), (
            by_size + sparse.diags(self.linear + 2 * self.square * size)
        ).tocsc()
