"""Store open-loop OpenModelica traces of the bundled scenarios' events.

Run `python -m tests.export.openmodelica.record [SCENARIO]...` from the top of the checkout, with
omc installed. Each trace has its events beside it, so it outlives a change to its scenario.
"""

import json
import sys
from pathlib import Path

from ddfc_fmi import bundled
from ddfc_fmi.export.openmodelica.omc_export import version
from ddfc_fmi.export.openmodelica.omc_script import OPTIONS
from ddfc_fmi.files import write_text
from ddfc_fmi.plant import fmu_for
from ddfc_fmi.study.scenario.schema import load_scenario
from ddfc_fmi.tables.write_csv import write_csv
from tests.export.openmodelica import open_loop

FOLDER = Path(__file__).parent / "references"
FORMAT_VERSION = 1
DURATION_S = 12


def case_of(name):
    """Return all that decides a scenario's trace in open loop."""
    scenario, grid = load_scenario(name)
    events = [event.model_dump(exclude_defaults=True) for event in scenario.events]
    return {"grid": grid.name, "events": events, "parameters": dict(scenario.parameters)}


def distinct_scenarios():
    """Name one bundled scenario for each case: the one that has a trace, if any has."""
    names = sorted(bundled.names(bundled.SCENARIOS), key=lambda x: (FOLDER / f"{x}.csv").exists())
    return sorted({json.dumps(case_of(name), sort_keys=True): name for name in names}.values())


def record(name):
    scenario, grid = load_scenario(name)
    trace, builtin = (
        open_loop.run(
            grid, fmu_for(grid, exporter), scenario.events, DURATION_S, scenario.parameters
        )
        for exporter in ("openmodelica", "builtin")
    )
    decimals = {column: 3 if column.endswith("_mw") else 6 for column in trace}
    write_csv(trace.round(decimals), FOLDER / f"{name}.csv")
    origin = {
        "format_version": FORMAT_VERSION,
        "omc": version(),
        "options": OPTIONS,
        **case_of(name),
    }
    write_text(FOLDER / f"{name}.json", json.dumps(origin, indent=2) + "\n")
    frequency_hz, power_mw = open_loop.differences(trace, builtin)
    print(f"{name}: the builtin FMU is within {1e3 * frequency_hz:.3f} mHz and {power_mw:.3f} MW")


if __name__ == "__main__":
    for scenario_name in sys.argv[1:] or distinct_scenarios():
        record(scenario_name)
