"""Choosing the runs that find the least sufficient value. It makes none itself.

A few watched events are run at each rung of a ladder of values. The gap under the lowest rung that
clears them is narrowed to 2 %. Then all other events are run there, and one that fails is watched
too. No event is taken to be clear at one value because it was at another.
"""

import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from itertools import pairwise
from typing import Literal, NamedTuple

from scipy.interpolate import PchipInterpolator

PRECISION = 1.02
"""The answer is at most this multiple of a value that does not suffice."""
_FIRST_WATCHED = 4
_MORE_WATCHED = 3
_FIRST_CONFIRMED = 8
_NARROWEST_WINDOW = 1.15  # between two values that fail, as a ratio
_MOST_WINDOW_TRIES = 12
_WORSE_SHARE = 0.25  # of the shortfall; a smaller loss between two values hides no peak
_SAME_DEPTH = 1e-5
_SMALLEST_SHARE = 1 / 64  # of the lowest rung above zero

Standing = Literal["clear", "sheds", "out-of-step", "unstable", "unknown"]


class Trial(NamedTuple):
    """One event at one value."""

    value: float
    event: str


class Finding(NamedTuple):
    """How a trial ended. If it was stable, `depth` is its fall over the fall allowed."""

    standing: Standing
    depth: float = math.inf


class Ladder(NamedTuple):
    """The values to try first, and those to go on to, in turn, while none suffices."""

    rungs: tuple[float, ...]
    higher: tuple[float, ...] = ()


def rounded(value: float, rounding: str = ROUND_HALF_EVEN) -> float:
    """Round to three digits, so that each value tried can be typed again."""
    return float(Context(3, rounding).create_decimal(repr(float(value))))


