"""Reading a RAW or MATPOWER file, through powerio, into the connected grid that is in service."""

import cmath
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ddfc_fmi.cases.free_format import FILE_LIMIT_MB
from ddfc_fmi.cases.matpower_text import check_matpower, renewable_rows
from ddfc_fmi.cases.power_case import (
    DC_LINK,
    Branch,
    Bus,
    Case,
    Load,
    LoadRecord,
    Notes,
    Unit,
    counted,
    some,
    units_text,
)
from ddfc_fmi.cases.powerio_rows import CaseRow, parse
from ddfc_fmi.cases.raw_file import RawFile
from ddfc_fmi.cases.raw_layout import Record
from ddfc_fmi.cases.raw_sections import read_raw
from ddfc_fmi.errors import InputError
from ddfc_fmi.files import read_text

JUMPER_PU = 1e-5j
UNLIMITED = 1e5  # in place of an infinite limit, in MW or Mvar
LINE_COMMUTATED_MVAR_PER_MW = 0.5
_WINDING_OFF = {2: 1, 3: 2, 4: 0}  # the winding that a three-winding transformer's STAT opens

T = TypeVar("T")


def read_case(path: Path, nominal_hz: float | None, notes: Notes) -> Case:
    """Read a power flow case; `nominal_hz` replaces the file's frequency."""
    text = read_text(path, FILE_LIMIT_MB)
    if path.suffix.lower() == ".m":
        check_matpower(text, path)
        raw, data = None, parse(text, "matpower", path)
        units = _matpower_units(data["generators"], renewable_rows(text))
    else:
        raw = read_raw(text, path)
        data = parse(raw.plain_text(), "psse", path)
        units = _raw_units(data["generators"], raw)
        _note_raw(raw, notes)
    stated_hz = raw.stated_hz if raw else 0
    if not (nominal_hz or stated_hz):
        notes.assumed.append("The file states no frequency, so it is 60 Hz; see --nominal-hz.")
    case = Case(data["base_mva"], nominal_hz or stated_hz or 60.0, {})
    _add_buses(case, data["buses"], raw)
    idle = Counter({"bus": len(data["buses"]) - len(case.buses)})
    _add_shunts_and_loads(case, data, raw, idle, notes)
    _add_branches(case, data, raw, idle, notes)
    _add_units(case, data, units, raw is not None, notes)
    _add_links(case, data["hvdc"], raw)
    idle["unit"] = len(case.idle_units)
    if listed := [counted(count, noun) for noun, count in idle.items() if count]:
        notes.left_out.append(f"Out of service: {', '.join(listed)}.")
    if not case.units:
        raise InputError(f"{path}: the case has no generator in service")
    _keep_largest_island(case, notes)
    if raw:
        case.title = raw.title
        case.area_titles = {f"area{number}": name for number, name in raw.area_names().items()}
        case.statcoms = [statcom for statcom in raw.statcoms() if statcom.bus in case.buses]
    return case


def _note_raw(raw: RawFile, notes: Notes) -> None:
    if not raw.header.text(2):
        notes.assumed.append(f"The file's first line has no version; it reads as {raw.version}.")
    if embedded_mw := raw.embedded_mw():
        notes.replaced.append(f"Generation within loads, by {embedded_mw:,.0f} MW less load.")
    if raw.dangling:
        notes.left_out.append(
            f"{counted(len(raw.dangling), 'record')} out of service at a bus that the case lacks:"
            f" line {some([str(line) for line in raw.dangling])}."
        )


def _phasor(size: float, angle_deg: float) -> complex:
    return cmath.rect(size, math.radians(angle_deg))


def _add_buses(case: Case, rows: list[CaseRow], raw: RawFile | None) -> None:
    for row in rows:
        number = row["id"]
        case.highest_number = max(case.highest_number, number)
        if row["kind"] != "ISOLATED":
            voltage_pu = _phasor(row["vm"] if row["vm"] > 0 else 1, row["va"])
            name = " ".join((raw.buses[number].text("NAME") if raw else row["name"] or "").split())
            case.buses[number] = Bus(number, name, voltage_pu, f"area{row['area']}", row["zone"])
        if row["kind"] == "REF":
            case.slack_buses.append(number)


