"""Feeding a plan's runs to a Dask cluster, a few at a time, so that memory stays flat."""

import queue
import secrets
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import count, islice
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker

from ddfc_fmi import __version__
from ddfc_fmi.errors import RunError
from ddfc_fmi.study.controllers import needs_design, needs_record
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.study.sweep import pool
from ddfc_fmi.study.sweep.jobs import Job
from ddfc_fmi.study.sweep.journal import Journal
from ddfc_fmi.study.sweep.plan import Case, Plan

_Future = Future[Any]
_AHEAD = 32
"""Runs submitted for each thread: enough to keep it busy while others wait for a record."""
_POLL_S = 1.0
_ROUNDS = 3


def dispatch(client: Client, plan: Plan, journal: Journal, progress: Progress) -> None:
    """Make every run that the journal lacks, and enter each as it finishes."""
    fruitless = 0
    while 0 in journal.done:
        before = journal.done.count(1)
        try:
            _Round(client, plan, journal).complete(progress)
        except KilledWorker:
            # Dask gives up on a task after a few workers die under it, whoever killed them.
            fruitless = 0 if journal.done.count(1) > before else fruitless + 1
            if fruitless == _ROUNDS:
                raise RunError("the cluster's workers keep dying; see their logs") from None
        except (CancelledError, OSError) as error:
            cause = "the sweep was cancelled there" if client.status == "running" else error
            raise RunError(f"the connection to the scheduler was lost: {cause}") from None


class _Round:
    def __init__(self, client: Client, plan: Plan, journal: Journal) -> None:
        self._client, self._plan, self._journal = client, plan, journal
        self._id = secrets.token_hex(8)
        self._numbers = count()
        self._fmus: dict[Path, tuple[str, _Future]] = {}

    def complete(self, progress: Progress) -> None:
        finished: queue.SimpleQueue[_Future] = queue.SimpleQueue()
        waiting: dict[_Future, int] = {}
        runs, total = self._runs(), len(self._plan)
        done, threads = self._journal.done.count(1), self._threads()
        stage = f"Resuming after {done:,} of {total:,} runs" if done else f"Making {total:,} runs"
        try:
            while done < total:
                progress(stage if threads else "Waiting for the cluster's workers", done / total)
                room = _AHEAD * max(threads, 1) - len(waiting)
                for run, future in islice(runs, max(room, 0)):
                    waiting[future] = run
                    future.add_done_callback(finished.put)
                try:
                    future = finished.get(timeout=_POLL_S)
                except queue.Empty:
                    threads = self._threads()
                    continue
                self._journal.add(waiting.pop(future), future.result())
                done += 1
                if not done % _AHEAD:  # the cluster may have grown
                    threads = self._threads()
            progress(stage, 1.0)
        finally:
            self._release(list(waiting))

    def _threads(self) -> int:
        if self._client.status != "running":
            raise OSError("it has closed")
        return sum(self._client.nthreads().values())

    def _release(self, waiting: list[_Future]) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # a lost cluster must not hide why the sweep ends
                self._client.cancel(waiting)
                self._client.run(pool.release, self._id, on_error="ignore", callback_timeout=10)

    def _runs(self) -> Iterator[tuple[int, _Future]]:
        """Submit each missing run when asked, in an order that needs one record at a time."""
        plan = self._plan
        groups: dict[str, dict[str, list[int]]] = {}
        for index, case in enumerate(plan.cases):
            designs = groups.setdefault(case.record_key(), {})
            designs.setdefault(case.scenario.design.model_dump_json(), []).append(index)
        for designs in groups.values():
            for seed in plan.seeds:
                made: dict[str, _Future] = {}
                for indices in designs.values():
                    made.pop("design", None)
                    for index in indices:
                        for run, name in plan.runs_of(index, seed):
                            if not self._journal.done[run]:
                                yield run, self._run(plan.cases[index], seed, name, made)

    def _run(self, case: Case, seed: int, name: str, made: dict[str, _Future]) -> _Future:
        """Submit a run, after the record and the design that it needs and `made` lacks."""
        scenario, grid = case.scenario, case.grid
        designs = case.design is None and needs_design(name, scenario, grid)
        learns = needs_record(name, scenario)
        if (designs or learns) and "record" not in made:
            made["record"] = self._submit(Job("record", scenario, grid), case, seed)
        if designs and "design" not in made:
            made["design"] = self._submit(Job("design", scenario, grid), case, seed, made["record"])
        job = Job("run", scenario, grid, name, case.design)
        record, design = made["record"] if learns else None, made["design"] if designs else None
        return self._submit(job, case, seed, record, design)

    def _submit(
        self,
        job: Job,
        case: Case,
        seed: int,
        record: _Future | None = None,
        design: _Future | None = None,
    ) -> _Future:
        name, fmu = self._fmu(case.fmu)
        number = next(self._numbers)
        arguments = (self._id, __version__, name, fmu, job.packed(seed), record, design)
        key = f"ddfc_{job.kind}-{self._id}{number:08x}"
        future: _Future = self._client.submit(pool.perform, *arguments, key=key)
        return future

    def _fmu(self, path: Path) -> tuple[str, _Future]:
        if path not in self._fmus:
            number = len(self._fmus)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                key = f"ddfc_fmu-{self._id}{number:08x}"
                held = self._client.submit(pool.hold, path.read_bytes(), key=key)
            self._fmus[path] = f"{number}/{path.name}", held
        return self._fmus[path]
