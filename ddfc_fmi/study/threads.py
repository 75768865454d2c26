"""Making a study's independent runs on every core, with the results that one core would give.

A builtin FMU steps outside Python's lock, so threads suffice. They need no second copy of a large
model's description, and no `__main__` guard in the caller's script.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from pathlib import Path
from typing import TypeVar

from ddfc_fmi.errors import InputError
from ddfc_fmi.fmi.model_description import describe
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.plant.stepping import steps_in_process
from ddfc_fmi.study.progress import Progress

VARIABLE = "DDFC_THREADS"
_FEWEST_VARIABLES = 10_000  # in a smaller grid, threads spend their time waiting for Python's lock
_POLL_S = 0.2

_T = TypeVar("_T")


def threads_for(grid: GridMap, fmu: Path) -> int:
    """Return how many runs to make at once. Another tool's FMU may be licensed for only one."""
    description = describe(fmu)
    if not steps_in_process(grid, description):
        return 1
    if given := os.environ.get(VARIABLE):
        if not (given.isdecimal() and int(given)):
            raise InputError(f'{VARIABLE}: a whole number above 0 is needed, not "{given:.60}"')
        return int(given)
    if len(description.variables) < _FEWEST_VARIABLES:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def as_finished(
    works: Sequence[Callable[[Progress], _T]], threads: int, progress: Progress, stage: str
) -> Iterator[tuple[int, _T]]:
    """Yield each work's place and product. If several fail, raise the error of the first in order.

    A work must report its progress often, since it can be stopped only then. `progress` itself is
    called in the caller's thread alone.
    """
    shares, stopping = [0.0] * len(works), threading.Event()

    def do(place: int, in_caller: bool) -> _T:
        def report(_: str, share: float | None) -> None:
            if stopping.is_set():
                raise CancelledError
            shares[place] = share or 0.0
            if in_caller:
                progress(stage, sum(shares) / len(works))

        product = works[place](report)
        shares[place] = 1.0
        return product

    if min(threads, len(works)) < 2:
        yield from ((place, do(place, True)) for place in range(len(works)))
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="ddfc")
    try:
        left = {k: pool.submit(copy_context().run, do, k, False) for k in range(len(works))}
        while left:
            progress(stage, sum(shares) / len(works))
            wait([x for x in left.values() if not x.done()], _POLL_S, FIRST_COMPLETED)
            for place, future in list(left.items()):
                if future.done() and (place == min(left) or not future.exception()):
                    yield place, left.pop(place).result()
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def meanwhile(work: Callable[[Progress], object], progress: Progress) -> Iterator[None]:
    """Do `work` in another thread during the block, and then wait for it.

    It is for work that is remembered and will be asked for again, so its errors are left until
    then. If the block fails, the work stops at its next report.
    """
    stopping, last = threading.Event(), list[tuple[str, float | None]]()

    def report(stage: str, share: float | None) -> None:
        if stopping.is_set():
            raise CancelledError
        last[:] = [(stage, share)]

    with ThreadPoolExecutor(1, thread_name_prefix="ddfc") as pool:
        future = pool.submit(copy_context().run, work, report)
        try:
            yield
            while wait([future], _POLL_S).not_done:
                for stage, share in last[:]:
                    progress(stage, share)
        finally:
            stopping.set()
