"""A family of random nonlinear grids, and what a sweep over it says of trusted designs."""

from pathlib import Path

import numpy as np
import pandas as pd

import ddfc_fmi

SCENARIO = Path(__file__).parent / "random-grid" / "study.toml"


def draw(index: int) -> dict[str, object]:
    """Return the scenario settings of one grid of the family."""
    rng = np.random.default_rng([11, index])

    def spread(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    ratings_mva = np.array([spread(300, 1500) for _ in range(3)])
    exports_mw = 0.4 * ratings_mva.min() * rng.uniform(-1, 1, 3)
    speed_share, stabiliser_gain, found = float(rng.random() < 0.5), spread(0.05, 10), {}
    for area in range(3):
        own = {
            "ratingMva": ratings_mva[area],
            "exportMw": exports_mw[area] - exports_mw.mean(),
            "h": spread(2, 8),
            "d": rng.uniform(0, 2) * (rng.random() < 0.3),
            "exciterGain": spread(20, 300),
            "stabiliserGain": stabiliser_gain * spread(0.5, 2),
            "hydroShare": rng.uniform(0.5, 1) * (rng.random() < 0.3),
            "waterTime": rng.uniform(0.5, 2),
            "lineX": rng.uniform(0.05, 0.3),
            "droopGain": 20.0 * (rng.random() < 0.5),
            "powerShare": rng.uniform(0, 0.5),
            "speedShare": speed_share,
        }
        found |= {f"parameters.a{area + 1}.{key}": value for key, value in own.items()}
    # On the smaller area's machine rating. Kundur's weak tie is 1; the third may be all but open.
    for one, other, weakest in ((0, 1, 2.5), (1, 2, 2.5), (2, 0, 30)):
        reactance = spread(0.4, weakest) * 100 / ratings_mva[[one, other]].min()
        found[f"parameters.x{one + 1}{other + 1}"] = reactance
    for kind in ("measurement", "command"):
        found[f"channel.{kind}_delay_s"] = rng.integers(1, 6) / 10
    found["events.0.value"] = rng.choice([-1, 1]) * rng.uniform(30, 100)
    rounded = {key: float(f"{value:.3g}") for key, value in found.items()}
    return rounded | {"events.0.input": f"load{rng.integers(1, 4)}"}


def swept(indices: range, out: Path) -> pd.DataFrame:
    """Return a row for each grid: each controller's status, and whether the design is trusted."""
    cases = [draw(index) for index in indices]
    vary = {"+".join(cases[0]): [tuple(case.values()) for case in cases]}
    runs = ddfc_fmi.sweep(SCENARIO, vary=vary, out=out).runs
    runs["grid"] = np.repeat(indices, runs["controller"].nunique())
    grids = runs.pivot(index="grid", columns="controller", values="status")
    return grids.assign(trusted=runs.groupby("grid")["trusted"].max() == 1)
