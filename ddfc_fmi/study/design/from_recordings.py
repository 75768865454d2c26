"""Work on recorded data alone: designing from it, and replaying a design over it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from ddfc_fmi.config import Table, validate
from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.response import Segment
from ddfc_fmi.control.law.scheme import Estimator
from ddfc_fmi.errors import InputError
from ddfc_fmi.files import check_folder, check_not_input
from ddfc_fmi.output_folder import OutputFolder
from ddfc_fmi.plant.gridmap import GridMap, load_grid
from ddfc_fmi.recordings.load_recordings import Layout, Recordings, read_recordings
from ddfc_fmi.recordings.plausibility import STIFFEST_MW_PER_HZ, implausible
from ddfc_fmi.study.design.area_records import area_segments
from ddfc_fmi.study.design.grid_design import Design, check_fits, design_from_files
from ddfc_fmi.study.imbalance_events import ImbalanceEvent, find_events, headlines
from ddfc_fmi.study.results.scores import final_window
from ddfc_fmi.study.scenario.schema import Tuning, check_areas
from ddfc_fmi.study.scenario.settings import with_settings
from ddfc_fmi.tables.write_csv import write_csv

Records = str | Path | pd.DataFrame | Sequence[str | Path | pd.DataFrame]
_MOST_INERTIA_MWS = 1e7  # several times the largest interconnection
_MOST_OFF_MODEL = 10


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
    event_in: str | Sequence[str] = (),
) -> Design:
    """Design every area's estimators from records of probing, of events, or of both.

    Args:
        records: Files, or DataFrames such as `collect` returns. Those that each hold only some
            of the signals are joined by time.
        grid: A bundled name or a grid map. Its FMU is not needed.
        columns: A TOML file that maps the records' columns to signals.
        sample_s: The controller's period; by default the records', or 0.1 s for PMU rates.
        settings: Keys of a scenario's design table, such as `{"design.margin": 0.7}`.
        out: A JSON file to save the design in.
        event_in: For each record that holds an event and no probing, in order, the event's area.

    Raises:
        InputError: A record is unreadable, too short or too flat, or gives an unstable predictor.
    """
    grid_map = load_grid(grid)
    tuning = validate(_Settings, with_settings({}, settings or {}), "settings").design
    check_areas(tuning.areas, grid_map, "settings: design")
    areas = [event_in] if isinstance(event_in, str) else list(event_in)
    layout = replace(_layout(grid_map), need_setpoints=not areas)
    recordings, names = _read(records, layout, sample_s, columns)
    if out is not None:
        check_not_input(Path(out), [*names, grid_map.path])
    files, notes = recordings.records, recordings.notes
    made = design_from_files(files, recordings.sample_s, grid_map, tuning, areas, notes)
    if "sizes" not in recordings.unchecked:
        _check_plausible(made, grid_map, ", ".join(names))
    if out is not None:
        made.save(out)
    return made


def replay(
    record: Records,
    design: Design | str | Path,
    grid: str | Path,
    *,
    columns: str | Path | None = None,
    out: str | Path | None = None,
) -> pd.DataFrame:
    """Run a design's estimators over a recorded event, open loop.

    `record` is a file, a DataFrame, or a list of those that are to be joined by time.

    Returns:
        `time`, and for each area `df_hz`, `tie_mw`, `estimate_mw` (data-driven) and
        `inverse_estimate_mw` (data-inverse). `attrs["notes"]` says what was done to the record.
        `attrs["events"]` lists each sudden imbalance: `time_s`, `area`, its `size_mw` in the first
        `window_s`, and whether it is `lasting`.
        With `out`, that folder gets them as replay.csv, and a plot in replay.html.
    """
    grid_map = load_grid(grid)
    stored = design if isinstance(design, Design) else Design.load(design)
    check_fits(stored, grid_map, "design" if isinstance(design, Design) else str(design))
    layout = replace(_layout(grid_map), need_setpoints=False, open_loop=False)
    recordings, names = _read(record, layout, stored.sample_s, columns)
    if len(recordings.records) > 1:
        raise InputError(f"{', '.join(names)}: these are separate records; replay one at a time")
    if out is not None:
        check_folder(Path(out))
        check_not_input(Path(out, "replay.csv"), names)
    parts = []
    events: list[ImbalanceEvent] = []
    responses = {area: own.response for area, own in stored.areas.items()}
    for index, frame in enumerate(recordings.segments):
        part = {"time": frame["time"].to_numpy()}
        segments = {area: area_segments([frame], grid_map, area)[0] for area in grid_map.areas}
        events += find_events(part["time"], segments, responses)
        for area, segment in segments.items():
            own = stored.areas[area]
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
    notes = list(recordings.notes)
    if len(parts) > 1:
        notes.append("an event that began in a gap is not listed, but shows in the estimates")
    trace.attrs.update(notes=notes, events=events)
    if out is not None:
        from ddfc_fmi.report.replay_page import write_replay

        name = " + ".join(Path(name).name for name in names)
        summary = headlines(events), final_table(trace)
        with OutputFolder(Path(out), summaries=["replay.html"]) as folder:
            write_csv(trace, folder.stage / "replay.csv")
            write_replay(parts, list(grid_map.areas), name, *summary, notes, folder.stage)
    return trace


def final_table(trace: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """Format the estimates at the end of a replay as a header and a row for each area."""
    final = trace[final_window(trace)].mean()
    areas = [name.removesuffix(".df_hz") for name in trace.columns if name.endswith(".df_hz")]
    keys = ("estimate_mw", "inverse_estimate_mw")
    rows = [[area, *(f"{final[f'{area}.{key}']:.1f}" for key in keys)] for area in areas]
    return ["Final imbalance, MW", "data-driven", "data-inverse"], rows


def _check_plausible(made: Design, grid: GridMap, source: str) -> None:
    """Refuse an inertia or a response that no grid has, or that the grid map's model rules out."""
    for name, row in made.diagnostics().iterrows():
        inertia_mws, response = row["inertia_mws"], row["response_mw_per_hz"]
        ibrs = [grid.ibrs[ibr] for ibr in grid.ibrs_in(str(name))]
        rating_mw = sum(ibr.max_mw - ibr.min_mw for ibr in ibrs)
        # With less of both, its own IBRs could drive the area's frequency to zero in two seconds.
        is_possible = response > rating_mw / grid.nominal_hz or inertia_mws > rating_mw
        model, against = grid.areas[str(name)].model, ""
        if not is_possible or inertia_mws > _MOST_INERTIA_MWS or response > STIFFEST_MW_PER_HZ:
            against = "no such area has"
        elif model and inertia_mws > _MOST_OFF_MODEL * model.inertia_mws:
            against = f"the grid map's {model.inertia_mws:,.0f} MW s rules out"
        if against:
            fault = (
                f"{name}: the record gives an inertia of {inertia_mws:,.4g} MW s and a response of "
                f"{response:,.4g} MW/Hz, which {against}; check the units of frequency and power"
            )
            raise implausible(source, fault, "sizes")


