"""The whole control scheme: a screen, an estimator and an allocator in each area, and support."""

from collections import deque
from collections.abc import Sequence
from math import nan

from ddfc_fmi.control.law.allocate import Allocator
from ddfc_fmi.control.law.coordinator import Coordinator
from ddfc_fmi.control.law.energy import Store
from ddfc_fmi.control.law.estimator import Estimator as Estimator
from ddfc_fmi.control.law.screen import Screen


class Scheme:
    """Turns delayed measurements into IBR set-points. It holds all the state of the control law.

    Args:
        estimators: One for each area.
        allocators: One for each area.
        members: For each area, where its IBRs stand in the list of set-points.
        loop_delay: Measurement plus command delay, in samples.
        coordinator: None leaves each area on its own.
        link_delay: Samples from an area's report of a shortfall to its helpers hearing of it.
        stores: For each area, a store for each of its IBRs, or none if no energy is limited there.
        sample_s: The sample period.
        nominal_hz: The grid's frequency.
        strict: Screen out lone samples that are unusual, besides those that are impossible.
        reads_voltage: Tell the estimators to hold through a fault.

    Attributes:
        share: The set-points are scaled by this, which fades the scheme in or out.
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
        stores: Sequence[Sequence[Store]] = (),
        sample_s: float = 0.1,
        nominal_hz: float = 60.0,
        strict: bool = False,
        reads_voltage: bool = False,
    ) -> None:
        self._updates = [
            Screen(own, sample_s, nominal_hz, strict=strict, reads_voltage=reads_voltage).update
            for own in estimators
        ]
        self._allocators = list(allocators)
        self._members = members
        self._ibr_count = sum(map(len, members))
        self._coordinator = coordinator
        self._stores = [(area, own) for area, own in enumerate(stores) if own]
        self._zeros, self._no_voltages = [0.0] * len(estimators), [nan] * len(estimators)
        # The estimators need the set-points that the devices had while the frequency was
        # measured: after saturation, and after both delays.
        self._totals_mw = deque([self._zeros] * (loop_delay + 1), maxlen=loop_delay + 1)
        self._support_mw = deque([self._zeros] * (link_delay + 1), maxlen=link_delay + 1)
        self.share = 1.0

    def update(
        self, df_hz: Sequence[float], tie_mw: Sequence[float], voltage_pu: Sequence[float] = ()
    ) -> tuple[list[float], list[float]]:
        """Take each area's newest measurements, NaN if lost; return estimates and set-points."""
        estimates_mw = [
            update(ibr_mw, df, tie, voltage)
            for update, ibr_mw, df, tie, voltage in zip(
                self._updates,
                self._totals_mw[0],
                df_hz,
                tie_mw,
                voltage_pu or self._no_voltages,
                strict=True,
            )
        ]
        for area, stores in self._stores:
            low_mw, high_mw = zip(*(store.limits_mw() for store in stores), strict=True)
            own = self._allocators[area]
            own.limit(low_mw, high_mw)
            if self._coordinator:
                self._coordinator.limit(area, own.low_mw, own.high_mw)
        self._support_mw.append(self._ask_for_support(estimates_mw))
        setpoints_mw, totals_mw = [0.0] * self._ibr_count, []
        for allocator, members, estimate, support in zip(
            self._allocators, self._members, estimates_mw, self._support_mw[0], strict=True
        ):
            shares_mw = [self.share * power for power in allocator.allocate(estimate + support)]
            totals_mw.append(sum(shares_mw))
            for position, ibr in enumerate(members):
                setpoints_mw[ibr] = shares_mw[position]
        self._totals_mw.append(totals_mw)
        for area, stores in self._stores:
            for store, ibr in zip(stores, self._members[area], strict=True):
                store.draw(setpoints_mw[ibr])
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
