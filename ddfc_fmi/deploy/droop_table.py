"""Each IBR's droop as settings, for plants that run a droop of their own."""

from pathlib import Path

import pandas as pd

from ddfc_fmi.deploy.deployment import Deployment
from ddfc_fmi.tables.write_csv import write_csv


def droop_table_beside(out: Path) -> Path:
    """Return where the table goes when the controller is written to `out`."""
    return out.with_suffix(".droop.csv")


def write_droop_table(plan: Deployment, path: Path) -> None:
    """Write a row for each IBR. The droop in per cent is on its largest power either way."""
    timing, deadband_hz, rows = plan.scenario.local_timing(), plan.scenario.local.deadband_hz, []
    for name, droop_mw_per_hz in plan.droops_mw_per_hz.items():
        ibr = plan.grid.ibrs[name]
        rating_mw = max(abs(ibr.min_mw), abs(ibr.max_mw))
        full_hz = rating_mw / droop_mw_per_hz if droop_mw_per_hz else float("nan")
        rows.append(
            {
                "ibr": name,
                "area": ibr.area,
                "droop_mw_per_hz": droop_mw_per_hz,
                "droop_percent": 100 * full_hz / plan.grid.nominal_hz,
                "rating_mw": rating_mw,
                "deadband_hz": deadband_hz,
                "sample_s": timing.period_s,
                "delay_s": timing.delay * timing.period_s,
            }
        )
    write_csv(pd.DataFrame(rows), path)
