"""Fitting every area of a grid, by the fit that its records call for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ddfc_fmi.control.fit.confidence import confidence, summary
from ddfc_fmi.control.fit.design import (
    FIT_BAND,
    SHORTEST_SEGMENT_S,
    AreaDesign,
    Experiment,
    design_area,
)
from ddfc_fmi.control.fit.field_fit import FieldFit, Stretch, fit_field
from ddfc_fmi.control.fit.probing import probed_band_hz
from ddfc_fmi.control.fit.response import ResponseFit, Segment, fit_response
from ddfc_fmi.control.margins.tone_response import has_own_tones
from ddfc_fmi.control.margins.tuning import DEFAULT_BAND_HZ
from ddfc_fmi.errors import InputError
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.design.area_records import RecordedEvent, area_setpoints_mw, area_stretches
from ddfc_fmi.study.design.area_trips import area_trips, fit_with_trips, shown_inertia, trip_notes
from ddfc_fmi.study.design.faint_areas import Faintness, faintness
from ddfc_fmi.study.design.trust import governors_asleep
from ddfc_fmi.study.scenario.schema import Tuning

_REST_ROWS = 8  # more than the order of any response


class AreaFits(NamedTuple):
    """Each area's design, and the top of the band that the records excite."""

    areas: dict[str, AreaDesign]
    band_hz: float
    notes: list[str]
    inertia_shown: dict[str, tuple[float, float]]


def fit_areas(
    frames: Sequence[pd.DataFrame],
    events: Sequence[RecordedEvent],
    sample_s: float,
    grid: GridMap,
    tuning: Tuning,
) -> AreaFits:
    """Design every area from stretches of probing and from events."""
    frames, band_hz, notes = _usable(frames, sample_s, bool(events))
    setpoints_mw = [area_setpoints_mw(frame, grid) for frame in frames]
    periodic = any(map(has_own_tones, setpoints_mw))
    if events or periodic or tuning.fit == "field":
        # Most of the power is in the slowest tones, so the band is read from the changes.
        changes_mw = [np.diff(own, axis=0) for own in setpoints_mw if not events]
        band_hz = min(probed_band_hz(changes_mw, sample_s) or DEFAULT_BAND_HZ, 0.25 / sample_s)
    fit_hz = FIT_BAND * band_hz
    trips = {name: area_trips(events, grid, name, sample_s) for name in grid.areas}
    stretches = {
        name: area_stretches(frames, [x.stretch for x in own], grid, name)
        for name, own in trips.items()
    }
    for name, own in stretches.items():
        if not own:
            raise InputError(
                f"{name}: every event is in this area, and one of unknown size shows only the "
                "areas outside it; give its size with --event-mw, or add an event elsewhere or a "
                "probing record"
            )
    if frames and events and _asleep(stretches, len(frames), sample_s, fit_hz):
        notes.append(
            "the probing seems to have stayed inside a deadband, so where an event shows "
            "an area, the probing counts only towards its inertia"
        )
        for own in stretches.values():
            if len(own) > len(frames):
                own[: len(frames)] = [s._replace(inertia_only=True) for s in own[: len(frames)]]
    fits = {name: fit_field(own, sample_s, fit_hz) for name, own in stretches.items()}
    wander = any(fit.wander for fit in fits.values())
    areas, inertia_shown = {}, {}
    for name, area in grid.areas.items():
        given = {"bias_mw_per_hz": area.bias_mw_per_hz} | tuning.of(name)
        given.pop("model_bandwidth_hz", None)
        kind = given.pop("fit", "field" if wander or periodic or events else "plain")
        if events and kind == "plain":
            raise InputError('design.fit: only the "field" fit can use events')
        fit, seen = fits[name], trips[name]
        if any(x.fit for x in seen):
            fit, used = fit_with_trips(fit, stretches[name][: len(frames)], seen, sample_s, fit_hz)
        else:
            used = summary(fit, sample_s)
        if seen and not used.uncertainty < 1:
            raise InputError(
                f"{name}: its response to the events does not stand out from the noise; add more "
                "events, and check that tie flows are export-positive"
            )
        faint = faintness(stretches[name], fits.values())
        try:
            fitted = (fit, used) if kind == "field" else None
            design = _design(stretches[name], fitted, sample_s, band_hz, given, faint)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if faint and not design.confidence:
            notes.append(faint.note(name))
        probing: Experiment = "periodic" if periodic else "multisine"
        areas[name] = replace(design, experiment="events" if seen else probing)
        shown = shown_inertia(seen, sample_s, fit_hz)
        notes += trip_notes(name, seen, shown, grid.nominal_hz)
        if shown and (inertia := used.inertia_mws_per_hz) > 0:
            inertia_shown[name] = (min(shown[0] / inertia, 1.0), max(shown[1] / inertia, 1.0))
    if unused := [x.source for x in events if x.size_mw and x.area and not trips[x.area][0].fit]:
        notes.append(
            f"the size of the event in {', '.join(unused)} was not needed: events elsewhere show "
            "an area more truly than its own do"
        )
    if wander and any("fit" not in tuning.of(name) for name in grid.areas):
        notes.append("the load wanders, so the response is fitted only where the probing moved it")
    if wander and any(area.fit == "plain" for area in areas.values()):
        notes.append('the load wanders, which biases the "plain" fit; leave design.fit out')
    return AreaFits(areas, band_hz, notes, inertia_shown)


