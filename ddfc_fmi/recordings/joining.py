"""Sorting files into records, and putting a record's channels on one time axis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings.channels import FREQUENCY, SETPOINT, Layout, RecordedChannel
from ddfc_fmi.recordings.pick_signals import Key, Picked
from ddfc_fmi.tables.cells import Array
from ddfc_fmi.tables.deviations import combine
from ddfc_fmi.tables.timestamps import offsets_s

_SAME_ROW = 0.1  # of a step: stamps this close differ only by rounding


@dataclass(frozen=True, eq=False)
class ReadFile:
    """A file's channels, and the notes on it."""

    picked: Picked
    channels: list[RecordedChannel]
    notes: list[str]


def into_records(files: Sequence[ReadFile], measurements: set[Key]) -> list[list[ReadFile]]:
    """Keep a file that holds every signal to itself, and join the rest where they overlap."""
    every = {key for file in files for key in file.picked.terms}
    wanted = measurements if all(measurements <= set(x.picked.terms) for x in files) else every
    records = [[file] for file in files if wanted <= set(file.picked.terms)]
    parts = [file for file in files if not wanted <= set(file.picked.terms)]
    keys = [key for file in parts for key in file.picked.terms]
    if len(keys) == len(set(keys)):
        records += [parts] if parts else []
    else:
        spans_s, end_s = _spans_s(parts), -np.inf
        for file in sorted(parts, key=spans_s.__getitem__):
            if spans_s[file][0] > end_s:
                records.append([])
            records[-1].append(file)
            end_s = max(end_s, spans_s[file][1])
    ordered = (sorted(record, key=files.index) for record in records)
    return sorted(ordered, key=lambda record: files.index(record[0]))


def on_one_clock(channels: list[RecordedChannel], notes: list[str]) -> list[RecordedChannel]:
    """Count all times from one origin, and string together a column that goes on in a next file."""
    zones = {channel.origin.zone: channel for channel in channels}
    if len(zones) > 1:
        named = " and ".join(f"{x.path.name} ({zone or 'no zone'})" for zone, x in zones.items())
        notes.append(f"took the clocks of {named} for one time zone")
    shifts_s = _shifts_s(channels)
    origin = channels[int(np.argmin(shifts_s))].origin
    for channel, shift_s in zip(channels, shifts_s, strict=True):
        channel.origin = origin
        channel.time_s = np.round(channel.time_s + shift_s, 9) if shift_s else channel.time_s
    joined: dict[Key, RecordedChannel] = {}
    for channel in sorted(channels, key=lambda channel: channel.time_s[0]):
        key = channel.uses[0][:2]
        if (earlier := joined.setdefault(key, channel)) is channel:
            continue
        later = channel.time_s > earlier.time_s[-1]
        if np.count_nonzero(~later) > 1:
            raise InputError(
                f"{earlier.path} and {channel.path} both hold {key[0]} for the same time, and "
                "neither holds every signal. If they are parts of one record, say which to use in "
                f'a column mapping: {{ column = "...", file = "{earlier.path.name}" }}'
            )
        joined[key] = replace(
            earlier,
            time_s=np.append(earlier.time_s, channel.time_s[later]),
            values=np.append(earlier.values, channel.values[later]),
            zeros=np.append(earlier.zeros, channel.zeros[later]),
        )
    order = [channel.uses[0][:2] for channel in channels]
    return [joined[key] for key in dict.fromkeys(order)]


