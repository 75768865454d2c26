"""The public cases in the folder that DDFC_CASES names, and how their imports start."""

import os
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ddfc_fmi.cases.case_reader import read_case
from ddfc_fmi.cases.imported_grid import ImportedGrid
from ddfc_fmi.cases.importing import read_grid
from ddfc_fmi.cases.modelica_text import modelica_text
from ddfc_fmi.cases.power_case import Notes
from ddfc_fmi.export import build_fmu
from validation.open_loop import simulate

FOLDER = Path(os.environ["DDFC_CASES"]) if os.environ.get("DDFC_CASES") else None
IS_PRESENT = FOLDER is not None and FOLDER.is_dir()
NAMES = ("kundur11", "npcc", "wecc240", "activsg500", "activsg2000")


def files_of(name: str) -> list[Path]:
    """Return a case's power flow file and, if it has one, its DYR file."""
    if name == "example":
        folder = Path(__file__).parents[1] / "examples" / "psse-case"
    elif name == "npcc":
        folder = Path(find_spec("andes").origin).parent / "cases" / name
    else:
        folder = FOLDER / name
    found = {path.suffix.lower(): path for path in folder.iterdir()}
    return [found[suffix] for suffix in (".raw", ".m", ".dyr") if suffix in found]


def fmu_of_text(text: str, model: str = "Grid", exporter: str = "builtin") -> Path:
    with TemporaryDirectory() as folder:
        path = Path(folder) / f"{model}.mo"
        path.write_text(text, "utf-8")
        return build_fmu(path, model, exporter=exporter)


@cache
def imported(*files: Path) -> tuple[ImportedGrid, Path]:
    """Import a case with no options, and build it."""
    grid = read_grid(*files)
    return grid, fmu_of_text(modelica_text(grid))


@dataclass(frozen=True)
class Start:
    voltage_error_pu: float  # the largest distance of a bus's phasor from the file's
    drift_mhz: float  # the largest deviation of a machine or an area in 20 s at rest


def start_of(name: str) -> Start:
    grid, fmu = imported(*files_of(name))
    stored = read_case(files_of(name)[0], None, Notes()).buses
    parts = [f"bus{bus}.terminal.{part}" for bus in stored for part in ("vRe", "vIm")]
    voltages = simulate(fmu, parts).to_numpy()[0].view(complex)
    error_pu = np.abs(voltages - [bus.voltage_pu for bus in stored.values()]).max()
    machines = [plant.unit.label for plant in grid.plants if plant.is_machine]
    speeds = [f"unit_{label}.machine.speedDeviation" for label in machines]
    areas = [f"df[{index + 1}]" for index in range(len(grid.areas))]
    trace = simulate(fmu, speeds + areas, 20).abs().max()
    drift_hz = max(grid.case.nominal_hz * trace[speeds].max(), trace[areas].max())
    return Start(float(error_pu), 1000 * float(drift_hz))
