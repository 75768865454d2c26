"""Choosing what the report of `compare` and `check` lists and draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ddfc_fmi.regression.comparison import Comparison, SignalResult, amount
from ddfc_fmi.report.comparison_page import Part, Plot, View, write_comparison_page

_TABLE_ROWS = 200
_PANELS = 8  # of one comparison
_FAILED_PANELS = 24  # of a whole report, which draws no passed comparison if it has several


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
    parts = []
    for section in sorted(sections, key=lambda section: section not in failed):
        comparison = section.comparison
        ranked = comparison._ranked() if comparison is not None else []
        drawn = [signal for signal in ranked if signal._curves]
        if section in failed:
            drawn = [signal for signal in drawn if not signal.passed] or drawn
        elif len(sections) > 1:
            drawn = []
        whole = comparison if comparison is not None else Comparison(())
        parts.append(
            Part(
                heading=section.heading,
                failed=section in failed,
                problems=[*section.failures, *whole.problems],
                notes=[*section.notes, *whole.notes],
                rows=[_row(signal) for signal in ranked[:_TABLE_ROWS]],
                unlisted=max(len(ranked) - _TABLE_ROWS, 0),
                plots=[_plot(signal) for signal in drawn[:panels]],
                undrawn=max(len(drawn) - panels, 0),
            )
        )
    write_comparison_page(path, title, summary, parts)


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


def _plot(signal: SignalResult) -> Plot:
    curves = signal._curves
    assert curves is not None
    time_s, values = curves.samples()
    band_s = np.union1d(time_s, curves.reference_s)
    lower, upper = curves.edges(band_s, signal.tolerance)
    rows, margin = np.searchsorted(band_s, time_s), 1e-9 * signal.tolerance
    outside = (values < lower[rows] - margin) | (values > upper[rows] + margin)
    # Between the rows of a compact reference, the distance is mostly that of its straight lines.
    stored = curves.slack(band_s) == 0
    band_s, lower, upper = band_s[stored], lower[stored], upper[stored]
    scale, unit = (1e3, "mHz") if signal.unit == "Hz" else (1.0, signal.unit)
    base, offset, joined = curves.expected(band_s), curves.offset(time_s, values), stored[rows]
    whole = View(
        signal.unit, (band_s, lower, upper), (time_s, values), (time_s[outside], values[outside])
    )
    close = View(
        unit,
        (band_s, (lower - base) * scale, (upper - base) * scale),
        (time_s[joined], offset[joined] * scale),
        (time_s[outside], offset[outside] * scale),
    )
    reference = curves.reference_s, curves.reference.values
    return Plot(signal.name, signal.passed, signal.first_time_s, reference, whole, close)
