"""Stepping someone else's FMU in a worker process, so that a crash or a hang ends only that."""

import signal
from collections.abc import Sequence
from contextlib import suppress

from ddfc_fmi.errors import Fault, SimulationError
from ddfc_fmi.fmi import archive
from ddfc_fmi.fmi.child_process import Child, ChildLostError
from ddfc_fmi.fmi.fmu_warnings import Warned, warn_once
from ddfc_fmi.fmi.instance import Setup
from ddfc_fmi.fmi.model_description import Description

_MIN_START_S = 30.0
"""Starting includes Python's own, which a short limit on steps is not meant to cover."""
_FAREWELL_S = 2.0


class RemoteRunner:
    """An instance in a fresh process and folder of its own, both gone after `close`."""

    def __init__(self, fmu: Description, setup: Setup, timeout_s: float) -> None:
        self._setup, self._timeout_s = setup, timeout_s
        self._now_tick = setup.start_tick
        self._idle = False
        self._child = Child("ddfc_fmi.fmi.fmu_worker")
        self.log = self._child.log
        try:
            archive.unpack(fmu.path, self._child.folder / "fmu")
        except BaseException:
            self._child.close()
            raise

    def start(self) -> list[float]:
        return self._ask(self._setup, max(self._timeout_s, _MIN_START_S))

    def step(self, until_tick: int, inputs: Sequence[float] | None) -> list[float]:
        values = self._ask((until_tick, inputs), self._timeout_s)
        self._now_tick = until_tick
        return values

    def close(self) -> None:
        try:
            if self._idle:  # let it return a licence and finish its files
                with suppress(SimulationError):
                    self._ask(None, _FAREWELL_S)
        finally:
            self._idle = False
            self._child.close()

    def _ask(self, request: object, timeout_s: float) -> list[float]:
        self._idle = False
        self._child.send(request)
        try:
            while isinstance(message := self._child.receive(timeout_s), Warned):
                warn_once(self._setup.token, message.text)
            reply: list[float] | SimulationError = message
        except ChildLostError as lost:
            hung = (
                f"the FMU hung: no answer in {timeout_s:g} s; if it is only slow, raise timeout_s"
            )
            cause = hung if lost.hung else _obituary(lost.status)
            fault = Fault.HUNG if lost.hung else Fault.CRASHED
            time_s = self._setup.timebase.seconds(self._now_tick)
            raise SimulationError(cause, time_s, fault=fault) from None
        if isinstance(reply, SimulationError):
            raise reply
        self._idle = True
        return reply


def _obituary(status: int | None) -> str:
    if status is None:
        return "the FMU broke the connection to its process"
    if status < 0:
        return f"the FMU crashed ({signal.strsignal(-status) or f'signal {-status}'})"
    if status >= 0xC0000000:  # a Windows exception
        return f"the FMU crashed (code {status:#x})"
    return f"the FMU ended its process with exit status {status}"
