"""The three kinds of work in a sweep: making a record, making a design, and one run."""

import pickle
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import pandas as pd

from ddfc_fmi.errors import Fault, InputError, RunError
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.controllers.choosing import gains_of, needs_design
from ddfc_fmi.study.controllers.table import BUILT_IN, registered
from ddfc_fmi.study.design.grid_design import Design
from ddfc_fmi.study.design.measured_design import checked_on, design_for
from ddfc_fmi.study.design.trust import is_trusted
from ddfc_fmi.study.probing.probe import make_record
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.study.run import execute
from ddfc_fmi.study.scenario.schema import Scenario
from ddfc_fmi.sweeps.job_outcome import JobOutcome
from ddfc_fmi.sweeps.statuses import of_run, stopped

Kind = Literal["record", "design", "run"]


@dataclass(frozen=True)
class Job:
    """A piece of work, with all it needs but the FMU and the products of other jobs."""

    kind: Kind
    scenario: Scenario
    grid: GridMap
    controller: str = ""
    design: Design | None = None
    controllers: tuple[str, ...] = ()
    """All that a design is for."""

    def packed(self, seed: int) -> bytes:
        """Pickle the job for a seed. Files keep only their names, which is all a cause shows."""
        scenario, grid = self.scenario.model_copy(update={"seed": seed}), self.grid.model_copy()
        scenario._path, grid._path = Path(scenario.path.name), Path(grid.path.name)
        return pickle.dumps(replace(self, scenario=scenario, grid=grid))

    def do(
        self,
        fmu: Path,
        record: pd.DataFrame | None,
        design: Design | None,
        progress: Progress,
        *,
        own_fmu: bool,
    ) -> bytes | JobOutcome:
        """Return the pickled record or design, or else the outcome.

        Raises:
            RunError: This machine cannot do the job, though another might.
        """
        name, scenario, grid = self.controller, self.scenario, self.grid
        if name and name not in {*BUILT_IN, *scenario.overlays, *registered()}:
            raise RunError(f'the package of the controller "{name}" is not installed')
        trust: dict[str, float] = {}
        try:
            if self.kind == "record":
                return pickle.dumps(make_record(scenario, grid, fmu, progress))
            if self.kind == "design":
                assert record is not None
                made = design_for(scenario, grid, fmu, record, "design", progress, self.controllers)
                return pickle.dumps(made)
            if self.design and needs_design(name, scenario, grid):
                design = checked_on(self.design, scenario, grid, fmu, progress, [name])
            gains = gains_of([name], scenario)
            trust = {"trusted": float(is_trusted(design, gains))} if design else {}
            scenario = scenario.model_copy(update={"stop_out_of_step": True})
            result = execute(scenario, grid, fmu, [name], design, record, progress, explain=False)
            if (failure := result._errors.get(name)) is None or failure.fault is not Fault.MACHINE:
                outcome = of_run(result, name, own_fmu=own_fmu)
                return replace(outcome, numbers=outcome.numbers | trust)
        except InputError as error:
            return JobOutcome("refused", "; ".join(str(error).splitlines()))
        except RunError as error:
            failure = error
        except (ArithmeticError, ValueError) as error:  # numerical trouble, as in LAPACK
            failure = RunError(f"{type(error).__name__}: {error}")
        if failure.fault is Fault.MACHINE:  # as a row it would outlive its remedy
            raise failure
        return replace(stopped(failure, own_fmu=own_fmu), numbers=trust)
