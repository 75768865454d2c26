"""The report of a sweep: the share of runs that settle, and how their scores are spread."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddfc_fmi.report.looks import Look
from ddfc_fmi.report.page import Table, add_legend, inline_image, new_figure, plain, write_page
from ddfc_fmi.report.shares import percent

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


class Varied(NamedTuple):
    """Something that a sweep varies: its values' labels, and which of them each run has."""

    name: str
    labels: Sequence[str]
    place: "pd.Series[int]"


class Shedding(NamedTuple):
    """Runs against a load-shedding threshold. `runs` has their controller and `lowest_hz`."""

    shed_hz: float
    runs: pd.DataFrame
    worst: Table
    cases: Table | None


@dataclass(frozen=True)
class SweepPage:
    """What the page shows. `runs` has the controller, the scores and whether each `settled`."""

    title: str
    conclusion: tuple[str, Sequence[str], str]
    assumptions: Sequence[str]
    description: str
    conditions: Sequence[str]
    settling_band_hz: float | None
    notes: Sequence[str]
    summary: Table
    runs: pd.DataFrame
    looks: Mapping[str, Look]
    headings: Mapping[str, str]
    varied: Sequence[Varied]
    cases: Table | None
    causes: Sequence[Mapping[str, object]]
    shedding: Shedding | None


def write_sweep_page(path: Path, page: SweepPage) -> None:
    """Write one HTML file that needs nothing else."""
    runs, headings, looks = page.runs, page.headings, page.looks
    moving = [axis for axis in page.varied if len(axis.labels) > 1]
    shares = None
    if len(moving) > 1:
        shares = inline_image(_share_maps(runs, *moving[:2]), "The share of runs that settle")
    write_page(
        path,
        "sweep.html",
        title=page.title,
        page=page,
        shares=shares,
        ranked=page.shedding
        and inline_image(_ranked(page.shedding, looks), "The lowest frequencies"),
        more_axes=len(moving) > 2,
        spread=inline_image(_spread(runs, headings, looks), "The distribution of each score"),
        against=[
            (axis.name, inline_image(_against(page, axis), f"Scores by {axis.name}"))
            for axis in moving
        ],
        most_causes=_MOST_CAUSES,
    )


def _short(label: str, most: int) -> str:
    return label if len(label) <= most else f"…{label[1 - most :]}"


