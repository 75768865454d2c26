"""What a design holds for the layered scheme, and what to say of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from pydantic import NonNegativeFloat

from ddfc_fmi.control.fit.design import AreaDesign
from ddfc_fmi.control.law.restore import FASTEST_RESTORE_S
from ddfc_fmi.control.margins.layer_gains import DEVICE_LAG_S, Worst
from ddfc_fmi.control.margins.whole_loop import SAFE_MARGIN
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.design.doubts import Doubt
from ddfc_fmi.study.scenario.live_tables import Local

RESTORE = "restore_s"
"""The key of the area layer's gains."""

_FULL_HZ = 0.1  # beyond the deadband; the stiffest droop that operators buy, as Nordic FCR-N
# A swing mode at 2 Hz with 5 % damping resists with 1.26 M, and behind the devices' lags a droop g
# takes at most 0.3 g of that away.
_ASSUMED_DROOP_PER_S = 2.5


@dataclass(frozen=True)
class Layers:
    """Each IBR's droop, both layers' margins, and what they rest on.

    Attributes:
        source: "measured" is the FMU's loop at each inertia, and "scaled" its loop at one inertia
            carried to the others by the swing equation. With "assumed" there are no margins.
        inertia_range: As multiples of the design's inertia.
        inertia_scale: The FMU's `inertiaScale` when the gains were chosen, if it has one.
        unstable_at: A multiple at which the grid does not calm under droop alone.
        on_area_meters: The IBRs whose own frequency the map does not name.
    """

    droops_mw_per_hz: dict[str, NonNegativeFloat]
    source: Literal["measured", "scaled", "assumed"]
    inertia_range: tuple[float, float]
    local: Local
    measurement_delay_s: float
    delay_s: float
    inertia_scale: float | None = None
    local_margin: Worst | None = None
    area_margin: Worst | None = None
    unstable_at: float | None = None
    on_area_meters: tuple[str, ...] = ()

    def doubts(self) -> Iterator[Doubt]:
        """Yield what speaks against the gains."""
        if self.unstable_at is not None:
            yield Doubt(
                f"at {self.unstable_at:.3g} times the inertia, swings under droop hardly calm",
                "so mend its damping, or narrow design.inertia_range",
                gains=RESTORE,
            )
            return
        for layer, worst in (("local", self.local_margin), ("area", self.area_margin)):
            if worst and worst.size < SAFE_MARGIN:
                yield Doubt(
                    f"the {layer} layer has a margin of only {worst.size:.2f}, at "
                    f"{worst.hz:.2g} Hz and {worst.inertia:.3g} times the inertia",
                    "so set design.margin to have a stored design's gains chosen anew, or narrow "
                    "design.inertia_range",
                    gains=RESTORE,
                )

    def notes(self) -> Iterator[str]:
        """Yield where the study is kinder to the local layer than a real grid would be."""
        if names := self.on_area_meters:
            more = f" and {len(names) - 3} more" if len(names) > 3 else ""
            yield (
                f"the map names no frequency for {', '.join(names[:3])}{more}, so the local layer "
                "acts on the area's mean. That flatters it; add ibrs.NAME.frequency"
            )

    def basis(self) -> str:
        """Say what the gains rest on, in sentences."""
        low, high = self.inertia_range
        span = f"{low:.3g} to {high:.3g} times the design's inertia"
        if not (self.local_margin and self.area_margin):
            return (
                f"The gains of data-layered are assumed, for {span}: for swing modes under 2 Hz "
                f"with 5 % damping, and {3 * DEVICE_LAG_S:.2g} s of lag in meter and converter. To "
                "measure its margins, give this design to ddfc run."
            )
        how = "measured on the FMU at both ends and between"
        if self.source == "scaled":
            how = "measured on the FMU at one inertia and scaled, as it has no inertiaScale"
        return (
            f"From {span}, with a delay of {self.delay_s:g} s, data-layered has a margin of "
            f"{self.local_margin.size:.2f} in its local layer and {self.area_margin.size:.2f} in "
            f"its area layer, {how}."
        )


def stiffest_droops_mw_per_hz(grid: GridMap) -> dict[str, float]:
    """Return the droop at which each IBR uses its larger room `_FULL_HZ` beyond the deadband."""
    return {
        name: max(ibr.max_mw - ibr.dispatch_mw, ibr.dispatch_mw - ibr.min_mw) / _FULL_HZ
        for name, ibr in grid.ibrs.items()
    }


def assumed_gains(
    areas: Mapping[str, AreaDesign], grid: GridMap, sample_s: float, least_inertia: float
) -> tuple[dict[str, AreaDesign], dict[str, float]]:
    """Return the areas with `restore_s`, and each IBR's droop, from the fitted responses alone."""
    droops, slowed = stiffest_droops_mw_per_hz(grid), {}
    for name, area in areas.items():
        ibrs = grid.ibrs_in(name)
        most = _ASSUMED_DROOP_PER_S * least_inertia * area.evidence.inertia_mws_per_hz
        share = min(most / (sum(droops[ibr] for ibr in ibrs) or 1), 1)
        droops |= {ibr: share * droops[ibr] for ibr in ibrs}
        # The same filter as the inverse estimator's, whose error grows as the inertia falls.
        inverse_s = sample_s * (1 / area.inverse_gain - 1) / least_inertia**0.5
        slowed[name] = replace(area, restore_s=max(FASTEST_RESTORE_S, inverse_s))
    return slowed, droops
