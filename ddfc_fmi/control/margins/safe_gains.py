"""Checking every area's gains together on a measured loop, and lowering them where needed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from typing import Literal, NamedTuple

import numpy as np

from ddfc_fmi.control.arrays import Array, lag_response
from ddfc_fmi.control.fit.design import AreaDesign
from ddfc_fmi.control.margins.whole_loop import (
    SAFE_MARGIN,
    ClosedLoop,
    Filters,
    GridLoop,
    Margin,
    loop_margin,
    lowered_gains,
)

GAINS = {"gain": "data-driven", "inverse_gain": "data-inverse"}
"""The gains that a design stores for each area, with the name that it stores them under."""
_DELAY_STEP_S, _MOST_MORE_DELAY_S = 0.05, 1.5


@dataclass(frozen=True)
class LoopCheck:
    """The whole scheme's margins, each with the frequency that sets it, and what they rest on."""

    source: Literal["fmu", "record"]
    delay_s: float
    band_hz: tuple[float, float]
    stable_under_droop: bool
    margin: float
    margin_hz: float
    inverse_margin: float
    inverse_margin_hz: float
    at_their_best: tuple[str, ...] = ()
    """The controllers whose gains were searched without finding a safe margin."""
    safe_delays_s: tuple[float, float] | None = None
    """The delays about `delay_s`, of those tried, at which data-driven keeps a safe margin."""
    inverse_safe_delays_s: tuple[float, float] | None = None
    deadband: bool | None = None
    """Whether the FMU resists a large step more than a small one; None if that was not seen."""
    undamped_hz: float | None = None
    """A swing that takes minutes to calm under droop alone."""

    def safe_delays(self, gains: str) -> tuple[float, float] | None:
        """Return the least and the most delay known to be safe; None if `delay_s` itself is not."""
        return self.safe_delays_s if gains == "gain" else self.inverse_safe_delays_s


class Lowering(NamedTuple):
    """When gains are lowered, how far, and the areas in which each of `GAINS` may be."""

    below: float
    target: float
    free: Mapping[str, Sequence[bool]]


def check_gains(
    areas: Mapping[str, AreaDesign], loop: GridLoop, delay: int, lowering: Lowering
) -> tuple[dict[str, AreaDesign], LoopCheck, list[str]]:
    """Return the areas with gains for the loop, their margins, and a note for each lowering."""
    designs, notes, searched, found, spans = list(areas.values()), [], [], [], []
    for key, controller in GAINS.items():
        filters = partial(_low_gain if key == "gain" else _inverse, designs, loop)
        margin_at = partial(_margin, loop, filters, delay, lowering.target)
        gains = np.array([getattr(design, key) for design in designs])
        before = margin_at(gains)
        # No gain makes up for a grid that is unstable by itself, and its margin means nothing.
        if before.size < lowering.below and loop.stable_under_droop:
            lowered = lowered_gains(margin_at, gains, np.array(lowering.free[key]), lowering.target)
            changes = [
                f"from {old:.3g} to {new:.3g} in {name}"
                for name, old, new in zip(areas, gains, lowered, strict=True)
                if new < old
            ]
            if changes:
                notes.append(
                    f"lowered the gain of {controller} {', '.join(changes)}: its measured margin "
                    f"was {before.size:.2f}, at {before.hz:.2g} Hz"
                )
            gains = lowered
            searched += [controller] * (
                margin_at(gains).size < SAFE_MARGIN and all(lowering.free[key])
            )
        closed = ClosedLoop(loop.doubted or loop, filters(gains))
        margin = closed.margin(delay)
        spans.append(
            _safe_delays_s(closed, delay, loop.sample_s) if loop.stable_under_droop else None
        )
        designs = [replace(d, **{key: g}) for d, g in zip(designs, gains.tolist(), strict=True)]
        found.append((margin.size * loop.stable_under_droop, margin.hz))
    band_hz = round(float(loop.hz[0]), 6), round(float(loop.hz[-1]), 6)
    delay_s = round(delay * loop.sample_s, 9)
    check = LoopCheck(
        loop.source,
        delay_s,
        band_hz,
        loop.stable_under_droop,
        *found[0],
        *found[1],
        at_their_best=tuple(searched),
        safe_delays_s=spans[0],
        inverse_safe_delays_s=spans[1],
        undamped_hz=loop.undamped_hz,
    )
    return dict(zip(areas, designs, strict=True)), check, notes


def _margin(
    loop: GridLoop, filters: Callable[[Array], Filters], delay: int, target: float, gains: Array
) -> Margin:
    """Return the margin; where noise leaves in doubt that it is safe, what can be relied on."""
    margin = loop_margin(loop, filters(gains), delay)
    if loop.doubted is None:
        return margin
    doubted = loop_margin(loop.doubted, filters(gains), delay)
    return doubted if doubted.size < min(SAFE_MARGIN, target) else margin


def _safe_delays_s(closed: ClosedLoop, delay: int, sample_s: float) -> tuple[float, float] | None:
    """Try shorter and longer delays, until the margin is no longer safe."""
    step = max(round(_DELAY_STEP_S / sample_s), 1)
    longest = delay + round(_MOST_MORE_DELAY_S / sample_s)
    ends = []
    for tried in ([*range(delay, 0, -step), 0], range(delay, longest + 1, step)):
        safe = list(takewhile(lambda d: closed.margin(d, SAFE_MARGIN).size >= SAFE_MARGIN, tried))
        if not safe:
            return None
        ends.append(round(safe[-1] * sample_s, 9))
    return ends[0], ends[1]


def _low_gain(designs: Sequence[AreaDesign], loop: GridLoop, gains: Array) -> Filters:
    pairs = [d.low_gain_filters(gain, loop.z) for d, gain in zip(designs, gains, strict=True)]
    a, b = np.transpose(pairs, (1, 2, 0))
    return a, b


def _inverse(designs: Sequence[AreaDesign], loop: GridLoop, gains: Array) -> Filters:
    a = np.column_stack([lag_response(gain, loop.z) ** 2 for gain in gains])
    return a, a * np.column_stack([design.response.at(loop.z, loop.sample_s) for design in designs])
