"""The report of `ddfc compare` and `ddfc check`: verdicts, and each signal in its funnel."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from ddfc_fmi.report.charts import Line, Panel, chart
from ddfc_fmi.report.looks import Look
from ddfc_fmi.report.page import COLOURS, write_page
from ddfc_fmi.tables.cells import Array


@dataclass(frozen=True)
class View:
    """One panel: a line, the band it must stay in, and the points that do not."""

    unit: str
    band: tuple[Array, Array, Array]
    line: tuple[Array, Array]
    outside: tuple[Array, Array]


@dataclass(frozen=True)
class Plot:
    """A signal, and beside it its distance from the reference, where the funnel shows."""

    name: str
    passed: bool
    first_failure_s: float | None
    reference: tuple[Array, NDArray[np.floating]]
    whole: View
    close: View


@dataclass(frozen=True)
class Part:
    """One comparison on the page, and how many signals its table and its figure leave out."""

    heading: str
    failed: bool
    problems: Sequence[str]
    notes: Sequence[str]
    rows: Sequence[Sequence[str]]
    unlisted: int
    plots: Sequence[Plot]
    undrawn: int


def write_comparison_page(path: Path, title: str, summary: str, parts: Sequence[Part]) -> None:
    """Write one HTML file that needs nothing else."""
    write_page(
        path,
        "compare.html",
        title=title,
        summary=summary,
        failed=any(part.failed for part in parts),
        sections=[(part, _figure(part.plots) if part.plots else None) for part in parts],
    )


def _figure(plots: Sequence[Plot]) -> Markup:
    panels = []
    for plot in plots:
        name = plot.name if len(plot.name) <= 48 else f"...{plot.name[-45:]}"
        marks = [] if plot.first_failure_s is None else [plot.first_failure_s]
        whole = [*_lines(plot.whole), Line("Reference", *plot.reference, Look("#000000", "--", 3))]
        panels += [
            Panel(name if plot.passed else f"{name}: FAILED", plot.whole.unit, whole, marks),
            Panel("Trace minus reference", plot.close.unit, _lines(plot.close), marks),
        ]
    return chart(panels, "Each signal in its funnel, and its difference", columns=2)


def _lines(view: View) -> list[Line]:
    band_s, lower, upper = view.band
    lines = [
        Line("Funnel", band_s, lower, Look(COLOURS[5], layer=1), "band", upper),
        Line("Trace", *view.line, Look(COLOURS[0])),
        Line("Outside the funnel", *view.outside, Look(COLOURS[1], layer=4), "dots"),
    ]
    return [line for line in lines if np.size(line.x)]
