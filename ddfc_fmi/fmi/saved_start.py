"""Starting a builtin FMU from a saved state, so that a study solves each power flow once."""

import ctypes
import threading
import weakref
from collections.abc import Callable, Sized
from typing import Any

from ddfc_fmi.fmi.instance import CoSimulation, Setup

_MOST_KEPT = 4  # a design's three inertias, and one more; a state of 10,000 buses takes 40 MB


class _Start:
    """An FMU's state after initialisation."""

    def __init__(self, fmu: Any) -> None:
        self.state = fmu.getFMUstate()
        # A builtin FMU's state belongs to no instance, and outlives the one that made it.
        weakref.finalize(self, fmu.dll["fmi2FreeFMUstate"], None, ctypes.byref(self.state))


_lock = threading.Lock()
_starts: dict[tuple[object, ...], _Start] = {}


class FromSavedStart(CoSimulation):
    """An instance that initialises only if no earlier one had the same parameters and inputs.

    The first restores its own state too, so a run's results do not depend on which came first.
    """

    def __init__(
        self, fmu: Any, setup: Setup, log: Callable[[str, bool], None], logged: Sized
    ) -> None:
        """`logged` is where `log` keeps the messages. A start that gave any is not kept."""
        super().__init__(fmu, setup, log)
        self._logged = logged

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
