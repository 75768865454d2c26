"""Measure data-adaptive and the local services, and rewrite the tables of live-grid.md."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import pandas as pd

import ddfc_fmi
from ddfc_fmi.study.results.scores import HEADINGS
from ddfc_fmi.study.scenario.schema import load_scenario
from studies.pages import fill, markdown

SEEDS = range(2000, 2020)  # the constants were tuned on seeds under 1020
NAMES = [
    "droop",
    "fast-droop",
    "ffr-relay",
    "data-driven",
    "data-inverse",
    "data-adaptive",
    "ideal",
]
SCENARIOS = [
    "load-step-60",
    "load-step-130",
    "generator-trip",
    "renewables",
    "ieee68-load-step",
    "live-grid",
]
CASES: dict[str, tuple[str, dict[str, object]]] = {
    **{name: (name, {}) for name in [*SCENARIOS, "fault"]},
    **{
        f"20 ms samples, {delay_s} s each way": (
            "load-step-60",
            {
                "sample_s": 0.02,
                "channel.measurement_delay_s": delay_s,
                "channel.command_delay_s": delay_s,
            },
        )
        for delay_s in (0.04, 0.1, 0.3)
    },
}
AIMS = dict.fromkeys(CASES, "10") | {"renewables": "20", "load-step-130": "", "live-grid": ""}
ERRORS = [{"frequency_hz": x} for x in (3e-4, -0.001, 0.003, -0.01, 0.05, -0.3, 2, -60, 1e9)]
ERRORS += [{"tie_mw": x} for x in (5, -10, 15, -20, 50, -300, 1e4, -1e9)]


def tuned_services(scenario: str) -> dict[str, float]:
    """Choose the relay's trigger and block for the event, with hindsight, on a tuning seed."""
    band_hz = load_scenario(scenario)[0].settling_band_hz

    def cost(services: dict[str, float]) -> float:
        settings = {"services": services}
        (run,) = ddfc_fmi.run(scenario, controllers="ffr-relay", settings=settings).traces.values()
        off_hz = run.filter(like=".df_hz").abs()
        return off_hz.max().max() * off_hz.mean().mean()

    choices = [
        {"deadband_hz": band_hz, "trigger_hz": round(bands * band_hz, 6), "block_share": share}
        for bands, share in product((2, 4, 6, 8, 10), (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7))
    ]
    return min(choices, key=cost)


def compare(case: tuple[str, int], services: dict[str, dict[str, float]]) -> pd.DataFrame:
    name, seed = case
    scenario, settings = CASES[name]
    names = NAMES if name in services else NAMES[3:]
    settings = settings | {"services": services.get(name, {})}
    result = ddfc_fmi.run(scenario, controllers=names, seed=seed, settings=settings)
    peaks_mw = [x.filter(like=".setpoint_mw").abs().max().max() for x in result.traces.values()]
    alarms = [verdict.alarming for verdict in result.verdicts.values()]
    return result.scores.assign(case=name, peak_mw=peaks_mw, alarming=alarms).reset_index()


def wrong_samples(case: tuple[str, int]) -> dict[str, object]:
    """Return the most that one wrong sample moves any area. The seed picks its area and time."""
    scenario, seed = case
    names = ["data-driven", "data-inverse", "data-adaptive"]
    design = ddfc_fmi.run(scenario, controllers=names[:1], seed=seed).design
    place = {"area": f"area{1 + seed % 3}", "at_s": 5 + seed % 7}

    def frequencies(error: dict[str, float]) -> pd.DataFrame:
        settings = {"events": [], "duration_s": 18, "channel.outliers": [place | error]}
        traces = ddfc_fmi.run(
            scenario, controllers=names, seed=seed, design=design, settings=settings
        ).traces
        return pd.concat({name: trace.filter(like=".df_hz") for name, trace in traces.items()})

    clean = frequencies({})
    moved = pd.concat([(frequencies(error) - clean).abs().max(axis=1) for error in ERRORS])
    return {"scenario": scenario, **(1e3 * moved.groupby(level=0).max()).to_dict()}


