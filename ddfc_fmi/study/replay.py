"""Replaying a design over a recorded event, open loop."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.response import Segment
from ddfc_fmi.control.law.scheme import Estimator
from ddfc_fmi.errors import InputError
from ddfc_fmi.files import check_folder
from ddfc_fmi.input_files import check_not_input
from ddfc_fmi.output_folder import OutputFolder
from ddfc_fmi.plant.gridmap import load_grid
from ddfc_fmi.stages import begin_stage
from ddfc_fmi.study.controllers.assembly import make_estimators
from ddfc_fmi.study.controllers.choosing import replayed
from ddfc_fmi.study.controllers.table import kind_of, looks
from ddfc_fmi.study.design.area_records import area_segments
from ddfc_fmi.study.design.grid_design import Design, check_fits
from ddfc_fmi.study.imbalance_steps import ImbalanceEvent, find_events
from ddfc_fmi.study.progress import Progress, silent
from ddfc_fmi.study.read_records import Records, layout_of, read_records
from ddfc_fmi.study.replay_summary import event_tables, headlines, table_notes, unlisted_moves
from ddfc_fmi.study.results.scores import final_window
from ddfc_fmi.study.scenario.schema import Scenario
from ddfc_fmi.tables.write_csv import write_csv

_LONG_ROWS = 20_000  # a replay of fewer takes about a second


def replay(
    record: Records,
    design: Design | str | Path,
    grid: str | Path,
    *,
    columns: str | Path | None = None,
    out: str | Path | None = None,
    controllers: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run a design's estimators over a recorded event, open loop.

    `record` is a file, a DataFrame, or a list of those that are to be joined by time.
    `controllers` replaces the two below; any other has the column `NAME_estimate_mw`.

    Returns:
        `time`, and for each area `df_hz`, `tie_mw`, `estimate_mw` (data-driven) and
        `inverse_estimate_mw` (data-inverse). `attrs["notes"]` says what was done to the record.
        `attrs["events"]` lists each sudden imbalance: `time_s`, `clock`, `area`, whether it is
        `lasting`, its `size_mw` from `size_low_mw` to `size_high_mw`, and what the frequency did.
        With `out`, that folder gets them as replay.csv, and a plot in replay.html.
    """
    grid_map = load_grid(grid)
    stored = design if isinstance(design, Design) else Design.load(design)
    check_fits(stored, grid_map, "design" if isinstance(design, Design) else str(design))
    chosen = replayed([controllers] if isinstance(controllers, str) else controllers)
    layout, progress = layout_of(grid_map), progress or silent
    tied, to_mws = layout.tied_areas, stored.nominal_hz / 2
    layout = replace(
        layout,
        need_setpoints=False,
        open_loop=False,
        inertias_mws={n: to_mws * x.evidence.inertia_mws_per_hz for n, x in stored.areas.items()},
        may_be_slower=not tied,  # slow samples of a tie flow alias the swings between areas
    )
    begin_stage(progress, 1, 2)
    recordings, names = read_records(record, layout, stored.sample_s, columns, progress)
    notes = list(recordings.notes)
    if recordings.sample_s != stored.sample_s:
        stored = stored.at_period(recordings.sample_s)
        notes.append(stored.notes[-1])
    usual = Scenario(grid=str(grid)).model_copy(update={"sample_s": stored.sample_s})
    if len(recordings.records) > 1:
        raise InputError(f"{', '.join(names)}: these are separate records; replay one at a time")
    if out is not None:
        check_folder(Path(out))
        check_not_input(Path(out, "replay.csv"))
    parts = []
    events: list[ImbalanceEvent] = []
    zero_hz = {x: stored.nominal_hz + recordings.levels[0][f"{x}.df_hz"] for x in grid_map.areas}
    begin_stage(progress, 2, 2)
    is_long = sum(map(len, recordings.segments)) > _LONG_ROWS
    report = partial(progress if is_long else silent, "Looking for events")
    for index, frame in enumerate(recordings.segments):
        part = {"time": frame["time"].to_numpy()}
        segments = {area: area_segments([frame], grid_map, area)[0] for area in grid_map.areas}
        events += find_events(
            part["time"], segments, stored, tied, zero_hz, recordings.clock_time, report
        )
        estimators = {
            key: make_estimators(kind_of(name), usual, grid_map, stored.areas)
            for name, key in chosen.items()
        }
        for place, (area, segment) in enumerate(segments.items()):
            own = stored.areas[area]
            part |= {
                f"{area}.{key}": frame[f"{area}.{key}"].to_numpy() for key in ("df_hz", "tie_mw")
            }
            # What went on in a gap is unknown, so the area is taken to be steady when it ends.
            steady_mw_per_hz = own.response.steady_mw_per_hz if index else None
            for key, made in estimators.items():
                part[f"{area}.{key}"] = _estimates(made[place], segment, steady_mw_per_hz)
        parts.append(pd.DataFrame(part))
        notes += unlisted_moves(parts[-1], events, tied)
    trace = pd.concat(parts, ignore_index=True)
    notes += table_notes(events, tied)
    if len(parts) > 1:
        notes.append("an event that began in a gap is not listed, but shows in the estimates")
    trace.attrs.update(notes=notes, events=events, columns=chosen)
    if out is not None:
        from ddfc_fmi.report.replay_page import write_replay

        name = " + ".join(Path(name).name for name in names)
        summary = headlines(events), event_tables(events), final_table(trace)
        with OutputFolder(Path(out), summaries=["replay.html"]) as folder:
            write_csv(trace, folder.stage / "replay.csv")
            write_replay(
                parts,
                list(grid_map.areas),
                chosen,
                looks(chosen),
                name,
                *summary,
                notes,
                folder.stage,
            )
    return trace


def final_table(trace: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """Format the estimates at the end of a replay as a header and a row for each area."""
    final = trace[final_window(trace)].mean()
    areas = [name.removesuffix(".df_hz") for name in trace.columns if name.endswith(".df_hz")]
    keys = trace.attrs["columns"].values()
    rows = [[area, *(f"{final[f'{area}.{key}']:.1f}" for key in keys)] for area in areas]
    return ["Final imbalance, MW", *trace.attrs["columns"]], rows


def _estimates(estimator: Estimator, segment: Segment, steady_mw_per_hz: float | None) -> Array:
    net_mw, df_hz, start_mw = segment.net_injection_mw, segment.df_hz[1:], 0.0
    if steady_mw_per_hz is not None:
        start_mw = net_mw[0] - steady_mw_per_hz * segment.df_hz[0]
        net_mw, df_hz = net_mw - net_mw[0], df_hz - segment.df_hz[0]
    estimates_mw = [0.0, *map(estimator.update, net_mw.tolist(), df_hz.tolist())]
    return np.asarray(np.add(estimates_mw, start_mw))
