"""What runs in a Dask worker: handing each job to a child process that is kept for the next.

An FMU that crashes or hangs then ends that child, not the worker, and the row can say what
happened. The child has one BLAS thread however the worker was started, so results agree.
"""

import signal
import threading
import time
from contextlib import suppress
from typing import Any

from ddfc_fmi.blas import ONE_THREAD
from ddfc_fmi.errors import RunError
from ddfc_fmi.fmi.child_process import Child, ChildLostError
from ddfc_fmi.sweeps.job_outcome import Beat, JobOutcome
from ddfc_fmi.version import __version__

Product = bytes | JobOutcome
"""A pickled record or design, or the outcome of a run or of a failure to make either."""
Batch = tuple[list[Product], float]
"""Each job's product, and the seconds that they took together."""

_ONE_THREAD = ONE_THREAD | {"DDFC_THREADS": "1"}
_TRIES = 3
"""A crash is a row only if it repeats, for someone may have killed the process."""
_START_S = 300.0
_GRACE_S = 1.0
_IDLE_S = 120.0
"""How long a child outlives a sweep whose client was killed."""


class _Runner:
    def __init__(self, sweep: str) -> None:
        self.sweep = sweep
        self.child = Child("ddfc_fmi.sweeps.job_process", _ONE_THREAD)
        self.fmus: set[str] = set()
        self.expiry: threading.Timer | None = None
        """Set while the runner is idle."""


_lock = threading.Lock()
_runners: list[_Runner] = []
_ended: set[str] = set()


def perform(sweep: str, version: str, jobs: list[list[Any]]) -> Batch:
    """Do jobs in turn. Each is a list of the arguments of `_do`."""
    if version != __version__:
        raise RunError(f"a worker has ddfc-fmi {__version__}, not {version}")
    start_s = time.monotonic()
    return [_do(sweep, *job) for job in jobs], time.monotonic() - start_s


def hold(data: bytes) -> bytes:
    """Return `data`. Unlike scattered data, a task's result is made again if its worker dies."""
    return data


def release(sweep: str) -> None:
    """End a sweep's children, the busy ones too."""
    with _lock:
        _ended.add(sweep)
        own = [runner for runner in _runners if runner.sweep == sweep]
    for runner in own:
        _drop(runner)


def _do(
    sweep: str, job: bytes, fmu_name: str, fmu: bytes, record: Batch | None, design: Batch | None
) -> Product:
    """Do a job. A failed record or design is the outcome of all that depends on it."""
    needs = [batch[0][0] if batch else None for batch in (record, design)]
    for needed in needs:
        if isinstance(needed, JobOutcome):
            return needed
    for _ in range(_TRIES):
        result = _try(_take(sweep), fmu_name, fmu, (job, *needs))
        crashed = isinstance(result, JobOutcome) and result.status == "crashed"
        if not (crashed or isinstance(result, RunError)):
            break
    if isinstance(result, RunError):
        raise result
    return result


def _try(
    runner: _Runner, fmu_name: str, fmu: bytes, parts: tuple[Product | None, ...]
) -> Product | RunError:
    """Return a `RunError` if the child was lost before it began the job."""
    child, beat = runner.child, None
    try:
        child.send((fmu_name, None if fmu_name in runner.fmus else fmu, *parts))
        runner.fmus.add(fmu_name)
        while isinstance(reply := _receive(child, beat.timeout_s if beat else _START_S), Beat):
            beat = reply
    except ChildLostError as lost:
        _drop(runner)
        if beat is None:
            lines = "".join(f"\n  {line}" for line in child.log()[-3:])
            return RunError(f"a worker's process did not start ({_ending(lost)}){lines}")
        if lost.hung:
            cause = f"no progress in {beat.timeout_s:g} s; if it is only slow, raise timeout_s"
            return JobOutcome("hung", f"{beat.where}: the run hung: {cause}")
        return JobOutcome("crashed", f"{beat.where}: the run crashed ({_ending(lost)})")
    _rest(runner)
    if isinstance(reply, RunError):
        raise RunError(f"on a worker: {reply}")
    assert isinstance(reply, Product)
    return reply


def _receive(child: Child, timeout_s: float) -> object:
    try:
        return child.receive(timeout_s)
    except ChildLostError as lost:
        if not lost.hung:
            raise
    # If it was this process that stood still, as after Ctrl-Z, the reply is on its way.
    return child.receive(_GRACE_S)


def _ending(lost: ChildLostError) -> str:
    if lost.status is None:
        return "no answer"
    if lost.status < 0:
        return signal.strsignal(-lost.status) or f"signal {-lost.status}"
    if lost.status >= 0xC0000000:  # a Windows exception
        return f"code {lost.status:#x}"
    return f"exit status {lost.status}"


def _take(sweep: str) -> _Runner:
    with _lock:
        if sweep in _ended:
            raise RunError("the sweep has ended")
        for runner in _runners:
            if runner.sweep == sweep and runner.expiry:
                runner.expiry.cancel()
                runner.expiry = None
                return runner
        _runners.append(_Runner(sweep))
        return _runners[-1]


def _rest(runner: _Runner) -> None:
    def expire() -> None:
        with _lock:
            if runner.expiry is not timer:  # it was taken just now
                return
            runner.expiry = None
        _drop(runner)

    timer = threading.Timer(_IDLE_S, expire)
    timer.daemon = True
    with _lock:
        runner.expiry = timer
        timer.start()


def _drop(runner: _Runner) -> None:
    with _lock, suppress(ValueError):
        if runner.expiry:
            runner.expiry.cancel()
        _runners.remove(runner)
    runner.child.close()
