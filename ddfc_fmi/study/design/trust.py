"""Whether to trust a design: its evidence as a table, with doubts and limits in words."""

import math
from collections.abc import Collection, Mapping
from typing import Protocol

import pandas as pd

from ddfc_fmi.control.fit.design import MOST_ORDER, AreaDesign
from ddfc_fmi.control.margins.safe_gains import LoopCheck
from ddfc_fmi.study.design.doubts import Doubt, find_doubts, sentences
from ddfc_fmi.study.design.layers import RESTORE, Layers

_DEADBAND_HZ = 0.036  # the widest that North American rules allow a governor
# Governors of 5 % droop give more MW/Hz than this for each MW s/Hz, on machines of up to 7 s.
_LEAST_RESPONSE_PER_S = 1.4

HEADINGS = {
    "excitation_order": (f"Excitation order, up to {MOST_ORDER}", "{:d}"),
    "history": ("History", "{:d}"),
    "rank": ("Rank", "{:d}"),
    "smallest_singular_value": ("Least singular value kept", "{:.1e}"),
    "held_out_fit": ("Held-out fit", "{:.0%}"),
    "uncertainty": ("Uncertainty", "{:.1%}"),
    "inertia_mws": ("Inertia, MW s", "{:,.0f}"),
    "response_mw_per_hz": ("Frequency response, MW/Hz", "{:,.1f}"),
    "gain": ("Gain", "{:.3g}"),
    "margin": ("Margin, assumed", "{:.2f}"),
    "loop_margin": ("Margin, measured", "{:.2f}"),
    "inverse_gain": ("Inverse gain", "{:.3g}"),
    "inverse_margin": ("Inverse margin, assumed", "{:.2f}"),
    "inverse_loop_margin": ("Inverse margin, measured", "{:.2f}"),
}
_INTERVALS = {
    "inertia_mws": ("inertia_low_mws", "inertia_high_mws"),
    "response_mw_per_hz": ("response_low_mw_per_hz", "response_high_mw_per_hz"),
}


class Diagnosed(Protocol):
    """A grid's design."""

    @property
    def areas(self) -> Mapping[str, AreaDesign]: ...
    @property
    def loop(self) -> LoopCheck | None: ...
    @property
    def sample_s(self) -> float: ...
    @property
    def nominal_hz(self) -> float: ...
    @property
    def band_hz(self) -> float: ...
    @property
    def layers(self) -> Layers | None: ...


def doubts_of(design: Diagnosed, gains: Collection[str] = ()) -> list[Doubt]:
    """List what speaks against a design, for controllers that use these keys of its gains.

    The single-layer controllers share a measurement, and so their doubts.
    """
    doubts = find_doubts(design.areas, design.sample_s, design.band_hz, design.loop)
    if _only_layered(gains):
        doubts = [doubt for doubt in doubts if doubt.gains is None]
    restless = design.loop and (design.loop.undamped_hz or not design.loop.stable_under_droop)
    if RESTORE in gains and design.layers and not restless:
        doubts += design.layers.doubts()
    return doubts


def _only_layered(gains: Collection[str]) -> bool:
    return set(gains) == {RESTORE}


