"""Measure data-layered, and rewrite its tables in method.md.

Name parts to run only those: `python -m studies.layered scores grids upsets`. WECC 240 is included
if DDFC_CASES names a folder that has it.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import ddfc_fmi
from ddfc_fmi.plant import fmu_for
from ddfc_fmi.report.page import add_legend, new_figure
from ddfc_fmi.study.controllers.choosing import gains_of
from ddfc_fmi.study.controllers.table import looks
from ddfc_fmi.study.design.trust import is_trusted
from ddfc_fmi.study.run import execute
from ddfc_fmi.study.scenario.schema import load_scenario
from studies import random_grids
from studies.pages import DOCS, fill, markdown, score_rows

SEEDS = range(5000, 5020)  # neither these seeds nor these grids were used in tuning
GRIDS = range(5000, 5240)
UPSET_SEEDS = range(6000, 6020)
OURS = "data-layered"
NAMES = ["droop", "fast-droop", "ffr-relay", "data-adaptive", OURS]
SCENARIOS = ["load-step-60", "generator-trip", "live-grid", "load-step-130", "renewables"]
SCENARIOS += ["ieee68-load-step", "fault"]
# The relay's trigger and block, chosen with hindsight for each event by `best_relay`.
RELAYS = {
    "load-step-60": (0.03, 0.3),
    "load-step-130": (0.03, 0.7),
    "generator-trip": (0.12, 0.7),
    "renewables": (0.06, 0.7),
    "ieee68-load-step": (0.018, 0.7),
    "live-grid": (0.09, 0.3),
    "fault": (0.12, 0.7),
}
CHAIN = Path(__file__).parent / "chain" / "study.toml"
RING = ["open12", "open23", "open31"]
# A scenario, the ties that open, and other parameters.
SPLITS = {
    "`system-split`": ("system-split", RING[1:], {}),
    "Into three, losing 25 MW": ("system-split", RING, {"dispatchG2": 96.99, "dispatchG4": 47.24}),
    "Into three, beyond area 2's IBRs": ("system-split", RING, {}),
    "Five areas in a row, into two": (CHAIN, ["open2"], {}),
    "The same, with 5 MW lost": (CHAIN, ["open4"], {}),
    "The same, into five": (CHAIN, ["open1", "open2", "open3", "open4"], {}),
}
STABLE = ("settled", "unsettled")


def again(
    made: ddfc_fmi.Result, scenario: str | Path, names: list[str], settings: dict
) -> ddfc_fmi.Result:
    """Run a finished design under other settings, with no new measurement."""
    study, grid = load_scenario(scenario, {"seed": made.scenario.seed} | settings)
    return execute(study, grid, made.fmu, names, made.design)


def services(scenario: str, trigger_hz: float, share: float) -> dict[str, object]:
    band_hz = load_scenario(scenario)[0].settling_band_hz
    return {"services": {"deadband_hz": band_hz, "trigger_hz": trigger_hz, "block_share": share}}


def best_relay(scenario: str) -> tuple[float, float]:
    """Of 40 pairs of a trigger and a block, return that of the least peak times mean deviation."""

    def cost(pair: tuple[float, float]) -> float:
        settings = services(scenario, *pair)
        (run,) = ddfc_fmi.run(scenario, controllers="ffr-relay", settings=settings).traces.values()
        off_hz = run.filter(like=".df_hz").abs()
        return off_hz.max().max() * off_hz.mean().mean()

    band_hz = load_scenario(scenario)[0].settling_band_hz
    triggers_hz = [round(bands * band_hz, 6) for bands in (2, 4, 6, 8, 10)]
    return min(product(triggers_hz, (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7)), key=cost)


def compared(case: tuple[str, int], relays: dict[str, tuple[float, float]]) -> pd.DataFrame:
    scenario, seed = case
    settings = services(scenario, *relays[scenario]) | {
        "local.deadband_hz": load_scenario(scenario)[0].settling_band_hz
    }
    result = ddfc_fmi.run(scenario, controllers=NAMES, seed=seed, settings=settings)
    outages = [{"area": area, "at_s": 0} for area in result.grid.areas]
    cut = again(result, scenario, [OURS], settings | {"channel.outages": outages})
    scores = pd.concat([result.scores, cut.scores.rename({OURS: "cut"})])
    return scores.assign(
        case=scenario if scenario in SCENARIOS else "WECC 240",
        splits=sum("synchronous" in note for note in result.notes),
        guards=sum("halved" in note for note in result.notes),
        settled=result.verdicts[OURS].status == "settled",
    ).reset_index()


def scores(pool: ProcessPoolExecutor, folder: Path) -> str:
    relays = {name: RELAYS[name] for name in SCENARIOS}
    if files := sorted(Path(os.environ.get("DDFC_CASES", "-"), "wecc240").glob("*.*")):
        raw, dyr = (next(x for x in files if x.suffix == end) for end in (".raw", ".dyr"))
        wecc = str(ddfc_fmi.import_case(raw, dyr, out=folder / "wecc").scenario)
        relays[wecc] = best_relay(wecc)
        print("WECC 240's relay:", relays[wecc])
    runs = pd.concat(pool.map(partial(compared, relays=relays), product(relays, SEEDS)))
    ours = runs[runs["controller"] == OURS].groupby("case", sort=False)
    print(
        ours[["splits", "guards", "settled"]].sum(),
        ours[["nadir_mhz", "overshoot_mhz"]].agg(["min", "max"]),
    )
    rows = [[*row[:-1], row[-1].partition("/")[0]] for row in score_rows(runs, [*NAMES, "cut"])]
    return markdown(["Nadir/overshoot/IAE", *NAMES, "Its nadir with no channel"], rows)


def figure(pool: ProcessPoolExecutor, folder: Path) -> None:
    """Draw the README's picture of the demo."""
    traces = ddfc_fmi.run("demo").traces
    drawing, (frequency, power) = new_figure(1, 2, row_height_in=2.7)
    for name, look in looks(traces).items():
        shown = traces[name].query("time <= 20")
        total_mw = shown.filter(like=".setpoint_mw").sum(axis=1)
        frequency.plot(shown["time"], 60 + shown["area2.df_hz"], label=name, **look.keywords())
        power.plot(shown["time"], total_mw, **look.keywords())
    frequency.set(xlabel="Time, s", ylabel="Frequency in area 2, Hz")
    power.set(xlabel="Time, s", ylabel="Added IBR power, MW")
    add_legend(drawing)
    drawing.savefig(DOCS / "demo.png", dpi=100, metadata={"Software": None})


