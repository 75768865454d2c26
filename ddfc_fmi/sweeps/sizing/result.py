"""What `size` returns."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ddfc_fmi.notebook import notebook_html
from ddfc_fmi.study import assumptions
from ddfc_fmi.study.controllers.table import looks
from ddfc_fmi.sweeps.axes import shown
from ddfc_fmi.sweeps.plan import Plan
from ddfc_fmi.sweeps.sizing.answer import Answer, listed, megawatts
from ddfc_fmi.sweeps.sizing.search import Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sizing:
    """The outcome of `size`. Each table starts with the varied keys and the controller.

    Attributes:
        sizes: The rows of size.csv: `value` (NaN if none suffices), `battery_mw`, the deciding
            `event`, and its `nadir_hz`.
        areas: The rows of areas.csv: at each answer, every area's `battery_mw`, and the most
            that its IBRs gave in any event, as `peak_mw` and `energy_mwh`.
        runs: The rows of runs.csv: every run of the search.
        out_of_step: Each `event` that lost synchronism at every value, which no answer covers.
        sentences: Each row of `sizes` in words.
        warnings: What the answers should not be read without.
        assumptions: For an imported grid, where it is not the planner's own.
    """

    def __init__(self, answers: Sequence[Answer], plan: Plan) -> None:
        self._answers, self._axes, self._controllers = answers, plan.axes, plan.controllers
        self._keys = [key for axis in plan.axes for key in axis.keys]
        self.sizes = self._table(_size, "value battery_mw event nadir_hz")
        self.areas = self._table(_areas, "area battery_mw peak_mw energy_mwh")
        self.runs = self._table(_runs, "value battery_mw event shedding lowest_hz status cause")
        self.out_of_step = self._table(lambda x: ([event] for event in x.apart), "event")
        self.sentences = [answer.sentence() for answer in answers]
        self.warnings = [*plan.notes, *_warnings(answers), *_unlike(answers)]
        is_fixed = not answers[0].question.sizes_ibrs
        self.assumptions = assumptions.sentences(plan.cases[0].grid, with_size=is_fixed)

    def __repr__(self) -> str:
        return "\n".join([*self.sentences, *(f"warning: {line}" for line in self.warnings)])

    def _repr_html_(self) -> str:
        lines = [*self.sentences, *(f"Assumed: {line}" for line in self.assumptions)]
        return notebook_html("Sizing", lines, self.warnings, table(self))

    def plot(self) -> "Figure":
        """Draw the answers against the last varied key, or else the nadir against the value."""
        from ddfc_fmi.report.size_page import Line, curve_figure

        if not self._axes or len(self._axes[-1].points) < 2:
            return self._search_figure()
        question, axis = self._answers[0].question, self._axes[-1]
        places = [point[0] for point in axis.points]
        numbers = [x for x in places if isinstance(x, int | float)]
        column = "battery_mw" if question.sizes_ibrs else "value"
        groups: dict[str, list[float]] = {}
        for answer, value in zip(self._answers, self.sizes[column], strict=True):
            others = [shown(x) for key, x in answer.question.varied.items() if key not in axis.keys]
            groups.setdefault(", ".join([answer.controller, *others]), []).append(value)
        return curve_figure(
            [Line(name, look, groups[name]) for name, look in looks(groups).items()],
            numbers if len(numbers) == len(places) else axis.labels(),
            axis.name.replace("parameters.", ""),
            "Batteries needed, MW" if question.sizes_ibrs else f"Least {question.parameter}",
        )

    def _search_figure(self) -> "Figure":
        from ddfc_fmi.report.size_page import Line, search_figure

        question, lines = self._answers[0].question, []
        for answer, look in zip(self._answers, looks(self._controllers).values(), strict=False):
            search, counted = answer.search, answer.search.counted()
            values = search.values() if counted else []
            tried = [[Trial(x, e) for e in counted if (x, e) in search.found] for x in values]
            worst = [max(trials, key=lambda x: search.found[x].depth) for trials in tried if trials]
            xs = [answer.total_mw(x.value) if question.sizes_ibrs else x.value for x in worst]
            found = [x for x, trial in zip(xs, worst, strict=True) if trial.value == answer.value]
            lowest_hz = list(map(answer.lowest_hz, worst))
            lines.append((Line(answer.controller, look, lowest_hz), xs, found))
        label = "Batteries, MW" if question.sizes_ibrs else question.parameter
        return search_figure(lines, question.shed_hz, label)

    def _table(self, rows: Callable[[Answer], Iterable[list[object]]], names: str) -> pd.DataFrame:
        return pd.DataFrame(
            [
                [*map(_cell, answer.question.varied.values()), answer.controller, *row]
                for answer in self._answers
                for row in rows(answer)
            ],
            columns=[*self._keys, "controller", *names.split()],
        )


def table(result: Sizing) -> tuple[list[str], list[list[str]]]:
    """Format the answers as a header and rows."""
    rows = [
        [
            *map(shown, answer.question.varied.values()),
            answer.controller,
            answer.deciding.event if answer.deciding else "-",
            "none suffices" if answer.value is None else f"{answer.value:g}",
            "-" if answer.value is None else megawatts(answer.battery_mw),
            f"{answer.lowest_hz(answer.deciding):.3f}".replace("nan", "-"),
            answer.count_apart if answer.apart or answer.value is not None else "-",
        ]
        for answer in result._answers
    ]
    header = ["Controller", "Deciding event", result._answers[0].question.parameter]
    return [*result._keys, *header, "Batteries, MW", "Nadir, Hz", "Events out of step"], rows


def _cell(value: object) -> object:
    return value if isinstance(value, int | float) else shown(value)


def _size(answer: Answer) -> Iterator[list[object]]:
    value, trial = math.nan if answer.value is None else answer.value, answer.deciding
    yield [value, answer.battery_mw, trial.event if trial else "", answer.lowest_hz(trial)]


def _areas(answer: Answer) -> Iterator[list[object]]:
    ratings_mw = {} if answer.value is None else answer.question.ratings_mw(answer.value)
    for area, rating_mw in ratings_mw.items():
        keys = (f"{area}.peak_mw", f"{area}.energy_mwh")
        yield [area, rating_mw, *(max(answer.number(x, k) for x in answer.cleared) for k in keys)]


def _runs(answer: Answer) -> Iterator[list[object]]:
    totals_mw = {value: answer.total_mw(value) for value in answer.search.values()}
    for trial, outcome in sorted(answer.outcomes.items()):
        standing, lowest_hz = answer.search.found[trial].standing, answer.lowest_hz(trial)
        where = [trial.value, totals_mw[trial.value], trial.event]
        yield [*where, standing, lowest_hz, outcome.status, outcome.cause]


def _warnings(answers: Sequence[Answer]) -> Iterator[str]:
    """Give each warning once, with the answers that it concerns unless that is all of them."""
    concerned: dict[str, list[str]] = {}
    for answer in answers:
        name = " with ".join(filter(None, [answer.controller, answer.question.label]))
        for line in answer.warnings():
            concerned.setdefault(line, []).append(name)
    for line, names in concerned.items():
        yield line if len(names) == len(answers) else f"under {'; '.join(names)}: {line}"


def _unlike(answers: Sequence[Answer]) -> Iterator[str]:
    """Warn of an answer that may be lower only because it gives up on more events."""
    found = [answer for answer in answers if answer.value is not None]
    for answer in found:
        others = (other for other in found if other.question is answer.question)
        if saved := [x for other in others for x in answer.apart if x not in other.apart]:
            name = " with ".join(filter(None, [answer.controller, answer.question.label]))
            yield (
                f"the answer of {name} cannot be compared with the others: it leaves out "
                f"{listed(list(dict.fromkeys(saved)))}, which another controller keeps in step"
            )
