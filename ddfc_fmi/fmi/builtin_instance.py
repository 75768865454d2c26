"""What a builtin FMU allows beyond other FMUs: a shared start, and many steps in one call."""

import ctypes
import threading
import weakref
from collections.abc import Callable, Sequence, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.errors import SimulationError
from ddfc_fmi.fmi.instance import CoSimulation, Setup, StepError

_MOST_KEPT = 4  # a design's three inertias, and one more; a state of 10,000 buses takes 40 MB


class _Start:
    """An FMU's state after initialisation."""

    def __init__(self, fmu: Any) -> None:
        self.state = fmu.getFMUstate()
        # A builtin FMU's state belongs to no instance, and outlives the one that made it.
        weakref.finalize(self, fmu.dll["fmi2FreeFMUstate"], None, ctypes.byref(self.state))


_lock = threading.Lock()
_starts: dict[tuple[object, ...], _Start] = {}


class BuiltinInstance(CoSimulation):
    """An instance that initialises only if no earlier one had the same parameters and inputs.

    The first restores its own state too, so a run's results do not depend on which came first.
    """

    def __init__(
        self, fmu: Any, setup: Setup, log: Callable[[str, bool], None], logged: Sized
    ) -> None:
        """`logged` is where `log` keeps the messages. A start that gave any is not kept."""
        super().__init__(fmu, setup, log)
        self._logged = logged

    def play(
        self, ticks: Sequence[int], inputs: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], SimulationError | None]:
        """Do as `step` for each tick and row of inputs. Return the rows read, and any failure."""
        setup, size = self._setup, ctypes.c_size_t
        times_s = np.array([setup.timebase.seconds(tick) for tick in (self._now_tick, *ticks)])
        inputs, values = np.ascontiguousarray(inputs), np.empty((len(ticks), len(setup.read)))
        arguments = [self._component, size(len(ticks)), times_s.ctypes]
        for variables, rows in ((setup.driven[: inputs.shape[1]], inputs), (setup.read, values)):
            references = np.array([variable.reference for variable in variables], np.uintc)
            arguments += [references.ctypes, size(len(variables)), rows.ctypes]
        function = self._fmu.dll["ddfcPlay"]
        function.restype = size
        if done := function(*arguments):
            self._now_tick = ticks[done - 1]
        if done == len(ticks):
            return values, None
        return values[:done], self._failure(StepError('fmi2DoStep returned "error"'))

    def _initialize(self) -> None:
        setup = self._setup
        given = [*setup.parameters, *zip(setup.driven, setup.rest, strict=True)]
        key = (self._fmu.dll, *((variable.reference, value) for variable, value in given))
        start = _starts.get(key)
        if start is None:
            super()._initialize()
            start = _Start(self._fmu)
        with _lock:
            _starts.pop(key, None)
            if not self._logged:
                _starts[key] = start
            if len(_starts) > _MOST_KEPT:
                del _starts[next(iter(_starts))]
        self._fmu.setFMUstate(start.state)
        self._inputs.write(setup.rest)
