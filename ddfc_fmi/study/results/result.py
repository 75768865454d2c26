"""What a run returns, and the files it is saved as."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from ddfc_fmi.errors import RunError
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.design.grid_design import Design
from ddfc_fmi.study.results.verdict import Verdict, of_finished, of_stopped
from ddfc_fmi.study.scenario.schema import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `run`.

    Attributes:
        traces: Each controller's trace, with the columns of its CSV file.
        scores: A row for each controller; all NaN for one that stopped early.
        failures: Why each controller that stopped early did so. Its trace ends there,
            or is absent after Ctrl-C.
        notes: Warnings about the grid, its map or the FMU.
        design: None if no controller needed one.
        record: The probing record; None if the grid was not probed.
    """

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

    def __repr__(self) -> str:
        table = self.scores.round(2).assign(verdict=[v.status for v in self.verdicts.values()])
        return f"Result of {self.scenario.name}\n{table.to_string()}"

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

    def save(self, folder: str | Path) -> Path:
        """Write the traces, record, design, metrics and report. Return the report's path.

        Files of an earlier run that this one does not replace are renamed NAME.earlier.EXT.
        """
        from ddfc_fmi.study.results.files import RunFolder

        with RunFolder(Path(folder)) as output:
            output.write(self)
        return Path(folder, "report.html")


class IncompleteRunError(RunError):
    """A controller's run stopped early. `result` holds everything up to then."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `result` holds the controllers that had finished."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
