"""The grid map: which of an FMU's variables are the frequencies, ties, IBRs and inputs."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    field_validator,
    model_validator,
)

from ddfc_fmi import bundled
from ddfc_fmi.config import Document, FileName, Name, Parameters, Table, read_toml, validate
from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.fmi.exact_time import from_fraction
from ddfc_fmi.input_files import protect
from ddfc_fmi.plant.units import FREQUENCY_UNITS, POWER_UNITS, VOLTAGE_UNITS

MAX_SETTLE_S = 3600
DEFAULT_TIMEOUT_S = 60.0
_SOURCES = 'give either fmu = "grid.fmu" or modelica = "package.mo"'
_NO_HZ, _NO_MW = ({"variable": "(none)", "unit": unit} for unit in ("Hz", "MW"))

Seconds = Annotated[float, BeforeValidator(from_fraction)]
"""A time, which may be written as a fraction: "1/120"."""


def _unit_among(units: tuple[str, ...], kind: str) -> AfterValidator:
    def check(unit: str) -> str:
        if unit not in units:
            raise ValueError(f'"{unit}" is not a unit of {kind}{suggestion(unit, units)}')
        return unit

    return AfterValidator(check)


def _as_list(value: object) -> object:
    if isinstance(value, str):
        raise ValueError(f'a table is needed, like {{ variable = "{value}", unit = "..." }}')
    return [value] if isinstance(value, dict) else value


_OneOrMany = BeforeValidator(_as_list)


class Frequency(Table):
    """A frequency, absolute or as a deviation. An area's is the weighted mean of its list."""

    variable: str
    unit: Annotated[str, _unit_among(FREQUENCY_UNITS, "frequency")]
    weight: PositiveFloat = 1.0


class Voltage(Table):
    """A voltage's magnitude. In volts with no `base_kv`, its value at time 0 counts as 1 pu."""

    variable: str
    unit: Annotated[str, _unit_among(VOLTAGE_UNITS, "voltage")] = "pu"
    base_kv: PositiveFloat | None = None

    @model_validator(mode="after")
    def _base_applies(self) -> Self:
        if self.base_kv and self.unit == "pu":
            raise ValueError('base_kv applies only to unit = "V" or "kV"')
        return self


class Power(Table):
    """An active power. `base_mva` replaces the grid's for this signal."""

    variable: str
    unit: Annotated[str, _unit_among(POWER_UNITS, "power")]
    sign: Literal[1, -1] = 1
    base_mva: PositiveFloat | None = None


class Order(Power):
    """An input of the FMU that takes a change of power."""


class Setpoint(Order):
    """An IBR's input: the whole power if `absolute`, else a change from dispatch."""

    absolute: bool = False


class Input(Table):
    """Something a scenario may move. A power is given there in MW, anything else as it is."""

    variable: str
    unit: str | None = None
    sign: Literal[1, -1] = 1
    base_mva: PositiveFloat | None = None
    area: str | None = None
    description: str = ""

    @property
    def is_power(self) -> bool:
        return self.unit in POWER_UNITS

    @field_validator("unit")
    @classmethod
    def _not_a_misspelt_power(cls, unit: str | None) -> str | None:
        # Any other unit passes values through unscaled, which a typing slip must not bring about.
        bare = "".join(filter(str.isalpha, unit or "")).casefold().replace("va", "w")
        for power in POWER_UNITS:
            if unit != power and bare == power.casefold():
                raise ValueError(f'"{unit}" is not a unit of power; did you mean "{power}"?')
        return unit


Signal = Frequency | Voltage | Power | Input


class AreaModel(Table):
    """An area's aggregated parameters, for the model-based controller."""

    inertia_mws: PositiveFloat
    damping_mw_per_hz: NonNegativeFloat
    governor_mw_per_hz: NonNegativeFloat
    reheat_s: PositiveFloat
    high_pressure_share: float = Field(ge=0, le=1)


class Area(Table):
    """A control area. Ties are export-positive; `imbalance` sums to the true deficit.

    `agc` is the input that raises the set-points of the area's governors by that power in all.
    `shed` sums to the load that its relays have shed.
    """

    frequency: Annotated[tuple[Frequency, ...], _OneOrMany, Field(min_length=1)]
    ties: Annotated[tuple[Power, ...], _OneOrMany] = ()
    imbalance: Annotated[tuple[Power, ...], _OneOrMany] = ()
    neighbours: tuple[str, ...] | None = None
    model: AreaModel | None = None
    voltage: Annotated[tuple[Voltage, ...], _OneOrMany] = ()
    bias_mw_per_hz: float | None = None
    agc: Order | None = None
    shed: Annotated[tuple[Power, ...], _OneOrMany] = ()
    description: str = ""

    @field_validator("bias_mw_per_hz")
    @classmethod
    def _a_size(cls, bias: float | None) -> float | None:
        if bias is not None and bias <= 0:
            raise ValueError(
                "give the bias as a positive number of MW per Hz; -25 MW per 0.1 Hz is 250"
            )
        return bias


