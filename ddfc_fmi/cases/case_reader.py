"""Reading a RAW or MATPOWER file, through powerio, into the connected grid that is in service."""

import cmath
import io
import json
import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import powerio
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ddfc_fmi.cases.free_format import FILE_LIMIT_MB
from ddfc_fmi.cases.matpower_text import check_matpower
from ddfc_fmi.cases.power_case import (
    DC_LINK,
    Branch,
    Bus,
    Case,
    Load,
    Notes,
    Unit,
    counted,
    some,
    units_text,
)
from ddfc_fmi.cases.raw_sections import read_raw
from ddfc_fmi.errors import InputError
from ddfc_fmi.files import read_text

BUS_LIMIT = 10_000
JUMPER_PU = 1e-5j
UNLIMITED = 1e5  # in place of an infinite limit, in MW or Mvar
LINE_COMMUTATED_MVAR_PER_MW = 0.5

Row = dict[str, Any]


def read_case(path: Path, nominal_hz: float | None, notes: Notes) -> Case:
    """Read a power flow case; `nominal_hz` replaces the file's frequency."""
    text = read_text(path, FILE_LIMIT_MB)
    is_raw = path.suffix.lower() != ".m"
    if is_raw:
        raw = read_raw(text, path)
        stated_hz, converters = raw.header.number(5, "BASFRQ", 0), raw.converter_buses()
        data, ids = _parse(raw.plain_text(), "psse", raw.placed), raw.unit_ids()
        if embedded_mw := raw.embedded_mw():
            notes.replaced.append(f"Generation within loads, by {embedded_mw:,.0f} MW less load.")
    else:
        stated_hz, converters = 0.0, {}
        check_matpower(text, path)
        data = _parse(text, "matpower", lambda complaint: InputError(f"{path}: {complaint}"))
        ids = _positions([row["bus"] for row in data["generators"]])
    if len(data["buses"]) > BUS_LIMIT:
        raise InputError(
            f"{path}: the case has {len(data['buses']):,} buses; the limit is {BUS_LIMIT:,}."
            " Reduce it to an equivalent first"
        )
    if not (nominal_hz or stated_hz):
        notes.assumed.append("The file states no frequency, so it is 60 Hz; see --nominal-hz.")
    case = Case(data["base_mva"], nominal_hz or stated_hz or 60.0, {})
    _add_buses(case, data["buses"])
    idle = Counter({"bus": len(data["buses"]) - len(case.buses)})
    _add_shunts_and_loads(case, data, idle, notes)
    _add_branches(case, data, idle, notes)
    _add_units(case, data, ids, is_raw, notes)
    _add_links(case, data["hvdc"], converters, is_raw)
    idle["unit"] = len(case.idle_units)
    if listed := [counted(count, noun) for noun, count in idle.items() if count]:
        notes.left_out.append(f"Out of service: {', '.join(listed)}.")
    if not case.units:
        raise InputError(f"{path}: the case has no generator in service")
    _keep_largest_island(case, notes)
    return case


def _parse(text: str, form: str, refusal: Callable[[str], InputError]) -> Row:
    try:
        module = powerio.parse(io.StringIO(text), format=form)
        data: Row = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except powerio.PowerIOError as error:
        raise refusal(str(error).removeprefix(f"{error.code}: ")) from None
    return data


def _phasor(size: float, angle_deg: float) -> complex:
    return cmath.rect(size, math.radians(angle_deg))


def _add_buses(case: Case, rows: list[Row]) -> None:
    for row in rows:
        number = row["id"]
        case.highest_number = max(case.highest_number, number)
        if row["kind"] != "ISOLATED":
            voltage_pu = _phasor(row["vm"] if row["vm"] > 0 else 1, row["va"])
            name = " ".join((row.get("name") or "").split())
            case.buses[number] = Bus(number, name, voltage_pu, f"area{row['area']}", row["zone"])
        if row["kind"] == "REF":
            case.slack_buses.append(number)