def joined_signals(
    channels: Sequence[RecordedChannel],
    layout: Layout,
    max_gap_s: float,
    source: str,
    notes: list[str],
) -> tuple[Array, Array]:
    """Return the fastest meter's times, and a column for each signal: zeros if it is absent."""
    meters = [channel for channel in channels if not channel.is_a(SETPOINT)]
    fastest = min(meters, key=lambda channel: round(channel.step_s, 6))
    time_s = fastest.time_s
    start_s, end_s = max(x.time_s[0] for x in meters), min(x.time_s[-1] for x in meters)
    if start_s >= end_s:
        late, early = (
            max(meters, key=lambda x: x.time_s[0]),
            min(meters, key=lambda x: x.time_s[-1]),
        )
        raise InputError(
            f"{source}: {late.label} of {late.path.name} starts {start_s - end_s:,.0f} s after "
            f"{early.label} of {early.path.name} ends, so they cannot be joined. Are they of one "
            "record, and in one time zone?"
        )
    if not all(np.array_equal(channel.time_s, time_s) for channel in channels):
        slack_s = _SAME_ROW * fastest.step_s
        time_s = time_s[(time_s >= start_s - slack_s) & (time_s <= end_s + slack_s)]
        notes.append(f"joined the signals by time, from t = {start_s:.10g} to {end_s:.10g} s")
    elif len({channel.path for channel in channels}) > 1:
        notes.append("joined the files by time")
    parts: dict[str, list[tuple[int, Array]]] = {name: [] for name in layout.signals}
    terms = {}
    for channel in channels:
        if np.array_equal(channel.time_s, fastest.time_s):
            values = channel.values[np.searchsorted(fastest.time_s, time_s)]
        elif channel.is_a(SETPOINT):
            values = _held(channel, time_s, fastest.step_s, max_gap_s)
        else:
            values = _interpolated(channel, time_s)
        for name, number, term in channel.uses:
            parts[name].append((number, values - channel.zero(term)))
            terms[name, number] = term
    table = np.zeros((len(time_s), len(parts)))
    for index, (name, own) in enumerate(parts.items()):
        if own:
            used, columns = [terms[name, number] for number, _ in own], [x for _, x in own]
            table[:, index] = combine(used, columns, mean=name.endswith(FREQUENCY))
    return time_s, table


def _shifts_s(channels: Sequence[RecordedChannel]) -> list[float]:
    names = [f"{channel.path}: {channel.label}" for channel in channels]
    return offsets_s([channel.origin for channel in channels], names)


def _spans_s(files: Sequence[ReadFile]) -> dict[ReadFile, tuple[float, float]]:
    shifts_s, spans_s = iter(_shifts_s([x for file in files for x in file.channels])), {}
    for file in files:
        ends_s = [channel.time_s[[0, -1]] + next(shifts_s) for channel in file.channels]
        spans_s[file] = float(np.min(ends_s)), float(np.max(ends_s))
    return spans_s


def _interpolated(channel: RecordedChannel, at_s: Array) -> Array:
    """Read a meter at other times, but not across its gaps, which are bridged later or not."""
    time_s, values = channel.time_s, channel.values
    after = np.clip(np.searchsorted(time_s, at_s), 1, len(time_s) - 1)
    nearest = after - (at_s - time_s[after - 1] < time_s[after] - at_s)
    slack_s = _SAME_ROW * min(
        channel.step_s, float(np.median(np.diff(at_s))) if at_s[1:].size else 1
    )
    between = np.interp(at_s, time_s, values)
    between[time_s[after] - time_s[after - 1] > 1.5 * channel.step_s] = np.nan
    return np.where(np.abs(time_s[nearest] - at_s) <= slack_s, values[nearest], between)


def _held(channel: RecordedChannel, at_s: Array, step_s: float, max_gap_s: float) -> Array:
    """Return a set-point's mean over each step. It holds until its next row, however late.

    Historians log a set-point only when it changes. But where it was changing at every row and
    goes on so after a silence, or never again, rows were lost.
    """
    time_s, values = channel.time_s, channel.values
    waits_s = np.diff(time_s, append=np.inf)
    is_short = waits_s <= min(max(max_gap_s, step_s), 1.5 * channel.step_s)
    is_busy = is_short & (np.diff(values, append=values[-1]) != 0)
    is_lost = ~is_short & (waits_s > 1.5 * channel.step_s) & np.roll(is_busy, 1)
    is_lost &= np.append(is_busy[1:], True)
    time_s = np.concatenate([time_s, time_s[is_lost] + channel.step_s])
    order = np.argsort(time_s, kind="stable")
    time_s, values = time_s[order], np.append(values, np.full(is_lost.sum(), np.nan))[order]
    slack_s = _SAME_ROW * min(step_s, channel.step_s)
    first, last = (
        np.searchsorted(time_s, at_s + shift_s) - 1 for shift_s in (slack_s, step_s - slack_s)
    )
    filled = np.nan_to_num(values)
    energy = np.append(0, np.cumsum(filled[:-1] * np.diff(time_s)))
    before, after = (
        energy[rows] + filled[rows] * (when_s - time_s[rows])
        for rows, when_s in ((first, at_s), (last, at_s + step_s))
    )
    unknown = np.cumsum(np.isnan(values))
    changes = np.append(0, np.cumsum(np.diff(values) != 0))
    means = np.where(changes[first] == changes[last], values[first], (after - before) / step_s)
    return np.where(
        (first < 0) | np.isnan(values[first]) | (unknown[last] > unknown[first]), np.nan, means
    )
