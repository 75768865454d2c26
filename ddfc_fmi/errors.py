"""The errors ddfc raises on purpose. Each message says what, where and what to do next."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import Enum, auto


class Fault(Enum):
    """Why work failed, for code that must tell failures apart. Messages are for people."""

    OTHER = auto()
    UNSTABLE = auto()  # the grid or its control left the plausible range
    CRASHED = auto()
    HUNG = auto()
    MACHINE = auto()  # this machine cannot do the work, though another might


class DdfcError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(DdfcError, ValueError):
    """A file, key or value is wrong. The command exits with status 2."""


class RunError(DdfcError, RuntimeError):
    """The input was understood but the work failed. The command exits with status 1."""

    log: tuple[str, ...] = ()
    """An FMU's last log lines, which the message ends with."""

    def __init__(self, *args: object, fault: Fault = Fault.OTHER) -> None:
        super().__init__(*args)
        self.fault = fault


class SimulationError(RunError):
    """An FMU failed, crashed, hung or left the plausible range while it was stepped."""

    def __init__(
        self,
        cause: str,
        time_s: float = 0.0,
        log: tuple[str, ...] = (),
        *,
        fault: Fault = Fault.OTHER,
    ) -> None:
        super().__init__(cause, time_s, log, fault=fault)
        self.cause = cause
        self.time_s = time_s
        self.log = log

    def __str__(self) -> str:
        lines = [f"at t = {self.time_s:g} s: {self.cause}"]
        if self.log:
            lines += ["The FMU's last log lines:", *(f"  {line}" for line in self.log)]
        return "\n".join(lines)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a clause to append to "no such name": the nearest known name, or a short list."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold(), by_folded, n=1)
    if close:
        return f'; did you mean "{by_folded[close[0]]}"?'
    if 0 < len(by_folded) <= 16:
        return f"; choose from {', '.join(by_folded.values())}"
    return ""
