"""One area's share of a grid's records, as the arrays that the fits take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.field_fit import Stretch
from ddfc_fmi.control.fit.response import Segment
from ddfc_fmi.control.fit.trip_fit import Trip
from ddfc_fmi.plant.gridmap import GridMap


class RecordedEvent(NamedTuple):
    """The stretch of a record about a disturbance.

    Attributes:
        area: Where the disturbance was; None is outside the grid map.
        size_mw: Its deficit, if known.
        onset_s: When it began, from the frame's first row.
    """

    source: str
    frame: pd.DataFrame
    area: str | None
    size_mw: float | None
    onset_s: float


def area_segments(frames: Sequence[pd.DataFrame], grid: GridMap, area: str) -> list[Segment]:
    """Return an area's net injection and frequency. An IBR with no column stood still."""
    segments = []
    for frame in frames:
        net_mw = _setpoints_mw(frame, grid, area)[:-1]
        if grid.areas[area].ties:
            tie_mw = frame[f"{area}.tie_mw"].to_numpy()
            net_mw -= (tie_mw[:-1] + tie_mw[1:]) / 2
        segments.append(Segment(net_mw, frame[f"{area}.df_hz"].to_numpy()))
    return segments


def area_stretches(
    frames: Sequence[pd.DataFrame], events: Sequence[Stretch], grid: GridMap, area: str
) -> list[Stretch]:
    """Return the area's stretches of probing, then those of `events`."""
    probing = [
        Stretch(segment, _setpoints_mw(frame, grid, area)[:-1], area_setpoints_mw(frame, grid)[:-1])
        for frame, segment in zip(frames, area_segments(frames, grid, area), strict=True)
    ]
    return [*probing, *events]


def event_stretch(event: RecordedEvent, trip: Trip, grid: GridMap, area: str) -> Stretch:
    """Return the area's part of an event, with its own deficit counted as an injection."""
    segment = trip.without_the_step()
    own_mw = _setpoints_mw(event.frame, grid, area)
    return Stretch(segment, own_mw[: len(segment.net_injection_mw)], None)


def area_setpoints_mw(frame: pd.DataFrame, grid: GridMap) -> Array:
    """Return the sum of each area's set-points, shape (T, areas)."""
    return np.column_stack([_setpoints_mw(frame, grid, area) for area in grid.areas])


def area_ties_mw(frame: pd.DataFrame, grid: GridMap) -> Array:
    """Return each area's export, shape (T, areas)."""
    none = np.zeros(len(frame))
    return np.column_stack(
        [frame[f"{n}.tie_mw"] if a.ties else none for n, a in grid.areas.items()]
    )


def _setpoints_mw(frame: pd.DataFrame, grid: GridMap, area: str) -> Array:
    total_mw = np.zeros(len(frame))
    for ibr in grid.ibrs_in(area):
        if f"{ibr}.setpoint_mw" in frame:
            total_mw += frame[f"{ibr}.setpoint_mw"].to_numpy()
    return total_mw
