"""The report of a run: scores, closed-loop figures, the probing record and the design."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.report.page import add_legend, inline_image, new_figure, plain, write_page
from ddfc_fmi.report.panels import MOST_PANELS, compared, draw
from ddfc_fmi.study import scores, trust
from ddfc_fmi.study.grid_design import Design
from ddfc_fmi.study.probe import peak_hz
from ddfc_fmi.study.run_result import Result


def write_report(result: Result, path: Path) -> None:
    """Write one HTML file that needs nothing else."""
    areas, ibrs = list(result.grid.areas), list(result.grid.ibrs)
    tied = [name for name, area in result.grid.areas.items() if area.ties]
    figures = [
        (title, inline_image(compared(result.traces, owners, signal, label, scale), title))
        for title, owners, signal, label, scale in (
            ("Frequency", areas, "df_hz", "Deviation, mHz", 1e3),
            ("Imbalance estimates", areas, "estimate_mw", "Deficit, MW", 1),
            ("Tie flows", tied, "tie_mw", "Export, MW", 1),
            ("IBR powers", ibrs, "power_mw", "Change, MW", 1),
        )
        if owners
    ]
    design, record = result.design, result.record
    diagnostics = None if design is None else design.diagnostics()
    evidence = None
    if design is not None or record is not None:
        figure = _evidence(record, design, result.grid)
        evidence = inline_image(figure, "The probing record and the design's singular values")
    write_page(
        path,
        "run.html",
        title=result.scenario.name,
        scenario=result.scenario,
        grid=result.grid,
        failures=result.failures,
        notes=[*result.notes, *(design.notes if design else ())],
        scores=scores.table(result.scores, list(result.failures)),
        figures=figures,
        most_panels=MOST_PANELS if max(len(areas), len(ibrs)) > MOST_PANELS else None,
        probing_peak_mhz=None if record is None else 1e3 * peak_hz(record),
        evidence=evidence,
        design=None if diagnostics is None else trust.table(diagnostics),
        verdicts=[] if diagnostics is None else trust.verdicts(diagnostics),
    )


def _evidence(record: pd.DataFrame | None, design: Design | None, grid: GridMap) -> Figure:
    figure, panels = new_figure(
        2 * (record is not None) + (design is not None), row_height_in=2.0, share_x=False
    )
    if record is not None:
        for area in grid.areas:
            total_mw = record[[f"{ibr}.setpoint_mw" for ibr in grid.ibrs_in(area)]].sum(axis=1)
            draw(panels[0], record.assign(total=total_mw), "total", label=plain(area))
            draw(panels[1], record, f"{area}.df_hz", 1e3)
        panels[0].set_ylabel("Probing signal, MW", fontsize=9)
        panels[1].set_ylabel("Frequency, mHz", fontsize=9)
        for panel in panels[:2]:
            panel.set_xlabel("Time, s", fontsize=9)
    if design is not None:
        for area in grid.areas:
            values = np.array(design.areas[area].evidence.singular_values)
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
