"""One area's share of a grid's records, as the arrays that the fits take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.field_fit import Stretch
from ddfc_fmi.control.fit.response import Segment
from ddfc_fmi.plant.gridmap import GridMap


class RecordedEvent(NamedTuple):
    """The stretch of a record about a disturbance, and the area that the disturbance was in."""

    frame: pd.DataFrame
    area: str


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
    frames: Sequence[pd.DataFrame], events: Sequence[RecordedEvent], grid: GridMap, area: str
) -> list[Stretch]:
    """Return the area's stretches of probing, then those of the events outside it."""
    outside = [event.frame for event in events if event.area != area]
    stretches = []
    for index, frame in enumerate([*frames, *outside]):
        (segment,) = area_segments([frame], grid, area)
        probing_mw = area_setpoints_mw(frame, grid)[:-1] if index < len(frames) else None
        stretches.append(Stretch(segment, _setpoints_mw(frame, grid, area)[:-1], probing_mw))
    return stretches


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
