"""Giving each unit its dynamic models, from a DYR file or as stand-ins."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

from ddfc_fmi.cases.dynamics_notes import note_departures, note_plants, users_text
from ddfc_fmi.cases.dyr_reader import DynamicRecord, read_dyr
from ddfc_fmi.cases.load_models import ModelledLoad, modelled_loads
from ddfc_fmi.cases.model_table import CONVERTER_ROLES, HELD, MACHINE_ROLES
from ddfc_fmi.cases.power_case import Case, Notes, Unit, counted, some, units_text
from ddfc_fmi.cases.power_plant import PlantPart, PowerPlant
from ddfc_fmi.cases.stand_ins import TYPICAL_INERTIA_S, stand_in, typical_plant
from ddfc_fmi.errors import InputError

_SOURCES = {"machine", "converter"}
_EVENTS = ("TOGGLE", "TOGGLER")  # ANDES keeps a study's events among its models

ByRole = dict[str, DynamicRecord]


def typical_plants(case: Case, notes: Notes) -> list[PowerPlant]:
    """Make every unit a typical steam unit, but for converters and compensators."""
    plants = [_with_baseload(typical_plant(unit, case.base_mva)) for unit in case.units]
    fixed = [plant.unit for plant in plants if not plant.parts]
    which = f"{len(plants) - len(fixed):,} of the" if fixed else "all"
    notes.assumed.append(
        f"There is no DYR file, so {which} {len(plants):,} units are typical machines: GENROU with"
        f" H = {TYPICAL_INERTIA_S:g} s, SEXS, and TGOV1 with 5 % droop up to the unit's Pmax."
        " The dynamics are not those of the real grid."
    )
    notes.headlines.append("With no DYR file, the dynamics are not those of the real grid.")
    if fixed:
        notes.replaced.append(
            f"Wind, solar, storage and compensators, by fixed injections ({units_text(fixed)})."
        )
    note_plants(plants, notes)
    return plants


def read_dynamics(
    case: Case, path: Path, stand_ins: bool, notes: Notes
) -> tuple[list[PowerPlant], list[ModelledLoad]]:
    """Match a DYR file to the case; what the library lacks is refused unless `stand_ins`."""
    units = {(unit.bus, unit.id): unit for unit in case.units}
    records, strays = _in_use(case, read_dyr(path), notes)
    by_unit: dict[tuple[int, str], ByRole] = {key: {} for key in units}
    unknown: dict[str, list[Unit | None]] = defaultdict(list)
    held: dict[tuple[int, str], set[str]] = defaultdict(set)
    of_loads, others = [], set()
    for record in _without_repeats(records, stand_ins, notes):
        key = (record.bus or 0, record.id)
        if record.scope:
            of_loads.append(record)
        elif record.model in HELD:
            held[key].add(record.model)
        elif record.role:
            by_unit[key][record.role] = record
        else:
            others.add(record.name)
        if not record.is_known and record.model not in HELD:
            unknown[record.name].append(units.get(key))
    bare = [units[key] for key, own in by_unit.items() if not own.keys() & _SOURCES]
    if not stand_ins:
        _refuse_if_lacking(path, unknown, bare, strays)
    plants = [_plant(units[key], own) for key, own in by_unit.items()]
    if bare:
        notes.replaced.append(
            "Units with no machine or converter model, by fixed injections with no inertia and no"
            f" droop ({units_text(bare)})."
        )
        notes.headlines.append(f"Units with no model are fixed injections ({units_text(bare)}).")
    if unknown:
        notes.headlines.append(f"Replaced by a stand-in or left out: {some(list(unknown), 12)}.")
    for name in sorted(others):
        notes.left_out.append(f"{name}, which has no stand-in ({users_text(unknown[name])}).")
    if held:
        turbines = [unit for key, unit in units.items() if key in held]
        notes.assumed.append(
            f"The turbines' records ({some(sorted(set().union(*held.values())))}) are held: wind,"
            f" pitch and rotor speed stay as they start ({units_text(turbines)})."
        )
    note_departures(case, plants, list(by_unit.values()), notes)
    note_plants(plants, notes)
    return plants, modelled_loads(case, of_loads, notes)


def _in_use(
    case: Case, records: list[DynamicRecord], notes: Notes
) -> tuple[list[DynamicRecord], list[DynamicRecord]]:
    """Return the records that may play a part, and those of units that the case lacks."""
    running = {(unit.bus, unit.id) for unit in case.units}
    kept, strays, idle, events = [], [], 0, 0
    for record in records:
        key = (record.bus or 0, record.id)
        is_of_unit = record.role is not None or record.model in HELD
        if record.model in _EVENTS:
            events += 1
        elif is_of_unit and not record.scope and key not in running:
            idle += key in case.idle_units
            strays += [record] * (key not in case.idle_units)
        else:
            kept.append(record)
    if idle:
        notes.left_out.append(f"{counted(idle, 'DYR record')} of units that are out of service.")
    if strays:
        notes.left_out.append(
            f"{counted(len(strays), 'DYR record')} of units that the case lacks: {_lines(strays)}."
        )
    if events:
        notes.left_out.append(f"{counted(events, 'Toggle record')}: events go in study.toml.")
    return kept, strays


def _lines(records: list[DynamicRecord], most: int = 6) -> str:
    return some([f"{record.model} on line {record.line}" for record in records], most)


def _without_repeats(
    records: list[DynamicRecord], takes_last: bool, notes: Notes
) -> list[DynamicRecord]:
    """Keep one record for each part of a unit or a load. Two that differ are ambiguous."""
    kept: dict[Hashable, DynamicRecord] = {}
    repeated, overruled = [], []
    for record in records:
        part = "source" if record.role in _SOURCES else record.role
        number = 0 if record.scope == "AL" else record.bus
        key = (number, record.id, record.model if record.scope else part or record)
        if (first := kept.setdefault(key, record)) is record:
            continue
        if record.repeats(first):
            repeated.append(record)
        elif takes_last:
            overruled.append(first)
            kept[key] = record
        else:
            raise record.start.error(
                f"{'load' if record.scope else 'unit'} {record.bus}_{record.id} has {first.model}"
                f" on line {first.line} already, and this {record.model} differs; delete one of"
                " them, or add --stand-ins to take the last"
            )
    for listed, how in ((repeated, "repeating another"), (overruled, "overruled by a later one")):
        if listed:
            notes.left_out.append(f"{counted(len(listed), 'DYR record')} {how}: {_lines(listed)}.")
    return list(kept.values())


def _refuse_if_lacking(
    path: Path, unknown: dict[str, list[Unit | None]], bare: list[Unit], strays: list[DynamicRecord]
) -> None:
    """Refuse unknown models, and a unit with none whose record may only have the wrong name."""
    lines = [f"  {name}: {users_text(users)}" for name, users in unknown.items()]
    spare = [record for record in strays if record.role in _SOURCES]
    buses = {record.bus for record in spare}
    if spare and (doubtful := [u for u in bare if not u.is_renewable or u.bus in buses]):
        lines.append(f"  no machine or converter model: {units_text(doubtful)}")
        lines.append(f"  records of units that the case lacks: {_lines(spare, 3)}")
    if lines:
        raise InputError(
            "\n".join([f"{path}: the library cannot model all of this case:", *lines])
            + "\nChange the records, or add --stand-ins to go on with what they state of inertia,"
            " droop and limits."
        )


def _plant(unit: Unit, records: ByRole) -> PowerPlant:
    parts: dict[str, PlantPart] = {}
    roles = CONVERTER_ROLES if "converter" in records else MACHINE_ROLES
    for role in (role for role in roles if role in records):
        record = records[role]
        known = PlantPart(record.model, dict(record.values)) if record.is_known else None
        if part := known or stand_in(record, unit):
            parts[role] = part
    if roles[0] not in parts:
        return PowerPlant(unit, unit.base_mva, {}, is_assumed=True)
    plant = PowerPlant(unit, unit.base_mva, parts, not all(r.is_known for r in records.values()))
    if source := plant.source:
        _add_impedance(source, unit, records[roles[0]])
    if parts[roles[0]].model == "GENCLS":
        parts.pop("exciter", None)
    if plant.is_converter and source:
        parts.pop("electrical", None)
    elif "electrical" not in parts:
        parts.pop("plant", None)
    if "exciter" not in parts:
        parts.pop("stabiliser", None)
    return _with_baseload(plant)


def _add_impedance(source: PlantPart, unit: Unit, record: DynamicRecord) -> None:
    """Add what the power flow states and the record does not: the resistance, or all of it."""
    if unit.source_pu.real:
        source.values["ra"] = unit.source_pu.real
    if source.row.reactance not in source.row.columns.split():
        if not (unit.source_pu if source.row.inertia else unit.source_pu.imag > 0):
            raise record.start.error(
                f"{source.model} needs a source impedance, and the power flow gives unit"
                f" {unit.label} none"
            )
        source.values[source.row.reactance] = unit.source_pu.imag


def _with_baseload(plant: PowerPlant) -> PowerPlant:
    if plant.unit.baseload and (governor := plant.parts.get("governor")):
        values = governor.values | {"baseload": plant.unit.baseload}
        plant.parts["governor"] = replace(governor, values=values)
    return plant
