"""`import_case`: from a planner's files to a folder that `ddfc run` takes as it is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ddfc_fmi.cases.areas import find_areas, redraw
from ddfc_fmi.cases.batteries import (
    GRID_FOLLOWING,
    GRID_FORMING,
    KINDS,
    chosen_batteries,
    default_batteries,
)
from ddfc_fmi.cases.case_reader import read_case
from ddfc_fmi.cases.dynamics import read_dynamics, typical_plants
from ddfc_fmi.cases.import_folder import write_folder
from ddfc_fmi.cases.imported_grid import MODEL, ImportedGrid
from ddfc_fmi.cases.modelica_text import modelica_text
from ddfc_fmi.cases.power_case import Notes
from ddfc_fmi.cases.power_flow import complete
from ddfc_fmi.cases.study_text import MAP_FILE, map_text, scenario_text
from ddfc_fmi.cases.summary_text import summary_text
from ddfc_fmi.errors import InputError
from ddfc_fmi.files import check_folder
from ddfc_fmi.notebook import notebook_html

SCENARIO_FILE = "study.toml"
SUMMARY_FILE = "summary.txt"


@dataclass(frozen=True, repr=False)
class ImportedCase:
    """The files that `import_case` wrote. Printing it shows the summary."""

    modelica: Path
    grid: Path
    scenario: Path
    summary: str
    kept: tuple[Path, ...]  # files with the user's edits, which were left as they are

    def __str__(self) -> str:
        return self.summary

    def __repr__(self) -> str:
        return "\n".join([self.summary.partition("\n\n")[0], f"Scenario: {self.scenario}"])

    def _repr_html_(self) -> str:
        heading, *lines = repr(self).splitlines()
        return notebook_html(heading, [*lines, *self.summary.split("\n\n")[1:]])


def import_case(
    case: str | Path,
    dyr: str | Path | None = None,
    *,
    out: str | Path,
    areas: Mapping[str, str] | None = None,
    batteries_mw: Mapping[int, float] | None = None,
    stand_ins: bool = False,
    nominal_hz: float | None = None,
    battery_kind: str = GRID_FOLLOWING,
) -> ImportedCase:
    """Turn a PSS/E RAW or MATPOWER case into Modelica, a grid map and a scenario in `out`.

    Without `dyr` every unit is a typical machine. `areas` redraws the case's areas, as in
    `{"west": "1,2", "north": "zone:3", "city": "bus:101-120"}`. `batteries_mw` gives ratings by
    bus, in place of the default batteries, and `battery_kind` is "grid-following" or
    "grid-forming". A dynamic model that the library lacks raises `InputError`, unless `stand_ins`
    asks for a simpler one with the record's inertia, droop and limits. `nominal_hz` replaces the
    file's.
    """
    folder = Path(out).expanduser()
    check_folder(folder)
    grid = read_grid(
        Path(case).expanduser(),
        None if dyr is None else Path(dyr).expanduser(),
        areas=areas,
        batteries_mw=batteries_mw,
        stand_ins=stand_ins,
        nominal_hz=nominal_hz,
        battery_kind=battery_kind,
    )
    texts = {
        f"{MODEL}.mo": modelica_text(grid),
        MAP_FILE: map_text(grid),
        SCENARIO_FILE: scenario_text(grid),
        SUMMARY_FILE: summary_text(grid),
    }
    kept = write_folder(folder, texts, MAP_FILE)
    return ImportedCase(
        modelica=folder / f"{MODEL}.mo",
        grid=folder / MAP_FILE,
        scenario=folder / SCENARIO_FILE,
        summary=texts[SUMMARY_FILE],
        kept=tuple(folder / name for name in kept),
    )


def read_grid(
    path: Path,
    dyr: Path | None = None,
    *,
    areas: Mapping[str, str] | None = None,
    batteries_mw: Mapping[int, float] | None = None,
    stand_ins: bool = False,
    nominal_hz: float | None = None,
    battery_kind: str = GRID_FOLLOWING,
) -> ImportedGrid:
    """Do all of an import but the writing."""
    if path.suffix.lower() == ".dyr":
        raise InputError(f"{path}: give the power flow case first, and the DYR file after it")
    if path.suffix.lower() in (".sav", ".mat", ".rawx"):
        raise InputError(f"{path}: this format cannot be read; save the case as .raw or .m")
    if nominal_hz is not None and not 0 < nominal_hz < math.inf:
        raise InputError(f"the nominal frequency must be above 0 Hz, not {nominal_hz:g}")
    if battery_kind not in KINDS:
        raise InputError(
            f'the kind of battery is "{GRID_FOLLOWING}" or "{GRID_FORMING}", not "{battery_kind}"'
        )
    notes = Notes()
    case = read_case(path, nominal_hz, notes)
    redraw(case, areas or {})
    mismatch = complete(case, path, notes)
    if dyr:
        plants, loads = read_dynamics(case, dyr, stand_ins, notes)
    else:
        plants, loads = typical_plants(case, notes), []
    if not any(plant.source for plant in plants):
        raise InputError(
            f"{dyr or path}: no unit in service is a machine or a grid-forming converter that the"
            " library can model, so nothing would set the frequency; give one a GENROU record"
        )
    found = find_areas(case, plants)
    if batteries_mw is None:
        ratings_mw = default_batteries(case, found, notes)
    else:
        ratings_mw = chosen_batteries(case, batteries_mw)
    source = " and ".join(file.name for file in (path, dyr) if file)
    is_forming = battery_kind == GRID_FORMING
    return ImportedGrid(
        path.stem, source, case, plants, loads, found, ratings_mw, is_forming, mismatch, notes
    )
