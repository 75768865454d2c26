"""Feeding runs to a Dask cluster, a few at a time, so that memory stays flat."""

import queue
import secrets
import warnings
from collections.abc import Callable, Container, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

from distributed import Client, Future, KilledWorker

from ddfc_fmi.errors import RunError
from ddfc_fmi.files import read_bytes
from ddfc_fmi.study.controllers.choosing import needs_design, needs_record
from ddfc_fmi.study.design.measured_design import design_key
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.sweeps import pool
from ddfc_fmi.sweeps.job_outcome import JobOutcome
from ddfc_fmi.sweeps.jobs import Job, Kind
from ddfc_fmi.sweeps.journal import Key
from ddfc_fmi.sweeps.plan import MAX_FMU_MB, Plan, SweepCase
from ddfc_fmi.version import __version__

_Future: TypeAlias = "Future[Any]"  # not generic at run time before Dask 2025.11
_BATCH_S = 1.5
"""A task costs Dask about a tenth of a quick run, so quick runs go in batches of this length."""
_MAX_BATCH = 16
_AHEAD = 12
"""Tasks submitted for each thread: enough to keep it busy while others wait for a record."""
_POLL_S = 1.0
_ROUNDS = 3


class _Work(NamedTuple):
    """The arguments of one job of `pool.perform`."""

    job: bytes
    fmu_name: str
    fmu: _Future
    record: "_Future | None"
    design: "_Future | None"


class Task(NamedTuple):
    """A run to make. If it needs a design, that is made for the controllers `designed_for`."""

    key: Key
    case: SweepCase
    seed: int
    controller: str
    designed_for: tuple[str, ...]


Enter = Callable[[Key, JobOutcome], None]


def missing_tasks(plan: Plan, done: Container[Key]) -> list[Task]:
    """List a plan's runs but for `done`, in an order that needs one record and design at a time."""
    groups: dict[str, dict[str, list[int]]] = {}
    for index, case in enumerate(plan.cases):
        designs = groups.setdefault(case.record_key(), {})
        designs.setdefault(design_key(case.scenario), []).append(index)
    names = tuple(plan.controllers)
    return [
        Task(run, plan.cases[index], seed, name, names)
        for designs in groups.values()
        for seed in plan.seeds
        for indices in designs.values()
        for index in indices
        for run, name in plan.runs_of(index, seed)
        if run not in done
    ]


class Dispatcher:
    """Makes runs on a cluster, whose processes last from one call of `complete` to the next.

    With `keep`, so does every record and design. Otherwise only the latest of each is held.
    """

    def __init__(self, client: Client, plan: Plan, *, keep: bool = False) -> None:
        self._client, self._keep = client, keep
        self._fmus = {x: read_bytes(x, MAX_FMU_MB) for x in {case.fmu for case in plan.cases}}
        self._numbers = count()
        self._begin()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._release()

    def complete(
        self, tasks: Sequence[Task], enter: Enter, progress: Progress, stage: str, done: int = 0
    ) -> None:
        """Make each run, and `enter` it as it finishes. The progress counts `done` earlier ones."""
        missing, fruitless = {task.key: task for task in tasks}, 0

        def report(is_working: bool) -> None:
            share = 1 - len(missing) / (done + len(tasks))
            progress(stage if is_working else "Waiting for the cluster's workers", share)

        while before := len(missing):
            try:
                self._attempt(missing, enter, report)
            except KilledWorker:
                # Dask gives up on a task after a few workers die under it, whoever killed them.
                fruitless = 0 if len(missing) < before else fruitless + 1
                if fruitless == _ROUNDS:
                    raise RunError("the cluster's workers keep dying; see their logs") from None
                self._release()
                self._begin()
            except (CancelledError, OSError):
                raise RunError(
                    "the connection to the scheduler was lost, or the sweep was cancelled there; "
                    "the same command resumes it"
                ) from None

    def _begin(self) -> None:
        self._id = secrets.token_hex(8)
        self._sent: dict[Path, tuple[str, _Future]] = {}
        self._made: dict[Kind, dict[object, _Future]] = {"record": {}, "design": {}}
        self._waiting: dict[_Future, list[Key]] = {}

    def _attempt(
        self, missing: dict[Key, Task], enter: Enter, report: Callable[[bool], None]
    ) -> None:
        finished: queue.SimpleQueue[_Future] = queue.SimpleQueue()
        tasks, unsent, run_s = iter(list(missing.values())), len(missing), _BATCH_S
        while missing:
            threads = self._threads()  # a cluster may grow and shrink
            while unsent and len(self._waiting) < _AHEAD * max(threads, 1):
                # Batches shrink towards the end, so that all threads finish together.
                size = min(_BATCH_S / run_s, _MAX_BATCH, unsent / (4 * max(threads, 1)))
                batch = list(islice(tasks, max(int(size), 1)))
                future = self._submit("run", list(map(self._work, batch)))
                self._waiting[future], unsent = [task.key for task in batch], unsent - len(batch)
                future.add_done_callback(finished.put)
            report(threads > 0)
            for future in _drained(finished):
                outcomes, elapsed_s = future.result()
                for key, outcome in zip(self._waiting.pop(future), outcomes, strict=True):
                    enter(key, outcome)
                    del missing[key]
                run_s = max(elapsed_s / len(outcomes), run_s / 2, 1e-3)

    def _threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError
        return sum(self._client.nthreads().values())

    def _release(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # a lost cluster must not hide why the sweep ends
                self._client.cancel(list(self._waiting))
                self._client.run(pool.release, self._id, on_error="ignore")

    def _work(self, task: Task) -> _Work:
        """Describe a run, having submitted the record and the design that it needs, if new."""
        case, name = task.case, task.controller
        scenario, grid = case.scenario, case.grid

        def work(job: Job, record: bool = False, design: bool = False) -> _Work:
            needs = (product("record") if record else None, product("design") if design else None)
            return _Work(job.packed(task.seed), *self._fmu(case.fmu), *needs)

        def product(kind: Kind) -> _Future:
            made, is_design = self._made[kind], kind == "design"
            tuning = (design_key(scenario), task.designed_for) if is_design else ()
            if (key := (case.record_key(), task.seed, tuning)) not in made:
                if not self._keep:
                    made.clear()
                job = Job(kind, scenario, grid, controllers=task.designed_for)
                made[key] = self._submit(kind, [work(job, record=is_design)])
            return made[key]

        return work(
            Job("run", scenario, grid, name, case.design),
            record=needs_record(name, scenario),
            design=case.design is None and needs_design(name, scenario, grid),
        )

    def _submit(self, kind: Kind, batch: Sequence[_Work]) -> _Future:
        jobs = [list(work) for work in batch]  # Dask finds the futures in lists
        future: _Future = self._client.submit(
            pool.perform, self._id, __version__, jobs, key=self._key(kind)
        )
        return future

    def _fmu(self, path: Path) -> tuple[str, _Future]:
        if path not in self._sent:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                held = self._client.submit(pool.hold, self._fmus[path], key=self._key("fmu"))
            self._sent[path] = f"{len(self._sent)}/{path.name}", held
        return self._sent[path]

    def _key(self, kind: str) -> str:
        return f"ddfc_{kind}-{self._id}{next(self._numbers):08x}"


def _drained(finished: queue.SimpleQueue[_Future]) -> Iterator[_Future]:
    """Wait a moment for a finished task, then yield all that there are."""
    with suppress(queue.Empty):
        yield finished.get(timeout=_POLL_S)
        while True:
            yield finished.get_nowait()
