"""Choosing a study's controllers, and telling what each needs."""

from collections.abc import Iterable, Sequence

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.controllers.table import BUILT_IN, kind_of, registered
from ddfc_fmi.study.scenario.agc import stated_bias_mw_per_hz
from ddfc_fmi.study.scenario.schema import Scenario


def choose(scenario: Scenario, grid: GridMap, names: Sequence[str] | None = None) -> list[str]:
    """Return the runs to make, having checked that the grid map has what each one needs."""
    place = "controller" if names else f"{scenario.path}: controllers"
    for name in scenario.overlays:
        if name.casefold() in BUILT_IN:
            raise InputError(f"{scenario.path}: overlays.{name}: a controller has this name")
    if not names:
        overlays = [n for n, o in scenario.overlays.items() if o.controller in scenario.controllers]
        names = [*scenario.controllers, *overlays]
    known = [*BUILT_IN, *scenario.overlays, *registered()]
    for name in names:
        if name not in known:
            raise InputError(f'{place}: no controller is named "{name}"{suggestion(name, known)}')
        need = kind_of(name, scenario).need(scenario, grid)
        if need == "model":
            _check_models(name, grid)
        elif need == "truth":
            _check_truth(name, scenario, grid)
    return list(dict.fromkeys(names))


def needs_design(name: str, scenario: Scenario, grid: GridMap) -> bool:
    """Tell whether a run uses the design. AGC does, if the map gives it no bias."""
    if scenario.agc and not all(stated_bias_mw_per_hz(x) for x in grid.areas.values() if x.agc):
        return True
    return kind_of(name, scenario).need(scenario, grid) == "design"


def needs_record(name: str, scenario: Scenario) -> bool:
    """Tell whether a run learns from the record by itself."""
    return kind_of(name, scenario).needs == "record"


def gains_of(names: Iterable[str], scenario: Scenario | None = None) -> set[str]:
    """Return the keys of the gains in a design that these controllers use."""
    return {gains for name in names if (gains := kind_of(name, scenario).gains)}


def _check_models(name: str, grid: GridMap) -> None:
    for area, own in grid.areas.items():
        if own.model is None:
            raise InputError(
                f"{grid.path}: areas.{area}.model: {name} needs the area's aggregated "
                "parameters; add this table, or leave that controller out"
            )


def _check_truth(name: str, scenario: Scenario, grid: GridMap) -> None:
    if all(area.imbalance for area in grid.areas.values()):
        return
    for event in scenario.events:
        entry = grid.inputs[event.input]
        if not (entry.area and (entry.is_power or grid.areas[entry.area].imbalance)):
            raise InputError(
                f"{grid.path}: inputs.{event.input}: {name} must be told the true imbalance; "
                "give each area an imbalance signal, or this input an area and a unit of power"
            )


def replayed(names: Sequence[str] | None) -> dict[str, str]:
    """Return the controllers to replay, each with its column's name."""
    if not names:
        return {name: kind.replay_column for name, kind in BUILT_IN.items() if kind.replay_column}
    for name in names:
        if name not in (*BUILT_IN, *registered()) or kind_of(name).needs != "design":
            known = [name for name, kind in BUILT_IN.items() if kind.needs == "design"]
            raise InputError(
                f'controller: "{name}" cannot be replayed; choose from {", ".join(known)}, '
                "or a plug-in that needs only the design"
            )
    return {name: kind_of(name).replay_column or f"{name}_estimate_mw" for name in names}
