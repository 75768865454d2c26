"""What a run returns."""

from dataclasses import dataclass
from pathlib import Path

from ddfc_fmi.errors import RunError
from ddfc_fmi.study.results.files import RunFolder
from ddfc_fmi.study.results.findings import Findings


@dataclass(frozen=True, eq=False, repr=False)
class Result(Findings):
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

    def __repr__(self) -> str:
        table = self.scores.round(2).assign(verdict=[v.status for v in self.verdicts.values()])
        return f"Result of {self.scenario.name}\n{table.to_string()}"

    def save(self, folder: str | Path) -> Path:
        """Write the traces, record, design, metrics and report. Return the report's path.

        Files of an earlier run that this one does not replace are renamed NAME.earlier.EXT.
        """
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
