"""The whole control scheme: an estimator and an allocator in each area, and the coordinator."""

from collections import deque
from collections.abc import Sequence
from typing import Protocol

from ddfc_fmi.control.allocate import Allocator
from ddfc_fmi.control.coordinator import Coordinator


class Estimator(Protocol):
    """What a controller is: one per area, updated once a sample."""

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        """Return the area's estimated imbalance in MW; positive is a deficit.

        Args:
            net_injection_mw: IBR set-points less tie export over the sample period that ended
                when the frequency was measured.
            df_hz: The newest frequency deviation to have arrived.
        """
        ...


class Scheme:
    """Turns delayed measurements into IBR set-points.

    Args:
        estimators: One for each area.
        allocators: One for each area.
        members: For each area, where its IBRs stand in the list of set-points.
        loop_delay: Measurement plus command delay, in samples.
        coordinator: None leaves each area on its own.
        link_delay: Samples from an area's report of a shortfall to its helpers hearing of it.
    """

    def __init__(
        self,
        estimators: Sequence[Estimator],
        allocators: Sequence[Allocator],
        members: Sequence[Sequence[int]],
        *,
        loop_delay: int,
        coordinator: Coordinator | None = None,
        link_delay: int = 0,
    ) -> None:
        self._updates = [estimator.update for estimator in estimators]
        self._allocators = allocators
        self._members = members
        self._ibr_count = sum(map(len, members))
        self._coordinator = coordinator
        self._zeros = [0.0] * len(estimators)
        self._last_tie_mw: Sequence[float] = self._zeros
        # The estimators need the set-points that the devices had while the frequency was
        # measured: after saturation, and after both delays.
        self._totals_mw = deque([self._zeros] * (loop_delay + 1))
        self._support_mw = deque([self._zeros] * link_delay)

    def update(
        self, df_hz: Sequence[float], tie_mw: Sequence[float]
    ) -> tuple[list[float], list[float]]:
        """Take each area's newest measurements; return the estimates and the set-points."""
        estimates_mw = [
            update(ibr_mw - (tie + last_tie) / 2, df)
            for update, ibr_mw, tie, last_tie, df in zip(
                self._updates,
                self._totals_mw.popleft(),
                tie_mw,
                self._last_tie_mw,
                df_hz,
                strict=True,
            )
        ]
        self._last_tie_mw = tie_mw
        self._support_mw.append(self._ask_for_support(estimates_mw))
        setpoints_mw, totals_mw = [0.0] * self._ibr_count, []
        for allocator, members, estimate, support in zip(
            self._allocators, self._members, estimates_mw, self._support_mw.popleft(), strict=True
        ):
            shares_mw = allocator.allocate(estimate + support)
            totals_mw.append(sum(shares_mw))
            for position, ibr in enumerate(members):
                setpoints_mw[ibr] = shares_mw[position]
        self._totals_mw.append(totals_mw)
        return estimates_mw, setpoints_mw

    def _ask_for_support(self, estimates_mw: list[float]) -> list[float]:
        if self._coordinator is None:
            return self._zeros
        shortfalls_mw = [
            0.0 if own.low_mw <= estimate <= own.high_mw else estimate - sum(own.allocate(estimate))
            for own, estimate in zip(self._allocators, estimates_mw, strict=True)
        ]
        if not any(shortfalls_mw):
            return self._zeros
        return self._coordinator.share(estimates_mw, shortfalls_mw)
