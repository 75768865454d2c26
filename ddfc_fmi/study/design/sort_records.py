"""Telling recorded events from probing, and finding each event in its file."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.design.area_records import RecordedEvent, area_segments, area_setpoints_mw

File = tuple[str, Sequence[pd.DataFrame]]
"""A record's name, and its unbroken stretches."""

_STEP_S = 2.0  # an event is where the mean frequency of this span differs most from the last one's
_BEFORE_S, _AFTER_S = 10.0, 60.0  # beyond these a record adds more wander than event
_LEAST_AFTER_S = 5.0
_CLEAR_HZ = 0.02
_CLEAR_TIMES = 20  # the step of a calm span; wander alone reaches about 15
_PROBING_TURNS = 0.1  # of direction, each second; AGC and schedules turn far less often


def sort_files(
    files: Sequence[File], event_in: Sequence[str], grid: GridMap, sample_s: float
) -> tuple[list[pd.DataFrame], list[RecordedEvent]]:
    """Return the stretches of probing, and the event of each file that holds none."""
    for area in event_in:
        if area not in grid.areas:
            hint = suggestion(area, grid.areas)
            raise InputError(f'--event-in: {grid.path.name} has no area "{area}"{hint}')
    # With one for every file there is no doubt, even if a controller moved the set-points.
    unprobed = [
        len(event_in) == len(files) or not any(_is_probed(f, grid, sample_s) for f in frames)
        for _, frames in files
    ]
    if not event_in:
        return [frame for _, frames in files for frame in frames], []
    quiet = [file for file, is_event in zip(files, unprobed, strict=True) if is_event]
    if len(quiet) != len(event_in):
        names = ", ".join(name for name, _ in quiet) or "none"
        raise InputError(
            f"--event-in is given {len(event_in)} times; give it once for each file without "
            f"probing, in order, and those are: {names}"
        )
    probing = [f for (_, own), no in zip(files, unprobed, strict=True) if not no for f in own]
    return probing, [_event(f, a, grid, sample_s) for f, a in zip(quiet, event_in, strict=True)]


def _is_probed(frame: pd.DataFrame, grid: GridMap, sample_s: float) -> bool:
    setpoints_mw = area_setpoints_mw(frame, grid)
    for wave in setpoints_mw.T - setpoints_mw.mean(axis=0)[:, None]:
        steps = np.diff(wave)
        steps = steps[np.abs(steps) > 1e-9]
        if np.count_nonzero(steps[1:] * steps[:-1] < 0) > _PROBING_TURNS * len(wave) * sample_s:
            return True
    return False


def _event(file: File, area: str, grid: GridMap, sample_s: float) -> RecordedEvent:
    name, frames = file
    span, after = max(round(_STEP_S / sample_s), 2), max(round(_LEAST_AFTER_S / sample_s), 20)
    frames = [frame for frame in frames if len(frame) > after + 2]
    steps_hz = [_steps_hz(frame, grid, span) for frame in frames]
    best = max(range(len(frames)), key=lambda index: steps_hz[index].max(), default=None)
    if best is None or (onset := int(steps_hz[best].argmax())) + after >= len(frames[best]):
        raise InputError(
            f"{name}: the record is too short: it must go on unbroken for "
            f"{after * sample_s:.3g} s after its event"
        )
    frame, step_hz = frames[best], steps_hz[best][onset]
    if step_hz <= min(_CLEAR_HZ, _CLEAR_TIMES * np.quantile(np.concatenate(steps_hz), 0.2)):
        raise InputError(
            f"{name}: no event stands out: the frequency's largest step is {1e3 * step_hz:.2g} "
            "mHz; give --event-in only for a record of a trip or a load step"
        )
    start = max(onset - round(_BEFORE_S / sample_s), 0)
    frame = frame.iloc[start : onset + round(_AFTER_S / sample_s)]
    # An area takes up power when its frequency rises, unless the disturbance is its own.
    takes = {}
    for other in grid.areas:
        ((net_mw, df_hz),) = area_segments([frame], grid, other)
        calm, moved = (
            slice(max(onset - start - span, 1)),
            slice(onset - start, onset - start + after),
        )
        rise_hz = df_hz[moved].mean() - df_hz[calm].mean()
        takes[other] = np.sign(rise_hz) * (net_mw[moved].mean() - net_mw[calm].mean())
    if (seen := min(takes, key=takes.__getitem__)) != area and takes[area] > 0 > takes[seen]:
        raise InputError(
            f"{name}: the tie flows put this event in {seen}, not in {area}; check the order of "
            "--event-in, and that tie flows are export-positive"
        )
    return RecordedEvent(frame, area)


def _steps_hz(frame: pd.DataFrame, grid: GridMap, span: int) -> Array:
    """Return, for each sample, how far the next span's mean frequency is from the last span's."""
    df_hz = frame[[f"{area}.df_hz" for area in grid.areas]].to_numpy().mean(axis=1)
    sums = np.cumsum(np.pad(df_hz, (span + 1, span - 1), mode="edge"))
    return np.asarray(np.abs(sums[2 * span :] - 2 * sums[span:-span] + sums[: -2 * span]) / span)
