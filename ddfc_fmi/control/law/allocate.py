"""Sharing an area's request among its IBRs. Powers are changes from dispatch, in MW."""

from collections.abc import Sequence
from typing import Protocol

from ddfc_fmi.errors import InputError


class Allocator(Protocol):
    """Turns a total into set-points that never pass a device limit."""

    low_mw: float
    """The lowest total that is met in full."""
    high_mw: float
    """The highest total that is met in full."""

    def allocate(self, request_mw: float) -> list[float]:
        """Return a set-point for each device. What they do not add up to is the shortfall."""
        ...

    def limit(self, low_mw: Sequence[float], high_mw: Sequence[float]) -> None:
        """Go on with other device limits."""
        ...


class OptimalAllocator:
    """Minimise sum(x**2 / weight) subject to sum(x) = request and the device limits.

    The solution is clip(mu * weight) for one scalar mu, found exactly by raising mu until no more
    devices saturate. By default a device's weight is its headroom in the direction of the request,
    so all of them saturate together.
    """

    def __init__(
        self,
        low_mw: Sequence[float],
        high_mw: Sequence[float],
        weights: Sequence[float] | None = None,
    ) -> None:
        _check(low_mw, high_mw, weights)
        self._up, self._down = _Direction(len(low_mw), weights), _Direction(len(low_mw), weights)
        self.low_mw = self.high_mw = 0.0
        self.limit(low_mw, high_mw)

    def allocate(self, request_mw: float) -> list[float]:
        """Return a set-point for each device."""
        if request_mw >= 0:
            return self._up.fill(request_mw)
        return [-power for power in self._down.fill(-request_mw)]

    def limit(self, low_mw: Sequence[float], high_mw: Sequence[float]) -> None:
        """Go on with other device limits."""
        self._up.limit(high_mw)
        self._down.limit([-low for low in low_mw])
        self.low_mw, self.high_mw = -self._down.capacity_mw, self._up.capacity_mw


class _Direction:
    def __init__(self, count: int, weights: Sequence[float] | None) -> None:
        self._weights, self._rooms_mw, self.capacity_mw = weights, [0.0] * count, 0.0

    def limit(self, rooms_mw: Sequence[float]) -> None:
        for device, room_mw in enumerate(rooms_mw):
            self._rooms_mw[device] = room_mw if not self._weights or self._weights[device] else 0.0
        self.capacity_mw = sum(self._rooms_mw)

    def fill(self, request_mw: float) -> list[float]:
        if not request_mw < self.capacity_mw:
            return list(self._rooms_mw)
        if not self._weights:
            share = request_mw / self.capacity_mw
            return [share * room_mw for room_mw in self._rooms_mw]
        devices = list(zip(self._rooms_mw, self._weights, strict=True))
        mu, tried = 0.0, -1.0
        while mu > tried:
            tried = mu
            saturated_mw = sum(room if mu * weight >= room else 0.0 for room, weight in devices)
            free = sum(0.0 if mu * weight >= room else weight for room, weight in devices)
            if free:
                mu = (request_mw - saturated_mw) / free
        return [min(tried * weight, room) for room, weight in devices]


class ParticipationAllocator:
    """Give each device a fixed share of the request, then saturate it.

    Shares follow `weights`, by default the devices' ranges. A saturated device's excess is not
    passed to the others.
    """

    def __init__(
        self,
        low_mw: Sequence[float],
        high_mw: Sequence[float],
        weights: Sequence[float] | None = None,
    ) -> None:
        _check(low_mw, high_mw, weights)
        weights = weights or [high - low for low, high in zip(low_mw, high_mw, strict=True)]
        total = sum(weights)
        self._shares = [weight / total if total else 0.0 for weight in weights]
        self._lows_mw, self._highs_mw = [0.0] * len(weights), [0.0] * len(weights)
        self.low_mw = self.high_mw = 0.0
        self.limit(low_mw, high_mw)

    def allocate(self, request_mw: float) -> list[float]:
        """Return a set-point for each device."""
        devices = zip(self._shares, self._lows_mw, self._highs_mw, strict=True)
        return [min(max(share * request_mw, low), high) for share, low, high in devices]

    def limit(self, low_mw: Sequence[float], high_mw: Sequence[float]) -> None:
        """Go on with other device limits, and the same shares."""
        self.low_mw, self.high_mw = sum(low_mw), sum(high_mw)
        for device, share in enumerate(self._shares):
            self._lows_mw[device], self._highs_mw[device] = low_mw[device], high_mw[device]
            if share:
                self.low_mw = max(self.low_mw, low_mw[device] / share)
                self.high_mw = min(self.high_mw, high_mw[device] / share)
        if not any(self._shares):
            self.low_mw = self.high_mw = 0.0


def _check(
    low_mw: Sequence[float], high_mw: Sequence[float], weights: Sequence[float] | None
) -> None:
    if not all(low <= 0 <= high for low, high in zip(low_mw, high_mw, strict=True)):
        raise InputError("limits are changes from dispatch, so each pair must enclose zero")
    if weights is not None and (len(weights) != len(low_mw) or any(w < 0 for w in weights)):
        raise InputError("give one weight, zero or more, for each device")
