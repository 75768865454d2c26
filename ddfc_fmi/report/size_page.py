"""The report of a sizing: the answer, its figure, and what it rests on."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddfc_fmi.report.looks import Look
from ddfc_fmi.report.page import Table, add_legend, inline_image, new_figure, plain, write_page

_HEIGHT_IN = 3.0
_BEYOND = 4  # times the largest answer; the search's far values would squeeze the rest


class Line(NamedTuple):
    """A named series. NaN leaves a gap."""

    name: str
    look: Look
    values: Sequence[float]


@dataclass(frozen=True)
class SizePage:
    """What the page shows. Its tables start with a column for each of `varied` keys."""

    title: str
    conclusion: tuple[str, Sequence[str], str]
    figure: Figure
    is_curve: bool
    sizes: Table
    others: Sequence[str]
    warnings: Sequence[str]
    areas: Table
    nearest: Table
    out_of_step: Table
    assumptions: Sequence[str]
    settings: Sequence[str]
    runs: int
    varied: int


def write_size_page(path: Path, page: SizePage) -> None:
    """Write one HTML file that needs nothing else."""
    image = inline_image(
        page.figure, "The least value" if page.is_curve else "The lowest frequency"
    )
    write_page(path, "size.html", title=page.title, page=page, image=image)


def curve_figure(
    lines: Sequence[Line], across: Sequence[float] | Sequence[str], x_label: str, y_label: str
) -> Figure:
    """Draw the answers against what was varied. A cross at the top is a case with no answer."""
    figure, (panel,) = new_figure(row_height_in=_HEIGHT_IN)
    names = [plain(x) for x in across if isinstance(x, str)]
    xs = np.arange(len(across)) if names else np.array(across)
    order = xs.argsort()
    for row, line in enumerate(lines):
        values = np.array(line.values)
        _draw(panel, line._replace(values=values[order].tolist()), xs[order].tolist())
        none = xs[np.isnan(values)]
        heights, top = np.full(len(none), 0.98 - 0.04 * row), panel.get_xaxis_transform()
        panel.plot(none, heights, "x", color=line.look.colour, transform=top)
    if names:
        panel.set_xticks(xs, names)
    panel.set_ylim(0, 1.1 * panel.get_ylim()[1])
    return _labelled(figure, panel, x_label, y_label)


def search_figure(
    searches: Sequence[tuple[Line, Sequence[float], Sequence[float]]], shed_hz: float, x_label: str
) -> Figure:
    """Draw each line of lowest frequencies against its values, and mark those that are answers."""
    figure, (panel,) = new_figure(row_height_in=_HEIGHT_IN)
    for line, xs, answers in searches:
        _draw(panel, line, xs)
        for x in answers:
            panel.axvline(x, color=line.look.colour, linewidth=0.8, linestyle=":")
    panel.axhline(shed_hz, color="#000000", linestyle="--", linewidth=1, label="Load shedding")
    panel.ticklabel_format(useOffset=False)
    if largest := max((x for _, _, answers in searches for x in answers), default=0):
        panel.set_xlim(0, min(_BEYOND * largest, panel.get_xlim()[1]))
    return _labelled(figure, panel, x_label, "Lowest frequency, Hz")


def _draw(panel: Axes, line: Line, xs: Sequence[float]) -> None:
    style = {"marker": "o", "markersize": 4} | line.look.keywords()
    panel.plot(xs, line.values, label=plain(line.name), **style)  # type: ignore[arg-type]


def _labelled(figure: Figure, panel: Axes, x_label: str, y_label: str) -> Figure:
    panel.margins(x=0.03)
    panel.set_xlabel(plain(x_label), fontsize=9)
    panel.set_ylabel(plain(y_label), fontsize=9)
    add_legend(figure)
    return figure
