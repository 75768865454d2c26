"""The operator's slow AGC, which moves the generators and runs beside any controller."""

from collections.abc import Mapping, Sequence
from math import isfinite
from statistics import median

from ddfc_fmi.control.fit.design import AreaDesign
from ddfc_fmi.control.law.screen import POSSIBLE_SHARE
from ddfc_fmi.plant.gridmap import Area, GridMap
from ddfc_fmi.study.scenario.live_tables import Agc
from ddfc_fmi.study.scenario.sample_times import Clock


def stated_bias_mw_per_hz(area: Area) -> float | None:
    """Return the area's bias, or else the steady response of its model, if the map has either."""
    model = area.model
    steady_mw_per_hz = model.damping_mw_per_hz + model.governor_mw_per_hz if model else None
    return area.bias_mw_per_hz or steady_mw_per_hz


class SlowAgc:
    """Integrates each area's control error, relief - (tie + bias * frequency), into its order.

    The error is the median over a cycle, which a wrong sample does not move.
    """

    def __init__(
        self, settings: Agc, grid: GridMap, designs: Mapping[str, AreaDesign], sample_s: float
    ) -> None:
        self._biases = [
            (place, stated_bias_mw_per_hz(area) or designs[name].response.steady_mw_per_hz)
            for place, (name, area) in enumerate(grid.areas.items())
            if area.agc
        ]
        self._cycle = Clock(sample_s).samples(settings.period_s)
        self._gain = self._cycle * sample_s / settings.time_s
        self._takes_relief, self._possible_hz = settings.relief, POSSIBLE_SHARE * grid.nominal_hz
        self._errors_mw: list[list[float]] = [[] for _ in self._biases]
        self._samples = 0
        self.orders_mw = [0.0] * len(self._biases)

    def update(
        self, df_hz: Sequence[float], tie_mw: Sequence[float], relief_mw: Sequence[float]
    ) -> None:
        """Take a sample of every area. `orders_mw` changes at the end of each cycle."""
        for errors_mw, (area, bias) in zip(self._errors_mw, self._biases, strict=True):
            error_mw = self._takes_relief * relief_mw[area] - tie_mw[area] - bias * df_hz[area]
            if isfinite(error_mw) and abs(df_hz[area]) <= self._possible_hz:
                errors_mw.append(error_mw)
        self._samples += 1
        if not self._samples % self._cycle:
            for place, errors_mw in enumerate(self._errors_mw):
                self.orders_mw[place] += self._gain * median(errors_mw or [0.0])
                errors_mw.clear()