def _estimates(estimator: Estimator, segment: Segment, steady_mw_per_hz: float | None) -> Array:
    net_mw, df_hz, start_mw = segment.net_injection_mw, segment.df_hz[1:], 0.0
    if steady_mw_per_hz is not None:
        start_mw = net_mw[0] - steady_mw_per_hz * segment.df_hz[0]
        net_mw, df_hz = net_mw - net_mw[0], df_hz - segment.df_hz[0]
    estimates_mw = [0.0, *map(estimator.update, net_mw.tolist(), df_hz.tolist())]
    return np.asarray(np.add(estimates_mw, start_mw))


def _layout(grid: GridMap) -> Layout:
    return Layout(
        grid.nominal_hz,
        grid.base_mva,
        tuple(grid.areas),
        tuple(name for name, area in grid.areas.items() if area.ties),
        tuple(grid.ibrs),
        ibr_areas={name: ibr.area for name, ibr in grid.ibrs.items()},
        ranges_mw={name: ibr.max_mw - ibr.min_mw for name, ibr in grid.ibrs.items()},
    )


def _read(
    records: Records, layout: Layout, sample_s: float | None, columns: str | Path | None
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
            recordings = read_recordings(paths, layout, sample_s, mapping)
        except InputError as error:
            raise InputError(str(error).replace(folder + os.sep, "")) from None
    named = [(name.replace(folder + os.sep, ""), own) for name, own in recordings.records]
    return replace(recordings, records=named), [
        str(path).removeprefix(folder + os.sep) for path in paths
    ]
