"""The report of a run: its conclusion, the closed loops, the probing record and the design."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from markupsafe import Markup

from ddfc_fmi.report import area_diagram
from ddfc_fmi.report.charts import MOST_PANELS, THRESHOLD, Line, Panel, chart, compared
from ddfc_fmi.report.design_figures import probing_record, response_and_fit, singular_values
from ddfc_fmi.report.looks import Look
from ddfc_fmi.report.page import Table, write_page

_OPENING_S = 10.0
_MOST_IBR_PANELS = 12


@dataclass(frozen=True)
class RunPage:
    """What the page shows.

    `areas` lists each area's IBRs, and `tied` the areas with ties. `trust` is a sentence on the
    design, which is good news if `trusted`. `boxes` show the run of the controller `leading`.
    """

    title: str
    source: str
    conclusion: tuple[str, Sequence[str], str]
    assumptions: Sequence[str]
    events: Sequence[str]
    first_event_s: float | None
    nominal_hz: float
    shed_hz: float
    settling_band_hz: float
    wanders: bool
    areas: Mapping[str, Sequence[str]]
    area_titles: Mapping[str, str]
    tied: Sequence[str]
    leading: str
    boxes: Sequence[area_diagram.AreaBox]
    traces: Mapping[str, pd.DataFrame]
    looks: Mapping[str, Look]
    verdicts: Table
    scores: Table
    alarms: Sequence[str]
    notes: Sequence[str]
    record: pd.DataFrame | None
    probing_peak_hz: float | None
    design: Table | None
    trust: str
    trusted: bool
    response: pd.DataFrame | None
    singular_values: Mapping[str, Sequence[float]]


def write_run_page(path: Path, page: RunPage) -> None:
    """Write one HTML file that needs nothing else."""
    points = page.response
    write_page(
        path,
        "run.html",
        title=page.title,
        page=page,
        opening=None if page.first_event_s is None else _opening(page, page.first_event_s),
        drawn=page.boxes and area_diagram.lay_out(page.boxes),
        sizes=(area_diagram.WIDTH, area_diagram.BOX_WIDTH),
        figures=list(_whole_run(page)),
        most_panels=MOST_PANELS if len(page.areas) > MOST_PANELS else None,
        probing=page.record is not None and probing_record(page.record, page.areas),
        singular=page.singular_values and singular_values(page.singular_values),
        response=points is not None and len(points) and response_and_fit(points),
    )


def _opening(page: RunPage, event_s: float) -> Markup | None:
    """Draw the area that moves furthest, and the sum of all set-points, just after an event."""
    shown = {
        name: trace[trace["time"].between(event_s - 0.5, event_s + _OPENING_S)]
        for name, trace in page.traces.items()
    }
    if not (shown := {name: trace for name, trace in shown.items() if len(trace) > 1}):
        return None
    worst = max(page.areas, key=lambda a: sum(t[f"{a}.df_hz"].abs().max() for t in shown.values()))
    frequencies, powers, furthest_hz = [], [], 0.0
    for name, trace in shown.items():
        time_s, df_hz, look = trace["time"], trace[f"{worst}.df_hz"], page.looks[name]
        frequencies.append(Line(name, time_s, page.nominal_hz + df_hz, look))
        total_mw = trace.filter(regex=r"\.setpoint_mw$").sum(axis=1)
        powers.append(Line(name, time_s, total_mw, look, "steps"))
        furthest_hz = max(furthest_hz, -df_hz.min())
    if furthest_hz > (page.nominal_hz - page.shed_hz) / 4:  # further off, it would flatten the rest
        time_s = max((trace["time"] for trace in shown.values()), key=len)
        level_hz = np.full(len(time_s), page.shed_hz)
        frequencies.append(Line("Shedding threshold", time_s, level_hz, THRESHOLD))
    panels = [
        Panel(f"Frequency in {page.area_titles[worst]}", "Hz", frequencies),
        Panel("All IBRs' set-points", "Change, MW", powers),
    ]
    return chart(panels, "Frequency and set-points after the first event", columns=2, row_px=260)


def _whole_run(page: RunPage) -> Iterator[tuple[str, Markup]]:
    areas, traces, looks = page.area_titles, page.traces, page.looks
    yield "Frequency", compared(traces, looks, areas, "df_hz", "Hz", offset=page.nominal_hz)
    yield "Imbalance estimates", compared(traces, looks, areas, "estimate_mw", "Deficit, MW")
    if tied := {area: areas[area] for area in page.tied}:
        yield "Change in tie flows", compared(traces, looks, tied, "tie_mw", "Export, MW")
    title = "IBR powers"
    groups: Mapping[str, Sequence[str]] = {x: [x] for own in page.areas.values() for x in own}
    titles = {ibr: ibr for ibr in groups}
    if len(groups) > _MOST_IBR_PANELS:
        title, groups = "IBR powers, summed by area", {a: x for a, x in page.areas.items() if x}
        titles = {area: areas[area] for area in groups}
    if groups:
        powers = {name: _summed_powers(trace, groups) for name, trace in traces.items()}
        yield title, compared(powers, looks, titles, "power_mw", "Change, MW")


def _summed_powers(trace: pd.DataFrame, groups: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """Sum each group's IBRs, taking the set-point of one whose power is not mapped."""

    def column(ibr: str) -> str:
        return f"{ibr}.power_mw" if f"{ibr}.power_mw" in trace else f"{ibr}.setpoint_mw"

    sums = {f"{k}.power_mw": trace[list(map(column, own))].sum(axis=1) for k, own in groups.items()}
    return pd.DataFrame({"time": trace["time"], **sums})
