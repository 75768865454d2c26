"""Every run of a sweep, checked before the first one starts."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

from ddfc_fmi.errors import InputError
from ddfc_fmi.plant import fmu_for, open_plant
from ddfc_fmi.plant.gridmap import GridMap, load_grid
from ddfc_fmi.study.controllers.choosing import choose, needs_record
from ddfc_fmi.study.design.grid_design import Design
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.study.run import stored_design
from ddfc_fmi.study.scenario.events import check_events
from ddfc_fmi.study.scenario.schema import Scenario, load_scenario
from ddfc_fmi.sweeps.axes import Axis, make_axes, plain_value, shown
from ddfc_fmi.sweeps.patterns import expanded, has_pattern

MAX_CASES = 10_000
MAX_RUNS = 100_000
MAX_FMU_MB = 500

# Keys are taken to alter the record unless they are listed here.
_NOT_IN_RECORD: dict[str, bool | set[str]] = {
    "channel": {"measurement_delay_s", "command_delay_s", "link_delay_s"},
    **dict.fromkeys(("description", "duration_s", "controllers", "settling_band_hz"), True),
    **dict.fromkeys(("allocator", "coordinator", "events", "overlays", "design"), True),
    **dict.fromkeys(("shed_hz", "stop_out_of_step"), True),
}
_FIXED_BY_A_DESIGN = ("history", "rank", "reconcile", "fit", "bias_mw_per_hz")


@dataclass(frozen=True)
class SweepCase:
    """One combination of the varied values."""

    scenario: Scenario
    grid: GridMap
    fmu: Path
    design: Design | None
    """The stored design with this case's gains, if one was given."""

    def record_key(self) -> str:
        """Return what two cases have in common if each seed gives them the same record."""
        return self.scenario.model_dump_json(exclude=_NOT_IN_RECORD)


@dataclass(frozen=True)
class Plan:
    """The runs are numbered by case, then seed, then controller; the last axis moves fastest."""

    axes: list[Axis]
    settings: dict[str, object]
    cases: list[SweepCase]
    seeds: range
    controllers: list[str]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.cases) * len(self.seeds) * len(self.controllers)

    @property
    def title(self) -> str:
        """The name of the grid's case."""
        return self.cases[0].grid.title or self.cases[0].grid.name

    def runs_of(self, case: int, seed: int) -> Iterator[tuple[int, str]]:
        """Yield the number and the controller of each run of a case and seed."""
        first = (case * len(self.seeds) + self.seeds.index(seed)) * len(self.controllers)
        return enumerate(self.controllers, first)


def make_plan(
    scenario: str | Path,
    vary: Mapping[str, Iterable[object]],
    seeds: int,
    controllers: Sequence[str] | None,
    settings: Mapping[str, object],
    design: Design | str | Path | None,
    progress: Progress,
) -> Plan:
    """Check every case against the scenario's rules, then build the FMU and check them on that."""
    axes = make_axes(vary, settings)
    settings = {key: plain_value(value) for key, value in settings.items()}
    if any(map(has_pattern, axes)):
        axes = _without_patterns(axes, scenario, settings)
    count = math.prod(len(axis.points) for axis in axes)
    if count > MAX_CASES:
        raise InputError(f"the values make {count:,} combinations; the limit is {MAX_CASES:,}")
    loaded: list[tuple[Scenario, GridMap, Design | None]] = []
    grids: dict[str, GridMap] = {}  # cases share equal maps, which can be large
    read_grid = cache(load_grid)
    for values in combinations(axes):
        progress("Checking the cases", len(loaded) / count)
        try:
            study, grid = load_scenario(scenario, settings | values, read_grid)
            controllers = choose(study, grid, controllers)
            stored = None if design is None else stored_design(design, study, grid)
        except InputError as error:
            raise _in_case(error, values) from None
        if (runs := count * seeds * len(controllers)) > MAX_RUNS:
            raise InputError(f"the sweep has {runs:,} runs; the limit is {MAX_RUNS:,}")
        loaded.append((study, grids.setdefault(f"{grid.path}{grid.parameters}", grid), stored))
    assert controllers
    first = loaded[0][0]
    if design is not None:
        _check_effect(axes, probes=any(needs_record(name, first) for name in controllers))

    fmus: dict[tuple[Path, str | None], Path] = {}
    cases: list[SweepCase] = []
    notes: dict[str, None] = {}
    for (study, grid, stored), values in zip(loaded, combinations(axes), strict=True):
        if is_first := (source := (grid.path, study.exporter)) not in fmus:
            fmus[source] = _sendable(fmu_for(grid, exporter=study.exporter, progress=progress))
        cases.append(SweepCase(study, grid, fmus[source], stored))
        try:
            notes |= dict.fromkeys(_check_on_fmu(cases[-1], start=is_first))
        except InputError as error:
            raise _in_case(error, values) from None
    numbers = range(first.seed, first.seed + seeds)
    return Plan(axes, settings, cases, numbers, list(controllers), tuple(notes))


def combinations(axes: Sequence[Axis]) -> Iterator[dict[str, object]]:
    """Yield each case's values by key."""
    keys = [key for axis in axes for key in axis.keys]
    for points in product(*(axis.points for axis in axes)):
        yield dict(zip(keys, (value for point in points for value in point), strict=True))


def _without_patterns(
    axes: Sequence[Axis], scenario: str | Path, settings: Mapping[str, object]
) -> list[Axis]:
    first = next(combinations([axis for axis in axes if not has_pattern(axis)]))
    _, grid = load_scenario(scenario, {**settings, **first})
    return [expanded(axis, grid.inputs) for axis in axes]


def _in_case(error: InputError, values: Mapping[str, object]) -> InputError:
    case = ", ".join(f"{key}={shown(value)}" for key, value in values.items())
    return InputError(f"{error}\n  in the case {case}") if values else error


def _check_effect(axes: Sequence[Axis], *, probes: bool) -> None:
    """Refuse to vary what a stored design has settled, since every value would look alike."""
    for key in (key for axis in axes for key in axis.keys):
        parts = key.split(".")
        is_probing = parts[0] == "probing" and not probes
        if is_probing or (parts[0] == "design" and parts[-1] in _FIXED_BY_A_DESIGN):
            raise InputError(f"varying {key}: a stored design fixes this; leave out --design")


def _sendable(fmu: Path) -> Path:
    if (size_mb := fmu.stat().st_size / 1e6) > MAX_FMU_MB:
        raise InputError(f"{fmu}: it has {size_mb:,.0f} MB; a sweep's limit is {MAX_FMU_MB} MB")
    return fmu


def _check_on_fmu(case: SweepCase, *, start: bool) -> list[str]:
    """Check parameters, events and times, and if asked the FMU's start. Return its notes."""
    scenario = case.scenario
    plant = open_plant(case.grid, case.fmu, scenario.parameters)
    check_events(scenario, plant)
    if step_s := plant.fixed_step_s:
        for time_s in (scenario.sample_s, *scenario.event_times_s()):
            if abs(math.remainder(time_s / step_s, 1)) > 1e-3:
                raise InputError(
                    f"{scenario.path}: the FMU takes fixed steps of {step_s:g} s, and {time_s:g} s "
                    "is no multiple of that; sample_s and the event times must be"
                )
    if start:
        plant.try_start()
    return plant.notes
