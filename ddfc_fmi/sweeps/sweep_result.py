"""What a sweep returns."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ddfc_fmi.notebook import notebook_html
from ddfc_fmi.report.shares import percent
from ddfc_fmi.study.results.scores import HEADINGS
from ddfc_fmi.sweeps.axes import shown
from ddfc_fmi.sweeps.job_outcome import STATUSES, JobOutcome
from ddfc_fmi.sweeps.plan import Plan, combinations


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The outcome of `sweep`.

    Attributes:
        runs: A row for each run, with the columns of results.csv.
        notes: Warnings about the grid map or the FMU.
        ranking: The rows of ranking.csv, nearest to load shedding first; None if not ranked.
        shed_hz: The frequency that they were ranked against.
    """

    runs: pd.DataFrame
    notes: tuple[str, ...]
    ranking: pd.DataFrame | None = None
    shed_hz: float | None = None
    _worst: tuple[list[str], list[list[str]]] | None = None

    def __repr__(self) -> str:
        summary = self.summary().round(2).T
        return f"Sweep of {len(self.runs):,} runs\n{summary.to_string(line_width=80)}"

    def _repr_html_(self) -> str:
        heading = f"Sweep of {len(self.runs):,} runs"
        return notebook_html(heading, warnings=self.notes, table=table(self.summary()))

    def summary(self) -> pd.DataFrame:
        """Return, by controller, the count of each status and the median of each score.

        The medians leave out unstable runs.
        """
        groups = without_unstable_scores(self.runs).groupby("controller", sort=False)
        counts = groups["status"].value_counts().unstack(fill_value=0)
        counts = counts.reindex(columns=list(STATUSES), fill_value=0).rename_axis(columns=None)
        return groups.size().to_frame("runs").join([counts, groups[list(HEADINGS)].median()])


def without_unstable_scores(runs: pd.DataFrame) -> pd.DataFrame:
    """Return a copy with no scores for unstable runs, whose size would swamp the rest."""
    kept = runs.copy()
    kept.loc[kept["status"] == "unstable", list(HEADINGS)] = np.nan
    return kept


def tabulate(plan: Plan, outcomes: Iterable[tuple[int, JobOutcome]]) -> pd.DataFrame:
    """Put the runs in the plan's order, whichever order they finished in."""
    areas = dict.fromkeys(area for case in plan.cases for area in case.grid.areas)
    scores = [*HEADINGS, *(f"{area}.estimate_mw" for area in areas)]
    numbers = np.full((len(plan), len(scores)), np.nan)
    statuses, causes = [""] * len(plan), [""] * len(plan)
    trusted = np.full(len(plan), np.nan)
    for run, outcome in outcomes:
        numbers[run] = [outcome.numbers.get(name, np.nan) for name in scores]
        statuses[run], causes[run] = outcome.status, outcome.cause
        trusted[run] = outcome.numbers.get("trusted", np.nan)
    cases = pd.DataFrame(
        [
            {key: v if isinstance(v, int | float) else shown(v) for key, v in values.items()}
            for values in combinations(plan.axes)
        ]
    )
    runs = pd.MultiIndex.from_product(
        [range(len(plan.cases)), plan.seeds, plan.controllers], names=["case", "seed", "controller"]
    ).to_frame(index=False)
    varied = cases.iloc[runs.pop("case")].reset_index(drop=True)
    parts = [varied, runs.assign(status=statuses), pd.DataFrame(numbers, columns=scores)]
    return pd.concat(parts, axis=1).assign(cause=causes, trusted=trusted)


def table(summary: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """Format a summary as a header and rows, without the statuses that no run has."""
    statuses = [status for status in STATUSES[1:] if summary[status].any()]
    scores = ("nadir_mhz", "settling_s", "iae_mhz_s")
    header = [
        "Controller",
        "Runs",
        "Share that settles",
        *(status.capitalize() for status in statuses),
    ]
    header += [HEADINGS[key][0] for key in scores]
    rows = [
        [str(name), f"{row['runs']:,.0f}", percent(row["settled"] / row["runs"])]
        + [f"{row[status]:,.0f}" for status in statuses]
        + ["-" if np.isnan(row[key]) else HEADINGS[key][1].format(row[key]) for key in scores]
        for name, row in summary.iterrows()
    ]
    return header, rows
