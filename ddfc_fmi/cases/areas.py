"""Control areas: redrawing them, and finding each one's ties, meters and largest unit."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from ddfc_fmi.cases.power_case import Case
from ddfc_fmi.cases.power_plant import PowerPlant
from ddfc_fmi.errors import InputError

MOST_METERS = 20
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")
_MEMBERS = re.compile(r"(?:(area|zone|bus):)?(\d+(?:-\d+)?(?:,\d+(?:-\d+)?)*)", re.ASCII)


@dataclass
class CaseArea:
    name: str
    buses: list[int] = field(default_factory=list)
    plants: list[PowerPlant] = field(default_factory=list)
    ties: list[tuple[int, int]] = field(
        default_factory=list
    )  # a branch's index, and 1 if it leaves
    neighbours: list[str] = field(default_factory=list)
    meters: dict[int, float] = field(default_factory=dict)  # each bus's share in the frequency

    @property
    def largest_mw(self) -> float:
        return max([0.0, *(p.dispatch_mw for p in self.plants if not p.is_infinite)])

    @property
    def regulating(self) -> list[PowerPlant]:
        """The units that follow the area's AGC."""
        return [plant for plant in self.plants if plant.follows_agc]


def redraw(case: Case, members: Mapping[str, str]) -> None:
    """Move buses into the areas named, as in {"west": "1,2", "city": "bus:5-9"}; the last wins."""
    kinds = {
        "area": {n: int(bus.area.removeprefix("area")) for n, bus in case.buses.items()},
        "zone": {n: bus.zone for n, bus in case.buses.items()},
        "bus": {n: n for n in case.buses},
    }
    for name, text in members.items():
        found = _MEMBERS.fullmatch(str(text).replace(" ", "").lower())
        if not _NAME.fullmatch(name):
            raise InputError(f'area "{name}": a name is a letter, then letters, digits, _ or -')
        if not found:
            raise InputError(
                f'area "{name}": cannot read "{text}"; write the case\'s areas as 1,2, its zones'
                " as zone:3,4 or its buses as bus:101-120,130"
            )
        kind = found[1] or "area"
        for span in found[2].split(","):
            low, high = int(span.split("-")[0]), int(span.split("-")[-1])
            chosen = [bus for bus, value in kinds[kind].items() if low <= value <= high]
            if not chosen:
                raise InputError(f'area "{name}": the case has no {kind} {span} in service')
            for bus in chosen:
                case.buses[bus].area = name
    if empty := members.keys() - {bus.area for bus in case.buses.values()}:
        raise InputError(f'area "{min(empty)}": later areas take all of its buses')
    case.area_titles = {k: title for k, title in case.area_titles.items() if k not in members}
    for number, beside in case.inner_buses.items():
        if number in case.buses and beside in case.buses:
            case.buses[number].area = case.buses[beside].area


def find_areas(case: Case, plants: list[PowerPlant]) -> list[CaseArea]:
    """Group the buses and plants by area, in the order of the areas' names and numbers."""
    names = {bus.area for bus in case.buses.values()}
    ordered = sorted(names, key=lambda name: (name.rstrip("0123456789"), len(name), name))
    areas = {name: CaseArea(name) for name in ordered}
    for bus in case.buses.values():
        areas[bus.area].buses.append(bus.number)
    for plant in plants:
        areas[case.buses[plant.unit.bus].area].plants.append(plant)
    for index, branch in enumerate(case.branches):
        start, end = (areas[case.buses[bus].area] for bus in (branch.start, branch.end))
        for area, other, sign in ((start, end, 1), (end, start, -1)) if start is not end else ():
            area.ties.append((index, sign))
            if other.name not in area.neighbours:
                area.neighbours.append(other.name)
    for area in areas.values():
        area.meters = _meters(case, area)
    return list(areas.values())


def _meters(case: Case, area: CaseArea) -> dict[int, float]:
    """Meter the buses with the most inertia, or else the one with the most load."""
    inertia_mws: dict[int, float] = defaultdict(float)
    for plant in area.plants:
        if plant.inertia_mws:
            inertia_mws[plant.unit.bus] += plant.inertia_mws
    heaviest = sorted(inertia_mws, key=lambda bus: -inertia_mws[bus])[:MOST_METERS]
    if not heaviest:
        return {max(area.buses, key=case.demand_mw): 1.0}
    total_mws = sum(inertia_mws[bus] for bus in heaviest)
    return {bus: inertia_mws[bus] / total_mws for bus in heaviest}
