"""Store OpenModelica's traces of OpenIPSL's examples through a load step and through a fault.

Run `python -m tests.export.openipsl.record_openipsl [GRID]...` from the top of the checkout, with
omc installed and MODELICAPATH set.
"""

import sys
import tempfile
from pathlib import Path

from ddfc_fmi.files import write_text
from tests.export.openipsl import speeds

SOURCE = Path(__file__).resolve().parent / "Events.mo"
FOLDER = SOURCE.parent / "references"
DURATION_S = 10
EVENTS = ("load-step", "fault")
# Each model's own fault, and the size of its load step in MW.
GRIDS = {
    "TwoAreas": ("pwFault", 50),
    "TwoAreasAvr": ("pwFault", 50),
    "TwoAreasPsat": ("pwFault", 50),
    "Ieee9": ("pwFault2", 10),
    "Ieee14": ("pwFault2", 10),
}


def parameters(grid, event):
    fault, step_mw = GRIDS[grid]
    return {} if event == "fault" else {"stepMw": step_mw, f"{fault}.t1": 1e9, f"{fault}.t2": 1e9}


def stored(grid, event):
    return FOLDER / f"{grid}-{event}.csv"


def record(grid):
    with tempfile.TemporaryDirectory() as name:
        speeds.omc_build(SOURCE, f"Events.{grid}", Path(name), DURATION_S)
        for event in EVENTS:
            trace = speeds.omc_trace(Path(name), DURATION_S, parameters(grid, event))
            write_text(stored(grid, event), trace.round(8).to_csv(lineterminator="\n"))


if __name__ == "__main__":
    if not speeds.find_libraries():
        sys.exit(speeds.MISSING)
    for grid_name in sys.argv[1:] or GRIDS:
        record(grid_name)
