"""What is in service in a power flow case. Powers are MW + j Mvar; impedances are per unit."""

from dataclasses import dataclass, field

DC_LINK = "DC link"  # the one kind of converter whose schedule is read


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
