"""Figures of a design's evidence: the probing record, and the measured response with its fit."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from markupsafe import Markup

from ddfc_fmi.report.charts import DASHES, MOST_PANELS, Line, Panel, chart
from ddfc_fmi.report.looks import Look
from ddfc_fmi.report.page import COLOURS

_LOOKS = [Look(colour, dashes) for dashes in DASHES for colour in COLOURS]


def probing_record(record: pd.DataFrame, areas: Mapping[str, Sequence[str]]) -> Markup:
    """Draw each area's probing signal and frequency. `areas` lists each area's IBRs."""
    time_s, signals, answers = record["time"], [], []
    for area, look in _looks(areas):
        total_mw = record[[f"{ibr}.setpoint_mw" for ibr in areas[area]]].sum(axis=1)
        signals.append(Line(area, time_s, total_mw, look))
        answers.append(Line(area, time_s, 1e3 * record[f"{area}.df_hz"], look))
    panels = [Panel("Probing signal", "MW", signals), Panel("Frequency", "Deviation, mHz", answers)]
    return chart(panels, "The probing record")


def singular_values(values: Mapping[str, Sequence[float]]) -> Markup:
    """Draw each area's singular values, relative to its largest."""
    lines = []
    for area, look in _looks(values):
        decades = np.log10(np.maximum(np.array(values[area]) / values[area][0], 1e-17))
        lines.append(Line(area, np.arange(len(decades)) + 1, decades, look, "line with dots"))
    return chart([Panel("Singular values", "log10", lines)], "Singular values", x_label="Index")


def response_and_fit(points: pd.DataFrame) -> Markup:
    """Draw the size of each area's response from the rows of `Design.response_table`."""
    sizes = np.abs(points[["measured", "fit"]].to_numpy())
    least, most = sizes[sizes > 0].min() / 2, sizes.max() * 2
    fitted, found, panels = Look(COLOURS[0]), Look(COLOURS[1]), []
    for area, rows in points.groupby("area", sort=False):
        own = rows.sort_values("hz")
        hz, fit, measured = own["hz"], np.abs(own["fit"]), np.abs(own["measured"])
        low, high = (np.clip(fit + side * own["fit_error"], least, most) for side in (-1, 1))
        ends = [np.clip(measured + side * own["measured_error"], least, most) for side in (-1, 1)]
        bars = np.column_stack([*ends, np.full(len(hz), np.nan)]).ravel()
        lines = [
            Line("95 % of the fit", hz, low, fitted, "band", high),
            Line("Fit", hz, fit, fitted),
            Line("Measured", hz, measured, found, "dots"),
            Line("95 % of the measurement", np.repeat(hz, 3), bars, found),
        ]
        panels.append(Panel(str(area), "Response, MW/Hz", lines))
    alt = "Measured and fitted responses"
    return chart(panels, alt, x_label="Frequency, Hz", share_y=True, logarithmic=True)


def _looks(areas: Iterable[str]) -> Iterable[tuple[str, Look]]:
    return zip(areas, _LOOKS[:MOST_PANELS], strict=False)
