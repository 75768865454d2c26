"""A bundled scenario, made ready for timing its parts."""

from ddfc_fmi.control.law.scheme import Estimator
from ddfc_fmi.plant import fmu_for
from ddfc_fmi.study.progress import Progress, silent
from ddfc_fmi.study.run import execute
from ddfc_fmi.study.scenario.schema import load_scenario
from ddfc_fmi.study.simulate import Simulated, estimators_for, simulate

CONTROLLERS = ("data-driven", "data-inverse")


class Study:
    """A scenario with its FMU built, its record taken and its design made."""

    def __init__(self, name: str) -> None:
        self.scenario, self.grid = load_scenario(name, {})
        self.fmu = fmu_for(self.grid)
        self.result = execute(self.scenario, self.grid, self.fmu, CONTROLLERS)

    def estimators(self, controller: str) -> list[Estimator]:
        """Return new estimators, one for each area."""
        design, record = self.result.design, self.result.record
        return estimators_for(controller, self.scenario, self.grid, design, record)

    def run(self, controller: str, progress: Progress = silent) -> Simulated:
        """Close the loop once."""
        learnt = self.result.design, self.result.record
        outcome = simulate(controller, self.scenario, self.grid, self.fmu, *learnt, progress)
        if outcome.failure:
            raise outcome.failure
        return outcome