class Search:
    """One controller's search. Enter the trials of `wanted` in `found`, until it lists none.

    `events` are in order, the likeliest to decide first.
    """

    def __init__(self, events: Sequence[str], ladder: Ladder) -> None:
        self.events = list(events)
        self.found: dict[Trial, Finding] = {}
        self._watched = self.events[:_FIRST_WATCHED]
        self._rungs, self._higher = list(ladder.rungs), list(ladder.higher)
        self._floor = _SMALLEST_SHARE * min(filter(None, ladder.rungs))
        self._window_tries = 0
        self._widths: list[float] = []

    def wanted(self) -> list[Trial]:
        """List the next trials, which may be made in any order; none when the search is over."""
        while True:
            if trials := self._missing(self._rungs, self._watched):
                return trials
            counted = self.counted()
            others = [event for event in self.events if event not in self._watched]
            if not counted:
                if not others:
                    return []
                self._watch(others)
                continue
            least = self.least()
            if least is not None and (trials := self._missing([least], counted)):
                return trials
            if (value := self._in_a_window(least) or self._narrowing(least)) is not None:
                return self._missing([value], counted)
            if least is None:
                if not self._higher or self.is_flat():
                    return []
                self._rungs.append(self._higher.pop(0))
            elif failed := self.failing(least, others):
                self._watch(failed)
            elif trials := self._missing([least], others):
                # In growing lots, so that an event that fails wastes few runs.
                return trials[: max(_FIRST_CONFIRMED, 2 * (len(others) - len(trials)))]
            elif trials := self._missing([least], self._watched):
                return trials
            else:
                return []

    def values(self) -> list[float]:
        """List the values tried, in rising order."""
        return sorted({trial.value for trial in self.found})

    def least(self) -> float | None:
        """Return the lowest value tried at which no counted event has failed."""
        counted = self.counted()
        return next((x for x in self.values() if counted and not self.failing(x, counted)), None)

    def is_flat(self) -> bool:
        """Tell whether the value has made no difference to any counted event."""
        depths = ([x.depth for _, x in self.of(event)] for event in self.counted())
        return all(max(own) - min(own) < _SAME_DEPTH for own in depths)

    def below(self, value: float) -> float | None:
        """Return the highest value tried under this one."""
        return max((x for x in self.values() if x < value), default=None)

    def counted(self) -> list[str]:
        """List the watched events that are not set apart."""
        apart = self.apart()
        return [event for event in self._watched if event not in apart]

    def apart(self) -> list[str]:
        """List the events that were stable at no value, and lost synchronism at the highest."""
        found = []
        for event in self._watched:
            standings = [x.standing for _, x in self.of(event) if x.standing != "unknown"]
            if standings[-1:] == ["out-of-step"] and not {"clear", "sheds"} & set(standings):
                found.append(event)
        return found

    def failing(self, value: float, events: Iterable[str]) -> list[str]:
        """List those of `events` that were tried at a value and were not clear, worst first."""
        tried = {x: self.found[Trial(value, x)] for x in events if (value, x) in self.found}
        failed = [event for event, finding in tried.items() if finding.standing != "clear"]
        return sorted(failed, key=lambda event: -tried[event].depth)

    def of(self, event: str) -> list[tuple[float, Finding]]:
        """List an event's findings by rising value."""
        return sorted((key.value, x) for key, x in self.found.items() if key.event == event)

    def _missing(self, values: Iterable[float], events: Sequence[str]) -> list[Trial]:
        trials = (Trial(value, event) for value in values for event in events)
        return [trial for trial in trials if trial not in self.found]

    def _watch(self, events: Sequence[str]) -> None:
        self._watched += events[:_MORE_WATCHED]
        self._widths.clear()

    def _in_a_window(self, least: float | None) -> float | None:
        """Return a value between two that fail, if more was worse there and so a peak may hide."""
        if self._window_tries == _MOST_WINDOW_TRIES:
            return None
        counted = self.counted()
        gaps = [
            (min(self.found[Trial(x, self.failing(x, counted)[0])].depth for x in gap), gap)
            for gap in pairwise(x for x in self.values() if least is None or x < least)
            if gap[1] > max(_NARROWEST_WINDOW * gap[0], self._floor)
            and not any(self._fails_throughout(event, *gap) for event in counted)
        ]
        if not gaps:
            return None
        self._window_tries += 1
        return rounded(_middle(*min(gaps)[1]))

    def _fails_throughout(self, event: str, low: float, high: float) -> bool:
        """Tell whether an event fails at or beyond both ends, and only gains on the way."""
        known = self.of(event)
        before = [finding for value, finding in known if value <= low][-1:]
        after = [finding for value, finding in known if value >= high][:2]
        if not (before and after) or "clear" in (before[0].standing, after[0].standing):
            return False
        depths = [before[0].depth, after[0].depth]
        if abs(depths[0] - depths[1]) < _SAME_DEPTH:  # as when the dip comes before any answer
            return True
        depths += [x.depth for x in after[1:] if math.isfinite(x.depth)]
        return all(b <= a + _WORSE_SHARE * abs(a - 1) for a, b in pairwise(depths))

    def _narrowing(self, high: float | None) -> float | None:
        """Return the next value to try under one that suffices, unless it is near enough."""
        if high is None or (low := self.below(high)) is None:
            return None
        if high <= max(PRECISION * low, self._floor):
            return None
        self._widths.append(math.log(high / max(low, self._floor / 2)))
        is_slow = len(self._widths) > 3 and self._widths[-1] > self._widths[-4] / 2
        roots = [self._root(x, low, high) for x in self.failing(low, self.counted())]
        guess = _middle(low, high) if is_slow else max(roots)
        # A guess close to one end moves to where it can end the search.
        guess = max(rounded(guess, ROUND_CEILING), rounded(PRECISION * low, ROUND_FLOOR))
        return min(max(guess, rounded(self._floor / 2)), rounded(high / PRECISION, ROUND_CEILING))

    def _root(self, event: str, low: float, high: float) -> float:
        """Estimate where an event just clears. The inverse of its depth is nearly linear."""
        points = {x: 1 / found.depth for x, found in self.of(event) if 0 < found.depth < math.inf}
        if low not in points or high not in points:
            return _middle(low, high)
        roots = PchipInterpolator(list(points), list(points.values())).solve(1, extrapolate=False)
        return next((float(x) for x in roots if low <= x <= high), _middle(low, high))


def _middle(low: float, high: float) -> float:
    return math.sqrt(low * high) if low else high / 4