class Ibr(Table):
    """An inverter-based resource. Dispatch and limits are whole powers, not changes."""

    area: str
    setpoint: Setpoint
    power: Power | None = None
    dispatch_mw: float = 0.0
    min_mw: float
    max_mw: float
    participation: NonNegativeFloat | None = None
    energy_mwh: PositiveFloat | None = None
    scale: str | None = None
    frequency: Frequency | None = None

    @model_validator(mode="after")
    def _dispatch_within_limits(self) -> Self:
        if self.setpoint.absolute and "dispatch_mw" not in self.model_fields_set:
            raise ValueError("an absolute set-point needs dispatch_mw, the power at the start")
        if self.min_mw >= self.max_mw:
            raise ValueError(f"min_mw ({self.min_mw:g}) must be below max_mw ({self.max_mw:g})")
        if not self.min_mw <= self.dispatch_mw <= self.max_mw:
            raise ValueError(
                f"dispatch_mw ({self.dispatch_mw:g}) must lie between min_mw ({self.min_mw:g}) "
                f"and max_mw ({self.max_mw:g})"
            )
        return self


class Assumptions(Table):
    """Where an imported grid is not the planner's own, for every result to repeat.

    `typical_share` is the share of generation on typical or replaced models. `lost_damping` names
    the stabilisers and exciters that were dropped or replaced, and so may make the grid unstable.
    """

    typical_share: float = Field(default=0.0, ge=0, le=1)
    added_ibrs: tuple[str, ...] = ()
    lost_damping: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class GridMap(Document):
    """A grid: an FMU or its Modelica source, and what its variables mean.

    A map with neither serves whatever does not simulate the grid, such as a design from recordings.
    It need name no variables, and an area whose ties are metered may say `ties = true`.
    """

    title: str = ""
    description: str = ""
    fmu: FileName | None = None
    modelica: FileName | None = None
    model: str | None = None
    exporter: Literal["builtin", "openmodelica"] = "builtin"
    libraries: tuple[str, ...] = ()
    interface: Literal["co-simulation", "model-exchange"] | None = None
    nominal_hz: PositiveFloat
    base_mva: PositiveFloat | None = None
    settle_s: float = Field(default=0.0, ge=0, le=MAX_SETTLE_S)
    step_s: Seconds | None = Field(default=None, ge=1e-7, le=60)
    timeout_s: PositiveFloat = DEFAULT_TIMEOUT_S
    parameters: Parameters = Field(default_factory=dict)
    areas: dict[Name, Area] = Field(min_length=1)
    ibrs: dict[Name, Ibr] = Field(default_factory=dict)
    inputs: dict[Name, Input] = Field(default_factory=dict)
    assumptions: Assumptions | None = None

    def source(self) -> Path:
        """Return the FMU or the Modelica source, or raise an `InputError` if there is neither."""
        if found := self.fmu or self.modelica:
            return found
        raise InputError(f"{self.path}: this map names no model of the grid to run; {_SOURCES}")

    def ibrs_in(self, area: str) -> list[str]:
        """List an area's IBRs in map order."""
        return [name for name, ibr in self.ibrs.items() if ibr.area == area]

    def neighbours_of(self, area: str) -> list[str]:
        """List the areas that may support `area`: those it names, or else all with ties."""
        named = self.areas[area].neighbours
        if named is not None:
            return list(named)
        tied = [name for name, other in self.areas.items() if other.ties]
        return [name for name in tied if name != area] if area in tied else []

    def sized(self, parameters: Mapping[str, Any]) -> Self:
        """Return the map with each IBR resized, where `parameters` overrides its `scale`."""
        scales = {ibr.scale for ibr in self.ibrs.values()}
        changed = {name: value for name, value in parameters.items() if name in scales}
        if not changed:
            return self
        for name, value in changed.items():
            if not _is_size(value):
                raise InputError(f"parameters.{name}: it sizes IBRs, so it must be above 0")
        resized = self._resized(
            {name: new / self.parameters[name] for name, new in changed.items()}
        )
        return resized.model_copy(update={"parameters": self.parameters | changed})

    def _resized(self, factors: Mapping[str, float]) -> Self:
        ibrs = dict(self.ibrs)
        for name, ibr in self.ibrs.items():
            if ibr.scale and ibr.scale in factors:
                keys = ibr.model_dump(include={"min_mw", "max_mw", "energy_mwh"}, exclude_none=True)
                sizes = {key: factors[ibr.scale] * value for key, value in keys.items()}
                source = f"{self.path}: ibrs.{name}, sized by {ibr.scale}"
                ibrs[name] = validate(Ibr, ibr.model_dump() | sizes, source)
        return self.model_copy(update={"ibrs": ibrs})

    def signals(self) -> Iterator[tuple[str, Signal]]:
        """Yield every mapped variable with its place in the file."""
        for name, area in self.areas.items():
            for key in ("frequency", "ties", "imbalance", "voltage", "shed"):
                group = getattr(area, key)
                for index, signal in enumerate(group):
                    yield f"areas.{name}.{key}" + (f"[{index}]" if len(group) > 1 else ""), signal
            if area.agc:
                yield f"areas.{name}.agc", area.agc
        for name, ibr in self.ibrs.items():
            yield f"ibrs.{name}.setpoint", ibr.setpoint
            if ibr.power:
                yield f"ibrs.{name}.power", ibr.power
            if ibr.frequency:
                yield f"ibrs.{name}.frequency", ibr.frequency
        for name, entry in self.inputs.items():
            yield f"inputs.{name}", entry

    @model_validator(mode="before")
    @classmethod
    def _variables_need_a_model(cls, data: Any) -> Any:
        """Stand in for the variables that a map for recordings leaves out."""
        if not isinstance(data, dict) or data.get("fmu") or data.get("modelica"):
            return data
        data = dict(data)
        for key, variable in (("areas", {"frequency": _NO_HZ}), ("ibrs", {"setpoint": _NO_MW})):
            if isinstance(tables := data.get(key), dict):
                data[key] = {
                    n: variable | x if isinstance(x, dict) else x for n, x in tables.items()
                }
        for area in data["areas"].values() if isinstance(data.get("areas"), dict) else ():
            if isinstance(area, dict) and isinstance(area.get("ties"), bool):
                area["ties"] = [_NO_MW] * area["ties"]
        return data

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.fmu and self.modelica:
            raise ValueError(f"{_SOURCES}, not both")
        for key in ("model", "exporter", "libraries"):
            if not self.modelica and getattr(self, key) != GridMap.model_fields[key].default:
                other = "not with a finished FMU" if self.fmu else "which is missing"
                raise ValueError(f"{key}: this key goes with modelica, {other}")
        return self

    @model_validator(mode="after")
    def _references_hold(self) -> Self:
        named = [(f"ibrs.{name}.area", ibr.area) for name, ibr in self.ibrs.items()]
        named += [(f"inputs.{name}.area", i.area) for name, i in self.inputs.items() if i.area]
        for name, area in self.areas.items():
            named += [(f"areas.{name}.neighbours", other) for other in area.neighbours or ()]
            if name in (area.neighbours or ()):
                raise ValueError(f"areas.{name}.neighbours: an area is not its own neighbour")
        for place, name in named:
            if name not in self.areas:
                raise ValueError(
                    f'{place}: no area is named "{name}"{suggestion(name, self.areas)}'
                )
        for name, ibr in self.ibrs.items():
            if ibr.scale is not None and not _is_size(self.parameters.get(ibr.scale)):
                raise ValueError(
                    f'ibrs.{name}.scale: [parameters] must give "{ibr.scale}" a value above 0'
                )
        for place, signal in self.signals():
            if isinstance(signal, Frequency | Voltage):
                continue
            if signal.unit == "pu" and not (signal.base_mva or self.base_mva):
                raise ValueError(f'{place}: a power in "pu" needs base_mva')
            if signal.unit != "pu" and signal.base_mva:
                raise ValueError(f'{place}: base_mva applies only to unit = "pu"')
        return self


def _is_size(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and value > 0


def load_grid(name_or_path: str | Path, base: Path = Path()) -> GridMap:
    """Read a bundled grid's map by name, or a grid map file (relative to `base`).

    The paths in the result are absolute. The files they name need not exist yet.
    """
    path = bundled.locate(name_or_path, bundled.GRIDS, "grid map", base=base)
    grid = validate(GridMap, read_toml(path), path)
    folder = path.resolve().parent
    resolved: dict[str, object] = {
        key: (folder / file.expanduser()).resolve()
        for key, file in (("fmu", grid.fmu), ("modelica", grid.modelica))
        if file
    }
    # A library is a file or folder beside the map, or else a name for the exporter to find.
    beside = {name: folder / Path(name.replace("\\", "/")).expanduser() for name in grid.libraries}
    resolved["libraries"] = tuple(
        str(file.resolve()) if file.exists() else name for name, file in beside.items()
    )
    grid = grid.model_copy(update=resolved)
    grid._path = path
    protect(grid.fmu, grid.modelica, grid.libraries)
    return grid._resized({name: value for name, value in grid.parameters.items() if value != 1})
