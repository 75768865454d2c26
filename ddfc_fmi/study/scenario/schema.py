"""The scenario file: a grid, its events, the channel, and how to probe and design."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from ddfc_fmi import bundled
from ddfc_fmi.config import Document, Parameters, Table, read_toml, validate
from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.plant.gridmap import GridMap, load_grid
from ddfc_fmi.study.scenario.live_tables import Agc, Ambient, Local, Outage, Outlier, Services
from ddfc_fmi.study.scenario.settings import with_settings

MAX_SAMPLES = 5_000_000
MAX_DURATION_S = 7 * 86_400
_LOCAL_SAMPLE_S = 0.02

_RECIPES: dict[str, dict[str, dict[str, object]]] = {
    "printed": {
        "probing": {"signal": "printed", "duration_s": 10},
        "design": {"history": 7, "gain": 0.1, "reconcile": False, "rank": 3},
    },
    "field": {"probing": {"signal": "periodic"}, "design": {"fit": "field"}},
}

_Delay = Annotated[float, Field(ge=0, le=60)]
_Share = Annotated[float, Field(ge=0, le=1)]
_Gain = Annotated[float, Field(gt=0, le=10)]
_FilterGain = Annotated[float, Field(gt=0, le=1)]
_Margin = Annotated[float, Field(gt=0, lt=0.8)]


def _file_stem(name: str) -> str:
    if not name[:1].isalnum() or not all(c.isalnum() or c in "-_." for c in name):
        raise ValueError(
            "this names a file, so use only letters, digits, and - _ . after the first"
        )
    if name.casefold() == "record":
        raise ValueError("record.csv is the probing record; choose another name")
    return name


class Channel(Table):
    """Delays, rounded up to whole samples, the standard deviations of noise, and bad samples."""

    measurement_delay_s: _Delay = 0.3
    command_delay_s: _Delay = 0.3
    link_delay_s: _Delay | None = None
    frequency_noise_hz: Annotated[float, Field(ge=0, le=1)] = 6e-5
    tie_noise_mw: Annotated[float, Field(ge=0, le=1e6)] = 2.0
    loss_share: _Share = 0.0
    outlier_share: _Share = 0.0
    jitter_s: _Delay = 0.0
    outages: tuple[Outage, ...] = ()
    outliers: tuple[Outlier, ...] = ()
    screening: Literal["basic", "strict"] | None = None

    @property
    def has_faults(self) -> bool:
        """Tell whether any sample may be lost, late or wrong."""
        return any(
            (self.loss_share, self.outlier_share, self.jitter_s, self.outages, self.outliers)
        )


class Event(Table):
    """An input moves to `value` at `at_s` and back at `until_s`, each time over `ramp_s`."""

    at_s: NonNegativeFloat
    input: str
    value: float
    ramp_s: NonNegativeFloat = 0.0
    until_s: PositiveFloat | None = None

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.until_s is not None and self.until_s <= self.at_s:
            raise ValueError(f"until_s ({self.until_s:g}) must be after at_s ({self.at_s:g})")
        return self


class AreaProbing(Table):
    """The probing of one area, or of all."""

    amplitude_mw: NonNegativeFloat | None = None


class Probing(AreaProbing):
    """How the record is made. What is None is chosen from pilot runs."""

    signal: Literal["multisine", "printed", "periodic"] = "multisine"
    duration_s: Annotated[float, Field(gt=0, le=3600)] | None = None
    limit_hz: Annotated[float, Field(gt=0, le=1)] = 0.05
    top_hz: Annotated[float, Field(ge=0.05, le=10)] | None = None
    noise_psd: NonNegativeFloat = 0.1
    reuse_periods: bool = False
    areas: dict[str, AreaProbing] = Field(default_factory=dict)


class AreaTuning(Table):
    """The design settings of one area, or of all. What is None is chosen from the record."""

    history: Annotated[int, Field(ge=1, le=500)] | None = None
    gain: _Gain | None = None
    inverse_gain: _FilterGain | None = None
    jump_mw: PositiveFloat | None = None
    margin: _Margin | None = None
    reconcile: bool | None = None
    rank: Annotated[int, Field(ge=1)] | None = None
    fit: Literal["field", "plain"] | None = None
    bias_mw_per_hz: PositiveFloat | None = None
    model_bandwidth_hz: Annotated[float, Field(ge=0.01, le=5)] | None = None


class Tuning(AreaTuning):
    """The `[design]` table."""

    delay_s: Annotated[float, Field(ge=0, le=120)] | None = None
    areas: dict[str, AreaTuning] = Field(default_factory=dict)
    inertia_range: tuple[
        Annotated[float, Field(ge=0.1, le=1)], Annotated[float, Field(ge=1, le=10)]
    ] = (0.6, 1.5)

    def of(self, area: str) -> dict[str, Any]:
        """Return the settings given for an area, its own before the common ones."""
        own = self.areas.get(area, AreaTuning()).model_dump(exclude_none=True)
        return self.model_dump(exclude_none=True, include=set(AreaTuning.model_fields)) | own


class Overlay(Table):
    """One more run of a data-driven controller, with another gain in every area."""

    controller: Literal["data-driven", "data-inverse"] = "data-driven"
    gain: _Gain

    @model_validator(mode="after")
    def _filter_gain_in_range(self) -> Self:
        if self.controller == "data-inverse" and self.gain > 1:
            raise ValueError("the gain of data-inverse is a share, so at most 1")
        return self


class LocalTiming(NamedTuple):
    """The local layer's period, how many of them make a sample, and how many its delay."""

    period_s: float
    ticks: int
    delay: int


