"""One running instance of an FMU in this process, in the FMU's own units and time."""

import ctypes
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import fmpy
from fmpy import fmi2, fmi3
from fmpy.fmi1 import FMICallException

from ddfc_fmi.errors import Fault, SimulationError
from ddfc_fmi.fmi.exact_time import Timebase
from ddfc_fmi.fmi.model_description import CO_SIMULATION, Description, Interface
from ddfc_fmi.fmi.value_buffers import WARNING, Values
from ddfc_fmi.fmi.variables import Variable

TERMINATED = "the FMU asked to end the simulation"

_SLIVERS = 1000
"""A step is stretched by up to one part in this many, rather than leave a sliver of time."""
_EVENT_STEP_S = 0.005  # as in the builtin exporter
_DISCARD = 2
_STATUS = {_DISCARD: "discard", 3: "error", 4: "fatal", 5: "pending"}


@dataclass(frozen=True)
class Setup:
    """All that an instance needs to know; small enough to send to a worker process."""

    major: int
    interface: Interface
    token: str
    timebase: Timebase
    start_tick: int
    step_ticks: int
    """The longest step, or the only one if `fixed_step`; 0 for no limit."""
    tolerance: float | None
    states: int
    event_indicators: int
    log_categories: tuple[str, ...] | None
    read: Sequence[Variable]
    driven: Sequence[Variable] = ()
    rest: Sequence[float] = ()
    parameters: Sequence[tuple[Variable, Any]] = ()
    fixed_step: bool = False

    @classmethod
    def of(
        cls, fmu: Description, interface: Interface, step_s: float | None = None, **run: Any
    ) -> Self:
        """Take the FMU's part from its description, and the run's part from `run`."""
        step_s = step_s or default_step_s(fmu, interface)
        timebase = Timebase.fitting(step_s)
        start_tick, step_ticks = timebase.ticks(fmu.start_s), timebase.step_ticks(step_s or 0)
        facts = (fmu.tolerance, fmu.states, fmu.event_indicators, fmu.log_categories)
        return cls(fmu.major, interface, fmu.token, timebase, start_tick, step_ticks, *facts, **run)


def default_step_s(fmu: Description, interface: Interface) -> float | None:
    """Return the longest step if the map sets none, or None if the FMU finds its own events.

    Events are looked for between steps, so a condition that comes and goes within one is missed.
    """
    return _EVENT_STEP_S if interface.kind != CO_SIMULATION or fmu.is_openmodelicas else None


class StepError(Exception):
    """The FMU did not finish what it was asked to do, though no call returned an error."""


def load(folder: Path, setup: Setup) -> Any:
    """Load the binary of an unpacked FMU, and return FMPy's wrapper with no instance yet."""
    slave = setup.interface.kind == CO_SIMULATION
    wrappers = {2: (fmi2.FMU2Model, fmi2.FMU2Slave), 3: (fmi3.FMU3Model, fmi3.FMU3Slave)}
    before = Path.cwd()
    try:
        return wrappers[setup.major][slave](
            guid=setup.token,
            modelIdentifier=setup.interface.identifier,
            unzipDirectory=str(folder),
            libraryPath=str(folder / (setup.interface.library or "")),
        )
    except Exception as error:  # FMPy raises a bare Exception
        cause = str(error.__context__ or error).replace(f"{folder}{os.sep}", "")
        raise SimulationError(
            f"the FMU's binary cannot be loaded: {cause}", fault=Fault.MACHINE
        ) from None
    finally:
        os.chdir(before)  # after a failure FMPy stays in the FMU's folder


