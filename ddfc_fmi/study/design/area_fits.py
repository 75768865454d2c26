"""Fitting every area of a grid, by the fit that its records call for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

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
from ddfc_fmi.control.fit.response import fit_response
from ddfc_fmi.control.margins.tone_response import has_own_tones
from ddfc_fmi.control.margins.tuning import DEFAULT_BAND_HZ
from ddfc_fmi.errors import InputError
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.design.area_records import RecordedEvent, area_setpoints_mw, area_stretches
from ddfc_fmi.study.design.trust import governors_asleep
from ddfc_fmi.study.scenario.schema import Tuning


def fit_areas(
    frames: Sequence[pd.DataFrame],
    events: Sequence[RecordedEvent],
    sample_s: float,
    grid: GridMap,
    tuning: Tuning,
) -> tuple[dict[str, AreaDesign], float, list[str]]:
    """Return each area's design, the top of the band that the records excite, and notes."""
    frames, band_hz, notes = _usable(frames, sample_s, bool(events))
    setpoints_mw = [area_setpoints_mw(frame, grid) for frame in frames]
    periodic = any(map(has_own_tones, setpoints_mw))
    if events or periodic or tuning.fit == "field":
        # Most of the power is in the slowest tones, so the band is read from the changes.
        changes_mw = [np.diff(own, axis=0) for own in setpoints_mw if not events]
        band_hz = min(probed_band_hz(changes_mw, sample_s) or DEFAULT_BAND_HZ, 0.25 / sample_s)
    fit_hz = FIT_BAND * band_hz
    stretches = {name: area_stretches(frames, events, grid, name) for name in grid.areas}
    for name, own in stretches.items():
        if not own:
            raise InputError(
                f"{name}: every event is in this area, and an event shows only the areas outside "
                "it; add an event in another area, or a probing record"
            )
    if frames and events and _asleep(stretches, len(frames), sample_s, fit_hz):
        notes.append(
            "the probing seems to have stayed inside a deadband, so where there is an event "
            "outside an area, the probing counts only towards its inertia"
        )
        for own in stretches.values():
            if len(own) > len(frames):
                own[: len(frames)] = [s._replace(inertia_only=True) for s in own[: len(frames)]]
    fits = {name: fit_field(own, sample_s, fit_hz) for name, own in stretches.items()}
    wander = any(fit.wander for fit in fits.values())
    areas = {}
    for name, area in grid.areas.items():
        given = {"bias_mw_per_hz": area.bias_mw_per_hz} | tuning.of(name)
        given.pop("model_bandwidth_hz", None)
        kind = given.pop("fit", "field" if wander or periodic or events else "plain")
        if events and kind == "plain":
            raise InputError('design.fit: only the "field" fit can use events')
        saw_events = len(stretches[name]) > len(frames)
        if saw_events and not summary(fits[name], sample_s).uncertainty < 1:
            raise InputError(
                f"{name}: its response to the events does not stand out from the noise; add more "
                "events from other areas, and check that tie flows are export-positive"
            )
        try:
            fit = fits[name] if kind == "field" else None
            design = _design(stretches[name], fit, sample_s, band_hz, given)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        probing: Experiment = "periodic" if periodic else "multisine"
        areas[name] = replace(design, experiment="events" if saw_events else probing)
    if wander and any("fit" not in tuning.of(name) for name in grid.areas):
        notes.append("the load wanders, so the response is fitted only where the probing moved it")
    if wander and any(area.fit == "plain" for area in areas.values()):
        notes.append('the load wanders, which biases the "plain" fit; leave design.fit out')
    return areas, band_hz, notes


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
    fit: FieldFit | None,
    sample_s: float,
    band_hz: float,
    given: Mapping[str, Any],
) -> AreaDesign:
    """Design an area from `fit`, or by the plain fit without one."""
    segments, fit_hz = [stretch.segment for stretch in stretches], FIT_BAND * band_hz
    used = fit_response(segments, sample_s, fit_hz) if fit is None else summary(fit, sample_s)
    design = design_area(segments, sample_s, band_hz, fitted=used, live=fit is not None, **given)
    if fit is None:  # nothing wanders, so every line counts towards the intervals too
        stretches = [stretch._replace(probing_mw=None) for stretch in stretches]
        fit = fit_field(stretches, sample_s, fit_hz)
    return replace(design, confidence=confidence(fit, used, stretches, sample_s, fit_hz))
