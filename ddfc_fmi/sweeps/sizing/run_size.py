"""Sizing from end to end: check, resume, search on the cluster, and report."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from ddfc_fmi.errors import InputError
from ddfc_fmi.files import check_folder
from ddfc_fmi.output_folder import OutputFolder
from ddfc_fmi.stages import begin_stage
from ddfc_fmi.study.progress import Progress, silent
from ddfc_fmi.sweeps.cluster import MAX_WORKERS, Cluster
from ddfc_fmi.sweeps.dispatch import Dispatcher, Task
from ddfc_fmi.sweeps.identity import identify
from ddfc_fmi.sweeps.job_outcome import JobOutcome
from ddfc_fmi.sweeps.journal import Journal, Key, open_journal
from ddfc_fmi.sweeps.plan import Plan, combinations, make_plan
from ddfc_fmi.sweeps.ranking import checked_shed_hz
from ddfc_fmi.sweeps.sizing.answer import Answer
from ddfc_fmi.sweeps.sizing.question import BATTERIES, Question
from ddfc_fmi.sweeps.sizing.result import Sizing
from ddfc_fmi.sweeps.sizing.search import Search
from ddfc_fmi.tables.write_csv import write_csv

_OUTPUTS = ("size.csv", "areas.csv", "runs.csv", "report.html")
_MOST_CASES = 200
_FEW_EVENTS = 4


def size(
    scenario: str | Path,
    *,
    shed_hz: float | None = None,
    events: str | Sequence[str] | None = None,
    parameter: str = BATTERIES,
    range: tuple[float, float] | None = None,
    controllers: Sequence[str] | None = None,
    vary: Mapping[str, Iterable[object]] | None = None,
    settings: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Sizing:
    """Find the least value of a parameter at which every event stays above a frequency.

    Each controller gets its own answer, within 2 %, and is designed anew at each value tried.

    Args:
        scenario: A bundled name or a TOML file.
        shed_hz: The frequency at which load is shed. By default it is the scenario's `shed_hz`,
            or else 59.5 Hz or 49 Hz.
        events: Inputs or patterns, such as "trip_*", each of which takes the place of the first
            event's input. By default every trip if that event is a trip, or else that event alone.
        parameter: The FMU's parameter to size.
        range: The lowest and the highest value to try.
        controllers: Size for these instead of the scenario's.
        vary: Values by scenario key, as for `sweep`. Each combination gets its own answers.
        settings: Scenario keys to override in every run.
        workers: How many processes to run on this machine; by default one for each core.
        scheduler: The address of a Dask scheduler to use instead.
        out: A folder for size.csv and the report. An interrupted search resumes from it.
        progress: Called with a stage and the share of it that is done, or None.

    Raises:
        InputError: A file or a value is wrong, or `out` holds other results. Nothing has run.
        RunError: The build or the cluster failed. Finished runs are kept in `out`.
    """
    progress, cluster = progress or silent, Cluster(workers, scheduler)
    if out is not None:
        check_folder(Path(out))
    names = [controllers] if isinstance(controllers, str) else controllers
    patterns = [events] if isinstance(events, str) else events
    begin_stage(progress, 1, 3)
    plan = make_plan(scenario, vary or {}, 1, names, settings or {}, None, progress)
    if len(plan.cases) > _MOST_CASES:
        raise InputError(f"the values make {len(plan.cases):,} cases; the limit is {_MOST_CASES}")
    varied = {key for axis in plan.axes for key in axis.keys}
    if f"parameters.{parameter}" in varied:
        raise InputError(f"varying parameters.{parameter}: it is the parameter to be sized")
    if shed_hz is not None and "shed_hz" in varied:
        raise InputError("varying shed_hz: leave out --shed-hz, which would replace every value")
    if shed_hz is not None:
        shed_hz = checked_shed_hz(shed_hz, {case.grid.nominal_hz for case in plan.cases})
    questions = [
        Question(case, plan.settings, values, parameter, patterns, range, shed_hz)
        for case, values in zip(plan.cases, combinations(plan.axes), strict=True)
    ]
    with open_journal(out, identify(plan, parameter), _OUTPUTS) as journal:
        begin_stage(progress, 2, 3)
        with _Runs(plan, journal, cluster, progress) as runs:
            answers = _answers(questions, plan.controllers, runs)
        result = Sizing(answers, plan)
        result.warnings += journal.notes
        if out is not None:
            from ddfc_fmi.sweeps.sizing.report import write_report

            begin_stage(progress, 3, 3)
            progress("Writing the report", None)
            with OutputFolder(Path(out), ["size.csv", "report.html"]) as output:
                write_csv(result.sizes, output.stage / "size.csv")
                write_csv(result.areas, output.stage / "areas.csv")
                write_csv(result.runs, output.stage / "runs.csv")
                write_report(result, plan, output.stage / "report.html")
    return result


class _Runs(ExitStack):
    """Outcomes from the journal, or else from a cluster that starts when it is first needed."""

    def __init__(self, plan: Plan, journal: Journal, cluster: Cluster, progress: Progress) -> None:
        super().__init__()
        self._journal, self._cluster, self._progress = journal, cluster, progress
        self._plan, self._known = plan, dict(journal.read())
        self._dispatcher: Dispatcher | None = None

    def outcomes(self, tasks: Sequence[Task], stage: str) -> list[JobOutcome]:
        if missing := list({x.key: x for x in tasks if x.key not in self._known}.values()):
            if self._dispatcher is None:
                client = self.enter_context(self._cluster.connect(self._progress, MAX_WORKERS))
                self._dispatcher = self.enter_context(Dispatcher(client, self._plan, keep=True))
            self._dispatcher.complete(missing, self._enter, self._progress, stage)
        return [self._known[task.key] for task in tasks]

    def _enter(self, key: Key, outcome: JobOutcome) -> None:
        self._journal.add(key, outcome)
        self._known[key] = outcome


def _answers(questions: list[Question], controllers: list[str], runs: _Runs) -> list[Answer]:
    """Advance all searches together, so that they keep the cluster busy."""
    places = _places(questions[0], runs)
    answers = [
        Answer(own, name, Search(sorted(own.events, key=lambda x: places.get(x, 0)), own.ladder))
        for own in questions
        for name in controllers
    ]
    going = answers
    for number in count(1):
        wanted = [(answer, trial) for answer in going for trial in answer.search.wanted()]
        if not wanted:
            break
        going = list(dict.fromkeys(answer for answer, _ in wanted))
        tasks = [answer.question.task(answer.controller, trial) for answer, trial in wanted]
        values = {trial.value for _, trial in wanted}
        where = f"{len(values)} values" if len(values) > 1 else f"{min(values):g}"
        stage = f"Round {number}: {len(tasks):,} run{'s' * (len(tasks) > 1)} at {where}"
        for (answer, trial), outcome in zip(wanted, runs.outcomes(tasks, stage), strict=True):
            answer.enter(trial, outcome)
    return answers


def _places(question: Question, runs: _Runs) -> dict[str, int]:
    """Rank the events by their start: in turn by the worst area's fall, and by all areas' fall."""
    events = question.events
    if len(events) <= _FEW_EVENTS:
        return {}
    tasks = list(map(question.glimpse, events))
    starts = runs.outcomes(tasks, f"Ranking {len(events):,} events by their first seconds")
    numbers = {event: outcome.numbers for event, outcome in zip(events, starts, strict=True)}
    deepest = sorted(events, key=lambda event: numbers[event].get("lowest_hz", -math.inf))
    largest = sorted(events, key=lambda event: -numbers[event].get("iae_mhz_s", math.inf))
    order = dict.fromkeys(event for pair in zip(deepest, largest, strict=True) for event in pair)
    return {event: place for place, event in enumerate(order)}
