"""Run the paper's studies, and rewrite their tables in controllers.md."""

from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import pandas as pd

import ddfc_fmi
from studies.pages import fill, markdown, score_rows

SEEDS = range(20)
SCENARIOS = ["load-step-60", "load-step-130", "renewables", "generator-trip", "fault"]
SCENARIOS += ["ieee68-load-step"]
NAMES = ["agc", "model-based", "data-driven", "data-inverse", "ideal"]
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


def study(case: tuple[str, int]) -> pd.DataFrame:
    """Return a row for each controller of one scenario and seed."""
    scenario, seed = case
    return (
        ddfc_fmi.run(scenario, controllers=NAMES, seed=seed)
        .scores.assign(case=scenario)
        .reset_index()
    )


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


def recipes_table(outcomes: Sequence[str]) -> str:
    rows = []
    for index, name in enumerate(RECIPES):
        own = outcomes[index * len(SEEDS) : (index + 1) * len(SEEDS)]
        rows.append([name, *map(own.count, ("refused", "unsettled", "settled"))])
    return markdown(["Recipe", "Refused", "Ran, but did not settle in 20 s", "Settled"], rows)


def main() -> None:
    with ProcessPoolExecutor() as pool:
        runs = pd.concat(pool.map(study, product(SCENARIOS, SEEDS)))
        outcomes = list(pool.map(recipe, product(RECIPES, SEEDS)))
    scores = markdown(["Nadir/overshoot/IAE", *NAMES], score_rows(runs, NAMES))
    fill("controllers.md", {"scores": scores, "recipes": recipes_table(outcomes)})


if __name__ == "__main__":
    main()
