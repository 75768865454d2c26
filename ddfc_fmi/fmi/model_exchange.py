"""Integrating a model-exchange FMU with CVODE, which FMPy ships."""

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import Any

from fmpy.fmi1 import FMICallException
from fmpy.sundials import NV_DATA_S, CVode, CVodeSolver, SUNContext_PushErrHandler
from fmpy.sundials.libraries import sundials_core, sundials_cvode

from ddfc_fmi.fmi.instance import TERMINATED, Instance, StepError

# A millihertz is 2e-5 of an absolute frequency, so the usual tolerances are too loose.
_TOLERANCE = 1e-8
_MAX_EVENT_ROUNDS = 1000
_SAME_TIME_S = 1e-10
_CV_ONE_STEP = 2
_CV_ROOT_RETURN = 2

_set_stop_time = sundials_cvode["CVodeSetStopTime"]
_set_stop_time.argtypes = [ctypes.c_void_p, ctypes.c_double]


class _Solver(CVodeSolver):  # type: ignore[misc]
    """FMPy's solver, one internal step at a time, and told when the FMU fails inside it."""

    failure: FMICallException | None = None

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Drop the handler that prints, which would crowd out the FMU's own last lines.
        sundials_core.SUNContext_ClearErrHandlers(self.sunctx)
        SUNContext_PushErrHandler(self.sunctx, self.ehfun_, None)

    def f(self, t: float, y: Any, ydot: Any, user_data: Any) -> int:
        try:
            super().f(t, y, ydot, user_data)
        except FMICallException as error:
            self.failure = error
            return 1  # CVODE tries a shorter step, a limited number of times
        return 0

    def g(self, t: float, y: Any, gout: Any, user_data: Any) -> int:
        try:
            self.set_time(t)
            if not self.discrete:
                self.set_x(NV_DATA_S(y), self.nx)
            self.get_z(gout, self.nz)
        except FMICallException as error:
            self.failure = error
            return -1
        return 0

    def one_step(self, stop_s: float) -> tuple[float, bool]:
        """Step towards `stop_s` and never past it; return the time, and whether a root fell."""
        self.failure = None
        reached = ctypes.c_double()
        _set_stop_time(self.cvode_mem, stop_s)
        flag = CVode(self.cvode_mem, stop_s, self.x, ctypes.byref(reached), _CV_ONE_STEP)
        if flag < 0:
            detail = self.error_info[-1] if self.error_info else f"code {flag}"
            raise self.failure or StepError(f"the solver failed: {detail}")
        self.restore(reached.value)
        return reached.value, flag == _CV_ROOT_RETURN

    def restore(self, time_s: float) -> None:
        """Put the FMU at the accepted point, which also makes it refresh its outputs."""
        self.set_time(time_s)
        if not self.discrete:
            self.set_x(self.px, self.nx)


def _event_indicators(fmu: Any, declared: int) -> tuple[int, Callable[[Any, int], None]]:
    """Return how many signs the solver watches, and the function that gets them.

    Our OpenModelica exporter adds one for each comparison; see its runtime/watch_relations.c.
    """
    relations = getattr(fmu.dll, "ddfcGetRelations", None)
    if relations is None or not declared:
        return declared, fmu.getEventIndicators
    relations.argtypes = [ctypes.c_void_p, ctypes.c_void_p]
    offset = declared * ctypes.sizeof(ctypes.c_double)

    def get(signs: Any, _: int) -> None:
        fmu.getEventIndicators(signs, declared)
        relations(fmu.component, ctypes.addressof(signs.contents) + offset)

    return declared + relations(fmu.component, None), get


class ModelExchange(Instance):
    """An FMU that brings equations only. Every jump of an input is an event."""

    def _begin(self) -> None:
        fmu, setup = self._fmu, self._setup
        self._timebase = timebase = setup.timebase
        self._time_s = timebase.seconds(setup.start_tick)
        self._settle_events()
        indicators, get_indicators = _event_indicators(fmu, setup.event_indicators)
        self._solver = _Solver(
            nx=setup.states,
            nz=indicators,
            get_x=fmu.getContinuousStates,
            set_x=fmu.setContinuousStates,
            get_dx=fmu.getDerivatives if setup.major == 2 else fmu.getContinuousStateDerivatives,
            get_z=get_indicators,
            get_nominals=fmu.getNominalsOfContinuousStates,
            set_time=fmu.setTime,
            input=None,
            startTime=self._time_s,
            maxStep=timebase.seconds(setup.step_ticks) if setup.step_ticks else math.inf,
            relativeTolerance=min(setup.tolerance or _TOLERANCE, _TOLERANCE),
        )

    def _advance(self, until_tick: int, inputs: Sequence[float] | None) -> None:
        if inputs is not None:
            self._event(inputs)
        until_s = self._timebase.seconds(until_tick)
        while until_s - self._time_s > _SAME_TIME_S:
            stop_s = min(until_s, self._next_event_s)
            state_event = False
            if stop_s - self._time_s > _SAME_TIME_S:
                self._time_s, state_event = self._solver.one_step(stop_s)
            self._now_tick = self._timebase.ticks(self._time_s)
            time_event = self._next_event_s - self._time_s <= _SAME_TIME_S
            if time_event and self._next_event_s > self._time_s:
                self._time_s = self._next_event_s
                self._solver.restore(self._time_s)
            step_event, terminate = self._fmu.completedIntegratorStep()
            if terminate:
                raise StepError(TERMINATED)
            if state_event or time_event or step_event:
                self._event(None)
        self._solver.restore(self._time_s)

    def _event(self, inputs: Sequence[float] | None) -> None:
        self._fmu.enterEventMode()
        if inputs is not None:
            self._inputs.write(inputs)
        self._settle_events()
        self._solver.reset(self._time_s)

    def _settle_events(self) -> None:
        fmu = self._fmu
        update = fmu.newDiscreteStates if self._setup.major == 2 else fmu.updateDiscreteStates
        for _ in range(_MAX_EVENT_ROUNDS):
            again, terminate, _, _, timed, next_event_s = update()
            if terminate:
                raise StepError(TERMINATED)
            if not again:
                self._next_event_s = next_event_s if timed else math.inf
                if self._next_event_s <= self._time_s:  # some FMUs repeat the event just handled
                    self._next_event_s = math.inf
                fmu.enterContinuousTimeMode()
                return
        raise StepError(f"an event did not settle in {_MAX_EVENT_ROUNDS} rounds")
