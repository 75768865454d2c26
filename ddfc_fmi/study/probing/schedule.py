"""The probing signal as a schedule that a plant operator can play."""

from pathlib import Path

import pandas as pd

from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.tables.write_csv import write_csv


def write_schedule(record: pd.DataFrame, grid: GridMap, path: Path) -> None:
    """Write each IBR's change from dispatch and its whole set-point, to the kilowatt.

    A row holds until the next one, and the last returns every IBR to its dispatch.
    """
    columns = {"time": record["time"]}
    for name, ibr in grid.ibrs.items():
        change_mw = record[f"{name}.setpoint_mw"].round(3)
        change_mw = change_mw.clip(ibr.min_mw - ibr.dispatch_mw, ibr.max_mw - ibr.dispatch_mw)
        change_mw.iloc[-1] = 0.0
        columns[f"{name}.setpoint_mw"] = change_mw
        columns[f"{name}.absolute_mw"] = ibr.dispatch_mw + change_mw
    write_csv(pd.DataFrame(columns), path)