def one_grid(index: int) -> dict[str, object]:
    """Design at one inertia, and run droop and data-layered at three."""
    settings, names = random_grids.draw(index), ["droop", OURS]
    try:
        runs = [ddfc_fmi.run(random_grids.SCENARIO, controllers=names, settings=settings)]
    except ddfc_fmi.IncompleteRunError as error:
        runs = [error.result]
    except ddfc_fmi.DdfcError:
        alone = execute(
            *(pair := load_scenario(random_grids.SCENARIO, settings)), fmu_for(pair[1]), ["droop"]
        )
        return {
            "index": index,
            "stable": alone.verdicts["droop"].status in STABLE,
            "trusted": False,
            "ours": "refused",
        }
    runs += [
        again(runs[0], random_grids.SCENARIO, [OURS], settings | {"parameters.inertiaScale": scale})
        for scale in (0.6, 1.5)
    ]
    ends = {run.verdicts[OURS].status for run in runs}
    return {
        "index": index,
        "stable": runs[0].verdicts["droop"].status in STABLE,
        "trusted": is_trusted(runs[0].design, gains_of([OURS])),
        "ours": "settled" if ends == {"settled"} else "slow" if ends <= set(STABLE) else "unstable",
        "splits": sum("synchronous" in note for run in runs for note in run.notes),
        "guards": sum("halved" in note for run in runs for note in run.notes),
    }


def grids(pool: ProcessPoolExecutor, folder: Path) -> str:
    found = pd.DataFrame(pool.map(one_grid, GRIDS))
    print(found[(found["ours"] != "settled") | (found["splits"] + found["guards"] > 0)].to_string())
    rows = [
        [
            f"{'Stable' if stable else 'Not stable'} under droop, design "
            + ("trusted" if trusted else "in doubt or refused"),
            len(own := found[(found["stable"] == stable) & (found["trusted"] == trusted)]),
            *((own["ours"] == end).sum() for end in ("settled", "slow", "unstable")),
        ]
        for stable, trusted in product((True, False), repeat=2)
    ]
    return markdown(
        ["Grids", "Count", "Settles at all three", "Slow at one", "Swings at one"], rows
    )


def upset(seed: int) -> list[dict[str, object]]:
    """Split grids, take inertia away, and hand an event back."""
    made = {
        name: ddfc_fmi.run(name, controllers=OURS, seed=seed, settings={"duration_s": 3})
        for name in ("demo", "system-split", CHAIN)
    }
    cases = {}
    for label, (scenario, ties, parameters) in SPLITS.items():
        settings = {f"parameters.{key}": value for key, value in parameters.items()}
        settings["events"] = [{"at_s": 2, "input": tie, "value": 1} for tie in ties]
        cases[label] = made[scenario], scenario, settings
    for scale in (0.35, 0.3):
        label = f"60 MW step at {scale} times the design's inertia"
        cases[label] = made["demo"], "load-step-60", {"parameters.inertiaScale": scale}
    cases["`hand-back`"] = made["demo"], "hand-back", {}
    rows = []
    for label, (design, scenario, settings) in cases.items():
        result = again(design, scenario, ["droop", OURS], settings)
        droop, ours = (
            1e3 * x.filter(like=".df_hz").abs().max().max() for x in result.traces.values()
        )
        trace = result.traces[OURS]
        power_mw = trace.filter(like=".setpoint_mw").sum(axis=1).rolling(300, min_periods=1).mean()
        rows.append(
            {
                "case": label,
                "droop": droop,
                "ours": ours,
                "settled": result.verdicts[OURS].status == "settled",
            }
            | {
                "settling_s": result.scores.loc[OURS, "settling_s"],
                "rest_s": trace["time"][power_mw.abs() > 1].max(),
            }
        )
    return rows


def upsets(pool: ProcessPoolExecutor, folder: Path) -> str:
    runs = pd.DataFrame([row for rows in pool.map(upset, UPSET_SEEDS) for row in rows]).groupby(
        "case", sort=False
    )
    print(
        "Under 1 MW in hand-back after, s:",
        runs["rest_s"].agg(["median", "max"]).iloc[-1].to_dict(),
    )
    rows = [
        [
            case,
            f"{own['droop'].median():.0f}",
            f"{own['ours'].median():.0f}",
            f"{own['settling_s'].median():.1f}",
            f"{own['settling_s'].max():.1f}",
            own["settled"].sum(),
        ]
        for case, own in runs
    ]
    rows = [["never" if cell == "nan" else cell for cell in row] for row in rows]
    header = ["Largest excursion, mHz: droop", OURS, "Settling, s", "Slowest", "Seeds that settle"]
    return markdown(["Case", *header], rows)


def main() -> None:
    parts = {part.__name__: part for part in (scores, upsets, grids, figure)}
    with ProcessPoolExecutor() as pool, TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            if table := parts[name](pool, Path(folder)):
                print(table, flush=True)
                fill("method.md", {name: table})


if __name__ == "__main__":
    main()
