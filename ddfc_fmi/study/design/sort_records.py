"""Telling recorded events from probing, and finding each event in its file."""

from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.response import Response, Segment
from ddfc_fmi.control.fit.step_fit import BEFORE_S, Balance
from ddfc_fmi.control.fit.step_search import bends, onset
from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.design.area_records import RecordedEvent, area_segments, area_setpoints_mw

OUTSIDE = "outside"

File = tuple[str, Sequence[pd.DataFrame]]
"""A record's name, and its unbroken stretches."""

_STEP_S = 2.0  # an event is where the mean frequency of this span differs most from the last one's
_AFTER_S = 60.0  # beyond this a record adds more wander than event
_LEAST_BEFORE_S, _LEAST_AFTER_S, _LEAST_ROWS = 1.0, 5.0, 6
_LARGE = 1 / 3  # of the file's largest event; the first that is this large is the one meant
_CLEAR_SHARE = 0.05  # of an event: less in a tie flow may be noise
_CLEAR_HZ = 0.02
_CLEAR_TIMES = 20  # the step of a calm span; wander alone reaches about 15
_PROBING_TURNS = 0.1  # of direction, each second; AGC and schedules turn far less often


class EventLabel(NamedTuple):
    """What the user says of an event: its area, or None for outside, and its deficit if known."""

    area: str | None
    size_mw: float | None


def event_labels(
    event_in: Sequence[str], event_mw: Sequence[float | None], grid: GridMap
) -> list[EventLabel]:
    """Check and pair `--event-in` and `--event-mw`."""
    if event_mw and not event_in and len(grid.areas) == 1:
        event_in = [*grid.areas] * len(event_mw)
    for area in event_in:
        if area not in (*grid.areas, OUTSIDE):
            hint = suggestion(area, [*grid.areas, OUTSIDE])
            raise InputError(f'--event-in: {grid.path.name} has no area "{area}"{hint}')
    areas = [area if area in grid.areas else None for area in event_in]
    if None in areas and not any(area.ties for area in grid.areas.values()):
        raise InputError(
            f"--event-in {OUTSIDE}: no area of {grid.path.name} has ties, through which such an "
            "event would show; set ties = true for the area, and record its net export"
        )
    for size_mw in event_mw:
        if size_mw is not None and not (isinstance(size_mw, Real) and 0 < abs(size_mw) < np.inf):
            raise InputError(
                f"--event-mw: give the MW that were lost, not {size_mw!r}; a loss of load is "
                "negative"
            )
    if len(event_mw) == len(areas):
        return list(map(EventLabel, areas, event_mw))
    if len(event_mw) not in (0, len(areas) - areas.count(None)):
        raise InputError(
            f"--event-mw is given {len(event_mw)} times and --event-in {len(areas)} times; give "
            "one of each for each event, in order"
        )
    sizes_mw = iter(event_mw)
    return [EventLabel(area, next(sizes_mw, None) if area else None) for area in areas]


def sort_files(
    files: Sequence[File], labels: Sequence[EventLabel], grid: GridMap, sample_s: float
) -> tuple[list[pd.DataFrame], list[RecordedEvent]]:
    """Return the stretches of probing, and the event of each file that holds none."""
    if not labels:
        return [frame for _, frames in files for frame in frames], []
    # With one for every file there is no doubt, even if a controller moved the set-points.
    unprobed = [
        len(labels) == len(files) or not any(_is_probed(f, grid, sample_s) for f in frames)
        for _, frames in files
    ]
    quiet = [file for file, is_event in zip(files, unprobed, strict=True) if is_event]
    if len(quiet) != len(labels):
        names = ", ".join(name for name, _ in quiet) or "none"
        raise InputError(
            f"--event-in is given {len(labels)} times; give it once for each file without "
            f"probing, in order, as with any --event-mw. Those are: {names}"
        )
    probing = [f for (_, own), no in zip(files, unprobed, strict=True) if not no for f in own]
    return probing, [_event(f, x, grid, sample_s) for f, x in zip(quiet, labels, strict=True)]


def _is_probed(frame: pd.DataFrame, grid: GridMap, sample_s: float) -> bool:
    setpoints_mw = area_setpoints_mw(frame, grid)
    for wave in setpoints_mw.T - setpoints_mw.mean(axis=0)[:, None]:
        steps = np.diff(wave)
        steps = steps[np.abs(steps) > 1e-9]
        if np.count_nonzero(steps[1:] * steps[:-1] < 0) > _PROBING_TURNS * len(wave) * sample_s:
            return True
    return False


