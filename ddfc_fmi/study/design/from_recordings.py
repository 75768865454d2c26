"""Designing from recorded data alone."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ddfc_fmi.config import Table, validate
from ddfc_fmi.plant.gridmap import GridMap, load_grid
from ddfc_fmi.recordings.plausibility import STIFFEST_MW_PER_HZ, implausible
from ddfc_fmi.stages import begin_stage
from ddfc_fmi.study.design.grid_design import (
    Design,
    design_from_files,
    with_assumed_layers,
    with_gains,
)
from ddfc_fmi.study.design.sort_records import event_labels
from ddfc_fmi.study.progress import Progress, silent
from ddfc_fmi.study.read_records import Records, layout_of, read_records
from ddfc_fmi.study.scenario.schema import Scenario, Tuning, check_areas
from ddfc_fmi.study.scenario.settings import with_settings

_MOST_INERTIA_MWS = 1e7  # several times the largest interconnection
_MOST_OFF_MODEL = 10
_LONG_ROWS = 20_000  # a design from fewer takes about a second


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
    event_mw: float | Sequence[float | None] = (),
    progress: Progress | None = None,
) -> Design:
    """Design every area's estimators from records of probing, of events, or of both.

    Args:
        records: Files, or DataFrames such as `collect` returns. Those that each hold only some
            of the signals are joined by time.
        grid: A bundled name or a grid map. Its FMU is not needed.
        columns: A TOML file that maps the records' columns to signals.
        sample_s: The controller's period; by default the records', or 0.1 s for PMU rates. If it
            is faster than the records, the design is carried over to it, with a note.
        settings: Keys of a scenario's design table, such as `{"design.margin": 0.7}`.
        out: A JSON file to save the design in.
        event_in: For each record that holds an event and no probing, in order, the event's area,
            or "outside" for one beyond the grid map's ties.
        event_mw: The size of each of those events, or None; a deficit is positive.
        progress: Called with a stage and the share of it that is done, or None.

    Raises:
        InputError: A record is unreadable, too short or too flat, or gives an unstable predictor.
    """
    grid_map = load_grid(grid)
    tuning = validate(_Settings, with_settings({}, settings or {}), "settings").design
    check_areas(tuning.areas, grid_map, "settings: design")
    areas = [event_in] if isinstance(event_in, str) else list(event_in)
    sizes_mw = list(event_mw) if isinstance(event_mw, Iterable) else [event_mw]
    labels, progress = event_labels(areas, sizes_mw, grid_map), progress or silent
    layout = replace(layout_of(grid_map), need_setpoints=not labels, may_be_slower=True)
    begin_stage(progress, 1, 2)
    recordings, names = read_records(records, layout, sample_s, columns, progress)
    files, notes = recordings.records, recordings.notes
    begin_stage(progress, 2, 2)
    if sum(map(len, recordings.segments)) > _LONG_ROWS:
        progress("Designing", None)
    made = design_from_files(files, recordings.sample_s, grid_map, tuning, labels, notes)
    if sample_s and sample_s < made.sample_s:
        made = with_gains(made.at_period(sample_s), tuning)
    if "sizes" not in recordings.unchecked:
        _check_plausible(made, grid_map, ", ".join(names))
    if grid_map.ibrs:
        made = with_assumed_layers(made, grid_map, Scenario(grid=str(grid), design=tuning))
    if out is not None:
        made.save(out)
    return made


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
