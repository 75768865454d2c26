"""Whether to trust a design: its evidence as a table, with doubts and limits in words."""

import math
from collections.abc import Iterator, Mapping
from typing import Protocol

import pandas as pd

from ddfc_fmi.control.fit.design import MOST_ORDER, AreaDesign
from ddfc_fmi.control.margins.safe_gains import LoopCheck
from ddfc_fmi.control.margins.whole_loop import SAFE_MARGIN

_MOST_UNCERTAINTY = 0.25
_LEAST_FIT = 0.2
_SHORT_RECORD_S = 30  # under which too little is held out for the fit to be judged well
_SLOWEST_S = 20
_WIDEST_RESPONSE = 4.0  # the top of its interval over the bottom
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
_REMEDIES = {
    "multisine": 'probe with recipe = "field"',
    "periodic": "probe longer",
    "events": "add more events from other areas",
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
    def diagnostics(self) -> pd.DataFrame: ...


def diagnose(
    areas: Mapping[str, AreaDesign],
    sample_s: float,
    nominal_hz: float,
    band_hz: float,
    loop: LoopCheck | None = None,
) -> pd.DataFrame:
    """Return a row for each area: `HEADINGS`, the intervals, and `doubts`. NaN is not measured."""
    rows, unknown = {}, (math.nan, math.nan)
    for name, area in areas.items():
        evidence, known = area.evidence, area.confidence
        values = evidence.singular_values
        inertia = known.inertia_mws_per_hz if known else unknown
        response = known.response_mw_per_hz if known else unknown
        row = {
            "excitation_order": evidence.excitation_order,
            "history": area.history,
            "rank": evidence.rank,
            "smallest_singular_value": values[evidence.rank - 1] / values[0],
            "held_out_fit": evidence.held_out_fit,
            "uncertainty": evidence.uncertainty,
            "inertia_mws": evidence.inertia_mws_per_hz * nominal_hz / 2,
            "response_mw_per_hz": 1 / area.dc_gain_hz_per_mw,
            "gain": area.gain,
            "margin": area.margin(sample_s, band_hz),
            "inverse_gain": area.inverse_gain,
            "inverse_margin": area.inverse_margin(sample_s, band_hz),
        }
        doubts = [*_area_doubts(area, row, sample_s), *_loop_doubts(loop)]
        if loop and not loop.stable_under_droop:  # no other advice would help
            doubts = ["the grid is unstable under droop alone, which no gain makes up for"]
        rows[name] = row | {
            "doubts": "; ".join(doubts),
            "inertia_low_mws": inertia[0] * nominal_hz / 2,
            "inertia_high_mws": inertia[1] * nominal_hz / 2,
            "response_low_mw_per_hz": response[0],
            "response_high_mw_per_hz": response[1],
            "loop_margin": loop.margin if loop else math.nan,
            "inverse_loop_margin": loop.inverse_margin if loop else math.nan,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("area")


def _area_doubts(area: AreaDesign, row: Mapping[str, float], sample_s: float) -> Iterator[str]:
    field, known = area.fit == "field", area.confidence
    more = _REMEDIES[area.experiment] if field else "probe longer or harder"
    if row["uncertainty"] > _MOST_UNCERTAINTY:
        yield f"its response is known only to {row['uncertainty']:.0%}, so {more}"
    elif row["held_out_fit"] < _LEAST_FIT:
        # The plain fit is judged on noisy samples, which a longer record does not make less noisy.
        helps = field or area.evidence.samples * sample_s < _SHORT_RECORD_S
        yield f"it explains little of the held-out samples, so {more if helps else 'probe harder'}"
    elif field and known and not area.bias_mw_per_hz:
        low, high = known.response_mw_per_hz
        if high > _WIDEST_RESPONSE * low:
            yield f"its steady response lies anywhere in {low:.3g} to {high:.3g} MW/Hz, so {more}"
    for key, controller in (("margin", "data-driven"), ("inverse_margin", "data-inverse")):
        if row[key] < SAFE_MARGIN:
            yield f"{controller} has a margin of only {row[key]:.2f}, so lower its gain"
    if (time_constant_s := sample_s / row["gain"]) > _SLOWEST_S:
        yield (
            f"data-driven is slow, with a time constant of {time_constant_s:.0f} s, so prefer "
            "data-adaptive"
        )


def _loop_doubts(loop: LoopCheck | None) -> Iterator[str]:
    if loop is None:
        return
    if loop.undamped_hz:
        yield (
            f"the grid swings for minutes at {loop.undamped_hz:.2g} Hz under droop alone, and the "
            "least change may keep that going, so mend its damping"
        )
    for controller, margin, hz in (
        ("data-driven", loop.margin, loop.margin_hz),
        ("data-inverse", loop.inverse_margin, loop.inverse_margin_hz),
    ):
        if margin < SAFE_MARGIN:
            state = f"has a measured margin of only {margin:.2f}" if margin else "may be unstable"
            remedy = "so state no gain, and set design.margin to have the gains chosen"
            if controller in loop.at_their_best:
                remedy = "and lower gains do not help"
            yield f"the whole loop of {controller} {state}, at {hz:.2g} Hz, {remedy}"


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


def verdicts(diagnostics: pd.DataFrame) -> list[str]:
    """Return a sentence for each area in doubt, then for each doubt of the whole grid."""
    lines = []
    shared: dict[str, None] = {}
    for area, text in diagnostics["doubts"].items():
        doubts = text.split("; ") if text else []
        shared |= {doubt: None for doubt in doubts if doubt.startswith("the ")}
        if own := [doubt for doubt in doubts if doubt not in shared]:
            lines.append(f"Doubt {area}: {'; '.join(own)}.")
    return lines + [f"Doubt the design: {doubt}." for doubt in shared]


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


def warnings(design: Diagnosed) -> list[str]:
    """Return the doubts, and a warning if the record seems to have stayed inside a deadband."""
    lines, found = verdicts(design.diagnostics()), design.loop.deadband if design.loop else None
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


def is_trusted(design: Diagnosed) -> bool:
    """Tell whether the whole loop was measured, and nothing is in doubt."""
    return design.loop is not None and not verdicts(design.diagnostics())


def statement(design: Diagnosed) -> str:
    """Say whether the design is trusted, what was measured for that, and what was not."""
    loop = design.loop
    if loop is None:
        return (
            "The whole loop was not measured, so the margins are assumed and a swing mode may "
            "defeat them. To measure it, give this design to ddfc run, or design from a record "
            'made with recipe = "field".'
        )
    unmeasured = [
        "other delays",
        "other operating points",
        "limits, deadbands and large swings",
        "the moments after a jump",
    ]
    if loop.source == "record":
        low_hz, top_hz = loop.band_hz
        unmeasured += [f"the loop outside {low_hz:.2g} to {top_hz:.2g} Hz", "faint swing modes"]
    opening = "The design is " + (
        "trusted for what was measured" if is_trusted(design) else "in doubt"
    )
    return (
        f"{opening}. With a delay of {loop.delay_s:g} s, the whole loop "
        f"{'on the FMU' if loop.source == 'fmu' else 'in the record'} has a margin of "
        f"{loop.margin:.2f} under data-driven, and {loop.inverse_margin:.2f} under data-inverse "
        f"and data-adaptive. Not measured: {'; '.join(unmeasured)}."
    )