def _live(case: Case, rows: list[Row], noun: str, idle: Counter[str]) -> list[Row]:
    live = [
        row
        for row in rows
        if row.get("in_service", row.get("closed"))
        and all(row[end] in case.buses for end in ("bus", "from", "to") if end in row)
    ]
    idle[noun] += len(rows) - len(live)
    return live


def _add_shunts_and_loads(case: Case, data: Row, idle: Counter[str], notes: Notes) -> None:
    shunts = _live(case, data["shunts"], "shunt", idle)
    for row in shunts:
        case.buses[row["bus"]].shunt_mva += complex(row["g"], row["b"])
    if switched := sum(1 for row in shunts if row["control"]):
        notes.assumed.append(f"Held as in the case: {counted(switched, 'switched shunt')}.")
    for row in _live(case, data["loads"], "load", idle):
        load = case.loads.setdefault(row["bus"], Load())
        if parts := row["voltage_model"]:
            power, current, impedance = (
                complex(parts[f"p_constant_{kind}"], parts[f"q_constant_{kind}"])
                for kind in ("power", "current", "impedance")
            )
            load.power_mva += power
            load.current_mva += current
            load.impedance_mva += impedance
        else:
            load.power_mva += complex(row["p"], row["q"])


def _add_branches(case: Case, data: Row, idle: Counter[str], notes: Notes) -> None:
    places = [(row["from"], row["to"]) for row in data["branches"]]
    for row, position in zip(data["branches"], _positions(places), strict=True):
        row["extras"].setdefault("id", position)
    for row in _live(case, data["branches"], "branch", idle):
        ratio = _phasor(row["tap"] or 1, row["shift"])
        impedance_pu = complex(row["r"], row["x"])
        impedance_pu *= _correction(row["extras"].get("impedance_correction"), ratio)
        charging_pu = row["b"]
        if ends := row["charging"]:  # what the two ends do not share is a shunt of the bus
            shared = ends["b_fr"] if ends["b_fr"] == ends["b_to"] else 0.0
            charging_pu = 2 * shared
            at_start = complex(ends["g_fr"], ends["b_fr"] - shared) / abs(ratio) ** 2
            case.buses[row["from"]].shunt_mva += case.base_mva * at_start
            at_end = complex(ends["g_to"], ends["b_to"] - shared)
            case.buses[row["to"]].shunt_mva += case.base_mva * at_end
        circuit = str(row["extras"]["id"])
        case.branches.append(
            Branch(row["from"], row["to"], circuit, impedance_pu, charging_pu, ratio)
        )
    for row in _live(case, data["switches"], "switch", idle):
        circuit, reactance_pu = row["extras"].get("psse_ckt", "1"), row["extras"].get("psse_xpu", 0)
        case.branches.append(Branch(row["from"], row["to"], circuit, 1j * reactance_pu))
    rows = [row.get("value", row) for row in data["transformers_3w"]]
    for row in _live(case, rows, "three-winding transformer", idle):
        _add_star(case, row)
    if jumpers := [branch for branch in case.branches if abs(branch.impedance_pu) < abs(JUMPER_PU)]:
        for branch in jumpers:
            branch.impedance_pu = JUMPER_PU
        notes.replaced.append(
            f"{counted(len(jumpers), 'branch')} of no impedance, by {JUMPER_PU.imag:g} pu."
        )


def _correction(table: Row | None, ratio: complex) -> complex:
    """Return the factor by which a correction table scales a winding's impedance."""
    if not table:
        return 1
    at = math.degrees(cmath.phase(ratio)) if table["variable"] == "angle" else abs(ratio)
    points = table["points"]
    factors = [complex(point["factor_re"], point["factor_im"]) for point in points]
    return complex(np.interp(at, [point["value"] for point in points], factors))


