"""What is to be sized, checked before the first run, and the run that each trial stands for."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real

from ddfc_fmi.errors import InputError
from ddfc_fmi.fmi.model_description import describe
from ddfc_fmi.fmi.variables import REAL_TYPES, find
from ddfc_fmi.plant import open_plant
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.controllers.table import BASELINE, kind_of
from ddfc_fmi.study.results.shedding import threshold_hz
from ddfc_fmi.study.scenario.events import check_events
from ddfc_fmi.study.scenario.schema import Scenario, load_scenario
from ddfc_fmi.sweeps.axes import shown
from ddfc_fmi.sweeps.dispatch import Task
from ddfc_fmi.sweeps.job_outcome import JobOutcome
from ddfc_fmi.sweeps.patterns import matches
from ddfc_fmi.sweeps.plan import SweepCase
from ddfc_fmi.sweeps.sizing.search import PRECISION, Finding, Ladder, Trial, rounded

BATTERIES = "batteryScale"
_TRIPS = "trip_*"
_NO_BATTERY = 1e-6  # stands for a size of 0, which a model divides by
_GLIMPSE_S = 1.5  # after an event; its size shows by then


class Question:
    """The search's setting in one case of the varied values.

    Attributes:
        varied: This case's values by key.
        events: The inputs that take the place of the first event's, in turn.
        sizes_ibrs: Whether the parameter is the `scale` of IBRs in the grid map.
    """

    def __init__(
        self,
        case: SweepCase,
        settings: Mapping[str, object],
        varied: Mapping[str, object],
        parameter: str,
        patterns: Sequence[str] | None,
        span: Sequence[float] | None,
        shed_hz: float | None,
    ) -> None:
        self.case, self.varied = case, dict(varied)
        self.parameter, self.shed_hz = parameter, shed_hz or threshold_hz(case.scenario, case.grid)
        self._settings = {**settings, **varied}
        self.sizes_ibrs = any(ibr.scale == parameter for ibr in case.grid.ibrs.values())
        self._cases: dict[float, SweepCase] = {}
        self.events = self._events(patterns)
        self._start = self._present_value()
        self.ladder = self._ladder(span)
        for value in self.ladder.rungs:
            sized = self.at(value)
            open_plant(sized.grid, sized.fmu, sized.scenario.parameters)

    @property
    def label(self) -> str:
        """The varied values as they would be typed."""
        return ", ".join(f"{key}={shown(value)}" for key, value in self.varied.items())

    def at(self, value: float) -> SweepCase:
        """Return the case as `--set` would make it for a value of the parameter."""
        if value not in self._cases:
            given = value or _NO_BATTERY if self.sizes_ibrs else value
            settings = self._settings | {f"parameters.{self.parameter}": given}
            scenario, grid = load_scenario(self.case.scenario.path, settings)
            self._cases[value] = replace(self.case, scenario=scenario, grid=grid)
        return self._cases[value]

    def task(self, controller: str, trial: Trial) -> Task:
        """Return a trial's run. With no battery left there is nothing to probe or control."""
        case = self.at(trial.value)
        if not trial.value and all(x.scale == self.parameter for x in case.grid.ibrs.values()):
            controller = BASELINE
        layered = (controller,) if kind_of(controller, case.scenario).layered else ()
        key = json.dumps([self.label, controller, *trial])
        case = replace(case, scenario=_with_event(case.scenario, trial.event))
        return Task(key, case, case.scenario.seed, controller, layered)

    def glimpse(self, event: str) -> Task:
        """Return the start of an event's run under droop, which shows how severe it is."""
        scenario = _with_event(self.case.scenario, event)
        last_s = max(own.at_s + own.ramp_s for own in scenario.events)
        duration_s = min(last_s + max(_GLIMPSE_S, 3 * scenario.sample_s), scenario.duration_s)
        case = replace(self.case, scenario=scenario.model_copy(update={"duration_s": duration_s}))
        return Task(json.dumps(["start", event]), case, scenario.seed, BASELINE, ())

    def judge(self, outcome: JobOutcome) -> Finding:
        """Say how a run stands. Load that the grid's own relays shed counts as shedding."""
        numbers, nominal_hz = outcome.numbers, self.case.grid.nominal_hz
        if outcome.status == "unstable":
            return Finding("out-of-step" if "out_of_step" in numbers else "unstable")
        if "lowest_hz" not in numbers:
            return Finding("unknown")
        sheds = numbers["lowest_hz"] <= self.shed_hz or numbers["shed_mw"] > 0
        depth = (nominal_hz - numbers["lowest_hz"]) / (nominal_hz - self.shed_hz)
        return Finding("sheds" if sheds else "clear", depth)

    def ratings_mw(self, value: float) -> dict[str, float]:
        """Return each area's batteries: the IBRs that have a `scale`, or all if none has."""
        grid = self.at(value).grid
        ibrs = [ibr for ibr in grid.ibrs.values() if ibr.scale] or list(grid.ibrs.values())
        ibrs = [ibr for ibr in ibrs if value or ibr.scale != self.parameter]
        return {area: sum((x.max_mw for x in ibrs if x.area == area), 0.0) for area in grid.areas}

    def _events(self, patterns: Sequence[str] | None) -> list[str]:
        scenario, grid = self.case.scenario, self.case.grid
        if not scenario.events:
            raise InputError(f"{scenario.path}: events: sizing needs an event; add [[events]]")
        own, given = scenario.events[0].input, _first_event_keys(self._settings)
        if patterns and "input" in given:
            raise InputError("events: events.0.input is set or varied too; give only one of them")
        if not patterns:
            is_trip = own.startswith(_TRIPS[:-1]) and "input" not in given
            patterns = [_TRIPS if is_trip else own]
        names = [name for pattern in patterns for name in matches(pattern, grid.inputs, "events")]
        kinds = {grid.inputs[name].is_power: name for name in names}
        if "value" not in given:
            kinds.setdefault(grid.inputs[own].is_power, own)
        if len(kinds) > 1:
            raise InputError(
                f'events: "{kinds[True]}" is in MW and "{kinds[False]}" is not, so one value of '
                f"the event ({scenario.events[0].value:g}) cannot serve both; list inputs of one "
                "kind, and state their value with --set events.0.value=VALUE"
            )
        plant = open_plant(grid, self.case.fmu, scenario.parameters)
        for name in names:
            check_events(_with_event(scenario, name), plant)
        return list(dict.fromkeys(names))

    def _present_value(self) -> float:
        case, name = self.case, self.parameter
        variables = describe(case.fmu).variables
        if name == BATTERIES and not self.sizes_ibrs:
            other = ", such as inertiaScale" if "inertiaScale" in variables else ""
            raise InputError(
                f'{case.grid.path}: no IBR has scale = "{name}", as those of an imported grid do; '
                f"add it, or name another of the FMU's parameters with --parameter{other}"
            )
        try:
            variable = find(variables, name)
        except ValueError as error:
            raise InputError(f"parameter: {error}") from None
        if variable.type not in REAL_TYPES or variable.causality == "input":
            raise InputError(f'parameter: "{name}" is no parameter that takes a real number')
        given = {**case.grid.parameters, **case.scenario.parameters}.get(name)
        return float(given) if isinstance(given, int | float) else variable.start_value()

    def _ladder(self, span: Sequence[float] | None) -> Ladder:
        start, step = self._start, 4 if self.sizes_ibrs else 2
        least = _least_size(self.case.grid, self.parameter) if self.sizes_ibrs else None
        if span is not None:
            low, high = _checked(span)
            bottom = low or high / step**3
            count = math.ceil(math.log(high / bottom, step) - 1e-9)
            between = (rounded(bottom * (high / bottom) ** (k / count)) for k in range(count))
            return Ladder((low, *(x for x in between if PRECISION * low < x < high), high))
        if start <= 0:
            raise InputError(
                f"parameter: {self.parameter} is {start:g}, which gives the search no scale; "
                "give --range LOW,HIGH"
            )
        rungs = [rounded(start * step**k) for k in range(-2 if self.sizes_ibrs else -3, 2)]
        if least is not None:
            rungs = [least, *(rung for rung in rungs if rung > least)]
        return Ladder(tuple(rungs), tuple(rounded(start * step**k) for k in (2, 3)))


