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
        stores: Each store, after its IBR's place in the list of set-points.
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
        self.estimators = estimators
        self.screens = [
            Screen(own, sample_s, nominal_hz, strict=strict, reads_voltage=reads_voltage)
            for own in estimators
        ]
        self._updates = [screen.update for screen in self.screens]
        self._allocators = list(allocators)
        self._members = members
        self._ibr_count = sum(map(len, members))
        self._coordinator = coordinator
        self._area_stores = [(area, own) for area, own in enumerate(stores) if own]
        self.stores = [
            pair for area, own in self._area_stores for pair in zip(members[area], own, strict=True)
        ]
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
        estimates_mw = self.estimate(self._zeros, df_hz, tie_mw, voltage_pu)
        return estimates_mw, self.dispatch(estimates_mw, self._zeros)

    def estimate(
        self,
        added_mw: Sequence[float],
        df_hz: Sequence[float],
        tie_mw: Sequence[float],
        voltage_pu: Sequence[float],
    ) -> list[float]:
        """Return the imbalances. `added_mw` is each area's injection besides its set-points."""
        return [
            update(ibr_mw + added, df, tie, voltage)
            for update, ibr_mw, added, df, tie, voltage in zip(
                self._updates,
                self._totals_mw[0],
                added_mw,
                df_hz,
                tie_mw,
                voltage_pu or self._no_voltages,
                strict=True,
            )
        ]

    def dispatch(self, requests_mw: list[float], islands: Sequence[float]) -> list[float]:
        """Return the set-points. Only areas of the same number in `islands` support each other."""
        for area, stores in self._area_stores:
            low_mw, high_mw = zip(*(store.limits_mw() for store in stores), strict=True)
            own = self._allocators[area]
            own.limit(low_mw, high_mw)
            if self._coordinator:
                self._coordinator.limit(area, own.low_mw, own.high_mw)
        self._support_mw.append(self._ask_for_support(requests_mw, islands))
        setpoints_mw, totals_mw = [0.0] * self._ibr_count, []
        for allocator, members, request, support in zip(
            self._allocators, self._members, requests_mw, self._support_mw[0], strict=True
        ):
            shares_mw = [self.share * power for power in allocator.allocate(request + support)]
            totals_mw.append(sum(shares_mw))
            for position, ibr in enumerate(members):
                setpoints_mw[ibr] = shares_mw[position]
        self._totals_mw.append(totals_mw)
        self.draw(setpoints_mw)
        return setpoints_mw

    def draw(self, powers_mw: Sequence[float]) -> None:
        """Take a sample's worth of each IBR's power from its store."""
        for ibr, store in self.stores:
            store.draw(powers_mw[ibr])

    def totals(self, powers_mw: Sequence[float]) -> list[float]:
        """Sum the IBRs' powers by area."""
        return [sum(powers_mw[ibr] for ibr in members) for members in self._members]

    def _ask_for_support(self, estimates_mw: list[float], islands: Sequence[float]) -> list[float]:
        if self._coordinator is None:
            return self._zeros
        shortfalls_mw = [
            0.0 if own.low_mw <= estimate <= own.high_mw else estimate - sum(own.allocate(estimate))
            for own, estimate in zip(self._allocators, estimates_mw, strict=True)
        ]
        if not any(shortfalls_mw):
            return self._zeros
        return self._coordinator.share(estimates_mw, shortfalls_mw, islands)
