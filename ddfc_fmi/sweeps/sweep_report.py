"""Putting a sweep's result into the words and tables of its report."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from ddfc_fmi.report.page import Table
from ddfc_fmi.report.sweep_page import Shedding, SweepPage, Varied, write_sweep_page
from ddfc_fmi.study import assumptions
from ddfc_fmi.study.controllers.table import looks
from ddfc_fmi.study.results.scores import HEADINGS
from ddfc_fmi.sweeps.axes import Axis, shown
from ddfc_fmi.sweeps.patterns import varies_input
from ddfc_fmi.sweeps.plan import Plan
from ddfc_fmi.sweeps.ranking import event_table
from ddfc_fmi.sweeps.sweep_result import Sweep, table, without_unstable_scores

_MOST_CASES = 200
_MOST_RANKED = 30


def write_report(result: Sweep, plan: Plan, logs: Mapping[int, Sequence[str]], path: Path) -> None:
    """Write one HTML file that needs nothing else. `logs` are the FMU's last lines, by run."""
    runs = without_unstable_scores(result.runs).assign(settled=result.runs["status"] == "settled")
    case = runs.index.to_numpy() // (len(plan.seeds) * len(plan.controllers))
    shape = [len(axis.points) for axis in plan.axes]
    places = np.unravel_index(case, shape) if shape else ()
    scenario = plan.cases[0].scenario
    band_varies = any(_name(axis) == "settling_band_hz" for axis in plan.axes)
    page = SweepPage(
        title=f"{plan.title}: sweep of {scenario.name}",
        conclusion=_conclusion(result, plan),
        assumptions=assumptions.sentences(plan.cases[0].grid),
        description=scenario.description,
        conditions=_conditions(plan),
        settling_band_hz=None if band_varies else scenario.settling_band_hz,
        notes=result.notes,
        summary=table(result.summary()),
        runs=runs,
        looks=looks(plan.controllers),
        headings={key: heading for key, (heading, _) in HEADINGS.items()},
        varied=[
            Varied(_name(axis), axis.labels(), pd.Series(place))
            for axis, place in zip(plan.axes, places, strict=True)
        ],
        cases=_cases(runs, case, plan) if 1 < len(plan.cases) <= _MOST_CASES else None,
        causes=_causes(runs, plan, logs),
        shedding=_shedding(result, plan),
    )
    write_sweep_page(path, page)


def _conclusion(result: Sweep, plan: Plan) -> tuple[str, list[str], str]:
    """Say in how many runs load is shed, or else how many settle."""
    total, ranking = len(result.runs), result.ranking
    if ranking is None:
        counts = result.runs["status"].value_counts()
        settled = counts.get("settled", 0)
        wrong = total - settled - counts.get("unsettled", 0)
        more = [f"{wrong:,} are unstable, refused or stopped."] if wrong else []
        return f"{settled:,} of {total:,} runs settle.", more, "warning" if wrong else "good"
    counts = ranking["shedding"].value_counts()
    sheds, unknown = counts.get("sheds", 0), counts.get("unknown", 0)
    head = f"Load is shed at {result.shed_hz:g} Hz in {sheds:,} of {total:,} runs."
    more = [f"{unknown:,} more are unstable or stopped, and so not clear."] if unknown else []
    if ranking["lowest_hz"].notna().any():
        worst = ranking.iloc[int(ranking["lowest_hz"].argmin())]
        inputs = plan.cases[0].grid.inputs
        names = [worst[key] for axis in plan.axes if varies_input(axis) for key in axis.keys]
        events = "".join(f", after: {inputs[x].description or x}" for x in names if x in inputs)
        more += [f"The lowest is {worst['lowest_hz']:.3f} Hz, under {worst['controller']}{events}."]
    return head, more, "bad" if sheds else "warning" if unknown else "good"


def _name(axis: Axis) -> str:
    return " + ".join(axis.keys)


def _shedding(result: Sweep, plan: Plan) -> Shedding | None:
    if result.ranking is None or result.shed_hz is None or result._worst is None:
        return None
    header, rows = result._worst
    cases = event_table(result.ranking, plan.controllers, _MOST_RANKED) if plan.axes else None
    return Shedding(result.shed_hz, result.ranking, (header, rows[:_MOST_CASES]), cases)


def _conditions(plan: Plan) -> list[str]:
    first, last = plan.seeds[0], plan.seeds[-1]
    lines = [f"Seed {first}" if first == last else f"Seeds {first} to {last}"]
    if plan.settings:
        settings = ", ".join(f"{key}={shown(value)}" for key, value in plan.settings.items())
        lines.append(f"In every run: {settings}")
    if plan.cases[0].design:
        lines.append("With a stored design")
    return lines


def _cases(runs: pd.DataFrame, case: "np.typing.NDArray[np.int64]", plan: Plan) -> Table:
    """Tabulate how many of each case's seeds settle, by controller."""
    counts = runs.groupby([pd.Series(case), "controller"])["settled"].sum().unstack()
    labels = product(*(axis.labels() for axis in plan.axes))
    rows = [
        [*values, *(f"{count} of {len(plan.seeds)}" for count in row)]
        for values, row in zip(labels, counts[plan.controllers].to_numpy(), strict=True)
    ]
    return [*map(_name, plan.axes), *plan.controllers], rows


def _causes(
    runs: pd.DataFrame, plan: Plan, logs: Mapping[int, Sequence[str]]
) -> list[dict[str, object]]:
    """Group the runs that went wrong by their cause, whatever its figures, commonest first."""
    wrong = runs[~runs["status"].isin(["settled", "unsettled"])]
    kinds = wrong["cause"].str.replace(r"(?<!\w)-?\d[\d.e+-]*", "", regex=True)
    keys = [*(key for axis in plan.axes for key in axis.keys), "seed"]
    groups = [group for _, group in wrong.groupby([wrong["status"], kinds], sort=False)]
    return [
        {
            "count": len(group),
            "status": group["status"].iloc[0],
            "controllers": ", ".join(group["controller"].unique()),
            "example": ", ".join(f"{key}={shown(group[key].tolist()[0])}" for key in keys),
            "controller": group["controller"].iloc[0],
            "cause": group["cause"].iloc[0],
            "log": logs.get(group.index[0], ()),
        }
        for group in sorted(groups, key=len, reverse=True)
    ]
