"""Telling the user where the units' models are not quite what their records ask."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from ddfc_fmi.cases.dyr_reader import DynamicRecord
from ddfc_fmi.cases.power_case import Case, Notes, Unit, counted, units_text
from ddfc_fmi.cases.power_plant import PowerPlant

_ROUNDING_PU = 1e-4


def users_text(users: list[Unit | None]) -> str:
    """Describe the units that have a model, or count its records if some are not of units."""
    units = [unit for unit in users if unit]
    return units_text(units) if len(units) == len(users) else counted(len(users), "record")


def note_departures(
    case: Case, plants: list[PowerPlant], records: list[dict[str, DynamicRecord]], notes: Notes
) -> None:
    """Say what became of each record that is not used as it stands."""
    replaced: dict[str, list[Unit]] = defaultdict(list)
    left_out: dict[str, list[Unit]] = defaultdict(list)
    undamped: dict[str, list[Unit]] = defaultdict(list)
    for plant, by_role in zip(plants, records, strict=True):
        for role, record in by_role.items():
            is_used = role in plant.parts
            if is_used and record.is_known:
                for departure in _departures(case, plant, record):
                    replaced[f"{record.name} {departure}"].append(plant.unit)
                continue
            fate = f"{record.name}, {_fate(plant, role, record)}"
            is_replaced = is_used or role in ("machine", "converter")
            (replaced if is_replaced else left_out)[fate].append(plant.unit)
            if role in ("stabiliser", "exciter") and not record.is_known and plant.is_machine:
                undamped[f"the {role} {record.name}"].append(plant.unit)
    for found, sentences in ((replaced, notes.replaced), (left_out, notes.left_out)):
        sentences += [f"{what} ({units_text(units)})." for what, units in found.items()]
    notes.lost_damping += [f"{what} ({units_text(units)})" for what, units in undamped.items()]


def _fate(plant: PowerPlant, role: str, record: DynamicRecord) -> str:
    if part := plant.parts.get(role):
        kept = {"machine": " with its inertia", "governor": " with its droop and limits"}
        return f"by a typical {part.model}{kept.get(role, '')}"
    if role in ("machine", "converter"):
        return "by a fixed injection with no inertia and no droop"
    if record.is_known or not plant.parts:
        return "where it has nothing to act on"
    if role == "governor":
        return "from which no droop can be read, so the turbine's power is constant"
    return "which has no stand-in"


def _departures(case: Case, plant: PowerPlant, record: DynamicRecord) -> Iterator[str]:
    yield from plant.parts[record.role or ""].row.departures(record.values)
    remote = record.values.get("_remoteBus", 0)
    if record.role == "electrical" and remote not in (0, plant.unit.bus):
        yield "controls its own bus, not a remote one"
    if record.role == "plant" and remote and remote not in case.buses:
        yield "controls its own bus; the remote one is off"
    if record.role == "plant" and record.values.get("_fromBus"):
        yield "meters its own output, not a branch"


def note_plants(plants: list[PowerPlant], notes: Notes) -> None:
    """Name the units that cannot answer frequency as their models alone would suggest."""
    rules: dict[str, Callable[[PowerPlant], object]] = {
        "A governor's limit is moved to a dispatch that lies beyond it": lambda plant: (
            _starts_beyond(plant, "governor")
        ),
        "A converter's power limit is moved to a dispatch that lies beyond it": lambda plant: any(
            _starts_beyond(plant, role) for role in ("converter", "electrical", "plant")
        ),
        "A governor cannot raise the power of a unit whose baseload flag is 1, or move it if the"
        " flag is 2": lambda plant: plant.unit.baseload and "governor" in plant.parts,
        "The baseload flag of a converter is not used": lambda plant: (
            plant.unit.baseload and plant.is_converter
        ),
        "A machine with H = 0 is an infinite bus, and holds the frequency whatever the controllers"
        " do": lambda plant: plant.is_infinite,
    }
    for sentence, applies in rules.items():
        if units := [plant.unit for plant in plants if applies(plant)]:
            notes.assumed.append(f"{sentence} ({units_text(units)}).")
    if any(plant.is_infinite for plant in plants):
        notes.headlines.append("An infinite bus holds the frequency, whatever the controllers do.")


def _starts_beyond(plant: PowerPlant, role: str) -> bool:
    response, start_pu = plant.response_of(role), plant.dispatch_mw / plant.base_mva
    return not response.lowest_pu - _ROUNDING_PU <= start_pu <= response.highest_pu + _ROUNDING_PU
