"""Finding the sudden imbalances in a record: when, in which area, and how large."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypedDict

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.response import Response, Segment

SIZING_S = 3.0
_WINDOW_S = 1.0
_SURE = 6.0  # standard deviations of what the record's noise and wander give
_LEAST_HZ = 0.002  # an imbalance that would settle at less than this is no event
_ECHO = 0.35  # of an event: what the errors of a design can show in other areas, or soon after
_ECHO_S = 10.0
_FAINT, _FAINT_S = 0.1, 60.0  # the same for later, while the governors are still moving


class ImbalanceEvent(TypedDict):
    """A sudden change in an area's imbalance; a deficit is positive."""

    time_s: float
    area: str
    size_mw: float  # over the first `window_s`
    window_s: float
    lasting: bool  # a fault is over within a second


def find_events(
    time_s: Array, segments: Mapping[str, Segment], responses: Mapping[str, Response]
) -> list[ImbalanceEvent]:
    """Find the steps in each area's power that its response does not explain, in order of time."""
    sample_s = float(time_s[1] - time_s[0])
    rows = max(round(_WINDOW_S / sample_s), 2)
    found: list[tuple[float, ImbalanceEvent]] = []
    for area, segment in segments.items():
        response = responses[area]
        taken_mw = response.reconcile(segment.df_hz, sample_s).net_injection_mw
        least_mw = _LEAST_HZ * response.steady_mw_per_hz
        found += _steps(segment.net_injection_mw - taken_mw, rows, least_mw, time_s, area)
    events: list[tuple[float, ImbalanceEvent]] = []
    for jump_mw, event in sorted(found, key=lambda pair: -pair[0]):
        if not any(_is_echo(jump_mw, event, *larger) for larger in events):
            events.append((jump_mw, event))
    return sorted((event for _, event in events), key=lambda event: event["time_s"])


def headlines(events: Sequence[ImbalanceEvent]) -> list[str]:
    """Return a sentence for each event, or one that says there is none."""
    lines = []
    for event in events:
        size_mw = abs(event["size_mw"])
        what = (
            f"a {'deficit' if event['size_mw'] > 0 else 'surplus'} of "
            f"{size_mw:,.{1 if size_mw >= 1 else 3}f} MW in its first {event['window_s']:g} s"
            if event["lasting"]
            else "a brief disturbance, such as a fault, that left no imbalance"
        )
        lines.append(f"Event at t = {event['time_s']:.10g} s in {event['area']}: {what}.")
    return lines or ["No sudden event stands out from the noise."]


def _steps(
    unexplained_mw: Array, rows: int, least_mw: float, time_s: Array, area: str
) -> Iterator[tuple[float, ImbalanceEvent]]:
    """Yield each place where the mean of the next `rows` differs most from that of the last."""
    from scipy.signal import find_peaks

    count, sample_s = len(unexplained_mw), float(time_s[1] - time_s[0])
    if count < 3 * rows:
        return
    sums = np.append(0, np.cumsum(unexplained_mw))
    at = np.arange(1, count)
    first, end = np.maximum(at - rows, 0), np.minimum(at + rows, count)
    steps_mw = (sums[end] - sums[at]) / (end - at) - (sums[at] - sums[first]) / (at - first)
    # Near the ends fewer rows are averaged, and the noise is that much larger.
    steps_mw *= np.minimum(at - first, end - at) / rows
    # The lower quartile, since events may take up much of a short record.
    noise_mw = float(np.quantile(np.abs(steps_mw), 0.25)) / 0.319
    noise_mw = min(noise_mw * 1.5, float(np.median(np.abs(steps_mw))) / 0.675)
    limit_mw = max(_SURE * noise_mw, least_mw)
    peaks = find_peaks(np.abs(steps_mw), height=limit_mw, distance=1.5 * rows)[0]
    onsets = [_onset(unexplained_mw, int(at[peak]), rows) for peak in peaks]
    for index, (peak, onset) in enumerate(zip(peaks, onsets, strict=True)):
        jump_mw = abs(float(steps_mw[peak]))
        large = np.abs(steps_mw[peaks]) > _ECHO * jump_mw
        earlier = [x + rows // 2 for x, big in zip(onsets[:index], large, strict=False) if big]
        later = [x for x, big in list(zip(onsets, large, strict=True))[index + 1 :] if big]
        span = max(round(SIZING_S / sample_s), 2)
        start, stop = max([onset - span, 0, *earlier]), min([onset + span + 1, count, *later])
        before, after = unexplained_mw[min(start, onset - 1) : onset], unexplained_mw[onset:stop]
        if len(after) < 3:
            continue
        lasting = abs(np.median(after[1:]) - np.median(before)) > jump_mw / 2
        yield (
            jump_mw,
            ImbalanceEvent(
                time_s=round(float(time_s[onset]), 6),
                area=area,
                size_mw=float(after[1:].mean() - before.mean()) if lasting else 0.0,
                window_s=round((len(after) - 1) * sample_s, 6),
                lasting=bool(lasting),
            ),
        )


def _onset(unexplained_mw: Array, near: int, rows: int) -> int:
    """Return the row at which a step around `near` is half made, or a pulse begins."""
    first = max(near - rows - rows // 2, 0)
    level_mw = np.median(unexplained_mw[max(first - rows, 0) : max(near - rows, 1)])
    moved_mw = np.abs(unexplained_mw[first : near + rows] - level_mw)
    step_mw = abs(np.median(unexplained_mw[near : near + rows]) - level_mw)
    if moved_mw.max() < 3 * step_mw:
        return near
    return max(first + int(np.argmax(moved_mw > moved_mw.max() / 3)), 1)


def _is_echo(
    jump_mw: float, event: ImbalanceEvent, larger_mw: float, larger: ImbalanceEvent
) -> bool:
    after_s = event["time_s"] - larger["time_s"]
    if abs(after_s) <= _WINDOW_S and not (event["lasting"] and larger["lasting"]):
        return True
    if -SIZING_S <= after_s <= _FAINT_S and jump_mw < _FAINT * larger_mw:
        return True
    return -_WINDOW_S <= after_s <= _ECHO_S and (
        jump_mw < _ECHO * larger_mw or not event["lasting"]
    )
