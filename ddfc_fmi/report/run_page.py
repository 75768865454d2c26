"""The report of a run: scores, closed-loop figures, the probing record and the design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ddfc_fmi.report.page import Table, add_legend, inline_image, new_figure, plain, write_page
from ddfc_fmi.report.panels import MOST_PANELS, compared, draw


@dataclass(frozen=True)
class RunPage:
    """What the page shows. `areas` lists each area's IBRs, and `tied` the areas with ties."""

    title: str
    description: str
    conditions: Sequence[str]
    events: Sequence[str]
    settling_band_hz: float
    areas: Mapping[str, Sequence[str]]
    tied: Sequence[str]
    ibrs: Sequence[str]
    traces: Mapping[str, pd.DataFrame]
    scores: Table
    failures: Mapping[str, str]
    notes: Sequence[str]
    record: pd.DataFrame | None
    probing_peak_hz: float | None
    design: Table | None
    doubts: Sequence[str]
    trust: str
    singular_values: Mapping[str, Sequence[float]]


def write_run_page(path: Path, page: RunPage) -> None:
    """Write one HTML file that needs nothing else."""
    areas = list(page.areas)
    figures = [
        (title, inline_image(compared(page.traces, owners, signal, label, scale), title))
        for title, owners, signal, label, scale in (
            ("Frequency", areas, "df_hz", "Deviation, mHz", 1e3),
            ("Imbalance estimates", areas, "estimate_mw", "Deficit, MW", 1),
            ("Tie flows", page.tied, "tie_mw", "Export, MW", 1),
            ("IBR powers", page.ibrs, "power_mw", "Change, MW", 1),
        )
        if owners
    ]
    evidence = None
    if page.singular_values or page.record is not None:
        alt = "The probing record and the design's singular values"
        evidence = inline_image(_evidence(page), alt)
    write_page(
        path,
        "run.html",
        title=page.title,
        page=page,
        figures=figures,
        most_panels=MOST_PANELS if max(len(areas), len(page.ibrs)) > MOST_PANELS else None,
        evidence=evidence,
    )


def _evidence(page: RunPage) -> Figure:
    record = page.record
    figure, panels = new_figure(
        2 * (record is not None) + bool(page.singular_values), row_height_in=2.0, share_x=False
    )
    if record is not None:
        for area, ibrs in page.areas.items():
            total_mw = record[[f"{ibr}.setpoint_mw" for ibr in ibrs]].sum(axis=1)
            draw(panels[0], record.assign(total=total_mw), "total", label=plain(area))
            draw(panels[1], record, f"{area}.df_hz", 1e3)
        panels[0].set_ylabel("Probing signal, MW", fontsize=9)
        panels[1].set_ylabel("Frequency, mHz", fontsize=9)
        for panel in panels[:2]:
            panel.set_xlabel("Time, s", fontsize=9)
    if page.singular_values:
        for area in page.areas:
            values = np.array(page.singular_values[area])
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
