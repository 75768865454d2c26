"""The report of a sweep: the share of runs that settle, and how their scores are spread."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import ceil
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddfc_fmi.report.page import add_legend, inline_image, new_figure, plain, write_page
from ddfc_fmi.report.panels import styles
from ddfc_fmi.study.scores import HEADINGS
from ddfc_fmi.sweeps.axes import Axis, shown
from ddfc_fmi.sweeps.plan import Plan
from ddfc_fmi.sweeps.sweep_result import Sweep, percent, table, without_unstable_scores

_MOST_CASES = 200
_MOST_CAUSES = 30
_MOST_TICKS = 12
_MOST_DOTS = 300
_SPREAD = (
    "nadir_mhz",
    "settling_s",
    "overshoot_mhz",
    "final_error_mhz",
    "iae_mhz_s",
    "ibr_effort_mws",
)
_AGAINST = ("nadir_mhz", "settling_s", "iae_mhz_s")


def write_report(result: Sweep, plan: Plan, logs: Mapping[int, Sequence[str]], path: Path) -> None:
    """Write one HTML file that needs nothing else. `logs` are the FMU's last lines, by run."""
    runs = without_unstable_scores(result.runs).assign(settled=result.runs["status"] == "settled")
    case = runs.index.to_numpy() // (len(plan.seeds) * len(plan.controllers))
    shape = [len(axis.points) for axis in plan.axes]
    places = np.unravel_index(case, shape) if shape else ()
    moving = [
        (axis, pd.Series(place))
        for axis, place in zip(plan.axes, places, strict=True)
        if len(axis.points) > 1
    ]
    scenario = plan.cases[0].scenario
    shares = None
    if len(moving) > 1:
        shares = inline_image(_share_maps(runs, *moving[:2]), "The share of runs that settle")
    write_page(
        path,
        "sweep.html",
        title=f"Sweep of {scenario.name}",
        plan=plan,
        scenario=scenario,
        varied=[(_name(axis), ", ".join(axis.labels())) for axis in plan.axes],
        settings=[f"{key}={shown(value)}" for key, value in plan.settings.items()],
        notes=result.notes,
        summary=table(result.summary()),
        shares=shares,
        more_axes=len(moving) > 2,
        spread=inline_image(_spread(runs), "The distribution of each score"),
        against=[
            (_name(axis), inline_image(_against(runs, axis, place), f"Scores by {axis.name}"))
            for axis, place in moving
        ],
        cases=_cases(runs, case, plan) if moving and len(plan.cases) <= _MOST_CASES else None,
        causes=_causes(runs, plan, logs),
        most_causes=_MOST_CAUSES,
    )


def _name(axis: Axis) -> str:
    return " + ".join(axis.keys)


def _short(label: str, most: int) -> str:
    return label if len(label) <= most else f"…{label[1 - most :]}"


