"""Putting a sweep's result into the words and tables of its report."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from ddfc_fmi.report.page import Table
from ddfc_fmi.report.sweep_page import Shedding, SweepPage, Varied, write_sweep_page
from ddfc_fmi.study.controllers.table import looks
from ddfc_fmi.study.results.scores import HEADINGS
from ddfc_fmi.sweeps.axes import Axis, shown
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
        title=f"Sweep of {scenario.name}",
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
