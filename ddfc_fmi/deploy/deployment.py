"""What is deployed: a design, on a grid map's devices, with a delay and some settings."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

from ddfc_fmi.config import validate
from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.plant.gridmap import GridMap, load_grid
from ddfc_fmi.study.controllers.assembly import delays
from ddfc_fmi.study.controllers.choosing import gains_of
from ddfc_fmi.study.controllers.kind import ControllerKind
from ddfc_fmi.study.controllers.table import BUILT_IN, kind_of, registered
from ddfc_fmi.study.design import trust
from ddfc_fmi.study.design.grid_design import Design, with_assumed_layers
from ddfc_fmi.study.design.layers import Layers
from ddfc_fmi.study.run import stored_design
from ddfc_fmi.study.scenario.live_tables import Local
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Channel, Scenario, check_areas
from ddfc_fmi.study.scenario.settings import with_settings

MAX_DELAY_SAMPLES = 500
_SETTINGS = (
    "sample_s",
    "allocator",
    "coordinator",
    "activation_mw",
    "channel.screening",
    "channel.link_delay_s",
    "channel.frequency_noise_hz",
    "channel.measurement_delay_s",
    "design.inertia_range",
    "agc.time_s",
    "agc.relief",
    *(f"local.{key}" for key in Local.model_fields),
)
_GAINS = ("gain", "inverse_gain", "jump_mw", "margin")


@dataclass(frozen=True)
class Deployment:
    """`scenario` holds the settings in the form that a study has them."""

    controller: str
    kind: ControllerKind
    design: Design
    grid: GridMap
    scenario: Scenario
    notes: tuple[str, ...]
    droops_mw_per_hz: dict[str, float]
    """Each IBR's, in map order; none without a local layer."""

    @property
    def delay_samples(self) -> int:
        return sum(delays(self.scenario))

    @property
    def measurement_samples(self) -> int:
        return delays(self.scenario)[0]

    @property
    def delay_s(self) -> float:
        return Clock(self.scenario.sample_s).time(self.delay_samples)

    @property
    def step_s(self) -> float:
        """The period at which the law is stepped."""
        ticks = self.scenario.local_timing().ticks if self.kind.layered else 1
        return self.design.sample_s / ticks

    @property
    def areas_with_voltage(self) -> list[str]:
        is_read = self.kind.reads_voltage
        return [name for name, area in self.grid.areas.items() if is_read and area.voltage]

    def describe(self) -> str:
        """Say what this is, in words that hold no text of the user's."""
        name = self.controller if self.controller in BUILT_IN else "plug-in"
        local = f" and locally every {self.step_s:g} s" if self.kind.layered else ""
        return (
            f"ddfc {name} frequency control, sampled every {self.scenario.sample_s:g} s{local}, "
            f"for a whole delay of {self.delay_s:g} s"
        )


def deployment(
    design: Design | str | Path,
    grid: str | Path,
    controller: str,
    delay_s: float | None,
    area: str | None,
    settings: Mapping[str, object] | None,
) -> Deployment:
    """Check the arguments that `Controller` and `export_controller` share."""
    names = [*BUILT_IN, *registered()]
    if controller not in names or not (kind := kind_of(controller)).exportable:
        choices = ", ".join(name for name, own in BUILT_IN.items() if own.exportable)
        raise InputError(
            f'controller: "{controller}" cannot be deployed; choose from {choices}, or a plug-in '
            "that needs only the design"
        )
    for key in settings or {}:
        if key not in _SETTINGS and not (key.startswith("design.") and key.endswith(_GAINS)):
            known = [*_SETTINGS, *(f"design.{gain}" for gain in _GAINS)]
            raise InputError(
                f"setting {key}: the controller has no such key{suggestion(key, known)}"
            )
    grid_map = load_grid(grid)
    loaded = design if isinstance(design, Design) else Design.load(design)
    asked = {key: value for key, value in (settings or {}).items() if key == "sample_s"}
    sample_s = validate(Scenario, {"grid": str(grid)} | asked, "settings").sample_s
    if carried_over := bool(asked) and sample_s < loaded.sample_s * (1 - 1e-4):
        design = loaded = loaded.at_period(sample_s)
    delay_s = _delay_s(delay_s, loaded)
    scenario = _scenario(str(grid), loaded, delay_s, settings or {})
    check_areas(scenario.design.areas, grid_map, "settings: design")
    tuned = stored_design(design, scenario, grid_map)
    if kind.layered and not tuned.has_layers_for(grid_map):
        tuned = with_assumed_layers(tuned, grid_map, scenario)
    if area is not None:
        grid_map = _one_area(grid_map, area)
    if not grid_map.ibrs:
        raise InputError(f"{grid_map.path}: ibrs: there is no IBR to control")
    if kind.layered and tuned.layers:
        droops = {ibr: tuned.layers.droops_mw_per_hz[ibr] for ibr in grid_map.ibrs}
        unmeasured = _unmeasured_layers(tuned.layers, scenario, delay_s)
    else:
        droops, unmeasured = {}, _unmeasured(tuned, controller, delay_s)
    period = [f"Note: {loaded.notes[-1]}."] if carried_over else []
    notes = [*period, *unmeasured, *trust.warnings(tuned, gains_of([controller]))]
    if area is not None and tuned.loop and len(tuned.areas) > 1:
        notes.append(
            f"The margin was measured with every area under control, and not {area} alone."
        )
    return Deployment(controller, kind, tuned, grid_map, scenario, tuple(notes), droops)