def _ticks(panel: Axes, axis: Axis, side: str, most: int = _MOST_TICKS) -> None:
    """Label an axis' points, which stand at even distances."""
    labels = [_short(label, 14) for label in axis.labels()]
    places = range(0, len(labels), ceil(len(labels) / most))
    slanted = side == "x" and sum(len(labels[i]) + 1 for i in places) > 4 * most
    look = {"rotation": 25, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    getattr(panel, f"set_{side}ticks")(places, [plain(labels[i]) for i in places], **look)


def _is_wide(runs: pd.DataFrame, key: str) -> bool:
    """Tell whether a few runs, such as droop's, would flatten the rest on a linear scale."""
    return key == "iae_mhz_s" and bool(0 < 20 * runs[key].min() < runs[key].max())


def _spread(runs: pd.DataFrame) -> Figure:
    looks = styles(list(runs["controller"].unique()))
    height_in = 1.1 + 0.24 * len(looks)
    figure, panels = new_figure(len(_SPREAD) // 2, 2, row_height_in=height_in, share_x=False)
    figure.subplots_adjust(left=0.13, wspace=0.08, top=0.985)
    for index, (panel, key) in enumerate(zip(panels, _SPREAD, strict=True)):
        for row, (name, look) in enumerate(looks.items()):
            values = runs.loc[runs["controller"] == name, key].dropna().to_numpy()
            if not values.size:
                continue
            low, first, median, third, high = np.percentile(values, [0, 25, 50, 75, 100])
            colour = str(look["color"])
            panel.plot([low, high], [row, row], "|-", color=colour, linewidth=0.8)
            panel.barh(row, third - first, 0.6, first, color=colour, alpha=0.3)
            dots = values[:: ceil(len(values) / _MOST_DOTS)]
            scatter = np.random.default_rng(0).uniform(-0.2, 0.2, len(dots))
            panel.plot(dots, row + scatter, ".", color=colour, markersize=2.5, alpha=0.6)
            panel.plot([median] * 2, [row - 0.36, row + 0.36], color=colour, linewidth=2)
        names = [plain(_short(name, 18)) for name in looks]
        panel.set_yticks(range(len(looks)), [""] * len(looks) if index % 2 else names)
        panel.set_ylim(len(looks) - 0.4, -0.6)
        panel.set_xlabel(HEADINGS[key][0], fontsize=9)
        panel.use_sticky_edges = False
        if _is_wide(runs, key):
            panel.set_xscale("log")
        panel.margins(x=0.03)
    return figure


def _against(runs: pd.DataFrame, axis: Axis, place: "pd.Series[int]") -> Figure:
    figure, panels = new_figure(2, 2, row_height_in=2.3)
    figure.subplots_adjust(bottom=0.16)
    for name, look in styles(list(runs["controller"].unique())).items():
        groups = runs[runs["controller"] == name].groupby(place)
        line = {"marker": "o", "markersize": 3, "linewidth": 1.2} | look
        share = 100 * groups["settled"].mean()
        panels[0].plot(share.index, share, label=plain(name), **line)  # type: ignore[arg-type]
        for panel, key in zip(panels[1:], _AGAINST, strict=True):
            low, median, high = (groups[key].quantile(q) for q in (0.1, 0.5, 0.9))
            panel.plot(median.index, median, **line)  # type: ignore[arg-type]
            panel.fill_between(low.index, low, high, color=str(look["color"]), alpha=0.12, lw=0)
    for panel, key in zip(panels[1:], _AGAINST, strict=True):
        if _is_wide(runs, key):
            panel.set_yscale("log")
    labels = ["Settled, %", *(HEADINGS[key][0] for key in _AGAINST)]
    for panel, label in zip(panels, labels, strict=True):
        panel.set_ylabel(label, fontsize=9)
        panel.set_xlim(-0.15, len(axis.points) - 0.85)
        _ticks(panel, axis, "x")
    panels[0].set_ylim(-4, 104)
    figure.supxlabel(plain(_name(axis)), fontsize=9)
    add_legend(figure)
    return figure


def _share_maps(
    runs: pd.DataFrame, across: tuple[Axis, "pd.Series[int]"], up: tuple[Axis, "pd.Series[int]"]
) -> Figure:
    names = list(runs["controller"].unique())
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = ceil(len(names) / columns)
    figure, panels = new_figure(rows, columns, row_height_in=2.5, share_x=False)
    height_in = figure.get_figheight()
    figure.subplots_adjust(left=0.12, wspace=0.08, top=1 - 0.35 / height_in, bottom=0.8 / height_in)
    for index, (panel, name) in enumerate(zip(panels, names, strict=False)):
        own = runs.loc[runs["controller"] == name, "settled"]
        share = own.groupby([up[1], across[1]]).mean().unstack().to_numpy()
        panel.imshow(share, cmap="Blues", vmin=-0.05, vmax=1.25, origin="lower", aspect="auto")
        if share.shape[0] <= _MOST_TICKS and share.shape[1] <= 30 // columns:
            for (y, x), value in np.ndenumerate(share):
                colour = "white" if value > 0.65 else "#1f2933"
                text = percent(value).removesuffix(" %")
                panel.text(x, y, text, ha="center", va="center", fontsize=8, color=colour)
        panel.grid(False)
        panel.set_title(plain(name), loc="left", fontsize=10)
        _ticks(panel, across[0], "x", 24 // columns)
        _ticks(panel, up[0], "y")
        panel.tick_params(labelleft=not index % columns)
    for panel in panels[len(names) :]:
        panel.set_visible(False)
    figure.supxlabel(plain(_name(across[0])), fontsize=9)
    figure.supylabel(plain(_name(up[0])), fontsize=9, x=0.01)
    return figure


def _cases(
    runs: pd.DataFrame, case: "np.typing.NDArray[np.int64]", plan: Plan
) -> tuple[list[str], list[list[str]], int]:
    """Tabulate how many of each case's seeds settle, by controller."""
    counts = runs.groupby([pd.Series(case), "controller"])["settled"].sum().unstack()
    labels = product(*(axis.labels() for axis in plan.axes))
    rows = [
        [*values, *(f"{count} of {len(plan.seeds)}" for count in row)]
        for values, row in zip(labels, counts[plan.controllers].to_numpy(), strict=True)
    ]
    return [*map(_name, plan.axes), *plan.controllers], rows, len(plan.axes)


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
