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


class OptimalAllocator:
    """Minimise sum(x**2 / weight) subject to sum(x) = request and the device limits.

    The solution is clip(mu * weight) for one scalar mu, found exactly by passing the devices in
    the order in which they saturate. By default a device's weight is its headroom in the direction
    of the request, so all of them saturate together.
    """

    def __init__(
        self,
        low_mw: Sequence[float],
        high_mw: Sequence[float],
        weights: Sequence[float] | None = None,
    ) -> None:
        _check(low_mw, high_mw, weights)
        self._up = _Direction(high_mw, weights or high_mw)
        down = [-limit for limit in low_mw]
        self._down = _Direction(down, weights or down)
        self.low_mw, self.high_mw = -self._down.capacity_mw, self._up.capacity_mw

    def allocate(self, request_mw: float) -> list[float]:
        """Return a set-point for each device."""
        if request_mw >= 0:
            return self._up.fill(request_mw)
        return [-power for power in self._down.fill(-request_mw)]


class _Direction:
    def __init__(self, room_mw: Sequence[float], weights: Sequence[float]) -> None:
        self._devices = list(zip(room_mw, weights, strict=True))
        movable = sorted((room / weight, room, weight) for room, weight in self._devices if weight)
        self.capacity_mw = float(sum(room for _, room, _ in movable))
        # For each device: the mu that saturates it, the power saturated before, the weight left.
        self._pieces = [
            (mu, sum(room for _, room, _ in movable[:i]), sum(w for _, _, w in movable[i:]))
            for i, (mu, _, _) in enumerate(movable)
        ]

    def fill(self, request_mw: float) -> list[float]:
        for saturating_mu, saturated_mw, free_weight in self._pieces:
            mu = (request_mw - saturated_mw) / free_weight
            if mu < saturating_mu:
                return [min(mu * weight, room) for room, weight in self._devices]
        return [room if weight else 0.0 for room, weight in self._devices]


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
        shares = [weight / (sum(weights) or 1.0) for weight in weights]
        self._devices = list(zip(shares, low_mw, high_mw, strict=True))
        self.low_mw = max((low / share for share, low, _ in self._devices if share), default=0.0)
        self.high_mw = min((high / share for share, _, high in self._devices if share), default=0.0)

    def allocate(self, request_mw: float) -> list[float]:
        """Return a set-point for each device."""
        return [min(max(share * request_mw, low), high) for share, low, high in self._devices]


def _check(
    low_mw: Sequence[float], high_mw: Sequence[float], weights: Sequence[float] | None
) -> None:
    if not all(low <= 0 <= high for low, high in zip(low_mw, high_mw, strict=True)):
        raise InputError("limits are changes from dispatch, so each pair must enclose zero")
    if weights is not None and (len(weights) != len(low_mw) or any(w < 0 for w in weights)):
        raise InputError("give one weight, zero or more, for each device")