def adaptive_table(medians: pd.DataFrame) -> str:
    rows = []
    for case in (case for case in CASES if case != "fault"):
        nadir, travel = (medians.loc[case, key] for key in ("nadir_mhz", "travel_mw"))
        rows.append(
            [
                case,
                *(f"{nadir[name]:.1f}" for name in ("ideal", "data-inverse", "data-adaptive")),
                f"{100 * (nadir['data-adaptive'] / nadir['ideal'] - 1):.1f}",
                AIMS[case],
                *(f"{travel[name]:,.0f}" for name in ("data-inverse", "data-adaptive")),
            ]
        )
    header = ["Case", "Nadir, mHz: ideal", "inverse", "adaptive", "Deeper than ideal, %", "Aim, %"]
    return markdown([*header, "Travel, MW: inverse", "adaptive"], rows)


def services_table(runs: pd.DataFrame, medians: pd.DataFrame) -> str:
    forms = {"nadir_mhz": ".0f", "overshoot_mhz": ".0f", "final_error_mhz": ".1f"}
    forms |= {"iae_mhz_s": ",.0f", "energy_mwh": ".2f", "travel_mw": ",.0f"}
    alarms = runs.groupby(["case", "controller"])["alarming"].sum()
    rows = [
        [
            case if name == "droop" else "",
            name,
            *(f"{medians.loc[(case, name), key]:{form}}" for key, form in forms.items()),
            alarms[case, name],
        ]
        for case in SCENARIOS
        if case != "live-grid"
        for name in ("droop", "fast-droop", "ffr-relay", "data-adaptive")
    ]
    header = ["Scenario", "Controller", "Nadir, mHz", "Overshoot, mHz", "Final error, mHz"]
    return markdown(
        [*header, "IAE, mHz s", "Energy, MWh", "Travel, MW", "Seeds warned of"], rows, 2
    )


def live_table(medians: pd.DataFrame) -> str:
    keys = ["nadir_mhz", "event_nadir_mhz", "iae_mhz_s", "wander_mhz", "energy_mwh", "travel_mw"]
    rows = [[name, *(HEADINGS[k][1].format(medians.loc[name, k]) for k in keys)] for name in NAMES]
    return markdown(["Controller", *(HEADINGS[key][0] for key in keys)], rows)


def upsets_table(runs: pd.DataFrame, wrong: pd.DataFrame) -> str:
    names = ["data-driven", "data-inverse", "data-adaptive"]
    peaks_mw = runs[runs["case"] == "fault"].groupby("controller")["peak_mw"].max()
    rows = [["`fault`: largest set-point, MW", *(f"{peaks_mw[name]:.1f}" for name in names), 5]]
    for scenario, worst in wrong.groupby("scenario", sort=False).max().iterrows():
        label = f"One wrong sample on `{scenario}`: largest move, mHz"
        rows.append([label, *(f"{worst[name]:.1f}" for name in names), 15])
    return markdown(["Worst of all seeds", *names, "Aim for data-adaptive"], rows)


def main() -> None:
    with ProcessPoolExecutor() as pool:
        services = dict(zip(SCENARIOS, pool.map(tuned_services, SCENARIOS), strict=True))
        runs = pd.concat(pool.map(partial(compare, services=services), product(CASES, SEEDS)))
        wrong = pd.DataFrame(pool.map(wrong_samples, product(["load-step-60", "live-grid"], SEEDS)))
    medians = runs.groupby(["case", "controller"]).median()
    tables = {
        "adaptive": adaptive_table(medians),
        "services": services_table(runs, medians),
        "relays": markdown(
            ["Scenario", "Trigger, mHz", "Block, % of headroom"],
            [
                [name, f"{1e3 * own['trigger_hz']:g}", f"{100 * own['block_share']:g}"]
                for name, own in services.items()
            ],
        ),
        "live": live_table(medians.loc["live-grid"]),
        "upsets": upsets_table(runs, wrong),
    }
    fill("live-grid.md", tables)


if __name__ == "__main__":
    main()
