"""What a run found: its traces and scores, each verdict, and what the user is to be warned of."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from ddfc_fmi.control.margins.whole_loop import SAFE_MARGIN
from ddfc_fmi.errors import RunError
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study import assumptions
from ddfc_fmi.study.controllers.choosing import gains_of
from ddfc_fmi.study.controllers.table import kind_of
from ddfc_fmi.study.design import trust
from ddfc_fmi.study.design.grid_design import Design
from ddfc_fmi.study.results.scores import table
from ddfc_fmi.study.results.shedding import Dip, dip_of, threshold_hz
from ddfc_fmi.study.results.verdict import Verdict, of_finished, of_stopped
from ddfc_fmi.study.scenario.schema import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """All of a `Result` that its files and its report are made from."""

    traces: dict[str, pd.DataFrame]
    scores: pd.DataFrame
    failures: dict[str, str]
    notes: tuple[str, ...]
    design: Design | None
    record: pd.DataFrame | None
    scenario: Scenario
    grid: GridMap
    fmu: Path
    _errors: dict[str, RunError] = field(default_factory=dict)
    _margins: dict[str, float] = field(default_factory=dict)

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        """How each controller's run ended: a `status` and its `cause`."""
        verdicts = {}
        for name, settling_s in zip(self.scores.index, self.scores["settling_s"], strict=True):
            if name in self.failures:
                error = self._errors.get(name) or RunError(self.failures[name])
                verdicts[name] = of_stopped(self.traces.get(name), error, self.grid)
            else:
                trace = self.traces[name]
                verdicts[name] = of_finished(trace, settling_s, self.scenario, self.grid)
        return verdicts

    @property
    def shed_hz(self) -> float:
        """The frequency at which load is taken to be shed."""
        return threshold_hz(self.scenario, self.grid)

    @cached_property
    def dips(self) -> dict[str, Dip]:
        """Each run's `lowest_hz`, and its `shedding`: "sheds", "clear" or "unknown"."""
        relays_mw = shed_mw(self)
        return {
            name: dip_of(own, self.verdicts[name], self.grid, self.shed_hz, relays_mw.get(name, 0))
            for name, own in self.traces.items()
            if len(own)
        }

    @property
    def warnings(self) -> list[str]:
        """The notes, then the controllers that did harm, then the doubts about the design."""
        return [*self.notes, *alarms(self), *of_design(self)]

    @property
    def assumptions(self) -> list[str]:
        """For an imported grid, where it is not the planner's own, in sentences."""
        return assumptions.sentences(self.grid)

    @property
    def trusted(self) -> bool:
        """Whether there is a design whose evidence is good, and no run of it went wrong."""
        return bool(
            self.design and trust.is_trusted(self.design, _gains(self)) and not _failed(self)
        )


def alarms(found: Findings) -> list[str]:
    """List the controllers that did harm, or may, and those under which load was shed."""
    verdicts = found.verdicts.items()
    lines = [f"{name} is {own.status}: {own.cause}" for name, own in verdicts if own.alarming]
    lines += [
        f"under {name}, relays shed {round(mw, 1):,.10g} MW of load"
        for name, mw in shed_mw(found).items()
        if mw > 0
    ]
    return lines + [
        f"{name} has a measured margin of only {margin:.2f}, where {SAFE_MARGIN} is safe"
        for name, margin in found._margins.items()
        if margin < SAFE_MARGIN
    ]


def shed_mw(found: Findings) -> dict[str, float]:
    """Return the load that relays had shed by the end of each run, if the map names any."""
    columns = [f"{name}.shed_mw" for name, area in found.grid.areas.items() if area.shed]
    traces = found.traces.items() if columns else ()
    return {name: float(trace[columns].iloc[-1].sum()) for name, trace in traces if len(trace)}


def judged_table(found: Findings) -> tuple[list[str], list[list[str]]]:
    """Format the scores, with each verdict beside its controller's name."""
    (first, *header), rows = table(found.scores)
    judged = [[name, found.verdicts[name].status, *cells] for name, *cells in rows]
    return [first, "Verdict", *header], judged


def of_design(found: Findings) -> list[str]:
    """List the notes on the design, if there is one, and what speaks against it."""
    return (
        [*found.design.notes, *trust.warnings(found.design, _gains(found))] if found.design else []
    )


def statement(found: Findings) -> str:
    """Say how far the design is trusted. A run that went wrong outweighs any margin."""
    if failed := _failed(found):
        return (
            f"The design is not trusted: in this run {' and '.join(failed)}, whatever its margins "
            "for small signals."
        )
    return trust.statement(found.design, _gains(found)) if found.design else ""


def _gains(found: Findings) -> set[str]:
    return gains_of(found.scores.index, found.scenario)


def _failed(found: Findings) -> list[str]:
    own = {n: v for n, v in found.verdicts.items() if n not in found.scenario.overlays}
    return [f"{n} is {v.status}" for n, v in own.items() if v.unstable and kind_of(n).gains]
