"""The law that is deployed: a study's scheme, with a switch that makes no bump."""

from collections import deque
from collections.abc import Sequence

from ddfc_fmi.deploy.deployment import Deployment
from ddfc_fmi.errors import InputError
from ddfc_fmi.study.controllers.assembly import make_estimators, make_scheme

RAMP_S = 5.0


class Law:
    """Python steps this class itself, and the FMU and the Modelica block a translation of it.

    While it is disabled the estimators go on, and are told that the set-points are zero, so
    nothing winds up.

    Args:
        plan: What is deployed.
        ramp_s: How long the set-points take to fade in or out.
        inner_delay_s: The part of the whole delay that is made here, for want of a channel.
    """

    def __init__(self, plan: Deployment, ramp_s: float = RAMP_S, inner_delay_s: float = 0) -> None:
        scenario, grid, kind = plan.scenario, plan.grid, plan.kind
        estimators = make_estimators(kind, scenario, grid, plan.design.areas)
        self._scheme = make_scheme(kind, scenario, grid, estimators)
        self._ramp_step = scenario.sample_s / max(ramp_s, scenario.sample_s)
        self._has_started, self._nominal_hz = False, grid.nominal_hz
        self._inner_samples = inner_delay_s / scenario.sample_s
        slots = plan.delay_samples + 1
        self._sent_mw = deque([[0.0] * len(grid.ibrs)] * slots, maxlen=slots)

    def update(
        self,
        enable: bool,
        df_hz: Sequence[float],
        tie_mw: Sequence[float],
        voltage_pu: Sequence[float],
    ) -> list[float]:
        """Advance one sample. Return each area's estimate, then each IBR's set-point."""
        scheme = self._scheme
        if not self._has_started and any(abs(df / self._nominal_hz - 1) < 0.02 for df in df_hz):
            raise InputError("df_hz is the whole frequency; give its deviation from nominal")
        step = self._ramp_step if self._has_started else 1.0
        scheme.share = min(scheme.share + step, 1.0) if enable else max(scheme.share - step, 0.0)
        self._has_started = True
        estimates_mw, setpoints_mw = scheme.update(df_hz, tie_mw, voltage_pu)
        self._sent_mw.append(setpoints_mw)
        return [*estimates_mw, *self._due_mw()]

    def _due_mw(self) -> list[float]:
        for age in range(len(self._sent_mw) - 1):
            if self._inner_samples < age + 0.5:
                return self._sent_mw[-1 - age]
        return self._sent_mw[0]
