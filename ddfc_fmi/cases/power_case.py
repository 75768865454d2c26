"""What is in service in a power flow case. Powers are MW + j Mvar; impedances are per unit."""

import operator
from dataclasses import dataclass, field

from ddfc_fmi.errors import InputError

BUS_LIMIT = 10_000
NO_LIMIT_MW = 9999  # what cases write for a limit that they do not know
DC_LINK = "DC link"  # the one kind of converter whose schedule is read
SERIES_DEVICE = "series FACTS device"


@dataclass
class Bus:
    number: int
    name: str
    voltage_pu: complex
    area: str
    zone: int
    shunt_mva: complex = 0j  # admittance times the base power: a capacitor is positive imaginary


@dataclass
class Branch:
    """An ideal transformer of `ratio` at the start, then a pi section, on the system base."""

    start: int
    end: int
    circuit: str
    impedance_pu: complex
    charging_pu: float = 0.0
    ratio: complex = 1 + 0j


@dataclass
class Load:
    """All that a bus draws at 1 pu, by how it varies with the voltage."""

    power_mva: complex = 0j
    current_mva: complex = 0j
    impedance_mva: complex = 0j
    converter_mva: complex = 0j  # of DC links and other devices that are held fixed

    def drawn_mva(self, voltage_pu: float) -> complex:
        varying = self.current_mva * voltage_pu + self.impedance_mva * voltage_pu**2
        return self.power_mva + self.converter_mva + varying

    def __add__(self, other: "Load") -> "Load":
        return Load(*map(operator.add, vars(self).values(), vars(other).values()))

    def __sub__(self, other: "Load") -> "Load":
        return Load(*map(operator.sub, vars(self).values(), vars(other).values()))


@dataclass(frozen=True)
class LoadRecord:
    """One of a bus's loads, with the numbers by which a DYR record may choose it."""

    bus: int
    id: str
    area: int
    zone: int
    owner: int
    load: Load


@dataclass(frozen=True)
class Statcom:
    bus: int
    setpoint_pu: float
    most_mvar: float


@dataclass
class Unit:
    """A generator. Its impedances are on its own base."""

    bus: int
    id: str
    output_mva: complex
    base_mva: float
    max_mw: float
    min_mvar: float
    max_mvar: float
    regulated_bus: int | None  # None if its reactive power is fixed
    setpoint_pu: float
    source_pu: complex = 1j
    step_up_pu: complex = 0j
    step_up_ratio: float = 1.0
    min_mw: float = 0.0
    baseload: int = 0  # PSS/E's flag: 1 if its power cannot rise, 2 if it cannot move
    is_renewable: bool = False  # whether the power flow marks it as wind, solar or storage
    terminal_bus: int | None = None  # behind its step-up transformer, once that is a branch

    @property
    def label(self) -> str:
        """`<bus>_<id>`, fit for a Modelica name."""
        return f"{self.bus}_{identifier(self.id)}"


@dataclass
class Case:
    base_mva: float
    nominal_hz: float
    buses: dict[int, Bus]
    branches: list[Branch] = field(default_factory=list)
    loads: dict[int, Load] = field(default_factory=dict)
    units: list[Unit] = field(default_factory=list)
    idle_units: set[tuple[int, str]] = field(default_factory=set)
    slack_buses: list[int] = field(default_factory=list)
    converters: dict[int, str] = field(default_factory=dict)  # the kind of device, by bus
    inner_buses: dict[int, int] = field(default_factory=dict)  # each added bus's neighbour
    highest_number: int = 0
    load_records: list[LoadRecord] = field(default_factory=list)  # summed by bus in `loads`
    statcoms: list[Statcom] = field(default_factory=list)
    title: str = ""  # the file's own heading
    area_titles: dict[str, str] = field(default_factory=dict)

    def place(self, bus: int) -> str:
        """Name a bus as the case does."""
        return f"{self.buses[bus].name} (bus {bus})" if self.buses[bus].name else f"bus {bus}"

    def demand_mw(self, bus: int) -> float:
        return self.loads.get(bus, Load()).drawn_mva(abs(self.buses[bus].voltage_pu)).real

    def add_bus(self, name: str, voltage_pu: complex, beside: int) -> int:
        """Add a bus inside a transformer, numbered above those of the file."""
        self.highest_number += 1
        number, neighbour = self.highest_number, self.buses[beside]
        self.buses[number] = Bus(number, name, voltage_pu, neighbour.area, neighbour.zone)
        self.inner_buses[number] = beside
        return number


@dataclass
class Notes:
    """What the import did beyond copying, in sentences for the user."""

    replaced: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    headlines: list[str] = field(default_factory=list)  # what every result must repeat
    lost_damping: list[str] = field(default_factory=list)  # stabilisers and exciters not modelled


def check_bus_count(count: int, place: str) -> None:
    """Refuse a case as soon as it has too many buses, before the rest of it is read."""
    if count > BUS_LIMIT:
        raise InputError(
            f"{place}: the case has more than {BUS_LIMIT:,} buses, which is the limit;"
            " reduce it to an equivalent first"
        )


def identifier(text: str) -> str:
    """Keep letters and digits, and spell any other character by its code."""
    return "".join(c if c.isascii() and c.isalnum() else f"x{ord(c):x}" for c in text)


def counted(count: int, noun: str) -> str:
    plural = noun + ("es" if noun.endswith(("s", "ch")) else "s")
    return f"{count:,} {noun if count == 1 else plural}"


def some(names: list[str], most: int = 6) -> str:
    """List the first few names."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def units_text(units: list[Unit]) -> str:
    """Give the count, the dispatch and the first names of some units."""
    total_mw = sum(unit.output_mva.real for unit in units)
    return f"{counted(len(units), 'unit')}, {total_mw:,.0f} MW: {some([u.label for u in units])}"
