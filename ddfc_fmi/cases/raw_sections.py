"""A RAW file's records by section, checked line by line and rewritten in one form for powerio.

powerio finds sections by their comments, takes one kind of separator a line, and names no line in
its errors. PSS/E needs no comments and mixes separators, so the order of sections decides here.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ddfc_fmi.cases.free_format import Fields, is_number, split_fields, to_number, unquoted
from ddfc_fmi.cases.power_case import DC_LINK
from ddfc_fmi.errors import InputError

Record = list[Fields]

# The sections in order, each with the start of its first line: b is a bus, z a bus or 0, n a
# number and t text. A capital must be given. Fields beyond these are numbers or quoted text.
_SECTIONS = {
    "BUS": "Ntnnnnnnn",
    "LOAD": "Btnnnnnnnnn",
    "FIXED SHUNT": "Btnnn",
    "GENERATOR": "Btnnnnnznnnnnnnnnn",
    "BRANCH": "BBtnNn",
    "SYSTEM SWITCHING DEVICE": "BBt",
    "TRANSFORMER": "BBztnnnnnnt",
    "AREA": "Nnnnt",
    "TWO-TERMINAL DC": "tnnnnnnnt",
    "VSC DC LINE": "tn",
    "IMPEDANCE CORRECTION": "n",
    "MULTI-TERMINAL DC": "t",
    "MULTI-SECTION LINE": "",
    "ZONE": "",
    "INTER-AREA TRANSFER": "",
    "OWNER": "",
    "FACTS DEVICE": "tBzn",
    "SWITCHED SHUNT": "B",
    "GNE DEVICE": "",
    "INDUCTION MACHINE": "Btn",
}
_FOR_POWERIO = (*list(_SECTIONS)[:9], "IMPEDANCE CORRECTION", "SWITCHED SHUNT")
_BEGINS_TRANSFORMERS = re.compile(r"(BEGIN|START OF) TRANSFORMER", re.IGNORECASE)
_CODES = {4: ("CW", 3), 5: ("CZ", 3), 6: ("CM", 2)}  # the units of a transformer's data
_QUOTED_FIELD = re.compile(r'field (\d+)(?: "|` value )([^" ]+)')
_NO_REACTIVE_LIMITS = {4: "9999", 5: "-9999"}  # PSS/E's defaults; powerio's are 0


@dataclass(frozen=True)
class RawFile:
    header: Fields
    version: int
    sections: dict[str, list[Record]]

    def plain_text(self) -> str:
        """Return the sections that powerio reads, with commas, quotes and standard comments."""
        base_mva, nominal_hz = self.header.number(1, "SBASE", 100), self.header.number(5, "", 0)
        lines = [f"0, {base_mva}, {self.version}, 0, 0, {nominal_hz or 60}", "case", ""]
        previous = "SYSTEM-WIDE"
        for name in (name for name in _FOR_POWERIO if name in self.sections):
            if name != "BUS" or self.version >= 34:
                lines.append(f"0 / END OF {previous} DATA, BEGIN {name} DATA")
            for record in self.sections[name]:
                lines += (_plain(fields, name, fields is record[0]) for fields in record)
            previous = name
        return "\n".join([*lines, f"0 / END OF {previous} DATA", "Q", ""])

    def placed(self, complaint: str) -> InputError:
        """Turn powerio's complaint into an error that names the line, if it quotes a field."""
        quoted = _QUOTED_FIELD.search(complaint)
        for name, records in self.sections.items():
            for fields in (fields for record in records for fields in record):
                if quoted and _is_same(word := fields.text(int(quoted[1])), quoted[2]):
                    return fields.error(f'{_field(int(quoted[1]), name)} cannot be "{word[:40]}"')
        return InputError(f"{self.header.path}: {complaint}")

    def embedded_mw(self) -> float:
        """Return the generation within loads, which powerio subtracts from them."""
        return sum(
            fields.number(14, "DGENP", 0)
            for (fields,) in self.sections["LOAD"]
            if self.version >= 34 and fields.number(2, "STAT", 1) and fields.number(16, "DGENF", 0)
        )

    def unit_ids(self) -> list[str]:
        """Return the generators' IDs in order, refusing one that its bus has already."""
        lines: dict[tuple[int, str], int] = {}
        for (fields,) in self.sections["GENERATOR"]:
            bus, name = _bus(fields, 0), fields.text(1).upper() or "1"
            if (first := lines.setdefault((bus, name), fields.line)) != fields.line:
                raise fields.error(f'generator "{name}" of bus {bus} is on line {first} already')
        return [name for _, name in lines]

    def converter_buses(self) -> dict[int, str]:
        """Return the kind of device at each bus that has one in service with no model here."""
        found: dict[int, str] = {}
        for section, kind in (("TWO-TERMINAL DC", DC_LINK), ("VSC DC LINE", "VSC link")):
            for first, *rest in self.sections[section]:
                if first.number(1, "MDC", 0):
                    found |= {_bus(end, 0): kind for end in rest}
        for first, *rest in self.sections["MULTI-TERMINAL DC"]:
            if first.number(4, "MDC", 0):
                ends = rest[: int(first.number(1, "NCONV"))]
                found |= {_bus(end, 0): "multi-terminal DC link" for end in ends}
        for first, *_ in self.sections["FACTS DEVICE"]:
            if first.number(3, "MODE", 1):
                found |= {_bus(first, end): "FACTS device" for end in (1, 2) if _bus(first, end)}
        for first, *_ in self.sections["INDUCTION MACHINE"]:
            if first.number(2, "STAT", 1):
                found[_bus(first, 0)] = "induction machine"
        return found


