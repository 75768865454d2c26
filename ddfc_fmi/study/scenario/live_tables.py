"""The scenario's tables for a live grid: wandering load, failing meters, local control and AGC."""

from fnmatch import fnmatchcase
from typing import Annotated, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from ddfc_fmi.config import Table
from ddfc_fmi.errors import suggestion
from ddfc_fmi.plant.gridmap import GridMap, Seconds

_OneOrMany = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])


class Ambient(Table):
    """Loads that wander. `mw` is one standard deviation for all, or one for each of `inputs`."""

    inputs: Annotated[tuple[str, ...], _OneOrMany, Field(min_length=1)]
    mw: Annotated[tuple[NonNegativeFloat, ...], _OneOrMany]
    time_s: PositiveFloat = 20.0

    @model_validator(mode="after")
    def _one_size_or_one_each(self) -> Self:
        if len(self.mw) not in (1, len(self.inputs)):
            raise ValueError(f"mw: give one number, or one for each of {len(self.inputs)} inputs")
        return self

    def deviations_mw(self, grid: GridMap) -> dict[str, float]:
        """Return each wandering input's standard deviation, in map order. The last match counts."""
        powers = [name for name, entry in grid.inputs.items() if entry.is_power]
        found: dict[str, float] = {}
        for index, pattern in enumerate(self.inputs):
            if pattern in grid.inputs and pattern not in powers:
                raise ValueError(f'"{pattern}" has no unit of power in {grid.path.name}')
            names = [n for n in powers if n == pattern or fnmatchcase(n, pattern)]
            if not names:
                raise ValueError(
                    f'"{pattern}" matches no power among the inputs of {grid.path.name}'
                    f"{suggestion(pattern, powers)}"
                )
            found |= dict.fromkeys(names, self.mw[index % len(self.mw)])
        return {name: found[name] for name in powers if found.get(name)}


class Outage(Table):
    """An area's meters send nothing from `at_s` to `until_s`, or else to the end."""

    area: str
    at_s: NonNegativeFloat
    until_s: PositiveFloat | None = None

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.until_s is not None and self.until_s <= self.at_s:
            raise ValueError(f"until_s ({self.until_s:g}) must be after at_s ({self.at_s:g})")
        return self


class Outlier(Table):
    """The errors of one sample of an area: the first taken at or after `at_s`."""

    area: str
    at_s: NonNegativeFloat
    frequency_hz: float = 0.0
    tie_mw: float = 0.0


class Services(Table):
    """The settings of `fast-droop` and `ffr-relay`. What is None follows from each area's size."""

    delay_s: Annotated[float, Field(ge=0, le=60)] = 0.05
    deadband_hz: NonNegativeFloat = 0.015
    full_hz: PositiveFloat | None = None
    trigger_hz: PositiveFloat = 0.05
    block_share: Annotated[float, Field(gt=0, le=1)] | None = None
    hold_s: PositiveFloat = 600.0

    @model_validator(mode="after")
    def _full_beyond_the_deadband(self) -> Self:
        if self.full_hz is not None and self.full_hz <= self.deadband_hz:
            raise ValueError(f"full_hz must be above deadband_hz ({self.deadband_hz:g})")
        return self


class Local(Table):
    """The local layer's meters and deadband. What is None follows from the sample period."""

    sample_s: Annotated[Seconds, Field(ge=0.001, le=2)] | None = None
    delay_s: Annotated[float, Field(ge=0, le=2)] | None = None
    deadband_hz: Annotated[float, Field(ge=0, le=1)] = 0.015
    noise_hz: Annotated[float, Field(ge=0, le=1)] = 0.001


class Agc(Table):
    """A slow AGC: its integral time, its cycle, and whether it takes the controller's signal."""

    time_s: Annotated[float, Field(ge=10, le=3600)] = 60.0
    period_s: Annotated[float, Field(gt=0, le=60)] = 4.0
    relief: bool = True