def _live(
    case: Case, rows: list[CaseRow], beside: Sequence[T], noun: str, idle: Counter[str]
) -> Iterator[tuple[CaseRow, T]]:
    """Yield the rows in service, each with what was read of it apart from powerio."""
    ends = {"branch": ("from", "to"), "load": ("bus",), "shunt": ("bus",)}.get(noun, ())
    for row, other in zip(rows, beside, strict=True):
        if row["in_service"] and all(row[end] in case.buses for end in ends):
            yield row, other
        else:
            idle[noun] += 1


def _add_shunts_and_loads(
    case: Case, data: CaseRow, raw: RawFile | None, idle: Counter[str], notes: Notes
) -> None:
    shunts = [row for row, _ in _live(case, data["shunts"], data["shunts"], "shunt", idle)]
    for row in shunts:
        case.buses[row["bus"]].shunt_mva += complex(row["g"], row["b"])
    if switched := sum(1 for row in shunts if row["control"]):
        notes.assumed.append(f"Held as in the case: {counted(switched, 'switched shunt')}.")
    lines = raw.first_lines("LOAD") if raw else [None] * len(data["loads"])
    for row, line in _live(case, data["loads"], lines, "load", idle):
        bus, load = case.buses[row["bus"]], Load(complex(row["p"], row["q"]))
        if parts := row["voltage_model"]:
            kinds = ("power", "current", "impedance")
            load = Load(
                *(complex(parts[f"p_constant_{x}"], parts[f"q_constant_{x}"]) for x in kinds)
            )
        case.loads[bus.number] = case.loads.get(bus.number, Load()) + load
        if raw and line:
            name, groups = line.text("ID").upper(), raw.load_groups(line)
        else:
            name, groups = "1", (int(bus.area.removeprefix("area")), bus.zone, 1)
        case.load_records.append(LoadRecord(bus.number, name, *groups, load))


def _add_branches(
    case: Case, data: CaseRow, raw: RawFile | None, idle: Counter[str], notes: Notes
) -> None:
    if raw:
        records = raw.sections["BRANCH"] + [r for r in raw.sections["TRANSFORMER"] if len(r) == 4]
        details = [(r[0].text("CKT"), raw.correction(r, 0) if r[1:] else 1) for r in records]
    else:
        ends = [(row["from"], row["to"]) for row in data["branches"]]
        details = [(circuit, 1) for circuit in _positions(ends)]
    for row, (circuit, factor) in _live(case, data["branches"], details, "branch", idle):
        ratio, charging_pu = _phasor(row["tap"] or 1, row["shift"]), row["b"]
        if shunts := row["charging"]:  # what the two ends do not share is a shunt of the bus
            shared = shunts["b_fr"] if shunts["b_fr"] == shunts["b_to"] else 0.0
            charging_pu = 2 * shared
            at_start = complex(shunts["g_fr"], shunts["b_fr"] - shared) / abs(ratio) ** 2
            case.buses[row["from"]].shunt_mva += case.base_mva * at_start
            at_end = complex(shunts["g_to"], shunts["b_to"] - shared)
            case.buses[row["to"]].shunt_mva += case.base_mva * at_end
        impedance_pu = complex(row["r"], row["x"]) * factor
        case.branches.append(
            Branch(row["from"], row["to"], circuit, impedance_pu, charging_pu, ratio)
        )
    if raw:
        for line in raw.first_lines("SYSTEM SWITCHING DEVICE"):
            start, end = line.bus(), line.bus("J")
            if line.number("STAT") and start in case.buses and end in case.buses:
                case.branches.append(Branch(start, end, line.text("CKT"), 1j * line.number("X")))
            else:
                idle["switch"] += 1
        # powerio wraps a transformer that has a winding off.
        rows = [row.get("value", row) for row in data["transformers_3w"]]
        records = [record for record in raw.sections["TRANSFORMER"] if len(record) == 5]
        for row, record in _live(case, rows, records, "three-winding transformer", idle):
            _add_star(case, row, raw, record)
    if jumpers := [branch for branch in case.branches if abs(branch.impedance_pu) < abs(JUMPER_PU)]:
        for branch in jumpers:
            branch.impedance_pu = JUMPER_PU
        notes.replaced.append(
            f"{counted(len(jumpers), 'branch')} of no impedance, by {JUMPER_PU.imag:g} pu."
        )


