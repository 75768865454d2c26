"""Work on recorded data alone: designing from it, and replaying a design over it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from ddfc_fmi.config import Table, validate
from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.response import Segment
from ddfc_fmi.control.scheme import Estimator
from ddfc_fmi.errors import InputError
from ddfc_fmi.files import check_folder, check_not_input
from ddfc_fmi.plant.gridmap import GridMap, load_grid
from ddfc_fmi.recordings.load_recordings import Layout, Recordings, read_recordings
from ddfc_fmi.study.grid_design import Design, area_segments, check_fits, make_design
from ddfc_fmi.study.scenario import Tuning, check_areas
from ddfc_fmi.study.settings import with_settings
from ddfc_fmi.tables.write_csv import write_csv

Records = str | Path | pd.DataFrame | Sequence[str | Path | pd.DataFrame]


class _Settings(Table):
    design: Tuning = Tuning()


def design(
    records: Records,
    grid: str | Path,
    *,
    columns: str | Path | None = None,
    sample_s: float | None = None,
    settings: Mapping[str, object] | None = None,
    out: str | Path | None = None,
) -> Design:
    """Design every area's estimators from one or more probing records.

    Args:
        records: CSV or Excel files, or DataFrames such as `collect` returns.
        grid: A bundled name or a grid map. Its FMU is not needed.
        columns: A TOML file that maps the records' columns to signals.
        sample_s: The controller's period; by default the records', or 0.1 s for PMU rates.
        settings: Keys of a scenario's design table, such as `{"design.margin": 0.7}`.
        out: A JSON file to save the design in.

    Raises:
        InputError: A record is unreadable, too short or too flat, or gives an unstable predictor.
    """
    grid_map = load_grid(grid)
    tuning = validate(_Settings, with_settings({}, settings or {}), "settings").design
    check_areas(tuning.areas, grid_map, "settings: design")
    recordings, names = _read(records, grid_map, sample_s, columns, probing=True)
    if out is not None:
        check_not_input(Path(out), [*names, grid_map.path])
    segments, notes = recordings.segments, recordings.notes
    made = make_design(segments, recordings.sample_s, grid_map, tuning, ", ".join(names), notes)
    if out is not None:
        made.save(out)
    return made


def replay(
    record: str | Path | pd.DataFrame,
    design: Design | str | Path,
    grid: str | Path,
    *,
    columns: str | Path | None = None,
    out: str | Path | None = None,
) -> pd.DataFrame:
    """Run a design's estimators over a recorded event, open loop.

    Returns:
        `time`, and for each area `df_hz`, `tie_mw`, `estimate_mw` (data-driven) and
        `inverse_estimate_mw` (data-inverse). `attrs["notes"]` says what was done to the record.
        With `out`, that folder gets them as replay.csv, and a plot in replay.html.
    """
    grid_map = load_grid(grid)
    stored = design if isinstance(design, Design) else Design.load(design)
    check_fits(stored, grid_map, "design" if isinstance(design, Design) else str(design))
    recordings, (name,) = _read([record], grid_map, stored.sample_s, columns, probing=False)
    if out is not None:
        check_folder(Path(out))
        check_not_input(Path(out, "replay.csv"), [name])
    parts = []
    for index, frame in enumerate(recordings.segments):
        part = {"time": frame["time"].to_numpy()}
        for area in grid_map.areas:
            own, (segment,) = stored.areas[area], area_segments([frame], grid_map, area)
            part |= {
                f"{area}.{key}": frame[f"{area}.{key}"].to_numpy() for key in ("df_hz", "tie_mw")
            }
            # What went on in a gap is unknown, so the area is taken to be steady when it ends.
            steady_mw_per_hz = own.response.steady_mw_per_hz if index else None
            for key, estimator in (
                ("estimate_mw", own.low_gain_estimator()),
                ("inverse_estimate_mw", own.inverse_estimator(stored.sample_s)),
            ):
                part[f"{area}.{key}"] = _estimates(estimator, segment, steady_mw_per_hz)
        parts.append(pd.DataFrame(part))
    trace = pd.concat(parts, ignore_index=True)
    trace.attrs["notes"] = list(recordings.notes)
    if out is not None:
        from ddfc_fmi.report.replay_page import write_replay

        write_csv(trace, Path(out, "replay.csv"))
        write_replay(parts, list(grid_map.areas), Path(name).name, recordings.notes, Path(out))
    return trace


def _estimates(estimator: Estimator, segment: Segment, steady_mw_per_hz: float | None) -> Array:
    net_mw, df_hz, start_mw = segment.net_injection_mw, segment.df_hz[1:], 0.0
    if steady_mw_per_hz is not None:
        start_mw = net_mw[0] - steady_mw_per_hz * segment.df_hz[0]
        net_mw, df_hz = net_mw - net_mw[0], df_hz - segment.df_hz[0]
    estimates_mw = [0.0, *map(estimator.update, net_mw.tolist(), df_hz.tolist())]
    return np.asarray(np.add(estimates_mw, start_mw))


def _read(
    records: Records,
    grid: GridMap,
    sample_s: float | None,
    columns: str | Path | None,
    *,
    probing: bool,
) -> tuple[Recordings, list[str]]:
    """Return the recordings, and each one's name for messages."""
    items = [records] if isinstance(records, str | Path | pd.DataFrame) else list(records)
    if not items:
        raise InputError("give at least one record")
    tied = tuple(name for name, area in grid.areas.items() if area.ties)
    layout = Layout(
        grid.nominal_hz, grid.base_mva, tuple(grid.areas), tied, tuple(grid.ibrs), probing
    )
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
            recordings = read_recordings(paths, layout, sample_s, mapping)
        except InputError as error:
            raise InputError(str(error).replace(folder + os.sep, "")) from None
    return recordings, [str(path).removeprefix(folder + os.sep) for path in paths]
