"""Measure the field recipe and the trust in its designs, and rewrite their tables."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from studies.field_designs import CONTROLLERS, measure, quiet_values, true_values
from studies.pages import fill, markdown
from studies.random_grids import swept

SEEDS = range(2000, 2020)  # neither these seeds nor these grids were used in tuning
GRIDS = range(2000, 2240)
VALUES = {"inertia": "mws", "response": "mw_per_hz"}


def fits_table(fits: pd.DataFrame, quiet: pd.DataFrame) -> str:
    rows, true = [], true_values()
    for (name, own), (value, unit) in product(fits.groupby("design", sort=False), VALUES.items()):
        key, large = f"{value}_{unit}", own[own["area"] != "area1"]
        off, wrong = (100 * (large[key] / large["area"].map(x[key]) - 1) for x in (quiet, true))
        ends = own[f"{value}_low_{unit}"], own[f"{value}_high_{unit}"]
        covered = own["area"].map(true[key]).between(*ends)
        rows.append(
            [
                name if value == "inertia" else "",
                value,
                f"{off.abs().median():.0f}",
                f"{(off.abs() <= 20).sum()} of {len(off)}",
                f"{wrong.median():+.0f}",
                f"{covered.sum()} of {len(own)}",
            ]
        )
    header = ["Record", "Value", "From a quiet record's, %", "Within 20 %", "Bias, %"]
    return markdown([*header, "Interval holds the truth"], rows, 2)


def design_rows(label: str, fits: pd.DataFrame, runs: pd.DataFrame) -> Iterator[list[object]]:
    iae = runs.groupby(["design", "controller"])["iae_mhz_s"].median()
    trusted = fits.groupby(["design", "seed"])["trusted"].all().groupby("design").sum()
    _, true, *names = runs["design"].unique()
    for name in names:
        above = [f"{100 * (iae[name, x] / iae[true, x] - 1):+.0f}" for x in CONTROLLERS]
        yield [label if name == names[0] else "", name, *above, trusted.get(name, "-")]


def replays_table(fits: pd.DataFrame) -> str:
    medians = fits[fits["area"] == "area2"].groupby("design", sort=False)
    rows = medians[["response_mw_per_hz", "replayed_mw"]].median().round().astype(int)
    return markdown(["Design from", "Response, MW/Hz", "Final estimate, MW"], rows.itertuples())


def grids_table(grids: pd.DataFrame) -> str:
    stable = grids["droop"].isin(["settled", "unsettled"])
    groups = {
        "Stable under droop, design trusted": stable & grids["trusted"],
        "Stable under droop, design in doubt": stable & ~grids["trusted"],
        "Not stable under droop, design trusted": ~stable & grids["trusted"],
        "Not stable under droop, design in doubt or refused": ~stable & ~grids["trusted"],
    }
    rows = []
    for name, chosen in groups.items():
        ends = grids.loc[chosen, CONTROLLERS]
        all_settle = (ends == "settled").all(axis=1)
        failed = ~ends.isin(["settled", "unsettled"]).all(axis=1)
        rows.append(
            [name, len(ends), all_settle.sum(), (~all_settle & ~failed).sum(), failed.sum()]
        )
    header = ["Grids", "Count", "All three settle", "One is slow", "One is unstable or stops"]
    return markdown(header, rows)


def measured(pool: ProcessPoolExecutor, deadband: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    fits, runs = zip(*pool.map(partial(measure, deadband=deadband), SEEDS), strict=True)
    return pd.concat(fits), pd.concat(runs)


def main() -> None:
    with ProcessPoolExecutor() as pool:
        quiet = pd.concat(pool.map(quiet_values, SEEDS)).groupby("area").median()
        wander, deadband = measured(pool, False), measured(pool, True)
    fill("method.md", {"fits": fits_table(wander[0], quiet), "replays": replays_table(deadband[0])})
    rows = [*design_rows("No deadband", *wander), *design_rows("Deadband", *deadband)]
    header = ["Grid", "Design from", *CONTROLLERS, "Seeds trusted"]
    fill("controllers.md", {"designs": markdown(header, rows, 2)})
    with TemporaryDirectory() as folder:
        fill("controllers.md", {"grids": grids_table(swept(GRIDS, Path(folder)))})


if __name__ == "__main__":
    main()
