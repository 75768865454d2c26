"""What a run returns, and the files it is saved as."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ddfc_fmi import __version__
from ddfc_fmi.errors import RunError
from ddfc_fmi.files import write_text
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.grid_design import Design
from ddfc_fmi.study.scenario import Scenario
from ddfc_fmi.study.scores import final_window
from ddfc_fmi.tables.write_csv import write_csv


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `run`.

    Attributes:
        traces: Each controller's trace, with the columns of its CSV file.
        scores: A row for each controller; all NaN for one that stopped early.
        failures: Why each controller that stopped early did so. Its trace ends there.
        notes: Warnings about the grid map or the FMU.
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
        return f"Result of {self.scenario.name}\n{self.scores.round(2).to_string()}"

    def save(self, folder: str | Path) -> Path:
        """Write the traces, record, design, metrics and report. Return the report's path."""
        from ddfc_fmi.study.run_report import write_report

        folder = Path(folder)
        for name, trace in self.traces.items():
            path = folder / f"{name}.csv"
            if (
                write_trace(trace, path, complete=name not in self.failures) != path
                and path.is_file()
            ):
                path.replace(folder / f"{name}.earlier.csv")  # it would pass for this run's
        if self.record is not None:
            write_trace(self.record, folder / "record.csv", complete=True)
        if self.design is not None:
            self.design.save(folder / "design.json")
        write_text(folder / "metrics.json", json.dumps(_metrics(self), indent=2) + "\n")
        write_report(self, folder / "report.html")
        return folder / "report.html"


class IncompleteRunError(RunError):
    """A controller's run stopped early. `result` holds everything up to then."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


def write_trace(trace: pd.DataFrame, path: Path, *, complete: bool) -> Path:
    """Write a trace to `path`, or to NAME.incomplete.csv, so it cannot pass for a whole one."""
    partial = path.with_suffix(f".incomplete{path.suffix}")
    write_csv(trace, path if complete else partial)
    if complete:
        partial.unlink(missing_ok=True)
    return path if complete else partial


def _metrics(result: Result) -> dict[str, object]:
    controllers: dict[str, object] = {}
    for name, trace in result.traces.items():
        if name in result.failures:
            controllers[name] = {"status": "incomplete", "cause": result.failures[name]}
            continue
        scores = result.scores.loc[name].to_dict()
        final = trace[final_window(trace)].mean()
        controllers[name] = {
            "status": "complete",
            **{key: None if math.isnan(value) else value for key, value in scores.items()},
            "final_estimate_mw": {area: final[f"{area}.estimate_mw"] for area in result.grid.areas},
        }
    return {
        "format": "ddfc-metrics",
        "format_version": 1,
        "ddfc_version": __version__,
        "scenario": result.scenario.name,
        "seed": result.scenario.seed,
        "controllers": controllers,
    }