def _ticks(panel: Axes, axis: Varied, side: str, most: int = _MOST_TICKS) -> None:
    """Label an axis' points, which stand at even distances."""
    labels = [_short(label, 14) for label in axis.labels]
    places = range(0, len(labels), ceil(len(labels) / most))
    slanted = side == "x" and sum(len(labels[i]) + 1 for i in places) > 4 * most
    look = {"rotation": 25, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    getattr(panel, f"set_{side}ticks")(places, [plain(labels[i]) for i in places], **look)


def _is_wide(runs: pd.DataFrame, key: str) -> bool:
    """Tell whether a few runs, such as droop's, would flatten the rest on a linear scale."""
    return key == "iae_mhz_s" and bool(0 < 20 * runs[key].min() < runs[key].max())


def _ranked(shedding: Shedding, looks: Mapping[str, Look]) -> Figure:
    figure, (panel,) = new_figure(row_height_in=2.6)
    runs = shedding.runs
    for name, look in looks.items():
        lowest_hz = np.sort(runs.loc[runs["controller"] == name, "lowest_hz"].dropna())
        line = {"marker": "o" if len(lowest_hz) < 60 else "", "markersize": 3} | look.keywords()
        panel.plot(np.arange(len(lowest_hz)) + 1, lowest_hz, label=plain(name), **line)  # type: ignore[arg-type]
    panel.axhline(
        shedding.shed_hz, color="#000000", linestyle="--", linewidth=1, label="Load shedding"
    )
    panel.ticklabel_format(useOffset=False)
    panel.locator_params(axis="x", integer=True)
    panel.margins(x=0.02)
    panel.set_xlabel("Runs, worst first", fontsize=9)
    panel.set_ylabel("Lowest frequency, Hz", fontsize=9)
    add_legend(figure)
    return figure


def _spread(runs: pd.DataFrame, headings: Mapping[str, str], looks: Mapping[str, Look]) -> Figure:
    height_in = 1.1 + 0.24 * len(looks)
    figure, panels = new_figure(len(_SPREAD) // 2, 2, row_height_in=height_in, share_x=False)
    figure.subplots_adjust(left=0.13, wspace=0.08, top=0.985)
    for index, (panel, key) in enumerate(zip(panels, _SPREAD, strict=True)):
        for row, (name, look) in enumerate(looks.items()):
            values = runs.loc[runs["controller"] == name, key].dropna().to_numpy()
            if not values.size:
                continue
            low, first, median, third, high = np.percentile(values, [0, 25, 50, 75, 100])
            colour = look.colour
            panel.plot([low, high], [row, row], "|-", color=colour, linewidth=0.8)
            panel.barh(row, third - first, 0.6, first, color=colour, alpha=0.3)
            dots = values[:: ceil(len(values) / _MOST_DOTS)]
            scatter = np.random.default_rng(0).uniform(-0.2, 0.2, len(dots))
            panel.plot(dots, row + scatter, ".", color=colour, markersize=2.5, alpha=0.6)
            panel.plot([median] * 2, [row - 0.36, row + 0.36], color=colour, linewidth=2)
        names = [plain(_short(name, 18)) for name in looks]
        panel.set_yticks(range(len(looks)), [""] * len(looks) if index % 2 else names)
        panel.set_ylim(len(looks) - 0.4, -0.6)
        panel.set_xlabel(headings[key], fontsize=9)
        panel.use_sticky_edges = False
        if _is_wide(runs, key):
            panel.set_xscale("log")
        panel.margins(x=0.03)
    return figure


def _against(page: SweepPage, axis: Varied) -> Figure:
    runs, headings = page.runs, page.headings
    figure, panels = new_figure(2, 2, row_height_in=2.3)
    figure.subplots_adjust(bottom=0.16)
    for name, look in page.looks.items():
        groups = runs[runs["controller"] == name].groupby(axis.place)
        line = {"marker": "o", "markersize": 3, "linewidth": 1.2} | look.keywords()
        share = 100 * groups["settled"].mean()
        panels[0].plot(share.index, share, label=plain(name), **line)  # type: ignore[arg-type]
        for panel, key in zip(panels[1:], _AGAINST, strict=True):
            low, median, high = (groups[key].quantile(q) for q in (0.1, 0.5, 0.9))
            panel.plot(median.index, median, **line)  # type: ignore[arg-type]
            panel.fill_between(low.index, low, high, color=look.colour, alpha=0.12, lw=0)
    for panel, key in zip(panels[1:], _AGAINST, strict=True):
        if _is_wide(runs, key):
            panel.set_yscale("log")
    labels = ["Runs that settle, %", *(headings[key] for key in _AGAINST)]
    for panel, label in zip(panels, labels, strict=True):
        panel.set_ylabel(label, fontsize=9)
        panel.set_xlim(-0.15, len(axis.labels) - 0.85)
        _ticks(panel, axis, "x")
    panels[0].set_ylim(-4, 104)
    figure.supxlabel(plain(axis.name), fontsize=9)
    add_legend(figure)
    return figure


def _share_maps(runs: pd.DataFrame, across: Varied, up: Varied) -> Figure:
    names = list(runs["controller"].unique())
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = ceil(len(names) / columns)
    figure, panels = new_figure(rows, columns, row_height_in=2.5, share_x=False)
    height_in = figure.get_figheight()
    figure.subplots_adjust(left=0.12, wspace=0.08, top=1 - 0.35 / height_in, bottom=0.8 / height_in)
    for index, (panel, name) in enumerate(zip(panels, names, strict=False)):
        own = runs.loc[runs["controller"] == name, "settled"]
        share = own.groupby([up.place, across.place]).mean().unstack().to_numpy()
        panel.imshow(share, cmap="Blues", vmin=-0.05, vmax=1.25, origin="lower", aspect="auto")
        if share.shape[0] <= _MOST_TICKS and share.shape[1] <= 30 // columns:
            for (y, x), value in np.ndenumerate(share):
                colour = "white" if value > 0.65 else "#1f2933"
                text = percent(value).removesuffix(" %")
                panel.text(x, y, text, ha="center", va="center", fontsize=8, color=colour)
        panel.grid(False)
        panel.set_title(plain(name), loc="left", fontsize=10)
        _ticks(panel, across, "x", 24 // columns)
        _ticks(panel, up, "y")
        panel.tick_params(labelleft=not index % columns)
    for panel in panels[len(names) :]:
        panel.set_visible(False)
    figure.supxlabel(plain(across.name), fontsize=9)
    figure.supylabel(plain(up.name), fontsize=9, x=0.01)
    return figure
