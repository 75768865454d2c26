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
from ddfc_fmi.control.margins.tuning import DEFAULT_MARGIN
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


def compare(scenario: str | Path, grid: str | Path, trips: Sequence[str]) -> list[str]:
    """Return the IAE under a probed design and one from `trips`, for each source of the gains."""

    def run(design: ddfc_fmi.Design | None, **options: object) -> ddfc_fmi.Result:
        return ddfc_fmi.run(scenario, controllers=[CONTROLLER], design=design, **options)

    def cell(probed: ddfc_fmi.Result, own: ddfc_fmi.Result) -> str:
        first, second = (x.scores.iloc[0]["iae_mhz_s"] for x in (probed, own))
        change = f"{100 * (second / first - 1):+.0f} %"
        return f"{first:.0f} / {second:.0f} ({change}, {own.verdicts[CONTROLLER].status})"

    made, probed = from_trips(scenario, grid, trips), run(None)
    cells = [
        cell(run(ddfc_fmi.design(probed.record, grid)), run(made)),
        cell(probed, run(made, settings={"design.margin": DEFAULT_MARGIN})),
    ]
    print(scenario, *cells, flush=True)
    return cells


def main() -> None:
    rows = [
        [f"`{scenario}`", *compare(scenario, "three-area", THREE_AREA_TRIPS)]
        for scenario in ("load-step-60", "generator-trip", "live-grid")
    ]
    with TemporaryDirectory() as folder:
        ddfc_fmi.import_case(*files_of("wecc240"), out=folder)
        scenario, grid = Path(folder, "study.toml"), Path(folder, "grid.toml")
        rows.append(["WECC 240", *compare(scenario, grid, WECC_TRIPS)])
    header = ["Scenario", "Gains from the records alone", "Gains measured on the FMU"]
    fill("recordings.md", {"closed-loop": markdown(header, rows)})


if __name__ == "__main__":
    main()
