"""The events that a replay finds: when, where and how large, and what the frequency did."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypedDict

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.response import Segment
from ddfc_fmi.control.fit.step_fit import LEAST_RESPONSE_PER_S, RESPONSE_SPREAD, Balance
from ddfc_fmi.control.fit.step_search import Searched, Step, find_steps
from ddfc_fmi.control.fit.trip_fit import meter_error
from ddfc_fmi.study.design.grid_design import Design

BEFORE_S = 16.0
SETTLED_S = (20.0, 52.0)
"""The frequency is averaged over these windows before and after an event."""
ROCOF_S, FALL_S = 0.5, 3.0
"""The RoCoF is the steepest mean over the first of these, within the second."""

_LEAST_SETTLED_S = 5.0
_LEAST_HZ = 0.002  # an imbalance that would settle at less than this is no event
_LARGE_HZ = 0.03  # and one that would settle at more is hardly wander
_DEVIATIONS = 1.96  # for 95 %
# What a design cannot know of the day of an event, as standard deviations and shares.
_DAY_INERTIA, _DAY_RESPONSE = 0.1, 0.5
_UNKNOWN_INERTIA = 0.15  # of a design that has no intervals
# Of a size: losses and voltage-dependent load. An area with ties may also have lost a large part of
# its own inertia and governors.
_SIZE_ERROR, _TIED_SIZE_ERROR = 0.07, 0.1


class ImbalanceEvent(TypedDict):
    """A sudden change in an area's imbalance; a deficit is positive. Intervals are of 95 %.

    What the record does not show is None, as is all from `size_low_mw` on for a brief event.
    """

    time_s: float
    area: str
    size_mw: float  # of the step, as fitted over `window_s`
    window_s: float
    lasting: bool  # if not, it was over within a second
    clock: str
    answers: list[tuple[float, float]]  # the time and MW of each reserve or shedding that it woke
    size_low_mw: float | None
    size_high_mw: float | None
    inertia_mws: float | None
    inertia_low_mws: float | None
    inertia_high_mws: float | None
    before_hz: float | None
    nadir_hz: float | None  # the highest frequency, after a surplus
    nadir_after_s: float | None
    rocof_hz_per_s: float | None
    rocof_window_s: float | None
    settled_hz: float | None
    settled_until_s: float | None
    response_mw_per_tenth_hz: float | None


def find_events(
    time_s: Array,
    segments: Mapping[str, Segment],
    design: Design,
    tied: Sequence[str],
    zero_hz: Mapping[str, float],
    clock: Callable[[float], str],
    progress: Callable[[float], None],
) -> list[ImbalanceEvent]:
    """Find the steps in each area's power that its response does not explain, in order of time.

    `zero_hz` is the frequency at which each area's deviation is zero.
    """
    areas = {name: _searched(own, design, name, name in tied) for name, own in segments.items()}
    steps = find_steps(areas, progress)
    events: list[ImbalanceEvent] = []
    for step in steps:
        onset_s, size_mw = step.window.onset_s, step.fit.size_mw
        at_s = round(float(time_s[0] + round(onset_s, 1)), 6)
        if step.kind == "answer":
            cause = next(x for x in events[::-1] if x["size_mw"] * size_mw < 0)
            cause["answers"].append((at_s, -size_mw))
            continue
        balance, segment = areas[step.area].balance, segments[step.area]
        event = dict.fromkeys(ImbalanceEvent.__annotations__) | {
            "time_s": at_s,
            "area": step.area,
            "size_mw": size_mw if step.kind == "lasting" else 0.0,
            "window_s": round(float(min(step.window.end_s, np.ptp(time_s))) - onset_s, 1),
            "lasting": step.kind == "lasting",
            "clock": clock(at_s),
            "answers": [],
        }
        if step.kind == "lasting":
            others_s = [x.window.onset_s for x in steps if x.kind == "lasting"]
            last_s = max((x for x in others_s if x < onset_s - 2), default=-np.inf)
            next_s = min((x for x in others_s if x > onset_s + 2), default=np.inf)
            whole = segment._replace(df_hz=segment.df_hz + zero_hz[step.area])
            event |= _intervals(step, balance, design.nominal_hz)
            event |= _excursion(step, whole, balance, last_s, next_s)
        events.append(event)  # type: ignore[arg-type]
    return events


def _searched(segment: Segment, design: Design, name: str, tied: bool) -> Searched:
    area = design.areas[name]
    steady = area.response.steady_mw_per_hz
    # An area of inverters has next to no inertia, and is then sized by its prompt response.
    inertia = max(area.evidence.inertia_mws_per_hz, 0.01 * steady)
    known = _UNKNOWN_INERTIA
    if area.confidence:
        known = np.ptp(area.confidence.inertia_mws_per_hz) / (2 * _DEVIATIONS * inertia)
    low, high = design.inertia_shown.get(name, (1.0, 1.0))
    day = max(_DAY_INERTIA, np.log(high / low) / 2)
    whole = _DAY_RESPONSE * max(steady, LEAST_RESPONSE_PER_S * inertia)
    deviations = np.append(min(np.hypot(known, day), 0.5) * inertia, whole * RESPONSE_SPREAD)
    balance = Balance.of(segment, design.sample_s, area.response, inertia, tied)
    return Searched(balance, deviations, _LEAST_HZ * steady, _LARGE_HZ * steady)


def _intervals(step: Step, balance: Balance, nominal_hz: float) -> dict[str, float]:
    def ends(value: float, deviation: float, share: float) -> list[float]:
        spread = _DEVIATIONS * np.hypot(min(deviation / abs(value), 1), share)
        return sorted((value * np.exp([-spread, spread])).tolist())

    fit, to_mws = step.fit, nominal_hz / 2
    inertia = to_mws * max(
        balance.inertia_mws_per_hz + fit.weights[0], 0.1 * balance.inertia_mws_per_hz
    )
    sizes = ends(fit.size_mw, fit.size_error_mw, _TIED_SIZE_ERROR if balance.tied else _SIZE_ERROR)
    inertias = ends(inertia, to_mws * np.sqrt(fit.covariance[0, 0]), meter_error(balance.tied))
    keys = ("size_low_mw", "size_high_mw", "inertia_low_mws", "inertia_high_mws", "inertia_mws")
    return dict(zip(keys, [*sizes, *inertias, float(inertia)], strict=True))


def _excursion(
    step: Step, segment: Segment, balance: Balance, last_s: float, next_s: float
) -> dict[str, float]:
    """Return what the frequency did between the event before and the next one."""
    from scipy.ndimage import median_filter

    net_mw, frequency_hz = segment
    onset_s, sample_s, sign = step.window.onset_s, balance.sample_s, np.sign(step.fit.size_mw)
    # While an earlier event still moves the frequency, only the last second is its level.
    lead_s = BEFORE_S if onset_s - last_s > BEFORE_S + SETTLED_S[0] else max(1.0, sample_s)
    before = balance.rows(onset_s - lead_s, onset_s)
    after = balance.rows(onset_s, min(onset_s + SETTLED_S[1], next_s))
    # A median keeps a steady fall as it is, and drops what the jump of the voltage's phase adds.
    width = 2 * int(0.25 / sample_s) + 1
    near = slice(max(after.start - width, 0), after.stop)
    smooth_hz = median_filter(frequency_hz[near], width, mode="nearest")[after.start - near.start :]
    nadir, rows = int(np.argmin(sign * smooth_hz)), max(round(ROCOF_S / sample_s), 1)
    found = {
        "before_hz": frequency_hz[before].mean(),
        "nadir_hz": smooth_hz[nadir],
        "nadir_after_s": (after.start + nadir) * sample_s - onset_s,
    }
    early_hz = smooth_hz[: max(round(FALL_S / sample_s), rows) + 1]
    if len(slopes := (early_hz[rows:] - early_hz[:-rows]) / (rows * sample_s)):
        found["rocof_hz_per_s"] = slopes[np.argmin(sign * slopes)]
        found["rocof_window_s"] = rows * sample_s
    until_s = (after.stop - 1) * sample_s - onset_s
    if until_s >= SETTLED_S[0] + _LEAST_SETTLED_S:
        settled = balance.rows(onset_s + SETTLED_S[0], onset_s + until_s)
        found |= {"settled_hz": frequency_hz[settled].mean(), "settled_until_s": until_s}
        fall_hz = found["before_hz"] - found["settled_hz"]
        if sign * fall_hz > _LEAST_HZ and lead_s == BEFORE_S:
            calm = slice(before.start, max(before.stop - 1, 1))
            brought_mw = net_mw[settled].mean() - net_mw[calm].mean()
            found["response_mw_per_tenth_hz"] = 0.1 * (step.fit.size_mw - brought_mw) / fall_hz
    return {key: float(value) for key, value in found.items()}
