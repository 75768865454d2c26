"""Run every study and rewrite the tables of results.md and the README's figure."""

from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import pandas as pd

import ddfc_fmi
from ddfc_fmi.files import replacing
from ddfc_fmi.report.page import add_legend, new_figure
from ddfc_fmi.report.panels import draw
from ddfc_fmi.study.controllers.table import looks
from ddfc_fmi.study.probing.probe import peak_hz
from ddfc_fmi.study.results.scores import HEADINGS
from studies.pages import DOCS, fill, markdown

SEEDS = range(20)
# Each scenario's disturbed area, and when the disturbance is last present.
SCENARIOS = {
    "load-step-60": ("area2", 60),
    "load-step-130": ("area2", 50),
    "renewables": ("area3", 60),
    "generator-trip": ("area2", 60),
    "fault": ("area2", 60),
    "ieee68-load-step": ("nyps", 60),
}
PRINTED = {"recipe": "printed"}
UNTRUNCATED = PRINTED | {"design.rank": 15}
RECIPES: dict[str, dict[str, object]] = {
    "As printed": {**PRINTED},
    "As printed, with no noise at all": {
        **PRINTED,
        "channel.tie_noise_mw": 0,
        "channel.frequency_noise_hz": 0,
    },
    "As printed, but not truncated": {**UNTRUNCATED},
    "As printed, but not truncated and with no noise at all": {
        **UNTRUNCATED,
        "channel.tie_noise_mw": 0,
        "channel.frequency_noise_hz": 0,
    },
    "Multisine probing, record not reconciled": {"design.reconcile": False, "design.gain": 0.1},
    "Multisine probing, reconciled, gain 0.1": {"design.gain": 0.1},
    "Multisine probing, reconciled, gains chosen (ours)": {},
}


def study(case: tuple[str, int]) -> list[dict[str, object]]:
    """Return a row for each controller of one scenario and seed."""
    scenario, seed = case
    result = ddfc_fmi.run(scenario, seed=seed)
    assert result.record is not None
    area, until_s = SCENARIOS[scenario]
    rows = []
    for controller, trace in result.traces.items():
        estimates = trace.filter(like=".estimate_mw")
        held = estimates[trace["time"].between(until_s - 10, until_s)].mean()
        own = f"{area}.estimate_mw"
        rows.append(
            {"scenario": scenario, "seed": seed, "controller": controller}
            | {str(key): value for key, value in result.scores.loc[controller].items()}
            | {
                "probing_mhz": 1e3 * peak_hz(result.record),
                "own_nadir_mhz": 1e3 * trace[f"{area}.df_hz"].min(),
                "own_mw": held[own],
                "elsewhere_mw": held.drop(own).abs().max(),
                "last_own_mw": estimates[own].iloc[-1],
                "last_elsewhere_mw": estimates.iloc[-1].drop(own).abs().max(),
                "peak_estimate_mw": estimates.abs().max().max(),
                "peak_setpoint_mw": trace.filter(like=".setpoint_mw").abs().max().max(),
            }
        )
    return rows


def recipe(case: tuple[str, int]) -> str:
    """Say how load-step-60 ends under one recipe and seed."""
    name, seed = case
    try:
        result = ddfc_fmi.run(
            "load-step-60", controllers=["data-driven"], seed=seed, settings=RECIPES[name]
        )
    except ddfc_fmi.InputError:
        return "refused"
    except ddfc_fmi.IncompleteRunError:
        return "unsettled"
    return "settled" if result.scores["settling_s"].iloc[0] <= 20 else "unsettled"


def span(values: "pd.Series[float]", form: str = "{:.1f}") -> str:
    return f"{form.format(values.min())} to {form.format(values.max())}"


def scores_table(runs: pd.DataFrame) -> str:
    keys = ["nadir_mhz", "overshoot_mhz", "iae_mhz_s", "ibr_effort_mws"]
    rows = []
    for (scenario, controller), group in runs.groupby(["scenario", "controller"], sort=False):
        settling_s = group["settling_s"].fillna(float("inf")).median()
        rows.append(
            [
                scenario if controller == "droop" else "",
                controller,
                *(f"{group[key].median():,.0f}" for key in keys),
                "never" if settling_s == float("inf") else f"{settling_s:.1f}",
                (group["settling_s"] <= 20).sum(),
                f"{group['final_error_mhz'].abs().max():.2f}",
            ]
        )
    header = ["Scenario", "Controller", *(HEADINGS[key][0] for key in keys), "Settling, s"]
    return markdown([*header, "Seeds settled in 20 s", "Worst final error, mHz"], rows, 2)


