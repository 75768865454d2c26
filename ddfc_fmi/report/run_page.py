"""The report of a run: verdicts, scores, closed-loop figures, the probing record and the design."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ddfc_fmi.report.design_figures import record_and_singular_values, response_and_fit
from ddfc_fmi.report.looks import Look
from ddfc_fmi.report.page import Table, add_legend, inline_image, new_figure, plain, write_page
from ddfc_fmi.report.panels import MOST_PANELS, compared, draw

_OPENING_S = 10.0
_MOST_IBR_PANELS = 12


@dataclass(frozen=True)
class RunPage:
    """What the page shows.

    `areas` lists each area's IBRs, and `tied` the areas with ties. `trust` is a sentence on the
    design, which is good news if `trusted`.
    """

    title: str
    description: str
    assumptions: Sequence[str]
    conditions: Sequence[str]
    events: Sequence[str]
    first_event_s: float | None
    settling_band_hz: float
    wanders: bool
    areas: Mapping[str, Sequence[str]]
    tied: Sequence[str]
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
    opening = evidence = response = None
    if page.first_event_s is not None and (figure := _opening(page, page.first_event_s)):
        opening = inline_image(figure, "Frequency and set-points just after the first event")
    if page.singular_values or page.record is not None:
        figure = record_and_singular_values(page.record, page.areas, page.singular_values)
        evidence = inline_image(figure, "The probing record and the design's singular values")
    if page.response is not None and len(page.response):
        response = inline_image(response_and_fit(page.response), "Measured and fitted responses")
    write_page(
        path,
        "run.html",
        title=page.title,
        page=page,
        opening=opening,
        figures=[(title, inline_image(figure, title)) for title, figure in _whole_run(page)],
        most_panels=MOST_PANELS if len(page.areas) > MOST_PANELS else None,
        evidence=evidence,
        response=response,
    )


def _opening(page: RunPage, event_s: float) -> Figure | None:
    """Draw the area that moves furthest, and the sum of all set-points, just after an event."""
    shown = {
        name: trace[trace["time"].between(event_s - 0.5, event_s + _OPENING_S)]
        for name, trace in page.traces.items()
    }
    if not (shown := {name: trace for name, trace in shown.items() if len(trace) > 1}):
        return None
    worst = max(page.areas, key=lambda a: sum(t[f"{a}.df_hz"].abs().max() for t in shown.values()))
    figure, (frequency, power) = new_figure(1, 2, row_height_in=3.2)
    for name, trace in shown.items():
        style = page.looks[name].keywords()
        total = trace[["time"]].assign(mw=trace.filter(regex=r"\.setpoint_mw$").sum(axis=1))
        draw(frequency, trace, f"{worst}.df_hz", 1e3, label=plain(name), **style)
        draw(power, total, "mw", 1, drawstyle="steps-post", **style)
    for panel, title, label in (
        (frequency, plain(f"Frequency in {worst}"), "Deviation, mHz"),
        (power, "All IBRs' set-points", "Change, MW"),
    ):
        panel.set_title(title, loc="left", y=1, fontsize=10)
        panel.set_xlabel("Time, s", fontsize=9)
        panel.set_ylabel(label, fontsize=9)
    add_legend(figure)
    return figure


def _whole_run(page: RunPage) -> Iterator[tuple[str, Figure]]:
    areas, traces = list(page.areas), page.traces
    yield "Frequency", compared(traces, page.looks, areas, "df_hz", "Deviation, mHz", 1e3)
    yield "Imbalance estimates", compared(traces, page.looks, areas, "estimate_mw", "Deficit, MW")
    if page.tied:
        yield "Tie flows", compared(traces, page.looks, page.tied, "tie_mw", "Export, MW")
    title = "IBR powers"
    groups: Mapping[str, Sequence[str]] = {x: [x] for own in page.areas.values() for x in own}
    if len(groups) > _MOST_IBR_PANELS:
        title, groups = "IBR powers, summed by area", {a: x for a, x in page.areas.items() if x}
    if groups:
        powers = {name: _summed_powers(trace, groups) for name, trace in traces.items()}
        yield title, compared(powers, page.looks, list(groups), "power_mw", "Change, MW")


def _summed_powers(trace: pd.DataFrame, groups: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """Sum each group's IBRs, taking the set-point of one whose power is not mapped."""

    def column(ibr: str) -> str:
        return f"{ibr}.power_mw" if f"{ibr}.power_mw" in trace else f"{ibr}.setpoint_mw"

    sums = {f"{k}.power_mw": trace[list(map(column, own))].sum(axis=1) for k, own in groups.items()}
    return pd.DataFrame({"time": trace["time"], **sums})