def _event(file: File, label: EventLabel, grid: GridMap, sample_s: float) -> RecordedEvent:
    name, frames = file
    span = max(round(_STEP_S / sample_s), 2)
    after = max(round(_LEAST_AFTER_S / sample_s), _LEAST_ROWS)
    too_short = InputError(
        f"{name}: the record is too short: it must go on unbroken for {after * sample_s:.3g} s "
        "after its event"
    )
    frames = [frame for frame in frames if len(frame) > after + 2]
    if not frames:
        raise too_short
    steps_hz = [np.abs(_steps_hz(frame, grid, span)) for frame in frames]
    best = max(range(len(frames)), key=lambda index: steps_hz[index].max())
    frame, step_hz = frames[best], steps_hz[best].max()
    if step_hz <= min(_CLEAR_HZ, _CLEAR_TIMES * np.quantile(np.concatenate(steps_hz), 0.2)):
        raise InputError(
            f"{name}: no event stands out: the frequency's largest step is {1e3 * step_hz:.2g} "
            "mHz; give --event-in only for a record of a trip or a load step"
        )
    onset_s = _onset_s(frame, grid, sample_s, span)
    first = int(onset_s / sample_s)
    if first + after >= len(frame):
        raise too_short
    if label.size_mw and first < (before := max(round(_LEAST_BEFORE_S / sample_s), _LEAST_ROWS)):
        raise InputError(
            f"{name}: the record starts too late: it needs {before * sample_s:.3g} s before its "
            "event, to show the level from which the frequency fell"
        )
    start = max(first - round(BEFORE_S / sample_s), 0)
    frame = frame.iloc[start : first + round(_AFTER_S / sample_s)]
    event = RecordedEvent(Path(name).name, frame, *label, onset_s - start * sample_s)
    calm, moved = slice(max(first - start, 1)), slice(first - start + 1, first - start + after)
    _check_label(name, event, grid, calm, moved)
    return event


def _onset_s(frame: pd.DataFrame, grid: GridMap, sample_s: float, span: int) -> float:
    """Return when the first large event began, from the frame's first row."""
    df_hz = frame[[f"{area}.df_hz" for area in grid.areas]].to_numpy().mean(axis=1)
    # To an area of unit inertia and nothing else, each bend of the frequency is a step of power.
    alone = Segment(np.zeros(len(df_hz) - 1), df_hz)
    balance = Balance.of(alone, sample_s, Response(1.0, 0.0, (), ()), 1.0, tied=False)
    steps_hz = _steps_hz(frame, grid, span)
    found, sizes_hz = [], np.abs(steps_hz)
    for sign in (1, -1):
        for bend in bends(balance, sign=sign):
            row = round(bend.time_s / sample_s)
            if (-sign * steps_hz[row : row + span + 1]).max() > _LARGE * sizes_hz.max():
                found.append(bend)
    if not found:  # the means differ most a little after the event
        return max(int(sizes_hz.argmax()) - span // 2, 0) * sample_s
    largest = max(abs(bend.change_mw) for bend in found)
    return onset(balance, min(x for x in found if abs(x.change_mw) > _LARGE * largest))


def _check_label(name: str, event: RecordedEvent, grid: GridMap, calm: slice, moved: slice) -> None:
    """Refuse an area or a sign that the record contradicts."""
    rises_hz, takes_mw = {}, {}
    for area in grid.areas:
        ((net_mw, df_hz),) = area_segments([event.frame], grid, area)
        rises_hz[area] = df_hz[moved].mean() - df_hz[calm].mean()
        # An area takes up power when its frequency rises, unless the disturbance is its own.
        takes_mw[area] = np.sign(rises_hz[area]) * (net_mw[moved].mean() - net_mw[calm].mean())
    seen = min(takes_mw, key=takes_mw.__getitem__)
    place = f"in {seen}" if takes_mw[seen] < 0 else "outside the grid map"
    if event.area is None:
        is_wrong = takes_mw[seen] < -_CLEAR_SHARE * max(takes_mw.values())
    elif takes_mw[seen] < 0:
        is_wrong = takes_mw[event.area] > 0
    else:
        tied = bool(grid.areas[event.area].ties)
        is_wrong = tied and takes_mw[event.area] > _CLEAR_SHARE * abs(event.size_mw or np.inf)
    if is_wrong:
        raise InputError(
            f"{name}: the tie flows put this event {place}, not "
            f"{f'in {event.area}' if event.area else OUTSIDE}; check the order of --event-in, and "
            "that tie flows are export-positive"
        )
    if event.area and event.size_mw and event.size_mw * rises_hz[event.area] > 0:
        raise InputError(
            f"{name}: the frequency {'rises' if event.size_mw > 0 else 'falls'} at t = "
            f"{event.frame['time'].iloc[0] + event.onset_s:.1f} s, which --event-mw "
            f"{event.size_mw:g} contradicts; a loss of generation is positive, and one of load "
            "is negative"
        )


def _steps_hz(frame: pd.DataFrame, grid: GridMap, span: int) -> Array:
    """Return, for each sample, how far the next span's mean frequency is from the last span's."""
    df_hz = frame[[f"{area}.df_hz" for area in grid.areas]].to_numpy().mean(axis=1)
    sums = np.cumsum(np.pad(df_hz, (span + 1, span - 1), mode="edge"))
    return np.asarray((sums[2 * span :] - 2 * sums[span:-span] + sums[: -2 * span]) / span)
