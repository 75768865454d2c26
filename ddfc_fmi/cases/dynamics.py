"""Giving each unit its dynamic models, from a DYR file or as typical stand-ins."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from ddfc_fmi.cases.dyr_reader import DynamicRecord, read_dyr
from ddfc_fmi.cases.model_table import CONVERTER_ROLES, MACHINE_ROLES, NEAREST, TYPICAL
from ddfc_fmi.cases.power_case import Case, Notes, Unit, counted, some, units_text
from ddfc_fmi.errors import InputError

TYPICAL_INERTIA_S = 4.0
TYPICAL_POWER_FACTOR = 0.9
NO_LIMIT_MW = 9999  # what cases write for a limit that they do not know
NO_MACHINE = "no machine or converter model"


@dataclass(frozen=True)
class Part:
    """A class of DDFC.Standard and the parameters that differ from its defaults."""

    model: str
    values: dict[str, float] = field(default_factory=dict)
    is_typical: bool = False


@dataclass
class Plant:
    """A unit and its parts by role."""

    unit: Unit
    base_mva: float
    parts: dict[str, Part]

    @property
    def is_converter(self) -> bool:
        return "converter" in self.parts

    @property
    def is_infinite(self) -> bool:
        return not self.is_converter and self.inertia_mws == 0

    @property
    def inertia_mws(self) -> float:
        return 0.0 if self.is_converter else self.parts["machine"].values["h"] * self.base_mva

    @property
    def dispatch_mw(self) -> float:
        return self.unit.output_mva.real


def typical_plants(case: Case, notes: Notes) -> list[Plant]:
    """Make every unit a typical steam unit."""
    notes.assumed.append(
        f"There is no DYR file, so all {len(case.units):,} units are typical machines: GENROU with"
        f" H = {TYPICAL_INERTIA_S:g} s, SEXS, and TGOV1 with 5 % droop up to the unit's Pmax."
        " The dynamics are not those of the real grid."
    )
    return [_typical_plant(unit) for unit in case.units]


def read_plants(case: Case, path: Path, stand_ins: bool, notes: Notes) -> list[Plant]:
    """Match a DYR file to the units; what the library lacks is refused unless `stand_ins`."""
    units = {(unit.bus, unit.id): unit for unit in case.units}
    by_unit: dict[tuple[int, str], dict[str, DynamicRecord]] = {key: {} for key in units}
    unknown: dict[str, list[Unit | None]] = defaultdict(list)
    roles: dict[str, str | None] = {}
    idle, strays = 0, []
    for record in read_dyr(path):
        key = (record.bus or 0, record.id)
        if record.role and key in case.idle_units:
            idle += 1
        elif record.role and key not in units:
            strays.append(f"{record.name} on line {record.line}")
        elif record.role and (first := by_unit[key].setdefault(record.role, record)) is not record:
            raise InputError(
                f"{path}: line {record.line}: unit {units[key].label} has {first.name} on line"
                f" {first.line} already, and cannot have {record.name} too"
            )
        elif not record.is_known:
            unknown[record.name].append(units.get(key))
            roles[record.name] = record.role
    for key, records in by_unit.items():
        if not records.keys() & {"machine", "converter"}:
            unknown[NO_MACHINE].append(units[key])
    if unknown and not stand_ins:
        raise InputError(_refusal(path, unknown, strays))
    for name, users in unknown.items():
        _note_stand_in(name, roles.get(name), users, notes)
    if idle:
        notes.left_out.append(f"{counted(idle, 'DYR record')} of units that are out of service.")
    if strays:
        notes.left_out.append(
            f"{counted(len(strays), 'DYR record')} of units that the case lacks: {some(strays)}."
        )
    plants = [_plant(units[key], records, path) for key, records in by_unit.items()]
    _note_changes(case, plants, list(by_unit.values()), notes)
    return plants


def _users_text(users: list[Unit | None]) -> str:
    units = [unit for unit in users if unit]
    return units_text(units) if len(units) == len(users) else counted(len(users), "record")


def _refusal(path: Path, unknown: dict[str, list[Unit | None]], strays: list[str]) -> str:
    lines = [f"{path}: the library cannot model all of this case:"]
    lines += [f"  {name}: {_users_text(users)}" for name, users in unknown.items()]
    if strays and NO_MACHINE in unknown:
        lines.append(f"  records of units that the case lacks: {some(strays, 3)}")
    lines.append("Add --stand-ins to use typical models in their place, or change the records.")
    return "\n".join(lines)


def _note_stand_in(name: str, role: str | None, users: list[Unit | None], notes: Notes) -> None:
    listed = _users_text(users)
    if name == NO_MACHINE:
        notes.replaced.append(f"Units with {name}, by typical machines ({listed}).")
    elif name in NEAREST:
        notes.replaced.append(f"{name}, by {NEAREST[name]} with the same data ({listed}).")
    elif role in TYPICAL:
        notes.replaced.append(f"{name}, by a typical {TYPICAL[role]} ({listed}).")
    else:
        notes.left_out.append(f"{name}, which has no stand-in ({listed}).")


def _typical_plant(unit: Unit) -> Plant:
    """Rate the machine afresh if the case's base cannot be its rating, as is common in MATPOWER."""
    most_mw = unit.max_mw if unit.max_mw < NO_LIMIT_MW else 0.0
    needed_mva = max(abs(unit.output_mva), most_mw)
    base_mva = unit.base_mva if unit.base_mva >= needed_mva else needed_mva / TYPICAL_POWER_FACTOR
    roles = ("machine", "exciter", "governor")
    return Plant(unit, base_mva, {role: _typical(role, unit, base_mva) for role in roles})


