"""What a builtin FMU allows beyond other FMUs: a shared start, and many steps in one call."""

import ctypes
import threading
import weakref
from collections.abc import Callable, Sequence, Sized
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from fmpy.fmi1 import FMICallException
from numpy.typing import NDArray

from ddfc_fmi.errors import SimulationError
from ddfc_fmi.fmi.instance import CoSimulation, Setup, StepError
from ddfc_fmi.fmi.variables import Variable

Log = Callable[[str, bool], None]

_MOST_KEPT = 4  # starts, for a design's three inertias and one more; and as many instances


class _Start:
    """An FMU's state after initialisation."""

    def __init__(self, fmu: Any) -> None:
        self.state = fmu.getFMUstate()
        # A builtin FMU's state belongs to no instance, and outlives the one that made it.
        weakref.finalize(self, fmu.dll["fmi2FreeFMUstate"], None, ctypes.byref(self.state))


class _Spare(NamedTuple):
    """An instance that has finished a run, and the list whose last entry hears its messages."""

    fmu: Any
    logs: list[Log]


_lock = threading.Lock()
_starts: dict[tuple[object, ...], _Start] = {}
_spares: list[_Spare] = []


class BuiltinInstance(CoSimulation):
    """An instance that initialises only if no earlier one had the same parameters and inputs.

    The first restores its own state too, so a run's results do not depend on which came first.
    An instance is kept for the next run, which then need not choose its pivots again.
    """

    def __init__(self, fmu: Any, setup: Setup, log: Log, logged: Sized) -> None:
        """`logged` is where `log` keeps the messages. A start that gave any is not kept."""
        given = [*setup.parameters, *zip(setup.driven, setup.rest, strict=True)]
        self._key = (fmu.dll, *((variable.reference, value) for variable, value in given))
        with _lock:
            self._start = _starts.get(self._key)
            fitting = [spare for spare in _spares if spare.fmu.dll is fmu.dll and self._start]
            self._spare = fitting[-1] if fitting else _Spare(fmu, [])
            _spares[:] = [spare for spare in _spares if spare is not self._spare]
        logs, self._logged = self._spare.logs, logged
        logs[:] = [log]
        super().__init__(self._spare.fmu, setup, lambda *message: logs[-1](*message))

    def close(self) -> None:
        """Keep the instance as a spare, unless it has failed. The oldest spare gives way."""
        if self._running:
            self._running = False
            with suppress(FMICallException):
                self._fmu.terminate()
            with _lock:
                _spares.append(self._spare)
                self._fmu = _spares.pop(0).fmu if len(_spares) > _MOST_KEPT else None
        if self._fmu:
            super().close()

    def play(
        self, ticks: Sequence[int], inputs: NDArray[np.float64], read: Sequence[Variable]
    ) -> tuple[NDArray[np.float64], SimulationError | None]:
        """Step to each tick under its row of inputs. Return the rows of `read`, and any failure."""
        setup, size = self._setup, ctypes.c_size_t
        times_s = np.array([setup.timebase.seconds(tick) for tick in (self._now_tick, *ticks)])
        inputs, values = np.ascontiguousarray(inputs), np.empty((len(ticks), len(read)))
        arguments = [self._component, size(len(ticks)), times_s.ctypes]
        for variables, rows in ((setup.driven[: inputs.shape[1]], inputs), (read, values)):
            references = np.array([variable.reference for variable in variables], np.uintc)
            arguments += [references.ctypes, size(len(variables)), rows.ctypes]
        function = self._fmu.dll["ddfcPlay"]
        function.restype = size
        if done := function(*arguments):
            self._now_tick = ticks[done - 1]
        if done == len(ticks):
            return values, None
        return values[:done], self._failure(StepError('fmi2DoStep returned "error"'))

    def _instantiate(self, format_log: bool) -> None:
        if not self._fmu.component:
            super()._instantiate(format_log)

    def _initialize(self) -> None:
        if self._start is None:
            super()._initialize()
            self._start = _Start(self._fmu)
        with _lock:
            _starts.pop(self._key, None)
            if not self._logged:
                _starts[self._key] = self._start
            if len(_starts) > _MOST_KEPT:
                del _starts[next(iter(_starts))]
        self._fmu.setFMUstate(self._start.state)
        self._inputs.write(self._setup.rest)