class Scenario(Document):
    """A study. Every key but `grid` has a default."""

    grid: str
    description: str = ""
    duration_s: Annotated[float, Field(gt=0, le=MAX_DURATION_S)] = 60.0
    sample_s: Annotated[float, Field(ge=0.001, le=2)] = 0.1
    controllers: Annotated[
        tuple[str, ...],
        BeforeValidator(lambda names: [names] if isinstance(names, str) else names),
        Field(min_length=1),
    ] = ("droop", "data-driven")
    allocator: Literal["optimal", "participation"] = "optimal"
    coordinator: bool = True
    stop_out_of_step: bool = False
    seed: Annotated[int, Field(ge=0)] = 0
    exporter: Literal["builtin", "openmodelica"] | None = None
    recipe: Literal["default", "printed", "field"] = "default"
    settling_band_hz: PositiveFloat = 0.015
    shed_hz: PositiveFloat | None = None
    activation_mw: NonNegativeFloat | None = None
    parameters: Parameters = Field(default_factory=dict)
    ambient: Ambient | None = None
    channel: Channel = Channel()
    probing: Probing = Probing()
    design: Tuning = Tuning()
    services: Services = Services()
    local: Local = Local()
    agc: Agc | None = None
    events: tuple[Event, ...] = ()
    overlays: dict[Annotated[str, AfterValidator(_file_stem)], Overlay] = Field(
        default_factory=dict
    )

    @model_validator(mode="before")
    @classmethod
    def _recipe_keys(cls, data: Any) -> Any:
        """Fill in the recipe's settings, where the file gives none of its own."""
        if isinstance(data, dict):
            for key, table in _RECIPES.get(str(data.get("recipe")), {}).items():
                if isinstance(given := data.get(key, {}), dict):
                    data = data | {key: table | given}
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (samples := self.duration_s / self.sample_s) > MAX_SAMPLES:
            raise ValueError(
                f"duration_s: the run has {samples:,.0f} samples; the limit is {MAX_SAMPLES:,}"
            )
        if self.duration_s < self.sample_s:
            raise ValueError(f"duration_s: the run is shorter than one sample of {self.sample_s} s")
        if (self.probing.top_hz or 0) * self.sample_s > 0.25:
            raise ValueError(f"probing.top_hz: at most {0.25 / self.sample_s:g} at this sample_s")
        if (
            self.local.sample_s
            and abs(self.local_timing().period_s / self.local.sample_s - 1) > 1e-3
        ):
            raise ValueError(
                f"local.sample_s: sample_s ({self.sample_s:g}) must be a whole number of these"
            )
        for index, event in enumerate(self.events):
            if event.at_s >= self.duration_s:
                raise ValueError(
                    f"events[{index}].at_s: {event.at_s:g} is not before the end of the run "
                    f"(duration_s = {self.duration_s:g})"
                )
        return self

    def local_timing(self) -> LocalTiming:
        """Fit the local period into the sample period, and count the local delay in it."""
        ticks = max(math.ceil(self.sample_s / (self.local.sample_s or _LOCAL_SAMPLE_S) - 1e-2), 1)
        period_s, delay_s = self.sample_s / ticks, self.local.delay_s
        return LocalTiming(
            period_s, ticks, 1 if delay_s is None else math.ceil(delay_s / period_s - 1e-6)
        )

    def event_times_s(self) -> list[float]:
        """List the times within the run at which an input starts to move."""
        times = {time for event in self.events for time in (event.at_s, event.until_s)}
        return sorted(time for time in times if time is not None and time < self.duration_s)


