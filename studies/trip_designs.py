"""Designs from three trips of known size beside probed ones, in the closed loop.

`python -m studies.trip_designs` rewrites the table of docs/recordings.md. It needs WECC 240 in the
folder that DDFC_CASES names.
"""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import ddfc_fmi
from ddfc_fmi.study.scenario.channel import noise
from studies.pages import fill, markdown
from validation.public_cases import files_of

CONTROLLER = "data-layered"
THREE_AREA_TRIPS = ("trip_g1", "trip_g3", "trip_g5")  # no scenario below is scored on these
WECC_TRIPS = ("trip_1232_C", "trip_8034_G", "trip_6333_C")  # about 2,800 MW in each large area
_AT_S, _SECONDS = 30, 90


def recorded_trip(scenario: str | Path, name: str, seed: int) -> tuple[pd.DataFrame, str, float]:
    """Return what the meters show of a trip under droop, its area, and the MW that it lost."""
    settings = {"events": [{"at_s": _AT_S, "input": name, "value": 1}], "duration_s": _SECONDS}
    result = ddfc_fmi.run(scenario, controllers=["droop"], seed=seed, settings=settings)
    trace, area = result.traces["droop"], result.grid.inputs[name].area
    signals = [f"{own}.{key}" for key in ("df_hz", "tie_mw") for own in result.grid.areas]
    record = trace[["time", *signals]].copy()
    rng = np.random.default_rng(seed)
    record[signals] += noise(result.scenario.channel, result.grid, rng, len(record))
    # `ideal` is told the true imbalance, which stands here for the operator's log.
    logged = {"events": [{"at_s": 1, "input": name, "value": 1}], "duration_s": 3}
    told = ddfc_fmi.run(scenario, controllers=["ideal"], settings=logged).traces["ideal"]
    return record, area, float(told[f"{area}.estimate_mw"].diff().max())


def from_trips(scenario: str | Path, grid: str | Path, trips: Sequence[str]) -> ddfc_fmi.Design:
    """Return the design from the records of `trips`."""
    made = (recorded_trip(scenario, name, 100 + seed) for seed, name in enumerate(trips))
    records, areas, sizes_mw = zip(*made, strict=True)
    return ddfc_fmi.design(records, grid, event_in=areas, event_mw=sizes_mw)


def compare(scenario: str | Path, design: ddfc_fmi.Design) -> list[str]:
    """Return the verdict under `design`, and its nadir and IAE beside a probed design's."""
    probed, own = (
        ddfc_fmi.run(scenario, controllers=[CONTROLLER], design=x) for x in (None, design)
    )
    nadirs, errors = (
        [x.scores.iloc[0][key] for x in (probed, own)] for key in ("nadir_mhz", "iae_mhz_s")
    )
    return [
        own.verdicts[CONTROLLER].status,
        " / ".join(f"{value:.0f}" for value in nadirs),
        " / ".join(f"{value:.0f}" for value in errors),
        f"{100 * (errors[1] / errors[0] - 1):+.0f} %",
    ]


def main() -> None:
    rows = []
    for scenario in ("load-step-60", "generator-trip", "live-grid"):
        made = from_trips(scenario, "three-area", THREE_AREA_TRIPS)
        rows.append([f"`{scenario}`", *compare(scenario, made)])
    with TemporaryDirectory() as folder:
        ddfc_fmi.import_case(*files_of("wecc240"), out=folder)
        scenario, grid = Path(folder, "study.toml"), Path(folder, "grid.toml")
        rows.append(["WECC 240", *compare(scenario, from_trips(scenario, grid, WECC_TRIPS))])
    header = ["Scenario", "Verdict", "Nadir, mHz", "IAE, mHz s", "Change in IAE"]
    print(text := markdown(header, rows, 2))
    fill("recordings.md", {"closed-loop": text})


if __name__ == "__main__":
    main()
