"""Running scenarios in closed loop under both exporters, to compare their scores.

Run `make exporters`, or `python -m studies.exporters [SCENARIO]...`, with omc installed. If
MODELICAPATH holds the Standard Library and OpenIPSL, the guide to that library is run too.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import ddfc_fmi
from ddfc_fmi import bundled
from studies.pages import markdown

LIMIT_MHZ = 0.5
SCORES = ["nadir_mhz", "overshoot_mhz", "final_error_mhz"]
GUIDE = Path(__file__).parents[1] / "examples" / "openipsl"
GUIDE_FOLDERS = {"Modelica": "MSL", "OpenIPSL": "OpenIPSL"}


def differences_mhz(scenario: str | Path, controllers: list[str] | None = None) -> list[float]:
    """Return the largest difference in a score and in a frequency, over the controllers.

    Each exporter's FMU is probed, and gets its own design.
    """
    ours, theirs = (
        ddfc_fmi.run(scenario, controllers=controllers, exporter=exporter)
        for exporter in ("builtin", "openmodelica")
    )
    scores = (ours.scores[SCORES] - theirs.scores[SCORES]).abs().to_numpy()
    traces = (
        (trace - theirs.traces[name]).filter(like=".df_hz").abs().to_numpy().max()
        for name, trace in ours.traces.items()
    )
    return [float(scores.max()), 1e3 * float(max(traces))]


def guide_in(folder: Path) -> Iterator[Path]:
    """Yield the guide's scenario, laid out as the manual says, if both libraries are there."""
    shutil.copytree(GUIDE, folder, dirs_exist_ok=True)
    homes = [Path(home) for home in os.environ.get("MODELICAPATH", "").split(os.pathsep) if home]
    for library, name in GUIDE_FOLDERS.items():
        home = next((home for home in homes if (home / library / "package.mo").is_file()), None)
        if home is None:
            print(f"MODELICAPATH has no {library}, so OpenIPSL's guide is left out")
            return
        (folder / name).symlink_to(home.resolve())
    yield folder / "load-step.toml"


def main(names: list[str]) -> int:
    found = {}
    with TemporaryDirectory() as folder:
        scenarios = names or [*bundled.names(bundled.SCENARIOS), *guide_in(Path(folder))]
        for scenario in scenarios:
            name = "OpenIPSL's guide" if isinstance(scenario, Path) else f"`{scenario}`"
            found[name] = differences_mhz(scenario)
            print(name, *found[name], file=sys.stderr)
    rows = ([name, *(f"{x:.2f}" for x in apart)] for name, apart in found.items())
    print(markdown(["Scenario", "Scores, mHz", "Traces, mHz"], rows))
    return int(not all(scores_mhz <= LIMIT_MHZ for scores_mhz, _ in found.values()))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
