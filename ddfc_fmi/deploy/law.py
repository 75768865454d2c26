"""The law that is deployed: a study's scheme, with a switch that makes no bump."""

from collections import deque
from collections.abc import Sequence

from ddfc_fmi.control.law.guard import Log
from ddfc_fmi.control.law.layered import aged
from ddfc_fmi.deploy.deployment import Deployment
from ddfc_fmi.deploy.input_watch import InputWatch
from ddfc_fmi.study.controllers.assembly import make_estimators, make_layers, make_scheme

RAMP_S = 5.0  # governors can follow a change that takes this long


class Law:
    """Python steps this class itself, and the FMU and the Modelica block a translation of it.

    While it is disabled the estimators go on, and are told that the set-points are zero, so
    nothing winds up. With a local layer it is stepped at the local period, and reads the areas'
    meters at the first step of each sample.

    Args:
        plan: What is deployed.
        log: Takes the lines for the operator.
        names: The areas and the IBRs, as those lines call them.
        ramp_s: How long the set-points take to fade in or out.
        inner_delay_s: The part of the whole delay that is made here, for want of a channel.
    """

    def __init__(
        self,
        plan: Deployment,
        log: Log,
        names: tuple[list[str], list[str]],
        ramp_s: float = RAMP_S,
        inner_delay_s: float = 0,
    ) -> None:
        scenario, grid, kind, designs = plan.scenario, plan.grid, plan.kind, plan.design.areas
        sample_s, nominal_hz = scenario.sample_s, grid.nominal_hz
        self._scheme = make_scheme(
            kind, scenario, grid, make_estimators(kind, scenario, grid, designs)
        )
        self._ramp_step, self._has_started = sample_s / max(ramp_s, sample_s), False
        self._inner_samples = inner_delay_s / sample_s
        slots = plan.delay_samples + 1
        self._sent_mw = deque([[0.0] * len(grid.ibrs)] * slots, maxlen=slots)
        self._area_watches = [InputWatch(name, sample_s, nominal_hz, log) for name in names[0]]
        self._layers, self._update = None, self._scheme.update
        if kind.layered:
            outer = min(plan.measurement_samples, plan.delay_samples - self._inner_samples)
            droops = list(plan.droops_mw_per_hz.values())
            self._layers = make_layers(
                self._scheme, scenario, grid, designs, droops, outer, log, names
            )
            self._update = self._layers.update
            self._ibr_watches = [InputWatch(x, plan.step_s, nominal_hz, log) for x in names[1]]
            self._ticks, self._tick = scenario.local_timing().ticks, 0
            self._held = [0.0] * (len(grid.areas) + len(grid.ibrs))

    def update(
        self,
        enable: bool,
        df_hz: Sequence[float],
        tie_mw: Sequence[float],
        voltage_pu: Sequence[float],
        ibr_df_hz: Sequence[float] = (),
    ) -> list[float]:
        """Advance one step. Return each area's estimate, then each IBR's set-point.

        With a local layer, each IBR's local power and each area's relief follow.
        """
        if self._layers is None:
            return self._sample(enable, df_hz, tie_mw, voltage_pu)
        if not self._tick:
            for place, value in enumerate(self._sample(enable, df_hz, tie_mw, voltage_pu)):
                self._held[place] = value
            self._tick = self._ticks
        self._tick -= 1
        for watch, own_hz in zip(self._ibr_watches, ibr_df_hz, strict=True):
            watch.update(own_hz, 0.0)
        return [*self._held, *self._layers.arrest(ibr_df_hz), *self._layers.relief_mw]

    def _sample(
        self,
        enable: bool,
        df_hz: Sequence[float],
        tie_mw: Sequence[float],
        voltage_pu: Sequence[float],
    ) -> list[float]:
        scheme = self._scheme
        for watch, own_hz, own_mw in zip(self._area_watches, df_hz, tie_mw, strict=True):
            watch.update(own_hz, own_mw)
        step = self._ramp_step if self._has_started else 1.0
        scheme.share = min(scheme.share + step, 1.0) if enable else max(scheme.share - step, 0.0)
        self._has_started = True
        estimates_mw, setpoints_mw = self._update(df_hz, tie_mw, voltage_pu)
        self._sent_mw.append(setpoints_mw)
        return [*estimates_mw, *aged(self._sent_mw, self._inner_samples)]
