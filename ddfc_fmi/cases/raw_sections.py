"""Splitting a RAW file into records by section, and checking them line by line.

PSS/E needs no comments between sections, so their order decides here.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from ddfc_fmi.cases.free_format import Fields, is_number, split_fields, to_number
from ddfc_fmi.cases.power_case import check_bus_count
from ddfc_fmi.cases.raw_file import RawFile
from ddfc_fmi.cases.raw_layout import VERSIONS, Line, Record, columns_of, sections_of
from ddfc_fmi.errors import InputError

_VERSION_IN_COMMENT = re.compile(r"(?:PSS\S*E[- ]+(?:[A-Z]+-)?|rawd)(\d\d)\b", re.IGNORECASE)
_BEGINS = re.compile(r"(?:BEGIN|START OF) (TRANSFORMER|GENERATOR|BRANCH)", re.IGNORECASE)
_OFTEN_SKIPPED = ("SYSTEM SWITCHING DEVICE", "VOLTAGE DROOP CONTROL", "SWITCHING DEVICE RATING SET")
_CODES = {"CW": 3, "CZ": 3, "CM": 2}  # the units of a transformer's data, and how many there are
_SUPPORTED = f"save it from PSS/E as RAW version {VERSIONS[0]} to {VERSIONS[-1]}"


def read_raw(text: str, path: Path) -> RawFile:
    """Split a RAW file into records, and refuse a broken one by its line."""
    numbered = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if not line.lstrip().startswith("@!")
    ]
    start = next((index for index, (_, line) in enumerate(numbered) if line.strip()), None)
    if start is None:
        raise InputError(f"{path}: the file is empty")
    header = split_fields(numbered[start][1], path, numbered[start][0])
    title = " ".join("".join(line for _, line in numbered[start + 1 : start + 2]).split())

    def read_as(version: int) -> RawFile:
        every = (split_fields(line, path, n, has_names=True) for n, line in numbered[start + 3 :])
        raw = RawFile(header, title, version, {name: [] for name in sections_of(version)}, [])
        lines = (fields for fields in every if fields.values)
        _fill(raw, _after_system_data(lines) if version >= 34 else lines)
        _check(raw)
        return raw

    if version := _stated_version(header):
        return read_as(version)
    first = next((line.strip() for _, line in numbered[start + 3 :] if line.strip()), "")
    has_system_data = not re.match(r"0*[1-9]", first)
    fitting: list[RawFile] = []
    complaints: list[str] = []
    for version in (v for v in VERSIONS if (v >= 34) == has_system_data):
        try:
            fitting.append(read_as(version))
        except InputError as error:
            complaints.append(f"\n  as {version}: {str(error).removeprefix(f'{path}: ')}")
    return _only_reading(header, fitting, complaints)


def _stated_version(header: Fields) -> int | None:
    """Check the first line, and return the version in its third field or else in its comment."""
    if not is_number(header.text(0) or "0"):
        raise header.error("this is not the first line of a PSS/E RAW file")
    remark = _VERSION_IN_COMMENT.search(header.comment or "")
    version = header.number(2, "the version", 0) or (float(remark[1]) if remark else 0)
    if version and version not in VERSIONS:
        raise header.error(f"the file is of version {version:g}; {_SUPPORTED}")
    if header.number(0, "IC", 0):
        raise header.error("this file holds changes to another case; save the whole case")
    if header.number(1, "SBASE", 100) <= 0 or header.number(5, "BASFRQ", 0) < 0:
        raise header.error("the base power and the frequency must be positive")
    return int(version) or None


def _only_reading(header: Fields, fitting: list[RawFile], complaints: list[str]) -> RawFile:
    """Take a file that states no version if every version that fits it gives the same grid."""
    whole = [raw for raw in fitting if _is_a_grid(raw)]
    if len({raw.plain_text() for raw in whole}) == 1:
        return whole[-1]
    if not whole:
        raise header.error(
            f"the file states no version, and fits none; {_SUPPORTED}" + "".join(complaints)
        )
    raise header.error(
        "the file states no version, and would give different grids as version"
        f" {' or '.join(str(raw.version) for raw in whole)}; write the right one as the third"
        f" field of this line, as in: 0, {whole[0].base_mva:g}, {whole[-1].version}"
    )


def _is_a_grid(raw: RawFile) -> bool:
    """Say whether the sections hold what they would if they were read in the right places."""
    units = raw.first_lines("GENERATOR")
    is_joined = len(raw.buses) == 1 or raw.sections["BRANCH"] or raw.sections["TRANSFORMER"]
    names = (line.fields.values[6:7] for line in raw.first_lines("SWITCHED SHUNT"))
    # Where versions 30 and 31 have a shunt's quoted name, later ones have a number.
    if raw.version <= 31 and any(name and is_number(name[0]) for name in names):
        return False
    return bool(units and is_joined) and all(
        unit.number("STAT") <= 1 and unit.number("MBASE", 1) > 0 for unit in units
    )


def _after_system_data(lines: Iterator[Fields]) -> Iterator[Fields]:
    """Skip the solver's settings, which begin with a word, and the 0 that ends them."""
    for fields in lines:
        if is_number(fields.text(0)):
            return lines if fields.values[0] == "0" else chain([fields], lines)
    return lines


