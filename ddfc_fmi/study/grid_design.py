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
from ddfc_fmi.control.design import SHORTEST_SEGMENT_S, AreaDesign, design_area, retuned
from ddfc_fmi.control.probing import probed_band_hz
from ddfc_fmi.control.response import Segment
from ddfc_fmi.errors import InputError
from ddfc_fmi.files import read_text, write_text
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.scenario import Tuning
from ddfc_fmi.study.trust import diagnose

FORMAT_VERSION = 1


class Design(Table):
    """What the data-driven controllers know of a grid.

    Use `save`, `load` and `diagnostics`; the other members follow the stored format.
    """

    format: Literal["ddfc-design"] = "ddfc-design"
    format_version: Literal[1] = 1
    sample_s: PositiveFloat
    nominal_hz: PositiveFloat
    band_hz: PositiveFloat
    notes: tuple[str, ...] = ()
    areas: dict[str, AreaDesign] = Field(min_length=1)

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
        return validate(cls, data, path)

    def diagnostics(self) -> pd.DataFrame:
        """Return a row for each area: the evidence, the gains and margins, and any doubts."""
        return diagnose(self.areas, self.sample_s, self.nominal_hz, self.band_hz)


def area_segments(frames: Sequence[pd.DataFrame], grid: GridMap, area: str) -> list[Segment]:
    """Return an area's net injection and frequency. An IBR with no column stood still."""
    segments = []
    for frame in frames:
        net_mw = np.zeros(len(frame) - 1)
        for ibr in grid.ibrs_in(area):
            if f"{ibr}.setpoint_mw" in frame:
                net_mw += frame[f"{ibr}.setpoint_mw"].to_numpy()[:-1]
        if grid.areas[area].ties:
            tie_mw = frame[f"{area}.tie_mw"].to_numpy()
            net_mw -= (tie_mw[:-1] + tie_mw[1:]) / 2
        segments.append(Segment(net_mw, frame[f"{area}.df_hz"].to_numpy()))
    return segments


def make_design(
    frames: Sequence[pd.DataFrame],
    sample_s: float,
    grid: GridMap,
    tuning: Tuning,
    source: str,
    notes: Sequence[str] = (),
) -> Design:
    """Design every area from evenly sampled stretches of record; `source` names them in errors."""
    shortest = max(round(SHORTEST_SEGMENT_S / sample_s), 20)
    usable = [frame for frame in frames if len(frame) > shortest]
    if not usable:
        longest_s = (max(map(len, frames), default=1) - 1) * sample_s
        raise InputError(
            f"{source}: the record is too short: its longest unbroken stretch lasts "
            f"{longest_s:.3g} s and {shortest * sample_s:.3g} s is the least; probe for longer"
        )
    if left_out := len(frames) - len(usable):
        notes = [*notes, f"left out {left_out} stretches under {shortest * sample_s:.3g} s long"]
    setpoints = [frame.filter(regex=r"\.setpoint_mw$").to_numpy() for frame in usable]
    band_hz = probed_band_hz(setpoints, sample_s)
    if band_hz is None:
        raise InputError(
            f"{source}: the record is too flat: it holds no probing signal, since no IBR set-point "
            "moves; record while the IBRs play the schedule from ddfc collect --schedule"
        )
    areas = {}
    for name in grid.areas:
        segments = area_segments(usable, grid, name)
        given = tuning.of(name)
        given.pop("model_bandwidth_hz", None)
        try:
            areas[name] = design_area(segments, sample_s, band_hz, **given)
        except InputError as error:
            raise InputError(f"{source}: {name}: {error}") from None
    return Design(
        sample_s=sample_s,
        nominal_hz=grid.nominal_hz,
        band_hz=band_hz,
        notes=tuple(notes),
        areas=areas,
    )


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
    return design.model_copy(update={"areas": areas})