def _typical(role: str, unit: Unit, base_mva: float) -> Part:
    values = {
        "machine": {"h": TYPICAL_INERTIA_S},
        "governor": {"vMax": max(min(unit.max_mw / base_mva, 1.0), 0.0)},
    }
    return Part(TYPICAL[role], values.get(role, {}), is_typical=True)


def _plant(unit: Unit, records: dict[str, DynamicRecord], path: Path) -> Plant:
    if "machine" in records and "converter" in records:
        raise InputError(
            f"{path}: line {records['converter'].line}: unit {unit.label} is a machine on line"
            f" {records['machine'].line}, and cannot be a converter too"
        )
    if not records.keys() & {"machine", "converter"}:
        plant = _typical_plant(unit)
    else:
        plant = Plant(unit, unit.base_mva, {})
    for role in CONVERTER_ROLES if "converter" in records else MACHINE_ROLES:
        record = records.get(role)
        if record and (record.is_known or record.name in NEAREST):
            plant.parts[role] = Part(NEAREST.get(record.name, record.name), dict(record.values))
        elif record and role in TYPICAL:
            plant.parts[role] = _typical(role, unit, plant.base_mva)
    machine = plant.parts.get("machine")
    if machine and not machine.is_typical and unit.source_pu.real:
        machine.values["ra"] = unit.source_pu.real
    if machine and machine.model == "GENCLS":
        if not unit.source_pu:
            raise InputError(
                f"{path}: line {records['machine'].line}: GENCLS needs a source impedance, and the"
                f" power flow gives unit {unit.label} none"
            )
        machine.values["xStator"] = unit.source_pu.imag
        plant.parts.pop("exciter", None)
    if "exciter" not in plant.parts:
        plant.parts.pop("stabiliser", None)
    if "electrical" not in plant.parts:
        plant.parts.pop("plant", None)
    return plant


def _note_changes(
    case: Case, plants: list[Plant], records: list[dict[str, DynamicRecord]], notes: Notes
) -> None:
    """Say where a known model is not used quite as its record asks."""
    unused: dict[str, list[Unit]] = defaultdict(list)
    local: dict[str, list[Unit]] = defaultdict(list)
    beyond = []
    for plant, by_role in zip(plants, records, strict=True):
        for role, record in by_role.items():
            remote = record.values.get("_remoteBus", 0)
            if record.is_known and role not in plant.parts:
                unused[record.name].append(plant.unit)
            elif role == "electrical" and remote not in (0, plant.unit.bus):
                local[f"{record.name} controls its own bus, not a remote one"].append(plant.unit)
            elif role == "plant" and remote and remote not in case.buses:
                local[f"{record.name} controls its own bus; the remote one is off"].append(
                    plant.unit
                )
            if role == "plant" and record.values.get("_fromBus"):
                local[f"{record.name} meters its own output, not a branch"].append(plant.unit)
        if _starts_beyond_limit(plant):
            beyond.append(plant.unit)
    for name, units in unused.items():
        notes.left_out.append(f"{name}, where it has nothing to act on ({units_text(units)}).")
    notes.replaced += [f"{change} ({units_text(units)})." for change, units in local.items()]
    if beyond:
        notes.assumed.append(
            f"A governor's limit is moved to a dispatch that lies beyond it ({units_text(beyond)})."
        )
    if infinite := [plant.unit for plant in plants if plant.is_infinite]:
        notes.assumed.append(
            f"A machine with H = 0 is an infinite bus, and holds the frequency whatever the"
            f" controllers do ({units_text(infinite)})."
        )


def _starts_beyond_limit(plant: Plant) -> bool:
    if "governor" not in plant.parts or plant.parts["governor"].is_typical:
        return False
    values, opening = plant.parts["governor"].values, plant.dispatch_mw / plant.base_mva
    if "qNl" in values:
        opening = opening / values["at"] + values["qNl"]
    lowest, highest = (next(v for k, v in values.items() if k.endswith(e)) for e in ("Min", "Max"))
    return not lowest - 1e-4 <= opening <= highest + 1e-4
