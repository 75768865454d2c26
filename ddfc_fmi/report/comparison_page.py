"""The report of `ddfc compare` and `ddfc check`: verdicts, and each signal in its funnel."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from ddfc_fmi.regression.comparison import Comparison, Curves, SignalResult, amount
from ddfc_fmi.report.page import COLOURS, add_legend, inline_image, new_figure, plain, write_page
from ddfc_fmi.tables.cells import Array

_TABLE_ROWS = 200
_PANELS = 8  # of one comparison
_FAILED_PANELS = 24  # of a whole report, which draws no passed comparison if it has several
_BAND_POINTS = 4000


@dataclass(frozen=True)
class Section:
    """One comparison under a heading, or only `failures` where there was nothing to compare."""

    heading: str
    comparison: Comparison | None = None
    failures: Sequence[str] = ()
    notes: Sequence[str] = ()


def write_comparisons(path: Path, title: str, summary: str, sections: Sequence[Section]) -> None:
    """Write the report. Failed signals come first, earliest first."""
    failed = [s for s in sections if s.failures or (s.comparison is not None and not s.comparison)]
    panels = min(_PANELS, max(_FAILED_PANELS // max(len(failed), 1), 1))
    pages = []
    for section in sorted(sections, key=lambda section: section not in failed):
        comparison = section.comparison
        ranked = comparison._ranked() if comparison is not None else []
        drawn = [signal for signal in ranked if signal._curves]
        if section in failed:
            drawn = [signal for signal in drawn if not signal.passed] or drawn
        elif len(sections) > 1:
            drawn = []
        whole = comparison if comparison is not None else Comparison(())
        pages.append(
            {
                "heading": section.heading,
                "failed": section in failed,
                "problems": [*section.failures, *whole.problems],
                "notes": [*section.notes, *whole.notes],
                "rows": [_row(signal) for signal in ranked[:_TABLE_ROWS]],
                "unlisted": max(len(ranked) - _TABLE_ROWS, 0),
                "image": _figure(drawn[:panels]) if drawn else None,
                "undrawn": max(len(drawn) - panels, 0),
            }
        )
    write_page(path, "compare.html", title=title, summary=summary, failed=failed, sections=pages)


def _row(signal: SignalResult) -> list[str]:
    difference = "" if np.isnan(signal.difference) else amount(signal.difference, signal.unit)
    return [
        signal.name,
        "passed" if signal.passed else "FAILED" if signal.excess else f"FAILED: {signal.failure}",
        "" if signal.first_time_s is None else f"{signal.first_time_s:g} s",
        amount(signal.excess, signal.unit) if signal.excess else "",
        difference,
        amount(signal.tolerance, signal.unit),
    ]


def _figure(signals: list[SignalResult]) -> Markup:
    figure, axes = new_figure(len(signals), 2, row_height_in=2.0)
    for signal, whole, close in zip(signals, axes[::2], axes[1::2], strict=True):
        assert signal._curves is not None
        _draw(signal, signal._curves, whole, close)
    for panel in axes[-2:]:
        panel.set_xlabel("Time, s", fontsize=9)
    add_legend(figure)
    return inline_image(figure, "Each signal with its reference and funnel, and their difference")


def _draw(signal: SignalResult, curves: Curves, whole: Axes, close: Axes) -> None:
    """Draw the signal, and beside it its distance from the reference, where the funnel shows."""
    time_s, values = curves.samples()
    band_s = np.union1d(time_s, curves.reference_s)
    lower, upper = curves.edges(band_s, signal.tolerance)
    rows, margin = np.searchsorted(band_s, time_s), 1e-9 * signal.tolerance
    outside = (values < lower[rows] - margin) | (values > upper[rows] + margin)
    # Between the rows of a compact reference, the distance is mostly that of its straight lines.
    stored = curves.slack(band_s) == 0
    band_s, lower, upper = band_s[stored], lower[stored], upper[stored]
    scale, unit = (1e3, "mHz") if signal.unit == "Hz" else (1.0, signal.unit)
    views = (
        (whole, 0.0, values, slice(None), 1.0, signal.unit),
        (
            close,
            curves.expected(band_s),
            curves.offset(time_s, values),
            stored[rows],
            scale,
            unit,
        ),
    )
    for panel, base, shown, joined, size, label in views:
        band = _thinned(band_s, (lower - base) * size, (upper - base) * size)
        panel.fill_between(*band, color=COLOURS[5], alpha=0.45, linewidth=0, label="Funnel")
        panel.plot(time_s[joined], shown[joined] * size, color=COLOURS[0], lw=1.1, label="Trace")
        if outside.any():
            marks = (time_s[outside], shown[outside] * size)
            panel.plot(*marks, ".", color=COLOURS[1], markersize=3, label="Outside the funnel")
        if signal.first_time_s is not None:
            first_s = signal.first_time_s
            panel.axvline(first_s, color=COLOURS[1], lw=0.8, ls=":", label="First failure")
        panel.ticklabel_format(useOffset=False)
        panel.set_ylabel(plain(label), fontsize=9)
    reference = curves.reference.values
    whole.plot(curves.reference_s, reference, color="black", lw=0.8, ls="--", label="Reference")
    name = signal.name if len(signal.name) <= 48 else f"...{signal.name[-45:]}"
    colour = "black" if signal.passed else COLOURS[1]
    whole.set_title(plain(name), loc="left", fontsize=10, color=colour)
    close.set_title("Trace minus reference", loc="right", fontsize=9, color=COLOURS[6])


def _thinned(time_s: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """Reduce a long band to its envelope; Matplotlib cannot fill a very long outline."""
    starts = np.arange(0, len(time_s), max(len(time_s) // _BAND_POINTS, 1))
    return time_s[starts], np.minimum.reduceat(lower, starts), np.maximum.reduceat(upper, starts)