def read_raw(text: str, path: Path) -> RawFile:
    """Split a RAW file of version 32 to 35 into records, and refuse a broken one by its line."""
    numbered = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if not line.lstrip().startswith("@!")
    ]
    start = next((index for index, (_, line) in enumerate(numbered) if line.strip()), None)
    if start is None:
        raise InputError(f"{path}: the file is empty")
    header = split_fields(numbered[start][1], path, numbered[start][0])
    version = _version(header)
    every = (split_fields(line, path, number) for number, line in numbered[start + 3 :])
    lines = [fields for fields in every if fields.values]
    if version >= 34:
        lines = _after_system_data(lines)
    names = [name for name in _SECTIONS if version >= 34 or name != "SYSTEM SWITCHING DEVICE"]
    raw = RawFile(header, version, {name: [] for name in names})
    _fill(raw, names, iter(lines))
    _check(raw)
    return raw


def _version(header: Fields) -> int:
    if not is_number(header.text(0) or "0"):
        raise header.error("this is not the first line of a PSS/E RAW file")
    version = header.number(2, "the version", 0)
    if version not in (32, 33, 34, 35):
        stated = f"is of version {version:g}" if version else "states no version"
        raise header.error(f"the file {stated}; save it from PSS/E as RAW version 32 to 35")
    if header.number(0, "IC", 0):
        raise header.error("this file holds changes to another case; save the whole case")
    if header.number(1, "SBASE", 100) <= 0 or header.number(5, "BASFRQ", 0) < 0:
        raise header.error("the base power and the frequency must be positive")
    return int(version)


def _after_system_data(lines: list[Fields]) -> list[Fields]:
    """Skip the solver's settings, which begin with a word, and the 0 that ends them."""
    first = next((i for i, fields in enumerate(lines) if is_number(fields.text(0))), len(lines))
    return lines[first + (first < len(lines) and lines[first].values[0] == "0") :]


def _fill(raw: RawFile, names: list[str], lines: Iterator[Fields]) -> None:
    last = raw.header
    while names and (first := next(lines, None)):
        last = first
        if first.values[0].upper() == "Q":
            return
        if first.values[0] == "0":
            names.pop(0)
            # Some programs write version 34 or 35 without the section of switches.
            if names[:1] == ["SYSTEM SWITCHING DEVICE"] and _BEGINS_TRANSFORMERS.search(
                first.comment or ""
            ):
                names.pop(0)
            continue
        if names[0] == "GNE DEVICE":
            raise first.error("a GNE device is defined outside the case, and cannot be imported")
        record = [first]
        while not _is_whole(record, names[0], raw.version):
            if (following := next(lines, None)) is None or following.values in (("0",), ("Q",)):
                raise first.error(f"this {names[0].lower()} record lacks some of its lines")
            record.append(last := following)
        raw.sections[names[0]].append(record)
    if "SWITCHED SHUNT" in names:
        raise last.error(
            f"the file ends within its {names[0].lower()} data; if none is missing, end it with Q"
        )


