"""Putting a sizing into the words and tables of its report."""

import math
from pathlib import Path

from ddfc_fmi.report.page import Table
from ddfc_fmi.report.size_page import SizePage, write_size_page
from ddfc_fmi.study.controllers.table import kind_of
from ddfc_fmi.sweeps.axes import shown
from ddfc_fmi.sweeps.plan import Plan
from ddfc_fmi.sweeps.sizing.answer import Answer, megawatts
from ddfc_fmi.sweeps.sizing.result import Sizing, table

_MOST_NEAREST = 10


def write_report(result: Sizing, plan: Plan, path: Path) -> None:
    """Write one HTML file that needs nothing else."""
    answers = result._answers
    leading = max(answers, key=_prominence)
    leading_keys = len(result._keys) + 1
    areas = [
        [*map(shown, row[: leading_keys + 1]), *map(megawatts, row[leading_keys + 1 :])]
        for row in result.areas.itertuples(index=False, name=None)
    ]
    header = ["Controller", "Area", "Batteries, MW", "Most power used, MW", "Most energy used, MWh"]
    page = SizePage(
        title=f"{plan.title}: sizing of {leading.question.parameter}",
        conclusion=_conclusion(leading),
        figure=result.plot(),
        is_curve=bool(plan.axes) and len(plan.axes[-1].points) > 1,
        sizes=table(result),
        others=[x.sentence() for x in answers if x is not leading and x.value is None],
        warnings=result.warnings,
        areas=([*result._keys, *header], areas),
        nearest=_nearest(leading),
        out_of_step=(
            [*result._keys, "Controller", "Events"],
            [
                [
                    *map(shown, x.question.varied.values()),
                    x.controller,
                    "; ".join(map(x.described, x.apart)),
                ]
                for x in answers
                if x.apart
            ],
        ),
        assumptions=result.assumptions,
        settings=[f"{key}={shown(value)}" for key, value in plan.settings.items()],
        runs=len(result.runs),
        varied=len(result._keys),
    )
    write_size_page(path, page)


def _prominence(answer: Answer) -> tuple[bool, bool, bool]:
    """Lead with the recommended controller, on the grid as it is, or else with any answer."""
    is_unscaled = all(value == 1 for value in answer.question.varied.values())
    layered = kind_of(answer.controller, answer.question.case.scenario).layered
    return layered, is_unscaled, answer.value is not None


def _conclusion(answer: Answer) -> tuple[str, list[str], str]:
    deciding = answer.deciding
    more = [f"The deciding event is {answer.described(deciding.event)}."] if deciding else []
    tone = "bad" if answer.value is None else "warning" if any(answer.warnings()) else "good"
    return answer.sentence(), more, tone


def _nearest(answer: Answer) -> Table:
    """List the events that come nearest to load shedding at an answer."""
    inputs, shed_hz = answer.question.case.grid.inputs, answer.question.shed_hz
    rows = [
        [trial.event, inputs[trial.event].description, f"{hz:.3f}", f"{1e3 * (hz - shed_hz):+,.0f}"]
        for trial in sorted(answer.cleared, key=answer.lowest_hz)[:_MOST_NEAREST]
        if not math.isnan(hz := answer.lowest_hz(trial))
    ]
    return ["Event", "Description", "Lowest, Hz", "Margin, mHz"], rows