def _scenario(
    grid: str, design: Design, delay_s: float, settings: Mapping[str, object]
) -> Scenario:
    """Put the settings in a study's form. By default they are those of the design."""
    layers, clock = design.layers, Clock(design.sample_s)
    usual_s = layers.measurement_delay_s if layers else Channel().measurement_delay_s
    data = {
        "grid": grid,
        "sample_s": design.sample_s,
        "channel": {"measurement_delay_s": min(usual_s, delay_s), "link_delay_s": delay_s},
        "local": layers.local.model_dump(exclude_none=True) if layers else {},
    }
    scenario = validate(Scenario, with_settings(data, settings), "settings")
    command = round(delay_s / design.sample_s) - delays(scenario)[0]
    if command < 0:
        raise InputError(
            f"setting channel.measurement_delay_s: it is part of the whole delay of {delay_s:g} s"
        )
    channel = scenario.channel.model_copy(update={"command_delay_s": clock.time(command)})
    return scenario.model_copy(update={"channel": channel})


def _unmeasured_layers(layers: Layers, scenario: Scenario, delay_s: float) -> Iterator[str]:
    if layers.source == "assumed":
        yield layers.basis()
        return
    designed = scenario.model_copy(update={"local": layers.local})
    if abs(delay_s - layers.delay_s) > 1e-9 or designed.local_timing() != scenario.local_timing():
        yield (
            "The margins were measured for other delays or another local period. To measure them "
            "for these, give the design and the same settings to ddfc run."
        )


def _unmeasured(design: Design, controller: str, delay_s: float) -> Iterator[str]:
    """Say where this deployment leaves what the design's margin was measured for."""
    loop = design.loop
    if loop is None:
        yield trust.statement(design)
        return
    if (gains := kind_of(controller).gains) is None:
        yield f"A design holds no margin for {controller}. To measure one, use ddfc run."
        return
    least_s, most_s = loop.safe_delays(gains) or (loop.delay_s, loop.delay_s)
    if not least_s - 1e-9 <= delay_s <= most_s + 1e-9:
        known = f"{least_s:g} s" if least_s == most_s else f"{least_s:g} to {most_s:g} s"
        yield (
            f"The margin of {controller} is known for a delay of {known}, and not for "
            f"{delay_s:g} s. "
            f"Design again with --set design.delay_s={delay_s:g}."
        )


def _delay_s(given: object, design: Design) -> float:
    usual = Channel()
    usual_s = usual.measurement_delay_s + usual.command_delay_s
    if given is None:
        clock = Clock(design.sample_s)
        return design.loop.delay_s if design.loop else clock.time(clock.samples(usual_s))
    most_s = MAX_DELAY_SAMPLES * design.sample_s
    if not isinstance(given, Real) or not 0 <= float(given) <= most_s:
        raise InputError(f"delay_s: seconds from 0 to {most_s:g} are needed, not {given!r:.60}")
    samples = float(given) / design.sample_s
    if abs(math.remainder(samples, 1)) > 1e-3:
        raise InputError(
            f"delay_s: {given} s is not a whole number of the design's samples of "
            f"{design.sample_s:g} s; the nearest is {round(samples) * design.sample_s:g}"
        )
    return float(given)


def _one_area(grid: GridMap, area: str) -> GridMap:
    if area not in grid.areas:
        raise InputError(
            f'area: {grid.path.name} has no area "{area}"{suggestion(area, grid.areas)}'
        )
    alone = grid.areas[area].model_copy(update={"neighbours": ()})
    ibrs = {name: grid.ibrs[name] for name in grid.ibrs_in(area)}
    return grid.model_copy(update={"areas": {area: alone}, "ibrs": ibrs})