def _fill(raw: RawFile, lines: Iterator[Fields]) -> None:
    names, last = list(raw.sections), raw.header
    while names and (first := next(lines, None)):
        last = first
        if first.values[0].upper() == "Q":
            return
        if first.values[0] == "0":
            names.pop(0)
            # Some programs leave out a later version's sections, as their comments then show.
            begins = _BEGINS.search(first.comment or "")
            if begins and names[1:2] == [begins[1].upper()] and names[0] in _OFTEN_SKIPPED:
                names.pop(0)
            continue
        if names[0] == "GNE DEVICE":
            raise first.error("a GNE device is defined outside the case, and cannot be imported")
        record = [Line(first, names[0], 0, raw.version)]
        while not _is_whole(record):
            if (following := next(lines, None)) is None or following.values in (("0",), ("Q",)):
                raise first.error(f"this {names[0].lower()} record lacks some of its lines")
            record.append(Line(last := following, names[0], len(record), raw.version))
        raw.sections[names[0]].append(record)
        check_bus_count(len(raw.sections["BUS"]), f"{first.path}: line {first.line}")
    if "SWITCHED SHUNT" in names:
        raise last.error(
            f"the file ends within its {names[0].lower()} data; if none is missing, end it with Q"
        )


def _is_whole(record: Record) -> bool:
    first = record[0]
    if first.section == "TRANSFORMER":
        return len(record) == (5 if first.number("K") else 4)
    if first.section in ("TWO-TERMINAL DC", "VSC DC LINE"):
        return len(record) == 3
    if first.section == "MULTI-TERMINAL DC":
        return len(record) > sum(first.number(count) for count in ("NCONV", "NDCBS", "NDCLN"))
    if first.section == "IMPEDANCE CORRECTION" and first.version >= 34:
        values = record[-1].fields.values  # six points fill a line, and zeros end the table
        return len(values) < 18 or not any(is_number(v) and to_number(v) for v in values[-3:])
    return True


def _check(raw: RawFile) -> None:
    for line in raw.first_lines("BUS"):
        number = line.number("I")
        if number != int(number) or number < 1:
            raise line.fields.error(f"{number:g} is not a bus number")
        if line.number("IDE") not in (1, 2, 3, 4):
            raise line.fields.error(
                f"the bus's type is {line.text('IDE')}, and must be 1, 2, 3 or 4"
            )
    _check_once((line, f"bus {line.bus()}") for line in raw.first_lines("BUS"))
    for name, records in raw.sections.items():
        if columns_of(name, 0, raw.version):
            records[:] = [record for record in records if _is_kept(raw, record)]
    _check_once(
        (line, f'generator "{line.text("ID").upper()}" of bus {line.bus()}')
        for line in raw.first_lines("GENERATOR")
    )


def _check_once(named: Iterable[tuple[Line, str]]) -> None:
    lines: dict[str, int] = {}
    for line, name in named:
        if (first := lines.setdefault(name, line.fields.line)) != line.fields.line:
            raise line.fields.error(f"{name} is on line {first} already")


def _is_kept(raw: RawFile, record: Record) -> bool:
    """Check a record. One that is out of service may name a missing bus, and is then dropped."""
    first = record[0]
    for line in record:
        _check_fields(line)
        for index, column in enumerate(columns_of(line.section, line.position, line.version)):
            bus = abs(line.number(column.name)) if column.kind in "bz" else 0
            if (bus or column.kind == "b") and bus not in raw.buses:
                if _is_in_service(first):
                    raise line.fields.error(
                        f"{line.place(index)} names bus {bus:g}, which the case does not have"
                    )
                raw.dangling.append(first.fields.line)
                return False
    for code, most in _CODES.items() if first.section == "TRANSFORMER" else ():
        if first.number(code) not in range(1, most + 1):
            raise first.fields.error(f"{code} is {first.text(code)}, and must be from 1 to {most}")
    is_branch = first.section in ("BRANCH", "SYSTEM SWITCHING DEVICE", "TRANSFORMER")
    if is_branch and first.bus() == first.bus("J"):
        raise first.fields.error(f"this {first.section.lower()} joins bus {first.bus()} to itself")
    return True


def _is_in_service(first: Line) -> bool:
    for name in ("STAT", "MDC", "MODE"):
        with suppress(KeyError):
            return first.number(name) != 0
    return True


def _check_fields(line: Line) -> None:
    """Check each column by its kind; further fields may be text or numbers."""
    fields, columns = line.fields, columns_of(line.section, line.position, line.version)
    for index, column in enumerate(columns):
        if column.kind != "t":
            value = fields.number(index, line.place(index), None if column.default is None else 0)
            if column.kind == "w" and (value < 0 or value != int(value) or value > 1e9):
                raise fields.error(f'{line.place(index)} cannot be "{fields.text(index)[:40]}"')
    for index in range(len(columns), len(fields.values)):
        if re.match(r"[-+.\d]", fields.values[index]):
            fields.number(index, line.place(index))
