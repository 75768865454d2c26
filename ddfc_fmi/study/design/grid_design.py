"""A grid's design: each area's estimators, made from records and stored as JSON."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from ddfc_fmi.config import Table, validate
from ddfc_fmi.control.fit.design import AreaDesign, retuned
from ddfc_fmi.control.margins.safe_gains import GAINS, LoopCheck, Lowering, check_gains
from ddfc_fmi.control.margins.tone_response import loop_from_tones
from ddfc_fmi.control.margins.tuning import DEFAULT_MARGIN
from ddfc_fmi.control.margins.whole_loop import SAFE_MARGIN, GridLoop
from ddfc_fmi.errors import InputError
from ddfc_fmi.files import read_text, write_text
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.design.area_fits import fit_areas
from ddfc_fmi.study.design.area_records import RecordedEvent, area_setpoints_mw, area_ties_mw
from ddfc_fmi.study.design.area_records import area_segments as area_segments
from ddfc_fmi.study.design.layers import Layers, assumed_gains
from ddfc_fmi.study.design.sort_records import File, sort_files
from ddfc_fmi.study.design.trust import diagnose
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Channel, Scenario, Tuning

FORMAT_VERSION = 3


class Design(Table):
    """What the data-driven controllers know of a grid.

    Use `save`, `load` and `diagnostics`; the other members follow the stored format.
    """

    format: Literal["ddfc-design"] = "ddfc-design"
    format_version: Literal[3] = 3
    sample_s: PositiveFloat
    nominal_hz: PositiveFloat
    band_hz: PositiveFloat
    notes: tuple[str, ...] = ()
    areas: dict[str, AreaDesign] = Field(min_length=1)
    loop: LoopCheck | None = None
    layers: Layers | None = None

    def save(self, path: str | Path) -> None:
        """Write the design as JSON."""
        write_text(Path(path), self.model_dump_json(indent=2) + "\n")

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a design written by `save`, `ddfc design` or `ddfc run`."""
        try:
            data = json.loads(read_text(Path(path)))
        except (ValueError, RecursionError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{path}: not valid JSON: {error}") from None
        if not isinstance(data, dict) or data.get("format") != "ddfc-design":
            raise InputError(f"{path}: this is not a design; make one with ddfc design")
        version = data.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"{path}: format_version: {version} is newer than this release reads "
                f"({FORMAT_VERSION}); upgrade ddfc-fmi"
            )
        if version in (1, 2):  # later ones only add keys, whose defaults say that nothing is known
            data["format_version"] = FORMAT_VERSION
        return validate(cls, data, path)

    def diagnostics(self) -> pd.DataFrame:
        """Return a row for each area: the evidence, the gains and margins, and any doubts."""
        return diagnose(self)

    def has_layers_for(self, grid: GridMap) -> bool:
        """Tell whether the design holds a droop for each of the map's IBRs."""
        return bool(self.layers and set(grid.ibrs) <= set(self.layers.droops_mw_per_hz))

    def response_table(self) -> pd.DataFrame:
        """Return each area's measured response beside the design's, in complex MW/Hz.

        The errors are radii of 95 %. A design of format version 1 has no rows.
        """
        rows = []
        for name, area in self.areas.items():
            for point in area.confidence.points if area.confidence else ():
                z = np.exp(np.array(2j * np.pi * point.hz * self.sample_s))
                measured = complex(point.real_mw_per_hz, point.imaginary_mw_per_hz)
                fit = complex(area.response.at(z, self.sample_s))
                errors = point.error_mw_per_hz, point.fit_error_mw_per_hz
                rows.append((name, point.hz, measured, errors[0], fit, errors[1]))
        columns = ["area", "hz", "measured", "measured_error", "fit", "fit_error"]
        return pd.DataFrame(rows, columns=columns)


def make_design(
    frames: Sequence[pd.DataFrame],
    sample_s: float,
    grid: GridMap,
    tuning: Tuning,
    source: str,
    notes: Sequence[str] = (),
    events: Sequence[RecordedEvent] = (),
) -> Design:
    """Design every area from stretches of probing and from events, leaving the loop unmeasured.

    `source` names the records in errors.
    """
    try:
        areas, band_hz, own_notes = fit_areas(frames, events, sample_s, grid, tuning)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return Design(
        sample_s=sample_s,
        nominal_hz=grid.nominal_hz,
        band_hz=band_hz,
        notes=(*notes, *own_notes),
        areas=areas,
    )