def load_scenario(
    name_or_path: str | Path,
    settings: Mapping[str, object] | None = None,
    read_grid: Callable[[Path], GridMap] = load_grid,
) -> tuple[Scenario, GridMap]:
    """Read a scenario and its grid map, with `settings` overriding the scenario's dotted keys."""
    path = bundled.locate(name_or_path, bundled.SCENARIOS, "scenario")
    source = f"{path} with {', '.join(settings)} set" if settings else str(path)
    scenario = validate(Scenario, with_settings(read_toml(path), settings or {}), source)
    scenario._path = path
    name = scenario.grid.replace("\\", "/")
    # A path given as a setting was typed where the user stands, not in the file.
    base = Path() if "grid" in (settings or {}) else path.parent
    try:
        grid_path = bundled.locate(name, bundled.GRIDS, "grid map", base=base)
    except InputError as error:
        raise InputError(f"{source}: grid: {error}") from None
    grid = read_grid(grid_path)
    for index, event in enumerate(scenario.events):
        if event.input not in grid.inputs:
            raise InputError(
                f'{source}: events[{index}].input: {grid.path.name} has no input "{event.input}"'
                f"{suggestion(event.input, grid.inputs)}"
            )
    try:
        if scenario.ambient:
            scenario.ambient.deviations_mw(grid)
    except ValueError as error:
        raise InputError(f"{source}: ambient.inputs: {error}") from None
    channel_faults: dict[str, Sequence[Outage | Outlier]] = {
        "outages": scenario.channel.outages,
        "outliers": scenario.channel.outliers,
    }
    for key, faults in channel_faults.items():
        for index, fault in enumerate(faults):
            place = f"{source}: channel.{key}[{index}]"
            if fault.area not in grid.areas:
                raise InputError(
                    f'{place}.area: {grid.path.name} has no area "{fault.area}"'
                    f"{suggestion(fault.area, grid.areas)}"
                )
            if fault.at_s >= scenario.duration_s:
                raise InputError(f"{place}.at_s: {fault.at_s:g} is not before the end of the run")
    if (scenario.shed_hz or 0) >= grid.nominal_hz:
        raise InputError(
            f"{source}: shed_hz: load is shed below the nominal {grid.nominal_hz:g} Hz, "
            f"not at {scenario.shed_hz:g}"
        )
    if scenario.shed_hz and scenario.shed_hz < grid.nominal_hz / 2:
        raise InputError(
            f"{source}: shed_hz: give the frequency itself, not its distance from nominal"
        )
    if scenario.agc and not any(area.agc for area in grid.areas.values()):
        raise InputError(
            f"{source}: agc: {grid.path.name} names no input for it; add areas.NAME.agc to the "
            "map, or import the case again"
        )
    check_areas(scenario.probing.areas, grid, f"{source}: probing")
    check_areas(scenario.design.areas, grid, f"{source}: design")
    return scenario, grid.sized(scenario.parameters)


def check_areas(names: Mapping[str, object], grid: GridMap, place: str) -> None:
    """Refuse a per-area table for an area that the grid does not have."""
    for name in names:
        if name not in grid.areas:
            raise InputError(
                f'{place}.areas.{name}: {grid.path.name} has no area "{name}"'
                f"{suggestion(name, grid.areas)}"
            )
