"""The report of `ddfc compare` and `ddfc check`: verdicts, and each signal in its funnel."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ddfc_fmi.report.page import COLOURS, add_legend, inline_image, new_figure, plain, write_page
from ddfc_fmi.tables.cells import Array

_BAND_POINTS = 4000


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
    figure, axes = new_figure(len(plots), 2, row_height_in=2.0)
    for plot, whole, close in zip(plots, axes[::2], axes[1::2], strict=True):
        _draw(whole, plot.whole, plot.first_failure_s)
        _draw(close, plot.close, plot.first_failure_s)
        whole.plot(*plot.reference, color="black", lw=0.8, ls="--", label="Reference")
        name = plot.name if len(plot.name) <= 48 else f"...{plot.name[-45:]}"
        colour = "black" if plot.passed else COLOURS[1]
        whole.set_title(plain(name), loc="left", fontsize=10, color=colour)
        close.set_title("Trace minus reference", loc="right", fontsize=9, color=COLOURS[6])
    for panel in axes[-2:]:
        panel.set_xlabel("Time, s", fontsize=9)
    add_legend(figure)
    return inline_image(figure, "Each signal with its reference and funnel, and their difference")


def _draw(panel: Axes, view: View, failure_s: float | None) -> None:
    band = _thinned(*view.band)
    panel.fill_between(*band, color=COLOURS[5], alpha=0.45, linewidth=0, label="Funnel")
    panel.plot(*view.line, color=COLOURS[0], lw=1.1, label="Trace")
    if len(view.outside[0]):
        panel.plot(*view.outside, ".", color=COLOURS[1], markersize=3, label="Outside the funnel")
    if failure_s is not None:
        panel.axvline(failure_s, color=COLOURS[1], lw=0.8, ls=":", label="First failure")
    panel.ticklabel_format(useOffset=False)
    panel.set_ylabel(plain(view.unit), fontsize=9)


def _thinned(time_s: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """Reduce a long band to its envelope; Matplotlib cannot fill a very long outline."""
    starts = np.arange(0, len(time_s), max(len(time_s) // _BAND_POINTS, 1))
    return time_s[starts], np.minimum.reduceat(lower, starts), np.maximum.reduceat(upper, starts)
