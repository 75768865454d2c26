"""Trying a grid map on its FMU before a study relies on it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ddfc_fmi.errors import SimulationError
from ddfc_fmi.mapping.verify import physics_checks
from ddfc_fmi.mapping.verify.experiments import StepResponse, respond, trial_step_mw
from ddfc_fmi.mapping.verify.solver_step import check_solver_step
from ddfc_fmi.notebook import notebook_html, shortened
from ddfc_fmi.plant.gridmap import GridMap, load_grid
from ddfc_fmi.plant.obtain_fmu import Progress, fmu_for
from ddfc_fmi.plant.start_checks import MapCheck
from ddfc_fmi.plant.stepping import open_plant
from ddfc_fmi.stages import begin_stage


@dataclass(frozen=True, repr=False)
class Verification:
    """The result of `verify_grid`: each check has a `status`, a `subject` and a `message`."""

    checks: tuple[MapCheck, ...]

    @property
    def passed(self) -> bool:
        """Whether no check failed; there may be warnings."""
        return all(check.status != "failed" for check in self.checks)

    def __repr__(self) -> str:
        others = [f"{x.status}: {x.subject}: {x.message}" for x in self.checks if x.status != "ok"]
        return "\n  ".join([f"The grid map {outcome(self)}", *shortened(others)])

    def _repr_html_(self) -> str:
        worst_first = sorted(self.checks, key=lambda x: (x.status != "failed", x.status == "ok"))
        return notebook_html(f"The grid map {outcome(self)}", table=table(worst_first))


def outcome(result: Verification) -> str:
    """Say whether the map passes, as the rest of a sentence."""
    statuses = [check.status for check in result.checks]
    counts = f"{statuses.count('failed')} failed, {statuses.count('warning')} with a warning"
    return f"{'passes' if result.passed else 'does not pass'}: of {len(statuses)} checks, {counts}"


def table(checks: Iterable[MapCheck]) -> tuple[list[str], list[list[str]]]:
    """Format checks as a header and rows."""
    rows = [[x.status.replace("failed", "FAILED"), x.subject, x.message] for x in checks]
    return ["Result", "Subject", "Finding"], rows


def verify_grid(
    grid: str | Path, *, exporter: str | None = None, progress: Progress | None = None
) -> Verification:
    """Run a grid at rest and with a small step on each IBR, and check the map against physics.

    Raises a SimulationError if the FMU does not even run at rest.
    """
    loaded = load_grid(grid)
    begin_stage(progress, 1, 3, "Preparing the grid")
    fmu = fmu_for(loaded, exporter, progress)
    progress = progress or (lambda stage, share: None)
    begin_stage(progress, 2, 3)
    checks = list(_findings(loaded, fmu, progress))
    begin_stage(progress, 3, 3)
    progress("Halving the solver step", None)
    return Verification((*checks, check_solver_step(loaded, fmu)))


def _findings(grid: GridMap, fmu: Path, progress: Progress) -> Iterator[MapCheck]:
    for note in open_plant(grid, fmu).notes:
        yield MapCheck("warning", *note.split(": ", 1))
    progress("Running experiments", 0.0)
    rest = respond(grid, fmu, {})
    yield physics_checks.check_rest(grid, rest)
    yield from rest.start_checks

    responses: dict[str, StepResponse] = {}
    for done, (name, ibr) in enumerate(grid.ibrs.items(), 1):
        progress("Running experiments", done / (len(grid.ibrs) + 1))
        step_mw = trial_step_mw(ibr)
        try:
            responses[name] = respond(grid, fmu, {name: step_mw}).per_mw(rest, step_mw)
        except SimulationError as error:
            message = (
                f"a step of {step_mw:+.3g} MW ends the run; check the set-point's unit: {error}"
            )
            yield MapCheck("failed", f"ibrs.{name}", message)
    if not grid.ibrs:
        yield MapCheck("warning", "ibrs", "there is no IBR, so no response could be checked")
    yield from _responses(grid, responses)


def _responses(grid: GridMap, responses: dict[str, StepResponse]) -> Iterator[MapCheck]:
    tied = [name for name, area in grid.areas.items() if area.ties]
    of_tied = [unit for name, unit in responses.items() if grid.ibrs[name].area in tied]
    between = []
    if len(tied) > 1 and of_tied:
        between = [
            physics_checks.check_in_step(grid, of_tied),
            physics_checks.check_balance(grid, of_tied),
        ]
    in_step = bool(between) and between[0].status == "ok"
    for name, unit in responses.items():
        ibr = grid.ibrs[name]
        step_mw = trial_step_mw(ibr)
        if ibr.power:
            yield physics_checks.check_power(grid, name, step_mw, unit)
        else:
            yield MapCheck(
                "warning", f"ibrs.{name}", "with no power mapped, its unit is not proved"
            )
        frequency = physics_checks.check_frequency(grid, name, step_mw, unit)
        yield frequency
        if ibr.area in tied and frequency.status == "ok":
            yield physics_checks.check_area(grid, name, unit, in_step=in_step)
    yield from between
    for name in grid.areas:
        if name not in tied and len(grid.areas) > 1:
            yield MapCheck(
                "warning", f"areas.{name}", "it has no ties, so it is taken as an island"
            )
