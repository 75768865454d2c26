"""Support between areas: shortfalls go to areas with spare capacity, nearer ones first."""

from collections.abc import Sequence


class Coordinator:
    """Shares shortfalls among areas.

    It has no state, so nothing winds up, and support ends when the shortfall does.

    Args:
        neighbours: For each area, the indices of the areas it is tied to.
        ranges_mw: For each area, the lowest and highest total that its allocator meets in full.
        nets: An area that is short the other way helps too. Without this, one whose load has
            fallen by more than its IBRs can absorb goes on charging them through a deficit.
    """

    def __init__(
        self,
        neighbours: Sequence[Sequence[int]],
        ranges_mw: Sequence[tuple[float, float]],
        nets: bool = False,
    ) -> None:
        self._nets = nets
        self._rings = [_rings_around(area, neighbours) for area in range(len(neighbours))]
        self._lows_mw = [low_mw for low_mw, _ in ranges_mw]
        self._highs_mw = [high_mw for _, high_mw in ranges_mw]

    def limit(self, area: int, low_mw: float, high_mw: float) -> None:
        """Go on with another range for one area."""
        self._lows_mw[area], self._highs_mw[area] = low_mw, high_mw

    def share(
        self,
        imbalances_mw: Sequence[float],
        shortfalls_mw: Sequence[float],
        islands: Sequence[float] = (),
    ) -> list[float]:
        """Return the power that each area adds to its own request.

        Areas equally far away give in proportion to their spare capacity. One that is itself
        short gives nothing, and nor does one with another number in `islands`.
        """
        support_mw = [0.0] * len(shortfalls_mw)
        for area, shortfall_mw in enumerate(shortfalls_mw):
            if not shortfall_mw:
                continue
            for ring in self._rings[area]:
                spare_mw = [
                    0.0
                    if (
                        shortfalls_mw[other] * shortfall_mw > 0
                        if self._nets
                        else shortfalls_mw[other]
                    )
                    or (islands and islands[other] != islands[area])
                    else (self._highs_mw[other] if shortfall_mw > 0 else self._lows_mw[other])
                    - imbalances_mw[other]
                    - support_mw[other]
                    for other in ring
                ]
                total_mw = sum(spare_mw)
                if total_mw * shortfall_mw <= 0:
                    continue
                used = min(shortfall_mw / total_mw, 1.0)
                for other, spare in zip(ring, spare_mw, strict=True):
                    support_mw[other] += used * spare
                if used < 1:
                    break
                shortfall_mw -= total_mw
        return support_mw


def _rings_around(area: int, neighbours: Sequence[Sequence[int]]) -> list[list[int]]:
    """Group the other areas by the number of ties between them and `area`."""
    rings, seen = [[area]], {area}
    while ring := sorted({other for near in rings[-1] for other in neighbours[near]} - seen):
        rings.append(ring)
        seen.update(ring)
    return rings[1:]