def _least_size(grid: GridMap, parameter: str) -> float:
    """Return the size under which an IBR could not hold its dispatch; 0 if all are idle."""
    shares = [
        ibr.dispatch_mw / (ibr.max_mw if ibr.dispatch_mw > 0 else ibr.min_mw)
        for ibr in grid.ibrs.values()
        if ibr.scale == parameter and ibr.dispatch_mw
    ]
    present = grid.parameters[parameter]
    assert isinstance(present, int | float)
    return rounded(1.01 * present * max(shares, default=0.0))


def _checked(span: object) -> tuple[float, float]:
    if isinstance(span, Sequence) and len(span) == 2 and all(isinstance(x, Real) for x in span):
        low, high = map(float, span)
        if 0 <= low < high < math.inf:
            return low, high
    raise InputError(f"range: LOW,HIGH with 0 <= LOW < HIGH is needed, not {span!r:.60}")


def _first_event_keys(settings: Mapping[str, object]) -> set[str]:
    keys = (key.replace("[0]", ".0") for key in settings)
    return {key.removeprefix("events.0.") for key in keys if key.startswith("events.0.")}


def _with_event(scenario: Scenario, name: str) -> Scenario:
    """Put an input in the place of the first event's, in every event that moves that one."""
    own = scenario.events[0].input
    events = (
        x.model_copy(update={"input": name}) if x.input == own else x for x in scenario.events
    )
    return scenario.model_copy(update={"events": tuple(events)})
