"""Where batteries go: at the user's buses, or at each area's strongest load buses."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ddfc_fmi.cases.areas import CaseArea
from ddfc_fmi.cases.power_case import Case, Notes
from ddfc_fmi.cases.power_flow import admittance_matrix
from ddfc_fmi.cases.power_plant import PowerPlant
from ddfc_fmi.errors import InputError

COVER = 1.25  # an area's batteries over its largest unit; the excess is for losses and droop
FEWEST, MOST = 3, 10  # batteries in an area
SHORT_CIRCUIT_RATIO = 10  # a battery's bus should be this many times as strong as it is
CANDIDATES = 200  # the largest loads of an area, among which the strongest are sought
TYPICAL_REACTANCE_PU = 0.25
KINDS = GRID_FOLLOWING, GRID_FORMING = "grid-following", "grid-forming"
FORMING_DROOP = 0.01  # as in the example data of REGFM_A1's specification


def chosen_batteries(case: Case, ratings_mw: Mapping[int, float]) -> dict[int, float]:
    """Check the user's ratings by bus."""
    for bus, mw in ratings_mw.items():
        if bus not in case.buses:
            raise InputError(f"battery at bus {bus}: the case has no such bus in service")
        if not 0 < mw < math.inf:
            raise InputError(f"battery at bus {bus}: its rating must be above 0 MW, not {mw:g}")
    return {bus: float(mw) for bus, mw in ratings_mw.items()}


def default_batteries(case: Case, areas: list[CaseArea], notes: Notes) -> dict[int, float]:
    """Give each area enough to replace its largest unit, spread until no bus is weak for it."""
    index = {number: position for position, number in enumerate(case.buses)}
    admittances = _fault_admittances(case, [plant for area in areas for plant in area.plants])
    factors = splu(admittances, permc_spec="MMD_AT_PLUS_A")  # the order for a symmetric pattern

    def strength_mva(bus: int) -> float:
        injected = np.zeros(len(index), complex)
        injected[index[bus]] = 1
        return case.base_mva / float(abs(factors.solve(injected)[index[bus]]))

    ratings_mw = {}
    for area in (area for area in areas if area.largest_mw > 0):
        loaded = [bus for bus in area.buses if case.demand_mw(bus) > 0] or area.buses
        largest = sorted(loaded, key=case.demand_mw, reverse=True)[:CANDIDATES]
        strengths_mva = {bus: strength_mva(bus) for bus in largest}
        sites = sorted(largest, key=strengths_mva.__getitem__, reverse=True)[:MOST]
        total_mw, count = COVER * area.largest_mw, min(FEWEST, len(sites))
        while count < len(sites) and (
            sum(strengths_mva[bus] for bus in sites[:count]) < SHORT_CIRCUIT_RATIO * total_mw
        ):
            count += 1
        together_mva = sum(strengths_mva[bus] for bus in sites[:count])
        for bus in sorted(sites[:count]):
            ratings_mw[bus] = float(f"{total_mw * strengths_mva[bus] / together_mva:.3g}")
    notes.assumed.append(
        f"Each area gets batteries of {COVER:g} times its largest unit's dispatch, at its"
        " strongest load buses; see --battery."
    )
    return ratings_mw


def _fault_admittances(case: Case, plants: list[PowerPlant]) -> sparse.csc_matrix:
    """Return the network's admittances with every machine and load as a shunt."""
    shunts = {bus: complex(case.demand_mw(bus)) for bus in case.buses}
    for plant in plants:
        if source := plant.source:
            reactance_pu = source.values.get(source.row.reactance) or TYPICAL_REACTANCE_PU
            shunts[plant.unit.terminal_bus or plant.unit.bus] -= 1j * plant.base_mva / reactance_pu
    return (admittance_matrix(case) + sparse.diags(list(shunts.values())) / case.base_mva).tocsc()
