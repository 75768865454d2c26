"""Turning a scenario's events into the values that the grid's inputs hold in each sample."""

from collections.abc import Iterator, Mapping, Sequence

from ddfc_fmi.errors import InputError
from ddfc_fmi.plant import Plant
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Event, Scenario

Piece = tuple[float, dict[str, float] | None]
"""A time to advance to, and the inputs to set first, if any change."""


def check_events(scenario: Scenario, plant: Plant) -> None:
    """Refuse an event that its input cannot follow, such as a ramp of a switch."""
    for index, event in enumerate(scenario.events):
        key = "value"
        try:
            plant.check_input(event.input, event.value)
            if event.ramp_s:
                key = "ramp_s"
                plant.check_input(event.input, event.value - 0.5)
        except InputError as error:
            raise InputError(f"{scenario.path}: events[{index}].{key}: {error}") from None


def pieces(
    events: Sequence[Event], rest: Mapping[str, float], clock: Clock
) -> Iterator[Sequence[Piece]]:
    """Yield, for each sample for ever, the pieces that make it up.

    An event between samples splits its sample, so it happens when it says. A ramp is held at its
    mid-point value over each piece.
    """
    ordered = sorted(events, key=lambda event: event.at_s)
    starts = [(t, e.ramp_s) for e in events for t in (e.at_s, e.until_s) if t is not None]
    # Spans in which some input moves, the next one last.
    spans = sorted(((t, round(t + ramp_s, 9)) for t, ramp_s in starts), reverse=True)
    corners = sorted({t for span in spans for t in span}, reverse=True)
    held = {event.input: rest[event.input] for event in events}
    slack_s = 1e-6 * clock.sample_s
    sample, end_s, moving_until_s = 0, 0.0, -1.0
    while True:
        sample += 1
        start_s, end_s = end_s, clock.time(sample)
        while spans and spans[-1][0] < end_s - slack_s:
            moving_until_s = max(moving_until_s, spans.pop()[1])
        if start_s > moving_until_s + slack_s:
            yield ((end_s, None),)
            continue
        stops_s = []
        while corners and corners[-1] < end_s - slack_s:
            if (corner_s := corners.pop()) > start_s + slack_s:
                stops_s.append(corner_s)
        found: list[Piece] = []
        for stop_s in [*stops_s, end_s]:
            values = _values(ordered, rest, (start_s + stop_s) / 2)
            found.append((stop_s, {n: v for n, v in values.items() if v != held[n]} or None))
            held, start_s = values, stop_s
        yield found


def with_wander(
    schedule: Iterator[Sequence[Piece]],
    offsets: Iterator[dict[str, float] | None],
    rest: Mapping[str, float],
) -> Iterator[Sequence[Piece]]:
    """Add each sample's offsets to the values that the events give."""
    held = dict(rest)
    for sample, added in zip(schedule, offsets, strict=True):
        found: list[Piece] = []
        for until_s, moved in sample:
            held |= moved or {}
            wandering = {name: held[name] + mw for name, mw in (added or {}).items()}
            found.append((until_s, (moved or {}) | wandering))
        yield found


def _values(events: Sequence[Event], rest: Mapping[str, float], time_s: float) -> dict[str, float]:
    """Return the inputs at a time. A later event takes over from an earlier one while it lasts."""
    values = {event.input: rest[event.input] for event in events}
    for event in events:
        share = _ramp(time_s - event.at_s, event.ramp_s)
        if event.until_s is not None:
            share -= _ramp(time_s - event.until_s, event.ramp_s)
        values[event.input] = (1 - share) * values[event.input] + share * event.value
    return values


def _ramp(since_s: float, ramp_s: float) -> float:
    return min(max(since_s / ramp_s, 0.0), 1.0) if ramp_s else float(since_s >= 0)
