"""The files that a run is saved as."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pandas as pd

from ddfc_fmi.errors import InputError
from ddfc_fmi.files import write_text
from ddfc_fmi.input_files import is_input, unrecorded
from ddfc_fmi.output_folder import OutputFolder
from ddfc_fmi.study.assumptions import added_battery_mw
from ddfc_fmi.study.controllers.table import BUILT_IN, registered
from ddfc_fmi.study.design.grid_design import Design
from ddfc_fmi.study.results.findings import Findings, shed_mw
from ddfc_fmi.study.results.scores import final_window
from ddfc_fmi.tables.write_csv import write_csv
from ddfc_fmi.version import __version__


class RunFolder(OutputFolder):
    """The output folder of `run`."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder, ("metrics.json", "report.html"), self._earlier_files)
        self._keeps_design = False  # the run used the folder's design, whose record still belongs

    def write(self, result: Findings) -> None:
        """Stage the files, the report last: the rest is kept if that fails."""
        from ddfc_fmi.study.results.report import write_report

        for name, trace in result.traces.items():
            write_trace(trace, self.stage / f"{name}.csv", complete=name not in result.failures)
        record = self.stage / "record.csv"  # which a run stages as soon as it has probed
        if result.record is not None and not record.exists():
            write_trace(result.record, record, complete=True)
        if result.design is not None:
            held = self.folder / "design.json"
            with suppress(InputError), unrecorded():  # each run measures the loop anew
                self._keeps_design = Design.load(held).areas == result.design.areas
            if not (self._keeps_design and is_input(held)):
                result.design.save(self.stage / "design.json")
        write_text(self.stage / "metrics.json", json.dumps(_metrics(result), indent=2) + "\n")
        write_report(result, self.stage / "report.html")

    def _earlier_files(self) -> Iterator[str]:
        stems = [*BUILT_IN, *registered()]
        stems += [path.name.partition(".incomplete")[0] for path in self.stage.glob("*.csv")]
        with suppress(OSError, ValueError, LookupError, TypeError):
            stems += json.loads((self.folder / "metrics.json").read_bytes())["controllers"]
            # With no metrics, a record or a design here is one that the user made apart.
            if not self._keeps_design:
                stems.append("record")
                yield "design.json"
        held = {path.name for path in self.folder.iterdir()}
        names = (f"{stem}{ending}" for stem in stems for ending in (".csv", ".incomplete.csv"))
        yield from (name for name in names if name in held)


def write_trace(trace: pd.DataFrame, path: Path, *, complete: bool) -> Path:
    """Write a trace to `path`, or to NAME.incomplete.csv, so it cannot pass for a whole one."""
    partial = path.with_suffix(f".incomplete{path.suffix}")
    write_csv(trace, path if complete else partial)
    if complete:
        partial.unlink(missing_ok=True)
    return path if complete else partial


def _metrics(result: Findings) -> dict[str, object]:
    controllers: dict[str, object] = {}
    shed = shed_mw(result)
    for name in result.scores.index:
        verdict = result.verdicts[name]
        judged: dict[str, object] = {"verdict": verdict.status, "verdict_cause": verdict.cause}
        judged |= {"shed_mw": shed[name]} if name in shed else {}
        if dip := result.dips.get(name):
            judged |= {"lowest_hz": dip.lowest_hz, "shedding": dip.shedding}
        if name in result.failures:
            controllers[name] = {"status": "incomplete", "cause": result.failures[name], **judged}
            continue
        scores = result.scores.loc[name].to_dict()
        trace = result.traces[name]
        final = trace[final_window(trace)].mean()
        controllers[name] = {
            "status": "complete",
            **judged,
            **{key: None if math.isnan(value) else value for key, value in scores.items()},
            **({"margin": result._margins[name]} if name in result._margins else {}),
            "final_estimate_mw": {area: final[f"{area}.estimate_mw"] for area in result.grid.areas},
        }
    return {
        "format": "ddfc-metrics",
        "format_version": 1,
        "ddfc_version": __version__,
        "scenario": result.scenario.name,
        "seed": result.scenario.seed,
        "shed_hz": result.shed_hz,
        "warnings": result.warnings,
        **_assumptions(result),
        "controllers": controllers,
    }


def _assumptions(result: Findings) -> dict[str, object]:
    if not (assumed := result.grid.assumptions):
        return {}
    figures = {
        "typical_share": assumed.typical_share,
        "added_battery_mw": added_battery_mw(result.grid),
    }
    return {"assumptions": {**figures, "notes": result.assumptions}}