def targets_table(runs: pd.DataFrame) -> str:
    step = runs[runs["scenario"] == "load-step-60"].set_index(["controller", "seed"])
    droop, ideal, ours, inverse = (
        step.xs(name) for name in ("droop", "ideal", "data-driven", "data-inverse")
    )
    rows = []

    def add(name: str, values: "pd.Series[float]", low: float, high: float, aim: str) -> None:
        met = values.between(low, high).sum()
        rows.append([name, aim, f"{values.median():.1f}", span(values), f"{met} of {len(values)}"])

    add("Probing excursion, mHz", ours["probing_mhz"], 0, 50, "under 50")
    for key, where in (("own_nadir_mhz", "area 2"), ("nadir_mhz", "the worst area")):
        gain = 100 * (1 - ours[key] / droop[key])
        add(f"data-driven: nadir in {where}, % shallower than droop's", gain, 12, 100, "12 or more")
    add("data-driven: settling, s", ours["settling_s"], 0, 20, "20 or less")
    add("data-driven: last estimate in area 2, MW", ours["last_own_mw"], 57, 63, "57 to 63")
    add("data-driven: last estimate elsewhere, MW", ours["last_elsewhere_mw"], 0, 3, "3 or less")
    for key, where in (("own_nadir_mhz", "area 2"), ("nadir_mhz", "the worst area")):
        gap = 100 * (inverse[key] / ideal[key] - 1)
        add(f"data-inverse: nadir in {where}, % deeper than ideal's", gap, -100, 15, "15 or less")
    share = 100 * inverse["iae_mhz_s"] / ours["iae_mhz_s"]
    add("data-inverse: IAE, % of data-driven's", share, 0, 80, "80 or less")
    return markdown(["Measure", "Aim", "Median", "Range", "Seeds that meet it"], rows, 2)


def placement_table(runs: pd.DataFrame) -> str:
    rows = []
    for scenario, group in runs.groupby("scenario", sort=False):
        by = group.set_index("controller")
        row = [scenario, f"{abs(by.loc['ideal', 'own_mw'].mean()):.1f}"]
        for name in ("data-driven", "data-inverse"):
            row += [span(by.loc[name, "own_mw"]), f"{by.loc[name, 'elsewhere_mw'].max():.1f}"]
        rows.append(row)
    header = ["data-driven there", "Most elsewhere", "data-inverse there", "Most elsewhere"]
    return markdown(["Scenario", "Event", *header], rows)


def fault_table(runs: pd.DataFrame) -> str:
    keys = ["peak_estimate_mw", "peak_setpoint_mw"]
    peaks = runs[runs["scenario"] == "fault"].groupby("controller", sort=False)[keys].max()
    rows = [[name, *(f"{mw:.0f}" for mw in row)] for name, row in peaks.iterrows()]
    return markdown(["Controller", "Largest estimate, MW", "Largest set-point, MW"], rows[1:-1])


def recipes_table(outcomes: Sequence[str]) -> str:
    rows = []
    for index, name in enumerate(RECIPES):
        own = outcomes[index * len(SEEDS) : (index + 1) * len(SEEDS)]
        rows.append([name, *map(own.count, ("refused", "unsettled", "settled"))])
    return markdown(["Recipe", "Refused", "Ran, but did not settle in 20 s", "Settled"], rows)


def draw_figure(path: Path) -> None:
    names = ["droop", "data-driven", "data-inverse", "ideal"]
    traces = ddfc_fmi.run("load-step-60", controllers=names).traces
    figure, (frequency, estimate) = new_figure(1, 2, row_height_in=2.7)
    for name, look in looks(names).items():
        style = look.keywords()
        shown = traces[name][traces[name]["time"] <= 20]
        draw(frequency, shown, "area2.df_hz", 1e3, label=name, **style)
        draw(estimate, shown, "area2.estimate_mw", **style)
    frequency.set(xlabel="Time, s", ylabel="Area 2 frequency, mHz")
    estimate.set(xlabel="Time, s", ylabel="Area 2 estimate, MW")
    add_legend(figure)
    with replacing(path) as temporary:
        figure.savefig(temporary, format="png", dpi=100, metadata={"Software": None})


def main() -> None:
    with ProcessPoolExecutor() as pool:
        studies = pool.map(study, product(SCENARIOS, SEEDS))
        runs = pd.DataFrame([row for rows in studies for row in rows])
        outcomes = list(pool.map(recipe, product(RECIPES, SEEDS)))
    tables = {
        "scores": scores_table(runs),
        "targets": targets_table(runs),
        "placement": placement_table(runs),
        "fault": fault_table(runs),
        "recipes": recipes_table(outcomes),
    }
    fill("results.md", tables)
    draw_figure(DOCS / "load-step-60.png")


if __name__ == "__main__":
    main()
