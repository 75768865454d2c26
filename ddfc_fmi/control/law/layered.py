"""The layered scheme: local droops arrest an event, and the area layer takes it over from them."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from ddfc_fmi.control.law.guard import Guard
from ddfc_fmi.control.law.hand_back import HandBack
from ddfc_fmi.control.law.islands import Islands
from ddfc_fmi.control.law.local import LocalDroop
from ddfc_fmi.control.law.scheme import Scheme


class LayeredScheme:
    """Call `update` once a sample, and then `arrest` once in each of its local periods.

    Args:
        scheme: The area layer. Its estimators have a `share` for their guards to lower.
        guards: One for each area.
        droops: One for each IBR.
        limits_mw: Each IBR's lowest and highest change from dispatch.
        ticks: The local periods in a sample.
        local_delay: Local periods from an IBR's measurement to its droop's power being set.
        loop_delay: Samples from an area's measurement to its set-points being set.
        measurement_delay: The part of that which is on the way to the controller.
    """

    def __init__(
        self,
        scheme: Scheme,
        guards: Sequence[Guard],
        droops: Sequence[LocalDroop],
        limits_mw: Sequence[tuple[float, float]],
        islands: Islands,
        hand_back: HandBack,
        *,
        ticks: int,
        local_delay: int,
        loop_delay: int,
        measurement_delay: float,
    ) -> None:
        self.scheme, self._guards, self._islands, self._hand_back = (
            scheme,
            guards,
            islands,
            hand_back,
        )
        self._droops, self._ticks = [droop.update for droop in droops], ticks
        self._estimators: Sequence[Any] = scheme.estimators
        self._measurement_delay = measurement_delay
        self._command_delay = loop_delay - measurement_delay
        ibrs, slots = len(droops), loop_delay + 1
        self._lows_mw = [low_mw for low_mw, _ in limits_mw]
        self._highs_mw = [high_mw for _, high_mw in limits_mw]
        self._least_mw, self._most_mw = list(self._lows_mw), list(self._highs_mw)
        self._given_mw = [0.0] * ibrs
        self._asked_mw = deque([[0.0] * ibrs] * (local_delay + 1), maxlen=local_delay + 1)
        self._sent_mw = deque([[0.0] * ibrs] * slots, maxlen=slots)
        self._local_totals_mw = deque([[0.0] * len(guards)] * slots, maxlen=slots)
        self.relief_mw = [0.0] * len(guards)

    def update(
        self, df_hz: Sequence[float], tie_mw: Sequence[float], voltage_pu: Sequence[float] = ()
    ) -> tuple[list[float], list[float]]:
        """Take each area's newest measurements, NaN if lost; return estimates and set-points."""
        scheme, islands = self.scheme, self._islands
        local_mw = [given_mw / self._ticks for given_mw in self._given_mw]
        scheme.draw(local_mw)
        local_totals_mw = scheme.totals(local_mw)
        self._local_totals_mw.append(local_totals_mw)
        # An island's schedule is the export that it is left with.
        measured_mw = aged(self._local_totals_mw, self._measurement_delay)
        added_mw = [own + lost for own, lost in zip(measured_mw, islands.lost_mw, strict=True)]
        estimates_mw = scheme.estimate(added_mw, df_hz, tie_mw, voltage_pu)
        screens = scheme.screens
        for estimator, guard, screen in zip(self._estimators, self._guards, screens, strict=True):
            estimator.share = guard.update(screen.last_hz)
        if len(screens) > 1 and not any(screen.is_silent() for screen in screens):
            islands.update([x.last_hz for x in screens], [x.last_tie_mw for x in screens])
        setpoints_mw = scheme.dispatch(self._hand_back.requests(estimates_mw), islands.of)
        totals_mw = scheme.totals(setpoints_mw)
        self._hand_back.draw([a + b for a, b in zip(totals_mw, local_totals_mw, strict=True)])
        carried_mw = [own + lost for own, lost in zip(totals_mw, islands.lost_mw, strict=True)]
        for area, relief_mw in enumerate(self._hand_back.with_recharge(carried_mw)):
            self.relief_mw[area] = scheme.share * relief_mw
        self._leave_room(setpoints_mw)
        return estimates_mw, setpoints_mw

    def arrest(self, df_hz: Sequence[float]) -> list[float]:
        """Take each IBR's own frequency, and return the power that it adds to its set-point."""
        share = self.scheme.share
        local_mw = [
            min(max(share * droop(own_hz), least_mw), most_mw)
            for droop, own_hz, least_mw, most_mw in zip(
                self._droops, df_hz, self._least_mw, self._most_mw, strict=True
            )
        ]
        self._asked_mw.append(local_mw)
        for ibr, given_mw in enumerate(self._asked_mw[0]):
            self._given_mw[ibr] += given_mw
        return local_mw

    def _leave_room(self, setpoints_mw: list[float]) -> None:
        """Limit each droop to what the set-point that has arrived, and the store, leave it."""
        self._sent_mw.append(setpoints_mw)
        for ibr, store in self.scheme.stores:
            self._lows_mw[ibr], self._highs_mw[ibr] = store.limits_mw()
        for ibr, arrived_mw in enumerate(aged(self._sent_mw, self._command_delay)):
            self._least_mw[ibr] = min(self._lows_mw[ibr] - arrived_mw, 0.0)
            self._most_mw[ibr] = max(self._highs_mw[ibr] - arrived_mw, 0.0)
            self._given_mw[ibr] = 0.0


def aged(queue: deque[list[float]], samples: float) -> list[float]:
    """Return the entry from `samples` ago. In an export, that number may be a parameter."""
    for age in range(len(queue) - 1):
        if samples < age + 0.5:
            return queue[-1 - age]
    return queue[0]
