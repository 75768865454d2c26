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
