"""Feeding a plan's runs to a Dask cluster, a few at a time, so that memory stays flat."""

import queue
import secrets
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from distributed import Client, Future, KilledWorker

from ddfc_fmi.errors import RunError
from ddfc_fmi.files import read_bytes
from ddfc_fmi.study.controllers.choosing import needs_design, needs_record
from ddfc_fmi.study.design.measured_design import design_key
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.sweeps import pool
from ddfc_fmi.sweeps.jobs import Job, Kind
from ddfc_fmi.sweeps.journal import Journal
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


def dispatch(client: Client, plan: Plan, journal: Journal, progress: Progress) -> None:
    """Make every run that the journal lacks, and enter each as it finishes."""
    fmus = {path: read_bytes(path, MAX_FMU_MB) for path in {case.fmu for case in plan.cases}}
    fruitless = 0
    while 0 in journal.done:
        before = journal.done.count(1)
        try:
            _Round(client, plan, journal, fmus).complete(progress)
        except KilledWorker:
            # Dask gives up on a task after a few workers die under it, whoever killed them.
            fruitless = 0 if journal.done.count(1) > before else fruitless + 1
            if fruitless == _ROUNDS:
                raise RunError("the cluster's workers keep dying; see their logs") from None
        except (CancelledError, OSError):
            raise RunError(
                "the connection to the scheduler was lost, or the sweep was cancelled there; "
                "the same command resumes it"
            ) from None


class _Round:
    """One attempt at all the missing runs."""

    def __init__(
        self, client: Client, plan: Plan, journal: Journal, fmus: dict[Path, bytes]
    ) -> None:
        self._client, self._plan, self._journal, self._fmus = client, plan, journal, fmus
        self._id = secrets.token_hex(8)
        self._numbers = count()
        self._sent: dict[Path, tuple[str, _Future]] = {}

    def complete(self, progress: Progress) -> None:
        finished: queue.SimpleQueue[_Future] = queue.SimpleQueue()
        waiting: dict[_Future, list[int]] = {}
        runs, total, done = self._runs(), len(self._plan), self._journal.done.count(1)
        stage = f"Making {total:,} run{'s' * (total > 1)}"
        if done:
            stage = f"Resuming after {done:,} of {total:,} runs"
        unsent, run_s = total - done, _BATCH_S
        try:
            while done < total:
                threads = self._threads()  # a cluster may grow and shrink
                while unsent and len(waiting) < _AHEAD * max(threads, 1):
                    # Batches shrink towards the end, so that all threads finish together.
                    size = min(_BATCH_S / run_s, _MAX_BATCH, unsent / (4 * max(threads, 1)))
                    batch = dict(islice(runs, max(int(size), 1)))
                    future = self._submit("run", list(batch.values()))
                    waiting[future], unsent = list(batch), unsent - len(batch)
                    future.add_done_callback(finished.put)
                progress(stage if threads else "Waiting for the cluster's workers", done / total)
                for future in _drained(finished):
                    outcomes, elapsed_s = future.result()
                    for run, outcome in zip(waiting.pop(future), outcomes, strict=True):
                        self._journal.add(run, outcome)
                    done += len(outcomes)
                    run_s = max(elapsed_s / len(outcomes), run_s / 2, 1e-3)
        finally:
            self._release(list(waiting))

    def _threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError
        return sum(self._client.nthreads().values())

    def _release(self, waiting: list[_Future]) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # a lost cluster must not hide why the sweep ends
                self._client.cancel(waiting)
                self._client.run(pool.release, self._id, on_error="ignore")

    def _runs(self) -> Iterator[tuple[int, _Work]]:
        """Yield the missing runs, in an order that needs one record and design at a time."""
        plan = self._plan
        groups: dict[str, dict[str, list[int]]] = {}
        for index, case in enumerate(plan.cases):
            designs = groups.setdefault(case.record_key(), {})
            designs.setdefault(design_key(case.scenario), []).append(index)
        for designs in groups.values():
            for seed in plan.seeds:
                made: dict[Kind, _Future] = {}
                for indices in designs.values():
                    made.pop("design", None)
                    for index in indices:
                        for run, name in plan.runs_of(index, seed):
                            if not self._journal.done[run]:
                                yield run, self._run(plan.cases[index], seed, name, made)

    def _run(self, case: SweepCase, seed: int, name: str, made: dict[Kind, _Future]) -> _Work:
        """Describe a run, having submitted the record and design that it needs and `made` lacks."""
        scenario, grid = case.scenario, case.grid

        def work(job: Job, record: bool = False, design: bool = False) -> _Work:
            needs = (product("record") if record else None, product("design") if design else None)
            return _Work(job.packed(seed), *self._fmu(case.fmu), *needs)

        def product(kind: Kind) -> _Future:
            if kind not in made:
                job = work(
                    Job(kind, scenario, grid, controllers=tuple(self._plan.controllers)),
                    record=kind == "design",
                )
                made[kind] = self._submit(kind, [job])
            return made[kind]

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