def design_from_files(
    files: Sequence[File],
    sample_s: float,
    grid: GridMap,
    tuning: Tuning,
    event_in: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> Design:
    """Design from files of probing and of events, and measure the loop if the probing allows."""
    frames, events = sort_files(files, event_in, grid, sample_s)
    source = ", ".join(name for name, _ in files)
    design = make_design(frames, sample_s, grid, tuning, source, notes, events)
    if not frames:
        return design
    frame = max(frames, key=len)
    df_hz = frame[[f"{area}.df_hz" for area in grid.areas]].to_numpy()
    players = np.array([bool(grid.ibrs_in(area)) for area in grid.areas])
    signals = area_setpoints_mw(frame, grid), df_hz, area_ties_mw(frame, grid)
    if (loop := loop_from_tones(*signals, sample_s, players)) is None:
        return design
    usual_s = Channel().measurement_delay_s + Channel().command_delay_s
    delay = Clock(sample_s).samples(usual_s if tuning.delay_s is None else tuning.delay_s)
    return with_margins(design, loop, delay, tuning, "chosen")


def with_margins(
    design: Design,
    loop: GridLoop,
    delay: int,
    tuning: Tuning,
    gains: Literal["chosen", "safe", "kept"],
) -> Design:
    """Return the design with its margins on `loop`, for a delay in samples.

    Its gains are chosen for the margin, lowered only where they are unsafe, or kept. One that
    `tuning` states is always kept.
    """
    given = [tuning.of(name) for name in design.areas]
    target = min(own.get("margin", DEFAULT_MARGIN) for own in given)
    below = {"chosen": target, "safe": min(SAFE_MARGIN, target), "kept": 0.0}[gains]
    free = {key: [key not in own for own in given] for key in GAINS}
    areas, check, notes = check_gains(design.areas, loop, delay, Lowering(below, target, free))
    notes = [*design.notes, *(notes if gains == "safe" else ())]
    return design.model_copy(update={"areas": areas, "loop": check, "notes": tuple(notes)})


def inertia_range(design: Design, tuning: Tuning) -> tuple[float, float]:
    """Return the multiples of the fitted inertia that the layered scheme is to be safe for."""
    return tuning.inertia_range


def with_assumed_layers(design: Design, grid: GridMap, scenario: Scenario) -> Design:
    """Return the design with gains for the layered scheme that rest on no measured loop."""
    span, channel = inertia_range(design, scenario.design), scenario.channel
    areas, droops = assumed_gains(design.areas, grid, design.sample_s, span[0])
    delay_s = round(channel.measurement_delay_s + channel.command_delay_s, 9)
    layers = Layers(droops, "assumed", span, scenario.local, channel.measurement_delay_s, delay_s)
    return design.model_copy(update={"areas": areas, "layers": layers})


def check_fits(design: Design, grid: GridMap, source: str) -> None:
    """Refuse a design that was made for other areas."""
    if set(design.areas) != set(grid.areas):
        raise InputError(
            f"{source}: areas: the design is for {', '.join(design.areas)}, but {grid.path.name} "
            f"has {', '.join(grid.areas)}"
        )
    if design.nominal_hz != grid.nominal_hz:
        raise InputError(
            f"{source}: nominal_hz: the design is for a {design.nominal_hz:g} Hz grid, but "
            f"{grid.path.name} runs at {grid.nominal_hz:g} Hz"
        )


def with_gains(design: Design, tuning: Tuning) -> Design:
    """Return a stored design with the gains and margins that a scenario states."""
    areas = {}
    for name, area in design.areas.items():
        given = tuning.of(name)
        if "margin" in given:
            area = retuned(area, design.sample_s, design.band_hz, given["margin"])
        stated = {key: given[key] for key in ("gain", "inverse_gain", "jump_mw") if key in given}
        areas[name] = replace(area, **stated)
    if areas == design.areas:
        return design
    return design.model_copy(update={"areas": areas, "loop": None})