def _usable(
    frames: Sequence[pd.DataFrame], sample_s: float, has_events: bool
) -> tuple[list[pd.DataFrame], float, list[str]]:
    """Return the stretches that are long enough, the top of their probed band, and notes."""
    shortest = max(round(SHORTEST_SEGMENT_S / sample_s), 20)
    usable, notes = [frame for frame in frames if len(frame) > shortest], []
    if not usable and not has_events:
        longest_s = (max(map(len, frames), default=1) - 1) * sample_s
        raise InputError(
            f"the record is too short: its longest unbroken stretch lasts "
            f"{longest_s:.3g} s and {shortest * sample_s:.3g} s is the least; probe for longer"
        )
    if left_out := len(frames) - len(usable):
        notes.append(f"left out {left_out} stretches under {shortest * sample_s:.3g} s long")
    setpoints = [frame.filter(regex=r"\.setpoint_mw$").to_numpy() for frame in usable]
    band_hz = probed_band_hz(setpoints, sample_s)
    if band_hz is None and not has_events:
        raise InputError(
            "the record is too flat: it holds no probing signal, since no IBR set-point moves; "
            "record while the IBRs play the schedule from ddfc collect --schedule, or if it holds "
            "an event, name its area with --event-in"
        )
    return usable, band_hz or DEFAULT_BAND_HZ, notes


def _asleep(
    stretches: Mapping[str, Sequence[Stretch]], probed: int, sample_s: float, fit_hz: float
) -> bool:
    """Tell whether the first `probed` stretches, by themselves, seem to be inside a deadband."""
    found = [fit_field(own[:probed], sample_s, fit_hz).response for own in stretches.values()]
    excursion_hz = max(s.segment.df_hz.std() for own in stretches.values() for s in own[:probed])
    steady, inertia = (
        sum(r.steady_mw_per_hz for r in found),
        sum(r.inertia_mws_per_hz for r in found),
    )
    return governors_asleep(steady, inertia, excursion_hz)


def _design(
    stretches: Sequence[Stretch],
    fitted: tuple[FieldFit, ResponseFit] | None,
    sample_s: float,
    band_hz: float,
    given: Mapping[str, Any],
    faint: Faintness | None,
) -> AreaDesign:
    """Design an area from a fit and its summary, or by the plain fit without one."""
    segments, fit_hz = [stretch.segment for stretch in stretches], FIT_BAND * band_hz
    fit, used = fitted or (None, fit_response(segments, sample_s, fit_hz))
    if faint and faint.applies_to(used):  # it has no intervals of its own to show
        used = faint.judged(used)
        return design_area(segments, sample_s, band_hz, fitted=used, live=fit is not None, **given)
    design = design_area(
        [*map(_with_its_rest, segments)],
        sample_s,
        band_hz,
        fitted=used,
        live=fit is not None,
        **given,
    )
    if fit is None:  # nothing wanders, so every line counts towards the intervals too
        stretches = [stretch._replace(probing_mw=None) for stretch in stretches]
        fit = fit_field(stretches, sample_s, fit_hz)
    return replace(design, confidence=confidence(fit, used, stretches, sample_s, fit_hz))


def _with_its_rest(segment: Segment) -> Segment:
    """Lengthen a very short rest before a step, since only as many rows as it has are exciting."""
    net_mw, df_hz = segment
    rest = int(np.argmax(net_mw != net_mw[0]))
    lacking = (max(_REST_ROWS - rest, 0), 0) if rest > 1 else (0, 0)
    return Segment(np.pad(net_mw, lacking, "edge"), np.pad(df_hz, lacking, "edge"))
