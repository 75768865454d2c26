"""Measure the field recipe and the trust in its designs, and rewrite the tables of field.md."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from studies.field_designs import CONTROLLERS, measure, quiet_values, true_values
from studies.pages import fill, markdown
from studies.random_grids import DATA, swept

SEEDS = range(1000, 1020)  # neither these seeds nor these grids were used in tuning
GRIDS = range(1000, 1240)
VALUES = {"inertia": "mws", "response": "mw_per_hz"}


def fits_table(fits: pd.DataFrame, quiet: pd.DataFrame) -> str:
    rows, true = [], true_values()
    for name, own in fits.groupby("design", sort=False):
        row, large = [name], own[own["area"] != "area1"]
        for value, unit in VALUES.items():
            key = f"{value}_{unit}"
            off = (large[key] / large["area"].map(quiet[key]) - 1).abs()
            wanted = own["area"].map(true[key])
            covered = wanted.between(own[f"{value}_low_{unit}"], own[f"{value}_high_{unit}"])
            row += [f"{100 * off.median():.0f}", f"{(off <= 0.2).sum()} of {len(off)}"]
            row.append(f"{covered.sum()} of {len(own)}")
        rows.append(row)
    each = ["Within 20 %", "Interval holds the truth"]
    return markdown(["Record", "Inertia: off by, %", *each, "Response: off by, %", *each], rows)


def scores_table(fits: pd.DataFrame, runs: pd.DataFrame) -> str:
    medians = runs.groupby(["design", "controller"], sort=False).median()
    designs = fits.groupby(["design", "seed"]).agg({"trusted": "all", "deadband": "any"})
    droop, best = medians.loc["Droop", "droop"], medians.loc["True parameters", "iae_mhz_s"]
    rows = [["Droop alone", *[f"{droop['nadir_mhz']:.0f}", "-"] * len(CONTROLLERS), *"---"]]
    for name in runs["design"].unique()[1:]:
        row = [name]
        for controller in CONTROLLERS:
            nadir, iae = medians.loc[(name, controller), ["nadir_mhz", "iae_mhz_s"]]
            row += [f"{nadir:.0f}", f"{iae:,.0f} ({100 * (iae / best[controller] - 1):+.0f} %)"]
        own = designs.loc[name] if name in designs.index else None
        rows.append([*row, *("---" if own is None else (len(SEEDS) - len(own), *own.sum()))])
    pairs = [text for name in CONTROLLERS for text in (f"{name}: nadir, mHz", "IAE, mHz s")]
    counts = ["Seeds refused", "Trusted", "Warned of a deadband"]
    return markdown(["Design from", *pairs, *counts], rows)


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
        ends = grids.loc[chosen, DATA]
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
    tables = {"fits": fits_table(wander[0], quiet), "wander": scores_table(*wander)}
    fill("field.md", tables | {"deadband": scores_table(*deadband)})
    with TemporaryDirectory() as folder:
        fill("field.md", {"grids": grids_table(swept(GRIDS, Path(folder)))})


if __name__ == "__main__":
    main()