def _add_star(case: Case, row: CaseRow, raw: RawFile, record: Record) -> None:
    """Join a transformer's three windings at a new bus."""
    windings, off = row["windings"], _WINDING_OFF.get(int(record[0].number("STAT")))
    live = [i for i in range(3) if i != off and windings[i]["bus"] in case.buses]
    if not live:
        return
    between = np.array([complex(pair["r"], pair["x"]) for pair in row["z"]])  # 1-2, 2-3 and 3-1
    factors = np.array([raw.correction(record, index) for index in range(3)])
    if record[0].number("ZCOD"):  # the tables scale those impedances, and not the windings' own
        between, factors = between * factors, np.ones(3)
    name = "star point of " + "-".join(str(winding["bus"]) for winding in windings)
    star = case.buses[case.add_bus(name, 1, windings[live[0]]["bus"])]
    magnetising_pu = complex(row["mag_g"], row["mag_b"])
    driven, admittance = 0j, magnetising_pu
    for index in live:
        winding = windings[index]
        bus, ratio = winding["bus"], _phasor(winding["tap"] or 1, winding["shift"])
        own_pu = complex((between.sum() / 2 - between[(index + 1) % 3]) * factors[index])
        own_pu = own_pu if abs(own_pu) > abs(JUMPER_PU) else JUMPER_PU
        case.branches.append(Branch(bus, star.number, "1", own_pu, 0.0, ratio))
        driven += case.buses[bus].voltage_pu / ratio / own_pu
        admittance += 1 / own_pu
    star.shunt_mva = case.base_mva * magnetising_pu
    star.voltage_pu = driven / admittance if admittance else 1  # few files keep theirs up to date


def _positions(places: Sequence[Hashable]) -> list[str]:
    """Number the things at each place from 1, which is their ID if the file gives none."""
    seen: Counter[Hashable] = Counter()
    numbers = []
    for place in places:
        seen[place] += 1
        numbers.append(str(seen[place]))
    return numbers


def _limit(value: object, sign: int) -> float:
    finite = isinstance(value, float | int) and abs(value) < UNLIMITED
    return float(str(value)) if finite else sign * UNLIMITED


def _unit(row: CaseRow, name: str) -> Unit:
    return Unit(
        bus=row["bus"],
        id=name,
        output_mva=complex(row["pg"], row["qg"]),
        base_mva=row["mbase"],
        min_mw=_limit(row["pmin"], -1),
        max_mw=_limit(row["pmax"], 1),
        min_mvar=_limit(row["qmin"], -1),
        max_mvar=_limit(row["qmax"], 1),
        regulated_bus=row["regulated_bus"],
        setpoint_pu=row["vg"],
    )


def _matpower_units(rows: list[CaseRow], renewable: set[int]) -> list[Unit]:
    names = _positions([row["bus"] for row in rows])
    return [
        replace(_unit(row, name), is_renewable=index in renewable)
        for index, (row, name) in enumerate(zip(rows, names, strict=True))
    ]


