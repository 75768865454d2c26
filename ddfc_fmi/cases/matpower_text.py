"""Checking a MATPOWER file's tables line by line, since powerio's errors name no line."""

import re
from pathlib import Path

from ddfc_fmi.cases.free_format import is_number
from ddfc_fmi.cases.power_case import check_bus_count
from ddfc_fmi.errors import InputError

# The fewest columns of each table, and how many of its first columns are buses.
_TABLES = {"bus": (13, 0), "gen": (10, 1), "branch": (13, 2), "dcline": (17, 2)}
_OPENING = re.compile(r"\s*\w+\.(\w+)\s*=\s*\[")
_CALCULATION = re.compile(r"\s*\w+\.(bus|gen|branch|dcline)\s*\(.*\)\s*=")
_PLAIN_ROW = re.compile(r"(?:-?[0-9]{1,8}(?:\.[0-9]*)?(?: |$))*")  # needs no closer look
_FUELS = re.compile(r"^\s*\w+\.genfuel\s*=\s*\{([^}]*)\}", re.MULTILINE)
_RENEWABLE = ("wind", "solar", "ess")


def check_matpower(text: str, path: Path) -> None:
    """Refuse a broken row, and a file that goes on to change its tables with MATLAB code."""
    table, opened = "", 0
    widths: dict[str, int] = {}
    buses: set[float] = set()
    named: list[tuple[int, float]] = []
    for number, whole in enumerate(text.split("\n"), 1):
        line, place = whole.partition("%")[0], f"{path}: line {number}"
        if _CALCULATION.match(line):
            raise InputError(
                f"{place}: MATLAB code changes the data here, and cannot be run;"
                " write the result out with MATPOWER's savecase"
            )
        if opening := _OPENING.match(line):
            if table:
                break
            table, opened = opening[1] if opening[1] in _TABLES else "", number
            line = line[opening.end() :]
        rows, closing, _ = line.partition("]")
        for row in filter(None, (row.replace(",", " ").split() for row in rows.split(";"))):
            if table:
                _check_row(row, table, widths.setdefault(table, len(row)), place)
                named += [(number, float(bus)) for bus in row[: _TABLES[table][1]]]
            if table == "bus":
                if float(row[0]) in buses:
                    raise InputError(f"{place}: bus {row[0]} is given twice")
                buses.add(float(row[0]))
                check_bus_count(len(buses), place)
        if closing:
            table = ""
    if table:
        raise InputError(f"{path}: line {opened}: the {table} table that begins here has no end")
    for number, bus in named:
        if bus not in buses:
            raise InputError(f"{path}: line {number}: the case has no bus {bus:g}")


def renewable_rows(text: str) -> set[int]:
    """Return the generators, counted from 0, whose `genfuel` is wind, solar or storage."""
    table = _FUELS.search(text)
    fuels = re.findall(r"'([^']*)'", re.sub(r"%.*", "", table[1])) if table else []
    return {row for row, fuel in enumerate(fuels) if fuel.strip().lower() in _RENEWABLE}


def _check_row(row: list[str], table: str, width: int, place: str) -> None:
    for column, word in enumerate([] if _PLAIN_ROW.fullmatch(" ".join(row)) else row, 1):
        is_limit = table != "bus" and column > 3 and word.lstrip("+-").lower() == "inf"
        if not is_limit and (not is_number(word) or "d" in word.lower()):
            raise InputError(f'{place}: column {column} is "{word[:40]}", which is not a number')
    if len(row) < _TABLES[table][0]:
        raise InputError(
            f"{place}: a row of {table} needs {_TABLES[table][0]} columns, and this has {len(row)}"
        )
    if len(row) != width:
        raise InputError(f"{place}: this row has {len(row)} columns, and the first has {width}")
    if table == "bus" and (float(row[1]) not in (1, 2, 3, 4) or float(row[6]) < 0):
        raise InputError(f"{place}: a bus's type must be from 1 to 4, and its area 0 or more")
