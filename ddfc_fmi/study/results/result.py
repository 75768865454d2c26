"""What a run returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ddfc_fmi.errors import RunError
from ddfc_fmi.notebook import notebook_html, shortened
from ddfc_fmi.study.results.conclusion import conclude, title
from ddfc_fmi.study.results.files import RunFolder
from ddfc_fmi.study.results.findings import Findings, judged_table, statement

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        table = self.scores[["nadir_mhz", "settling_s", "energy_mwh"]].round(2)
        table.insert(0, "verdict", [verdict.status for verdict in self.verdicts.values()])
        lines = [f"Result of {self.scenario.name}", conclude(self).headline, table.to_string()]
        return "\n".join([*lines, *(f"warning: {line}" for line in shortened(self.warnings))])

    def _repr_html_(self) -> str:
        assumed = [f"Assumed: {line}" for line in self.assumptions]
        lines = [*filter(None, [self.conclusion, statement(self)]), *assumed]
        return notebook_html(title(self), lines, self.warnings, judged_table(self))

    @property
    def conclusion(self) -> str:
        """Whether load would be shed, and what the controller gained and needed, in sentences."""
        return str(conclude(self))

    def plot(self, signal: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw one signal under every controller, and return the Matplotlib axes.

        Args:
            signal: A column of the traces, such as "area2.estimate_mw". By default, the frequency
                in Hz of the area that falls furthest, with the shedding threshold.
            ax: Axes to draw on, in place of a new pyplot figure.
        """
        from ddfc_fmi.study.results.plot import plot_signal

        return plot_signal(self, signal, ax)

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
