"""Measure what a fault and wrong samples do, and rewrite that table in controllers.md."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import pandas as pd

import ddfc_fmi
from studies.pages import fill, markdown

SEEDS = range(2000, 2020)  # the constants were tuned on seeds under 1020
NAMES = ["data-driven", "data-inverse", "data-adaptive"]
ERRORS = [{"frequency_hz": x} for x in (3e-4, -0.001, 0.003, -0.01, 0.05, -0.3, 2, -60, 1e9)]
ERRORS += [{"tie_mw": x} for x in (5, -10, 15, -20, 50, -300, 1e4, -1e9)]


def fault_peaks_mw(seed: int) -> dict[str, float]:
    traces = ddfc_fmi.run("fault", controllers=NAMES, seed=seed).traces
    return {name: x.filter(like=".setpoint_mw").abs().max().max() for name, x in traces.items()}


def wrong_samples(case: tuple[str, int]) -> dict[str, object]:
    """Return the most that one wrong sample moves any area. The seed picks its area and time."""
    scenario, seed = case
    design = ddfc_fmi.run(scenario, controllers=NAMES[:1], seed=seed).design
    place = {"area": f"area{1 + seed % 3}", "at_s": 5 + seed % 7}

    def frequencies(error: dict[str, float]) -> pd.DataFrame:
        settings = {"events": [], "duration_s": 18, "channel.outliers": [place | error]}
        traces = ddfc_fmi.run(
            scenario, controllers=NAMES, seed=seed, design=design, settings=settings
        ).traces
        return pd.concat({name: trace.filter(like=".df_hz") for name, trace in traces.items()})

    clean = frequencies({})
    moved = pd.concat([(frequencies(error) - clean).abs().max(axis=1) for error in ERRORS])
    return {"scenario": scenario, **(1e3 * moved.groupby(level=0).max()).to_dict()}


def main() -> None:
    with ProcessPoolExecutor() as pool:
        peaks_mw = pd.DataFrame(pool.map(fault_peaks_mw, SEEDS)).max()
        wrong = pd.DataFrame(pool.map(wrong_samples, product(["load-step-60", "live-grid"], SEEDS)))
    rows = [["`fault`: largest set-point, MW", *(f"{peaks_mw[name]:.1f}" for name in NAMES)]]
    for scenario, worst in wrong.groupby("scenario", sort=False).max().iterrows():
        label = f"One wrong sample on `{scenario}`: largest move, mHz"
        rows.append([label, *(f"{worst[name]:.1f}" for name in NAMES)])
    fill("controllers.md", {"upsets": markdown(["Worst of all seeds", *NAMES], rows)})


if __name__ == "__main__":
    main()