def _is_whole(record: Record, section: str, version: int) -> bool:
    first = record[0]
    if section == "TRANSFORMER":
        return len(record) == (5 if first.number(2, "the third bus", 0) else 4)
    if section in ("TWO-TERMINAL DC", "VSC DC LINE"):
        return len(record) == 3
    if section == "MULTI-TERMINAL DC":
        return len(record) > sum(first.number(i, "a count of the DC link") for i in (1, 2, 3))
    if section == "IMPEDANCE CORRECTION" and version >= 34:  # six points fill a line; zeros end it
        values = record[-1].values
        return len(values) < 18 or not any(is_number(v) and to_number(v) for v in values[-3:])
    return True


def _check(raw: RawFile) -> None:
    buses: dict[int, int] = {}
    for (fields,) in raw.sections["BUS"]:
        number = fields.number(0, "the bus number")
        if number != int(number) or number < 1:
            raise fields.error(f"{number:g} is not a bus number")
        if buses.setdefault(int(number), fields.line) != fields.line:
            raise fields.error(f"bus {number:g} is on line {buses[int(number)]} already")
        if fields.number(3, "the bus's type", 1) not in (1, 2, 3, 4):
            raise fields.error(f"the bus's type is {fields.text(3)}, and must be 1, 2, 3 or 4")
    for name, records in raw.sections.items():
        for first, *rest in records if _SECTIONS[name] else ():
            _check_line(first, _SECTIONS[name], name, buses)
            for index, fields in enumerate(rest):
                if name == "TRANSFORMER":
                    _check_line(fields, "nN" if index == 0 else "", name, buses)
                elif name in ("TWO-TERMINAL DC", "VSC DC LINE"):
                    _check_line(fields, "B", name, buses)


def _check_line(fields: Fields, kinds: str, section: str, buses: dict[int, int]) -> None:
    for index in range(max(len(kinds), len(fields.values))):
        kind = kinds[index] if index < len(kinds) else "?"
        word = fields.values[index] if index < len(fields.values) else ""
        if kind == "t" or (kind == "?" and not re.match(r"[-+.\d]", word)):
            continue
        name = _field(index, section)
        value = abs(fields.number(index, name, None if kind.isupper() else 0))
        if (kind == "B" or (kind == "z" and value)) and value not in buses:
            raise fields.error(f"{name} names bus {value:g}, which the case does not have")
    for index, (code, most) in _CODES.items() if kinds == _SECTIONS["TRANSFORMER"] else ():
        if fields.number(index, code, 1) not in range(1, most + 1):
            raise fields.error(f"{code} is {fields.text(index)}, and must be from 1 to {most}")
    if kinds.startswith("BB") and _bus(fields, 0) == _bus(fields, 1):
        raise fields.error(f"this {section.lower()} joins bus {_bus(fields, 0)} to itself")


def _is_same(one: str, other: str) -> bool:
    are_numbers = is_number(one) and is_number(other)
    return to_number(one) == to_number(other) if are_numbers else one == other


def _field(index: int, section: str) -> str:
    return f"field {index + 1} of this {section.lower()} record"


def _bus(fields: Fields, index: int) -> int:
    return abs(int(fields.number(index, "the bus", 0)))


def _plain(fields: Fields, section: str, is_first: bool) -> str:
    kinds = _SECTIONS[section] if is_first else ""
    values = [*fields.values, *[""] * (len(kinds) - len(fields.values))]
    for index, value in enumerate(values):
        kind = kinds[index : index + 1]
        if kind in ("B", "z"):
            values[index] = str(_bus(fields, index))  # a minus sign only marks the metered end
        elif not value:
            values[index] = _NO_REACTIVE_LIMITS.get(index, "") if section == "GENERATOR" else ""
        elif kind == "t" or not is_number(value if kind == "" else unquoted(value)):
            values[index] = "'" + unquoted(value).replace("'", " ") + "'"
        else:
            values[index] = unquoted(value).upper().replace("D", "E")
    if values[0] == "0":  # or powerio would see the end of the section
        values[0] = "0.0"
    return ", ".join(values)
