"""A RAW file's records: rewritten in one form for powerio, and read for what powerio leaves out.

powerio finds sections by their comments, takes one kind of separator a line, reads fewer versions
and has defaults of its own. So it gets version 35, with every field that matters filled in.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddfc_fmi.cases.free_format import Fields
from ddfc_fmi.cases.power_case import DC_LINK, SERIES_DEVICE, Statcom
from ddfc_fmi.cases.raw_layout import Line, Record, columns_of

_WRITTEN_VERSION = 35
_FOR_POWERIO = (
    "BUS",
    "LOAD",
    "FIXED SHUNT",
    "GENERATOR",
    "BRANCH",
    "TRANSFORMER",
    "TWO-TERMINAL DC",
    "SWITCHED SHUNT",
)
_PHASE_CONTROLS = (3, 5)  # a winding with such a COD looks its correction up by angle
_BYPASSED = {"R": 0.0, "X": 1e-4, "B": 0.0}


@dataclass(frozen=True)
class RawFile:
    header: Fields
    title: str
    version: int
    sections: dict[str, list[Record]]
    dangling: list[int]  # the lines of idle records that name a missing bus, and were dropped

    @property
    def base_mva(self) -> float:
        return self.header.number(1, "SBASE", 100)

    @property
    def stated_hz(self) -> float:
        """The nominal frequency, or 0 if the file gives none."""
        return self.header.number(5, "BASFRQ", 0)

    @cached_property
    def buses(self) -> dict[int, Line]:
        return {line.bus(): line for line in self.first_lines("BUS")}

    def first_lines(self, section: str) -> list[Line]:
        return [record[0] for record in self.sections.get(section, [])]

    def plain_text(self) -> str:
        """Return the sections that powerio reads, with commas, quotes and standard comments."""
        lines = [
            f"0, {self.base_mva}, {_WRITTEN_VERSION}, 0, 0, {self.stated_hz or 60}",
            "case",
            "",
        ]
        previous = "SYSTEM-WIDE"
        for name in _FOR_POWERIO:
            lines.append(f"0 / END OF {previous} DATA, BEGIN {name} DATA")
            for record in self.sections.get(name, []):
                lines += self._of(record)
            if name == "FIXED SHUNT":  # version 30 has them in the buses' records
                shunts = ((n, x.number("GL"), x.number("BL")) for n, x in self.buses.items())
                lines += (f"{bus}, '1', 1, {g}, {b}" for bus, g, b in shunts if g or b)
            previous = name
        return "\n".join([*lines, f"0 / END OF {previous} DATA", "Q", ""])

    def _of(self, record: Record) -> Iterator[str]:
        for line in record:
            columns = columns_of(line.section, line.position, _WRITTEN_VERSION)
            if line.section == "TRANSFORMER" and len(record) == 4:
                columns = columns[: {1: 3, 3: 2}.get(line.position)]
            words = []
            for column in columns:
                if column.kind == "t":
                    words.append("'" + line.text(column.name).replace("'", " ") + "'")
                elif column.kind in "bz":
                    words.append(str(line.bus(column.name)))
                else:
                    words.append(f"{self._value(record, line, column.name):.15g}")
            if words[0] == "0":  # or powerio would see the end of the section
                words[0] = "0.0"
            yield ", ".join(words)

    def _value(self, record: Record, line: Line, name: str) -> float:
        """Return a number, with the defaults that depend on other data."""
        if line.section == "BRANCH" and name in _BYPASSED and line.number("BYPASS"):
            return _BYPASSED[name]
        if name == "TAB":  # `correction` applies the tables
            return 0
        if name == "WINDV":
            bus = self.buses[record[0].bus("IJK"[line.position - 2])]
            return line.number(name, bus.number("BASKV") if record[0].number("CW") == 2 else 1)
        return line.number(name, self.base_mva if "BASE" in name else 0)

    @cached_property
    def _tables(self) -> dict[float, list[tuple[float, complex]]]:
        """The impedance correction tables by number. Version 34 made their factors complex."""
        tables, size = {}, 3 if self.version >= 34 else 2
        for record in self.sections["IMPEDANCE CORRECTION"]:
            number, *values = (
                line.fields.number(index, line.place(index), 0)
                for line in record
                for index in range(len(line.fields.values))
            )
            points = [values[at : at + size] for at in range(0, len(values), size)]
            factors = [(point[0], complex(*point[1:])) for point in points if any(point[1:])]
            tables[number] = sorted(factors, key=lambda point: point[0])
        return tables

    def correction(self, record: Record, winding: int) -> complex:
        """Return the factor by which a winding's table scales a transformer's impedance."""
        line = record[2 + winding]
        if not (number := line.number("TAB")):
            return 1
        if not self._tables.get(number):
            raise line.fields.error(f"the case has no impedance correction table {number:g}")
        at = self._value(record, line, "WINDV")
        if abs(line.number("COD")) in _PHASE_CONTROLS:
            at = line.number("ANG")
        elif record[0].number("CW") == 2:
            at /= self.buses[record[0].bus("IJK"[winding])].number("BASKV") or at
        points, factors = zip(*self._tables[number], strict=True)
        return complex(np.interp(at, points, factors))

    def embedded_mw(self) -> float:
        """Return the generation within loads, which powerio subtracts from them."""
        loads = self.first_lines("LOAD")
        return sum(x.number("DGENP") for x in loads if x.number("STAT") and x.number("DGENF"))

    def load_groups(self, load: Line) -> tuple[int, int, int]:
        """Return a load's area, zone and owner, which are its bus's unless it names its own."""
        bus = self.buses[load.bus()]
        area, zone, owner = (load.number(key, bus.number(key)) for key in ("AREA", "ZONE", "OWNER"))
        return int(area), int(zone), int(owner)

    def area_names(self) -> dict[int, str]:
        return {
            line.bus(): " ".join(line.text("NAME").split()) for line in self.first_lines("AREA")
        }

    def statcoms(self) -> list[Statcom]:
        """List the FACTS devices in service that have no series part."""
        return [
            Statcom(line.bus(), line.number("VSET"), line.number("SHMX"))
            for line in self.first_lines("FACTS DEVICE")
            if line.number("MODE") and not line.bus("J")
        ]

    def converter_buses(self) -> dict[int, str]:
        """Return the kind of device at each bus that has one in service with no model here."""
        found: dict[int, str] = {}
        for line in self.first_lines("FACTS DEVICE"):
            if line.number("MODE") and line.bus("J"):
                found |= {line.bus(end): SERIES_DEVICE for end in "IJ"}
        for section, kind in (("TWO-TERMINAL DC", DC_LINK), ("VSC DC LINE", "VSC link")):
            for first, *rest in self.sections[section]:
                if first.number("MDC"):
                    found |= {end.bus(): kind for end in rest}
        for first, *rest in self.sections["MULTI-TERMINAL DC"]:
            if first.number("MDC"):
                ends = rest[: int(first.number("NCONV"))]
                found |= {end.bus(): "multi-terminal DC link" for end in ends}
        for line in self.first_lines("INDUCTION MACHINE"):
            if line.number("STAT"):
                found[line.bus()] = "induction machine"
        return found
