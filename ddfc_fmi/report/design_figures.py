"""Figures of a design's evidence: the probing record, and the measured response with its fit."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from ddfc_fmi.report.page import COLOURS, add_legend, new_figure, plain
from ddfc_fmi.report.panels import draw, grid_of_panels


def record_and_singular_values(
    record: pd.DataFrame | None,
    areas: Mapping[str, Sequence[str]],
    singular_values: Mapping[str, Sequence[float]],
) -> Figure:
    """Draw what there is of the two. `areas` lists each area's IBRs."""
    figure, panels = new_figure(
        2 * (record is not None) + bool(singular_values), row_height_in=2.0, share_x=False
    )
    if record is not None:
        for area, ibrs in areas.items():
            total_mw = record[[f"{ibr}.setpoint_mw" for ibr in ibrs]].sum(axis=1)
            total = pd.DataFrame({"time": record["time"], "total": total_mw})
            draw(panels[0], total, "total", label=plain(area))
            draw(panels[1], record, f"{area}.df_hz", 1e3)
        panels[0].set_ylabel("Probing signal, MW", fontsize=9)
        panels[1].set_ylabel("Frequency, mHz", fontsize=9)
        for panel in panels[:2]:
            panel.set_xlabel("Time, s", fontsize=9)
    if singular_values:
        for area in areas:
            values = np.array(singular_values[area])
            decades = np.log10(np.maximum(values / values[0], 1e-17))
            panels[-1].plot(
                range(1, len(values) + 1), decades, ".-", label=plain(area), linewidth=1
            )
        panels[-1].set_ylabel("Singular value, log10", fontsize=9)
        panels[-1].set_xlabel("Index", fontsize=9)
        panels[-1].locator_params(axis="x", integer=True)
        panels[-1].margins(x=0.02)
    add_legend(figure)
    return figure


def response_and_fit(points: pd.DataFrame) -> Figure:
    """Draw the size of each area's response from the rows of `Design.response_table`."""
    areas = list(points["area"].unique())
    figure, panels = grid_of_panels(areas, "Response, MW/Hz", across="Frequency, Hz")
    sizes = np.abs(points[["measured", "fit"]].to_numpy())
    least, most = sizes[sizes > 0].min() / 2, sizes.max() * 2
    for area, panel in panels.items():
        own = points[points["area"] == area].sort_values("hz")
        hz, fit, measured = own["hz"], np.abs(own["fit"]), np.abs(own["measured"])
        band = np.maximum(fit - own["fit_error"], least), fit + own["fit_error"]
        panel.fill_between(hz, *band, color=COLOURS[0], alpha=0.25, lw=0, label="95 % of the fit")
        panel.plot(hz, fit, color=COLOURS[0], linewidth=1.2, label="Fit")
        error, label = own["measured_error"], "Measured, with 95 %"
        panel.errorbar(hz, measured, error, fmt=".", color=COLOURS[1], lw=0.8, label=label)
        panel.set(xscale="log", yscale="log", ylim=(least, most), xmargin=0.03)
        for axis, steps in ((panel.xaxis, (1, 2, 5)), (panel.yaxis, (1, 3))):
            axis.set_major_locator(LogLocator(subs=steps))
            axis.set_major_formatter(FormatStrFormatter("%g"))
            axis.set_minor_formatter(NullFormatter())
    add_legend(figure)
    return figure
