"""The example case, and edited copies of it."""

from pathlib import Path

import numpy as np

from ddfc_fmi.cases.importing import read_grid
from ddfc_fmi.cases.modelica_text import modelica_text
from ddfc_fmi.cases.summary_text import summary_text

EXAMPLE = Path(__file__).parents[2] / "examples" / "psse-case"
FILES = (EXAMPLE / "case.raw", EXAMPLE / "case.dyr")
RAW, DYR = (path.read_text("utf-8") for path in FILES)

MATPOWER = """\
function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1  3    0   0  0   0  1  1  0  230  1  1.1  0.9;
    2  2   40  10  0   0  1  1  0  230  1  1.1  0.9;  % a comment
    3  1  150  40  0  10  1  1  0  230  1  1.1  0.9;
];
mpc.gen = [
    1   0  0  Inf  -Inf  1.03  100  1  300  0;
    2  60  0   50   -50  1.02  100  1   90  0;
    2  30  0   50   -50  1.02  100  1   90  0;
    2  30  0   50   -50  1.02  100  0   90  0;
];
mpc.branch = [
    1  2  0  0.1  0.02  0  0  0  0     0  1  -360  360;
    2  3  0  0.1  0.02  0  0  0  0     0  1  -360  360;
    1  3  0  0.1  0     0  0  0  0.98  3  1  -360  360;
];
"""


def edited(text, old, new):
    assert text.count(old) == 1, old
    return text.replace(old, new)


def with_records(section, *lines, raw=RAW):
    end = f"0 / END OF {section} DATA"
    return edited(raw, end, "\n".join([*lines, end]))


def as_version(version, raw=RAW):
    """Rewrite a file of version 33 with the fields and sections that another version has."""
    header, *titles, body = raw.split("\n", 3)
    sections = {"BUS": []}
    for line in body.splitlines()[:-2]:
        if line.startswith("0 /"):
            sections[line.partition("BEGIN ")[2].removesuffix(" DATA")] = []
        else:
            name = list(sections)[-1]
            sections[name].append(_as_version(version, name, line.partition(" /")[0].split(",")))
    order = list(sections)
    if version == 30:
        shunts = {row[0]: row[3:] for row in sections["FIXED SHUNT"]}
        for row in sections["BUS"]:
            row[4:] = [*shunts.get(row[0], "00"), *row[4:6], *row[7:], row[6]]
        order = [name for name in order[:-2] if "SHUNT" not in name]
        order.insert(order.index("IMPEDANCE CORRECTION"), "SWITCHED SHUNT")
    if version >= 34:
        order.insert(order.index("TRANSFORMER"), "SWITCHES")
        order.insert(0, "SYSTEM")
        sections["SYSTEM"] = [["GENERAL, THRSHZ=0.0001"], ['RATING, 1, "RATE1 ", "RATING SET 1"']]
    if version == 36:
        order.insert(order.index("GENERATOR"), "DROOPS")
        order.insert(order.index("BRANCH"), "RATINGS")
        sections |= {"DROOPS": [["'D', 1, 0, 10"]], "RATINGS": [["'R', 'SET', 100, 110"]]}
    rows = (row for name in order for row in [*sections.get(name, []), ["0"]])
    return "\n".join([header.replace(" 33,", f" {version},"), *titles, *map(",".join, rows), "Q"])


def _as_version(version, section, fields):
    if section == "BRANCH":
        fields[14:15] = {30: [], 36: ["0", "1"]}.get(version, ["1"])
        fields[6:6] = ["'A LINE'", *["0"] * 9] * (version >= 34)
    if version >= 34 and section == "TRANSFORMER" and len(fields) == 17:
        fields[8:8] = ["0"] * (version >= 35)
        fields[3:3] = ["0"] * 9
    if version >= 35 and section == "GENERATOR":
        fields[18:18], fields[8:8] = ["0"], ["0"]
    if version >= 35 and section == "SWITCHED SHUNT":
        fields[10:10] = ["''"] * (version == 36) + ["1"]
        fields[7:7], fields[1:1] = ["0"], ["'1'"]
    if version <= 31 and section == "SWITCHED SHUNT":
        del fields[2:4]
    return fields


def line_of(text, piece):
    return text[: text.index(piece)].count("\n") + 1


def written(folder, raw=RAW, dyr=DYR, encoding="utf-8"):
    texts = {"case.m" if "mpc." in raw else "case.raw": raw, "case.dyr": dyr}
    for name, text in texts.items():
        (folder / name).write_bytes((text or "").encode(encoding))
    return [folder / name for name, text in texts.items() if text is not None]


def grid_of(folder, raw=RAW, dyr=DYR, encoding="utf-8", **options):
    return read_grid(*written(folder, raw, dyr, encoding), **options)


def summary_of(grid):
    return " ".join(summary_text(grid).split())


def voltages(grid):
    return np.array([bus.voltage_pu for bus in grid.case.buses.values()])


MODELICA = modelica_text(read_grid(*FILES))
