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
from ddfc_fmi.control.fit.design import AreaDesign, design_area, retuned
from ddfc_fmi.control.fit.response import ResponseFit
from ddfc_fmi.control.margins.safe_gains import GAINS, LoopCheck, Lowering, check_gains
from ddfc_fmi.control.margins.tone_response import loop_from_tones
from ddfc_fmi.control.margins.tuning import DEFAULT_MARGIN
from ddfc_fmi.control.margins.whole_loop import SAFE_MARGIN, GridLoop
from ddfc_fmi.errors import InputError
from ddfc_fmi.files import read_text, write_text
from ddfc_fmi.notebook import notebook_html, shortened
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.design import trust
from ddfc_fmi.study.design.area_fits import fit_areas
from ddfc_fmi.study.design.area_records import RecordedEvent, area_setpoints_mw, area_ties_mw
from ddfc_fmi.study.design.area_records import area_segments as area_segments
from ddfc_fmi.study.design.layers import Layers, assumed_gains
from ddfc_fmi.study.design.sort_records import EventLabel, File, sort_files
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
    inertia_shown: dict[str, tuple[PositiveFloat, PositiveFloat]] = Field(default_factory=dict)
    """Where an area's events disagree: their least and most inertia, over the fitted one."""

    def __repr__(self) -> str:
        known = self.diagnostics()[["inertia_mws", "response_mw_per_hz"]].round(1).to_string()
        doubts = [f"warning: {line}" for line in shortened(trust.warnings(self))]
        return "\n".join([f"Design for samples of {self.sample_s:g} s", known, *doubts])

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        heading, lines = f"Design for samples of {self.sample_s:g} s", [trust.statement(self)]
        table = trust.table(self.diagnostics())
        return notebook_html(heading, [*lines, *self.notes], trust.warnings(self), table)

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

    def at_period(self, sample_s: float) -> Self:
        """Return the design for another period, with its gains chosen anew and a note."""
        areas, band_hz = {}, min(self.band_hz, 0.25 / sample_s)
        for name, area in self.areas.items():
            try:
                areas[name] = _at_period(area, self.sample_s, sample_s, band_hz)
            except InputError:
                raise InputError(
                    f"sample_s: the design of {name}, made for {self.sample_s:g} s, is not stable "
                    f"at {sample_s:g} s; keep its period, or design from a record at this one"
                ) from None
        note = f"the design for samples of {self.sample_s:g} s was carried over to {sample_s:g} s"
        note += (sample_s < self.sample_s) * (
            f". Its record could show nothing above {0.5 / self.sample_s:.2g} Hz: not the swing "
            "modes there, the lag of meters and IBRs, or the noise of faster samples. "
            f"So the gains trust it only up to {self.band_hz:.2g} Hz"
        )
        changes = {"sample_s": sample_s, "band_hz": band_hz, "areas": areas}
        unmeasured = {"loop": None, "layers": None, "notes": (*self.notes, note)}
        return self.model_copy(update=changes | unmeasured)

    def diagnostics(self) -> pd.DataFrame:
        """Return a row for each area: the evidence, the gains and margins, and any doubts."""
        return trust.diagnose(self)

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


def _at_period(area: AreaDesign, sample_s: float, new_s: float, band_hz: float) -> AreaDesign:
    response, known = area.response.resampled(sample_s, new_s), area.evidence
    # The predictor of a reconciled record is that of its response, whatever moved the frequency.
    wave_hz = 1e-3 * np.random.default_rng(0).standard_normal(round(60 / new_s) + 100).cumsum()
    fitted = ResponseFit(response, known.inertia_mws_per_hz, 0.0, known.held_out_fit)
    record = [response.reconcile(wave_hz, new_s)]
    jump_mw = area.jump_mw * max(sample_s / new_s, 1)  # as the noise of a rate of change grows
    made = design_area(record, new_s, band_hz, jump_mw=jump_mw, fitted=fitted)
    kept = ("evidence", "confidence", "fit", "bias_mw_per_hz", "experiment")
    return replace(made, **{key: getattr(area, key) for key in kept})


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
        fits = fit_areas(frames, events, sample_s, grid, tuning)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return Design(
        sample_s=sample_s,
        nominal_hz=grid.nominal_hz,
        band_hz=fits.band_hz,
        notes=(*notes, *fits.notes),
        areas=fits.areas,
        inertia_shown=fits.inertia_shown,
    )


def design_from_files(
    files: Sequence[File],
    sample_s: float,
    grid: GridMap,
    tuning: Tuning,
    labels: Sequence[EventLabel] = (),
    notes: Sequence[str] = (),
) -> Design:
    """Design from files of probing and of events, and measure the loop if the probing allows."""
    frames, events = sort_files(files, labels, grid, sample_s)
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
    """Return the multiples of the fitted inertia that the layered scheme is to be safe for.

    Unless they are stated, they take in all that the design's events showed.
    """
    if "inertia_range" in tuning.model_fields_set or not design.inertia_shown:
        return tuning.inertia_range
    shown = np.array([design.inertia_shown.get(name, (1.0, 1.0)) for name in design.areas])
    # Too little inertia in any one area can make its droop unstable. Too much matters only for the
    # grid as a whole, where a small area counts for little.
    inertias = [max(area.evidence.inertia_mws_per_hz, 1e-9) for area in design.areas.values()]
    low, high = float(shown[:, 0].min()), float(np.average(shown[:, 1], weights=inertias))
    return min(tuning.inertia_range[0], low), max(tuning.inertia_range[1], high)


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