class Instance(ABC):
    """An FMU's life: parameters, initialisation, steps with held inputs, and one release."""

    def __init__(self, fmu: Any, setup: Setup, log: Callable[[str, bool], None]) -> None:
        """`log` gets each message of the FMU, and whether it is a warning."""
        self._fmu, self._setup, self._log = fmu, setup, log
        self._now_tick = setup.start_tick
        self._running = False

    def start(self, *, format_log: bool) -> list[float]:
        """Instantiate and initialise the FMU, and return the values read.

        With `format_log`, FMI 2 messages get their printf arguments filled in. FMPy can do so for
        only one logger in a process.
        """
        fmu, setup = self._fmu, self._setup
        try:
            self._instantiate(format_log)
            self._outputs = Values(fmu, setup.major, setup.read)
            self._inputs = Values(fmu, setup.major, setup.driven, setup.parameters)
            self._initialize()
            self._begin()
            self._running = True
            return self._outputs.read()
        except (FMICallException, StepError) as error:
            raise self._failure(error) from None

    def step(self, until_tick: int, inputs: Sequence[float] | None) -> list[float]:
        """Set the driven variables, or those at their beginning that change; then step and read."""
        try:
            self._advance(until_tick, inputs)
            return self._outputs.read()
        except (FMICallException, StepError) as error:
            raise self._failure(error) from None

    def close(self) -> None:
        """Free the instance, once only: a second release would crash."""
        fmu = self._fmu
        if self._running:
            self._running = False
            with suppress(FMICallException):
                fmu.terminate()
        component, fmu.component = fmu.component, None
        if component:
            getattr(fmu, f"fmi{self._setup.major}FreeInstance")(component)
        fmu.callbacks = None

    @abstractmethod
    def _begin(self) -> None:
        """Prepare for the first step."""

    @abstractmethod
    def _advance(self, until_tick: int, inputs: Sequence[float] | None) -> None: ...

    def _instantiate(self, format_log: bool) -> None:
        log = self._log

        def logger(*arguments: Any) -> None:
            *_, status, _category, message = arguments
            log((message or b"").decode(errors="replace"), status == WARNING)

        options: dict[str, Any] = {"logMessage": logger}
        if self._setup.major == 2:
            callbacks = fmi2.fmi2CallbackFunctions()
            callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(logger)
            callbacks.allocateMemory = ctypes.cast(fmpy.calloc, fmi2.fmi2CallbackAllocateMemoryTYPE)
            callbacks.freeMemory = ctypes.cast(fmpy.free, fmi2.fmi2CallbackFreeMemoryTYPE)
            if format_log and hasattr(fmi2, "addLoggerProxy"):  # absent on some processors
                fmi2.addLoggerProxy(ctypes.byref(callbacks))
            options = {"callbacks": callbacks}
        categories = self._setup.log_categories
        try:
            self._fmu.instantiate(loggingOn=categories is not None, **options)
        except Exception:  # FMPy raises a bare Exception
            raise StepError("the FMU refused to start; it may need a licence or its tool") from None
        if categories:
            self._fmu.setDebugLogging(True, categories)

    def _initialize(self) -> None:
        fmu, setup = self._fmu, self._setup
        groups: dict[str, list[tuple[Variable, Any]]] = {}
        for variable, value in setup.parameters:
            groups.setdefault(variable.causality, []).append((variable, value))
        held_inputs = groups.pop("input", [])
        if structural := groups.pop("structuralParameter", []):
            fmu.enterConfigurationMode()
            self._set(structural)
            fmu.exitConfigurationMode()
        for group in groups.values():
            self._set(group)
        start_s = setup.timebase.seconds(setup.start_tick)
        if setup.major == 2:
            fmu.setupExperiment(tolerance=setup.tolerance, startTime=start_s)
            fmu.enterInitializationMode()
        else:
            fmu.enterInitializationMode(tolerance=setup.tolerance, startTime=start_s)
        self._set(held_inputs)
        self._inputs.write(setup.rest)
        fmu.exitInitializationMode()

    def _set(self, settings: list[tuple[Variable, Any]]) -> None:
        numbers = [(variable, value) for variable, value in settings if variable.is_number]
        block = Values(self._fmu, self._setup.major, [v for v, _ in numbers], settings=[])
        block.write([value for _, value in numbers])
        for variable, text in settings:
            if not variable.is_number:
                self._fmu.setString([variable.reference], [text])

    def _failure(self, error: Exception) -> SimulationError:
        cause = str(error)
        if isinstance(error, FMICallException):
            cause = f'{error.function} returned "{_STATUS.get(error.status, error.status)}"'
        self._running = False
        return SimulationError(cause, self._setup.timebase.seconds(self._now_tick))


class CoSimulation(Instance):
    """An FMU that brings its own solver."""

    def _begin(self) -> None:
        fmu, major = self._fmu, self._setup.major
        self._do_step = getattr(fmu.dll, f"fmi{major}DoStep")
        self._component = ctypes.c_void_p(fmu.component)
        self._terminate, self._early = ctypes.c_bool(), ctypes.c_bool()
        results: list[Any] = [ctypes.c_bool(), self._terminate, self._early, ctypes.c_double()]
        self._rest_of_call = (True, *map(ctypes.pointer, results)) if major == 3 else (1,)

    def _advance(self, until_tick: int, inputs: Sequence[float] | None) -> None:
        if inputs is not None:
            self._inputs.write(inputs)
        setup = self._setup
        longest, per_s = setup.step_ticks, setup.timebase.ticks_per_s
        while (now_tick := self._now_tick) < until_tick:
            next_tick = until_tick
            if longest and until_tick - now_tick > longest + longest // _SLIVERS:
                next_tick = now_tick + longest
            now_s = now_tick / per_s
            # The difference of the two doubles lands the FMU exactly on the next time.
            step_s = longest / per_s if longest and setup.fixed_step else next_tick / per_s - now_s
            status = self._do_step(self._component, now_s, step_s, *self._rest_of_call)
            if status > WARNING or self._terminate or self._early:
                raise self._unfinished(status)
            self._now_tick = next_tick

    def _unfinished(self, status: int) -> Exception:
        ended = bool(self._terminate)
        if status == _DISCARD and self._setup.major == 2:
            with suppress(FMICallException):
                ended = self._fmu.getBooleanStatus(fmi2.fmi2Terminated)
        if ended and status <= _DISCARD:
            return StepError(TERMINATED)
        if status == _DISCARD:
            return StepError("the FMU discarded the step; a smaller step_s in the map may help")
        if status <= WARNING:
            return StepError("the FMU returned early from a step, which it was not allowed to do")
        error: Exception = FMICallException(self._do_step.__name__, status)
        return error