def diagnose(design: Diagnosed) -> pd.DataFrame:
    """Return a row for each area: `HEADINGS`, the intervals, and `doubts`. NaN is not measured."""
    rows, unknown, doubts = {}, (math.nan, math.nan), doubts_of(design)
    loop, mws_per_unit = design.loop, design.nominal_hz / 2
    for name, area in design.areas.items():
        evidence, known = area.evidence, area.confidence
        values = evidence.singular_values
        inertia = known.inertia_mws_per_hz if known else unknown
        response = known.response_mw_per_hz if known else unknown
        rows[name] = {
            "excitation_order": evidence.excitation_order,
            "history": area.history,
            "rank": evidence.rank,
            "smallest_singular_value": values[evidence.rank - 1] / values[0],
            "held_out_fit": max(evidence.held_out_fit, 0.0),  # stored designs may hold any number
            "uncertainty": evidence.uncertainty,
            "inertia_mws": evidence.inertia_mws_per_hz * mws_per_unit,
            "response_mw_per_hz": 1 / area.dc_gain_hz_per_mw,
            "gain": area.gain,
            "margin": area.margin(design.sample_s, design.band_hz),
            "inverse_gain": area.inverse_gain,
            "inverse_margin": area.inverse_margin(design.sample_s, design.band_hz),
            "doubts": "; ".join(str(doubt) for doubt in doubts if doubt.area in (name, None)),
            "inertia_low_mws": inertia[0] * mws_per_unit,
            "inertia_high_mws": inertia[1] * mws_per_unit,
            "response_low_mw_per_hz": response[0],
            "response_high_mw_per_hz": response[1],
            "loop_margin": loop.margin if loop else math.nan,
            "inverse_loop_margin": loop.inverse_margin if loop else math.nan,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("area")


def table(diagnostics: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """Format diagnostics as a header and rows, with a column for each area."""

    def cells(key: str, form: str) -> list[str]:
        return ["-" if math.isnan(x) else form.format(x) for x in diagnostics[key].tolist()]

    rows = []
    for key, (heading, form) in HEADINGS.items():
        rows.append([heading, *cells(key, form)])
        if key in _INTERVALS:
            ends = zip(*(cells(end, "{:,.0f}") for end in _INTERVALS[key]), strict=True)
            rows.append(["  95 % interval", *("-" if a == "-" else f"{a} to {b}" for a, b in ends)])
    return ["Design", *diagnostics.index], rows


def governors_asleep(steady_mw_per_hz: float, inertia_mws_per_hz: float, rms_hz: float) -> bool:
    """Tell whether a record stayed about a deadband's width, and shows too little response."""
    weak = steady_mw_per_hz < _LEAST_RESPONSE_PER_S * inertia_mws_per_hz
    return weak and rms_hz < 1.5 * _DEADBAND_HZ


def suspects_deadband(design: Diagnosed) -> bool:
    """Tell whether the records alone suggest that they stayed inside a deadband."""
    steady, rms_hz = _response_seen(design)
    inertia = sum(area.evidence.inertia_mws_per_hz for area in design.areas.values())
    return rms_hz > 0 and governors_asleep(steady, inertia, rms_hz)


def _response_seen(design: Diagnosed) -> tuple[float, float]:
    """Return the grid's fitted steady response, and the rms excursion that it was seen at."""
    known = [area.confidence for area in design.areas.values() if area.confidence]
    rms_hz = max((own.excursion_hz for own in known), default=0.0)
    return sum(own.fitted_mw_per_hz for own in known), rms_hz


def warnings(design: Diagnosed, gains: Collection[str] = ()) -> list[str]:
    """Return the doubts, and a warning if the record seems to have stayed inside a deadband."""
    lines = [*design.layers.notes()] if RESTORE in gains and design.layers else []
    lines += sentences(doubts_of(design, gains))
    found = design.loop.deadband if design.loop else None
    if found is False or not suspects_deadband(design):
        return lines
    steady, rms_hz = _response_seen(design)
    remedy = "The stated bias stands in for it."
    if not all(area.bias_mw_per_hz for area in design.areas.values()):
        remedy = (
            "A closed loop tolerates that, but a replay's final estimates do not: for those, add "
            "recorded events with ddfc design --event-in."
        )
    opening = (
        "The FMU has a deadband, and the record stayed" if found else "The record may have stayed"
    )
    return [
        *lines,
        f"{opening} inside {'or near it' if found else 'a deadband'}: the frequency moved by "
        f"{1e3 * rms_hz:.0f} mHz rms and shows a response of only {steady:,.0f} MW/Hz, which "
        f"{'will' if found else 'would then'} be too low for a large event. {remedy}",
    ]


def is_trusted(design: Diagnosed, gains: Collection[str] = ()) -> bool:
    """Tell whether the whole loop was measured, and nothing is in doubt."""
    if RESTORE in gains and not (design.layers and design.layers.area_margin):
        return False
    return design.loop is not None and not doubts_of(design, gains)


def statement(design: Diagnosed, gains: Collection[str] = ()) -> str:
    """Say whether the design is trusted, what was measured for that, and what was not."""
    loop, layers = design.loop, design.layers if RESTORE in gains else None
    lines = [layers.basis()] if layers else []
    if loop is None:
        opening = (
            "The whole loop was not measured, so the margins are assumed and a swing mode may "
            "defeat them. To measure it, give this design to ddfc run, or design from a record "
            'made with recipe = "field".'
        )
        return " ".join(lines if layers and _only_layered(gains) else [opening, *lines])
    unmeasured = ["other delays", "other operating points", "limits, deadbands and large swings"]
    if not _only_layered(gains):
        unmeasured.append("the moments after a jump")
        lines.append(
            f"With a delay of {loop.delay_s:g} s, the whole loop "
            f"{'on the FMU' if loop.source == 'fmu' else 'in the record'} has a margin of "
            f"{loop.margin:.2f} under data-driven, and {loop.inverse_margin:.2f} under "
            "data-inverse and data-adaptive."
        )
    if loop.source == "record":
        low_hz, top_hz = loop.band_hz
        unmeasured += [f"the loop outside {low_hz:.2g} to {top_hz:.2g} Hz", "faint swing modes"]
    state = "trusted for what was measured" if is_trusted(design, gains) else "in doubt"
    return f"The design is {state}. {' '.join(lines)} Not measured: {'; '.join(unmeasured)}."
