"""Telling when a grid has split, and what tie flow each island has lost.

A lost tie flow is measured, so to an area's estimator it is no imbalance. Two facts mark an island.
Its phase drifts from the others' for as long as its frequency is off, where a fault, a swing or the
loss of one tie among several only shifts it. And its net export stays as it is, whatever its IBRs
do. Areas that have drawn apart count as islands until either fact fails, as the second does for a
meter with an offset as soon as the lost flow is being made up.
"""

from collections.abc import Sequence
from math import sqrt

from ddfc_fmi.control.arrays import lag_gain
from ddfc_fmi.control.law.guard import Log

_APART_TURNS = 0.3  # 108 degrees: more than one tie holds, though a chain of ties may
_PHASE_S = 30.0  # the phase is forgotten over this, so a drift under 10 mHz is never a split
_FIRST_S = 1.0  # the export is averaged for this long before any of it is made up
_MEAN_S = 3.0  # quiets the meters' noise, yet shows within seconds that an export moves
_NOISE_S = 10.0
_NOISE_DEVIATIONS = 4.5
_MOVED_SHARE = 0.3  # of the lost flow: far more than an island's own losses change by
_SWUNG_SHARE = 0.05  # of the lost flow: the same within the first second
_CONFIRM_S = 10.0  # by when an export that can move has done so
_OFFSET_S = 120.0  # a drift that was blamed on a meter is doubted again after about this long
_ALIKE_SHARE = 0.1  # frequencies that are off by the same amount, within this, are one frequency
_OFF_HZ = 0.02  # restored islands have the same frequency too, so it must be off by this much
_NO_GAP = 1e9