def _add_star(case: Case, row: Row) -> None:
    """Join a transformer's three windings at a new bus."""
    windings = row["windings"]
    switched_on = row["extras"].get("winding_in_service", [True] * 3)
    live = [i for i in range(3) if switched_on[i] and windings[i]["bus"] in case.buses]
    if not live:
        return
    between = [complex(pair["r"], pair["x"]) for pair in row["z"]]  # 1-2, 2-3 and 3-1
    tables = row["extras"].get("impedance_correction", [None] * 3)
    name = "star point of " + "-".join(str(winding["bus"]) for winding in windings)
    star = case.buses[case.add_bus(name, 1, windings[live[0]]["bus"])]
    magnetising_pu = complex(row["mag_g"], row["mag_b"])
    driven, admittance = 0j, magnetising_pu
    for index in live:
        bus, ratio = (
            windings[index]["bus"],
            _phasor(windings[index]["tap"], windings[index]["shift"]),
        )
        own_pu = (sum(between) / 2 - between[(index + 1) % 3]) * _correction(tables[index], ratio)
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


def _add_units(case: Case, data: Row, ids: list[str], is_raw: bool, notes: Notes) -> None:
    described = (data.get("detailed_connectivity") or {}).get("component_metadata", [])
    extras = {item["component"]["local_id"]: item["properties"] for item in described}
    load_buses = {row["id"] for row in data["buses"] if row["kind"] == "PQ"}
    at_load_buses = []
    for row, name in zip(data["generators"], ids, strict=True):
        bus, extra = row["bus"], extras.get(row["uid"], {})
        regulated = row["regulated_bus"] if row["regulated_bus"] in case.buses else bus
        unit = Unit(
            bus=bus,
            id=name,
            output_mva=complex(row["pg"], row["qg"]),
            base_mva=row["mbase"] if row["mbase"] > 0 else case.base_mva,
            max_mw=_limit(row["pmax"], 1),
            min_mvar=_limit(row["qmin"], -1),
            max_mvar=_limit(row["qmax"], 1),
            regulated_bus=None if bus in load_buses else regulated,
            setpoint_pu=row["vg"],
            source_pu=complex(float(extra.get("psse_zr", 0)), float(extra.get("psse_zx", 1))),
            step_up_pu=complex(float(extra.get("psse_rt", 0)), float(extra.get("psse_xt", 0))),
            step_up_ratio=float(extra.get("psse_gtap", 1)) or 1.0,
        )
        is_on = row["in_service"] and bus in case.buses
        if is_on and not (is_raw and bus in load_buses):
            case.units.append(unit)
            continue
        case.idle_units.add((bus, name))
        if is_on:
            at_load_buses.append(unit)
    if at_load_buses:
        notes.left_out.append(
            f"Units at a bus of type 1 are off, as in PSS/E ({units_text(at_load_buses)})."
        )


def _add_links(case: Case, links: list[Row], converters: dict[int, str], is_raw: bool) -> None:
    """Load each DC link's ends with its schedule, which a solved case will correct."""
    for row in (row for row in links if row["in_service"]):
        ends = (row["from"], row["pf"], -row["qf"]), (row["to"], -row["pt"], -row["qt"])
        for bus, mw, mvar in ends:
            if bus in case.buses:
                drawn_mvar = LINE_COMMUTATED_MVAR_PER_MW * abs(mw) if is_raw else mvar
                case.loads.setdefault(bus, Load()).converter_mva += complex(mw, drawn_mvar)
                case.converters[bus] = DC_LINK
    case.converters |= {bus: kind for bus, kind in converters.items() if bus in case.buses}


def _keep_largest_island(case: Case, notes: Notes) -> None:
    index = {number: position for position, number in enumerate(case.buses)}
    ends = [index[b.start] for b in case.branches], [index[b.end] for b in case.branches]
    graph = coo_matrix((np.ones(len(case.branches)), ends), shape=(len(index), len(index)))
    count, islands = connected_components(graph, directed=False)
    if count == 1:
        return
    weights = [abs(unit.output_mva) + 1 for unit in case.units]
    main = np.bincount([islands[index[unit.bus]] for unit in case.units], weights).argmax()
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
    for number in lost:
        del case.buses[number]
        case.loads.pop(number, None)
        case.converters.pop(number, None)
    for unit in case.units:
        if unit.regulated_bus in lost:
            unit.regulated_bus = unit.bus
