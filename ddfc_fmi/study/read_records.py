"""Reading a grid's records, given as files or as DataFrames."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from ddfc_fmi.errors import InputError
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.recordings.load_recordings import Layout, Recordings, read_recordings
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.tables.write_csv import write_csv

Records = str | Path | pd.DataFrame | Sequence[str | Path | pd.DataFrame]


def layout_of(grid: GridMap) -> Layout:
    return Layout(
        grid.nominal_hz,
        grid.base_mva,
        tuple(grid.areas),
        tuple(name for name, area in grid.areas.items() if area.ties),
        tuple(grid.ibrs),
        ibr_areas={name: ibr.area for name, ibr in grid.ibrs.items()},
        ranges_mw={name: ibr.max_mw - ibr.min_mw for name, ibr in grid.ibrs.items()},
        inertias_mws={n: area.model.inertia_mws for n, area in grid.areas.items() if area.model},
    )


def read_records(
    records: Records,
    layout: Layout,
    sample_s: float | None,
    columns: str | Path | None,
    progress: Progress,
) -> tuple[Recordings, list[str]]:
    """Return the recordings, and each file's name for messages."""
    items = [records] if isinstance(records, str | Path | pd.DataFrame) else list(records)
    if not items:
        raise InputError("give at least one record")
    mapping = None if columns is None else Path(columns)
    with TemporaryDirectory() as folder:  # a frame takes the same checks and route as a file
        paths = [
            Path(folder, f"frame {i}") if isinstance(item, pd.DataFrame) else Path(item)
            for i, item in enumerate(items)
        ]
        for item, path in zip(items, paths, strict=True):
            if isinstance(item, pd.DataFrame):
                write_csv(item, path, digits=17)
        try:
            recordings = read_recordings(paths, layout, sample_s, mapping, progress)
        except InputError as error:
            raise InputError(str(error).replace(folder + os.sep, "")) from None
    named = [(name.replace(folder + os.sep, ""), own) for name, own in recordings.records]
    return replace(recordings, records=named), [
        str(path).removeprefix(folder + os.sep) for path in paths
    ]