class Islands:
    """Sorts the areas into islands.

    Args:
        weights: Each area's part in making up its island's loss, above zero.
        sample_s: The sample period.
        log: Is told of a split once it is certain, and of its end.
        messages: For each area, the line that says that it is apart from the first.

    Attributes:
        of: Each area's island, as a number that only tells islands apart.
        lost_mw: Each area's part of the change in its island's net export.
    """

    def __init__(
        self, weights: Sequence[float], sample_s: float, log: Log, messages: Sequence[str]
    ) -> None:
        self._weights, self._sample_s, self._log, self._messages = weights, sample_s, log, messages
        self._phase_kept = 1 - lag_gain(_PHASE_S, sample_s)
        self._offset_kept = 1 - lag_gain(_OFFSET_S, sample_s)
        self._mean_gain = lag_gain(_MEAN_S, sample_s)
        self._noise_gain = lag_gain(_NOISE_S, sample_s)
        self._first_samples = max(round(_FIRST_S / sample_s), 1)
        self._confirm_samples = self._first_samples + round(_CONFIRM_S / sample_s)
        # The error of the first mean and that of the running one, for a meter's error of 1.
        self._deviations = _NOISE_DEVIATIONS * sqrt(1 / self._first_samples + self._mean_gain / 2)
        areas = len(weights)
        self.of, self.lost_mw = [0.0] * areas, [0.0] * areas
        self._turns, self._mean_hz, self._offsets_hz = [0.0] * areas, [0.0] * areas, [0.0] * areas
        self._first_mw, self._mean_mw = [0.0] * areas, [0.0] * areas
        self._last_mw, self._noise_mw = [0.0] * areas, [0.0] * areas
        self._labels, self._common_hz = [0.0] * areas, 0.0
        self._age, self._cuts, self._is_told = 0, 0, False

    def update(self, df_hz: Sequence[float], tie_mw: Sequence[float]) -> None:
        """Take a screened sample of every area."""
        common_hz = sum(df_hz) / len(df_hz)
        self._common_hz += self._mean_gain * (common_hz - self._common_hz)
        for area, (whole_hz, mw) in enumerate(zip(df_hz, tie_mw, strict=True)):
            hz = whole_hz - common_hz
            step_mw = abs(mw - self._last_mw[area])
            self._noise_mw[area] += self._noise_gain * (step_mw - self._noise_mw[area])
            self._last_mw[area] = mw
            self._mean_hz[area] += self._mean_gain * (hz - self._mean_hz[area])
            # An offset explains a difference while that lasts, and never makes one.
            offset_hz = _within(self._offset_kept * self._offsets_hz[area], self._mean_hz[area])
            self._offsets_hz[area] = offset_hz
            drift = (hz - _within(offset_hz, hz)) * self._sample_s
            self._turns[area] = self._phase_kept * self._turns[area] + drift
        if max(self._turns) - min(self._turns) > _APART_TURNS:
            self._cut()
        if self._age > self._first_samples:
            self._make_up(tie_mw)
        elif self._age:
            self._watch(tie_mw)

    def _cut(self) -> None:
        """Part an island at the widest gap between its areas' phases, if that is wide enough."""
        widest, level, island = _APART_TURNS, 0.0, 0.0
        phases = list(zip(self._turns, self._labels, strict=True))
        for own, label in phases:
            gap = min(x - own if x > own and other == label else _NO_GAP for x, other in phases)
            if widest < gap < _NO_GAP:
                widest, level, island = gap, own, label
        if widest > _APART_TURNS:
            self._age, self._cuts = 1, self._cuts + 1
            for area, (own, label) in enumerate(phases):
                if label == island and own > level:
                    self._labels[area] = self._cuts

    def _watch(self, tie_mw: Sequence[float]) -> None:
        """Average the exports before any is made up. One that swings is no island's."""
        for area, mw in enumerate(tie_mw):
            self._first_mw[area] += (mw - self._first_mw[area]) / self._age
            self._mean_mw[area] = self._first_mw[area]
        self._age += 1
        firsts_mw = self._sums(self._first_mw)
        moved_mw = max(abs(a - b) for a, b in zip(self._sums(tie_mw), firsts_mw, strict=True))
        allowed_mw = _SWUNG_SHARE * max(abs(first_mw) for first_mw in firsts_mw)
        if moved_mw > allowed_mw + _NOISE_DEVIATIONS * self._sample_noise_mw():
            self._join(0.0)

    def _sample_noise_mw(self) -> float:
        """Return the largest deviation of one sample of an island's export."""
        return sqrt(max(self._sums([noise_mw * noise_mw for noise_mw in self._noise_mw])))

    def _make_up(self, tie_mw: Sequence[float]) -> None:
        """Share out each island's loss, for as long as no island's export moves."""
        for area, mw in enumerate(tie_mw):
            self._mean_mw[area] += self._mean_gain * (mw - self._mean_mw[area])
        firsts_mw, means_mw = self._sums(self._first_mw), self._sums(self._mean_mw)
        noise_mw = self._deviations * self._sample_noise_mw()
        largest_mw = max(abs(first_mw) for first_mw in firsts_mw)
        moved_mw = max(abs(now - then) for now, then in zip(means_mw, firsts_mw, strict=True))
        off_hz, spread_hz = abs(self._common_hz), max(self._mean_hz) - min(self._mean_hz)
        are_alike = off_hz > _OFF_HZ and spread_hz < _ALIKE_SHARE * off_hz
        if are_alike or moved_mw > _MOVED_SHARE * largest_mw + noise_mw:
            self._join(1.0)
            return
        # The export as it is measured now, so that the meters' noise cancels in the estimates.
        exports_mw = self._sums(tie_mw)
        for area, total in enumerate(self._sums(self._weights)):
            self.lost_mw[area] = exports_mw[area] * self._weights[area] / total
            self.of[area] = self._labels[area]
        if self._age < self._confirm_samples:
            self._age += 1
        elif self._age == self._confirm_samples and largest_mw > noise_mw:
            self._age, self._is_told = self._age + 1, True
            for island, message in zip(self.of, self._messages, strict=True):
                if island != self.of[0]:
                    self._log(message)

    def _join(self, blamed: float) -> None:
        """The areas are tied after all, and this share of their difference is the meters'."""
        for area, mean_hz in enumerate(self._mean_hz):
            self._offsets_hz[area] += blamed * (mean_hz - self._offsets_hz[area])
            self.of[area] = self._labels[area] = self.lost_mw[area] = self._turns[area] = 0.0
        if self._is_told:
            self._log("power flows between the islands again, so they count as one grid")
        self._age, self._is_told = 0, False

    def _sums(self, values: Sequence[float]) -> list[float]:
        """Return, for each area, the sum over its island."""
        return [
            sum(x if other == own else 0.0 for x, other in zip(values, self._labels, strict=True))
            for own in self._labels
        ]


def _within(value: float, bound: float) -> float:
    """Return the value, limited to between zero and `bound`."""
    return min(max(value, min(bound, 0.0)), max(bound, 0.0))