def _raw_units(rows: list[CaseRow], raw: RawFile) -> list[Unit]:
    return [
        replace(
            _unit(row, line.text("ID").upper()),
            source_pu=complex(line.number("ZR"), line.number("ZX")),
            step_up_pu=complex(line.number("RT"), line.number("XT")),
            step_up_ratio=line.number("GTAP") or 1.0,
            baseload=min(int(line.number("BASLOD")), 2),
            is_renewable=line.number("WMOD") > 0,
        )
        for row, line in zip(rows, raw.first_lines("GENERATOR"), strict=True)
    ]


def _add_units(case: Case, data: CaseRow, units: list[Unit], is_raw: bool, notes: Notes) -> None:
    load_buses = {row["id"] for row in data["buses"] if row["kind"] == "PQ"}
    at_load_buses = []
    for row, unit in zip(data["generators"], units, strict=True):
        bus = unit.bus
        regulated = unit.regulated_bus if unit.regulated_bus in case.buses else bus
        unit.regulated_bus = None if bus in load_buses else regulated
        unit.base_mva = unit.base_mva if unit.base_mva > 0 else case.base_mva
        is_on = row["in_service"] and bus in case.buses
        if is_on and not (is_raw and bus in load_buses):
            case.units.append(unit)
            continue
        case.idle_units.add((bus, unit.id))
        if is_on:
            at_load_buses.append(unit)
    if at_load_buses:
        notes.left_out.append(
            f"Units at a bus of type 1 are off, as in PSS/E ({units_text(at_load_buses)})."
        )


def _add_links(case: Case, links: list[CaseRow], raw: RawFile | None) -> None:
    """Load each DC link's ends with its schedule, which a solved case will correct."""
    for row in (row for row in links if row["in_service"]):
        ends = (row["from"], row["pf"], -row["qf"]), (row["to"], -row["pt"], -row["qt"])
        for bus, mw, mvar in ends:
            if bus in case.buses:
                drawn_mvar = LINE_COMMUTATED_MVAR_PER_MW * abs(mw) if raw else mvar
                case.loads.setdefault(bus, Load()).converter_mva += complex(mw, drawn_mvar)
                case.converters[bus] = DC_LINK
    converters = raw.converter_buses() if raw else {}
    case.converters |= {bus: kind for bus, kind in converters.items() if bus in case.buses}


def _keep_largest_island(case: Case, notes: Notes) -> None:
    index = {number: position for position, number in enumerate(case.buses)}
    ends = [index[b.start] for b in case.branches], [index[b.end] for b in case.branches]
    graph = coo_matrix((np.ones(len(case.branches)), ends), shape=(len(index), len(index)))
    count, islands = connected_components(graph, directed=False)
    if count == 1:
        return
    sizes = np.zeros(count)  # generation and load; an island with no unit cannot be the grid
    for unit in case.units:
        sizes[islands[index[unit.bus]]] += abs(unit.output_mva) + 1
    for record in case.load_records:
        island = islands[index[record.bus]]
        sizes[island] += abs(record.load.drawn_mva(1)) if sizes[island] else 0
    main = sizes.argmax()
    lost = {number for number, position in index.items() if islands[position] != main}
    lost_units = [unit for unit in case.units if unit.bus in lost]
    load_mw = sum(load.drawn_mva(1).real for bus, load in case.loads.items() if bus in lost)
    notes.left_out.append(
        f"Not joined to the main grid: {counted(len(lost), 'bus')}"
        f" ({some([str(bus) for bus in sorted(lost)])}) with {load_mw:,.0f} MW of load"
        + (f" and {units_text(lost_units)}." if lost_units else ".")
    )
    case.idle_units |= {(unit.bus, unit.id) for unit in lost_units}
    case.units = [unit for unit in case.units if unit.bus not in lost]
    case.branches = [branch for branch in case.branches if branch.start not in lost]
    case.load_records = [record for record in case.load_records if record.bus not in lost]
    for number in lost:
        del case.buses[number]
        case.loads.pop(number, None)
        case.converters.pop(number, None)
    for unit in case.units:
        if unit.regulated_bus in lost:
            unit.regulated_bus = unit.bus
