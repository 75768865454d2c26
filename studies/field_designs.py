"""Designs for three areas under wandering load, from each kind of record, and their runs."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

import ddfc_fmi
from ddfc_fmi import Design
from ddfc_fmi.control.fit.design import design_area
from ddfc_fmi.control.fit.response import ResponseFit
from ddfc_fmi.control.margins.tuning import DEFAULT_MARGIN
from ddfc_fmi.plant.gridmap import load_grid
from ddfc_fmi.study.controllers.makers import swing_model
from ddfc_fmi.study.design import trust
from ddfc_fmi.study.scenario.channel import noise

SCENARIO, GRID = "live-grid", "three-area"
CONTROLLERS = ["data-driven", "data-inverse", "data-adaptive"]
NO_DEADBAND = {"parameters.deadbandHz": 0, "channel.loss_share": 0, "channel.outlier_share": 0}
EVENTS = {"area1": "load2", "area3": "load14"}  # the step that is scored is in area 2
EVENT_MW = 40

Settings = Mapping[str, object]


def true_values() -> pd.DataFrame:
    """Return each area's inertia and steady response, from the model's parameters."""
    models = {name: area.model for name, area in load_grid(GRID).areas.items()}
    rows = {
        n: (m.inertia_mws, m.damping_mw_per_hz + m.governor_mw_per_hz) for n, m in models.items()
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["inertia_mws", "response_mw_per_hz"])


def true_design(like: Design) -> Design:
    """Return the design that a fit of the true parameters would give, with the jumps of `like`."""
    grid, areas = load_grid(GRID), {}
    wave_hz = 1e-3 * np.random.default_rng(0).standard_normal(600).cumsum()
    for name, area in like.areas.items():
        response = swing_model(grid, name).response()
        areas[name] = design_area(
            [response.reconcile(wave_hz, like.sample_s)],
            like.sample_s,
            like.band_hz,
            jump_mw=area.jump_mw,
            fitted=ResponseFit(response, response.inertia_mws_per_hz, 0.0, 1.0),
        )
    return like.model_copy(update={"areas": areas, "loop": None})


def event_records(seed: int, settings: Settings) -> list[pd.DataFrame]:
    """Return what the meters show of each of `EVENTS` under droop, each with its own wander."""
    records = []
    for index, load in enumerate(EVENTS.values()):
        own = {**settings, "events.0.input": load, "events.0.value": EVENT_MW}
        own_seed = 1000 * (index + 1) + seed
        result = ddfc_fmi.run(SCENARIO, controllers=["droop"], seed=own_seed, settings=own)
        signals = [f"{area}.{key}" for key in ("df_hz", "tie_mw") for area in result.grid.areas]
        record = result.traces["droop"][["time", *signals]].copy()
        rng = np.random.default_rng(own_seed)
        record[signals] += noise(result.scenario.channel, result.grid, rng, len(record))
        records.append(record)
    return records


def quiet_values(seed: int) -> pd.DataFrame:
    """Return the values from the same probing, on the grid with no wander and no deadband."""
    record = ddfc_fmi.collect(SCENARIO, seed=seed, settings=NO_DEADBAND | {"ambient.mw": 1e-6})
    return ddfc_fmi.design(record, GRID).diagnostics()[["inertia_mws", "response_mw_per_hz"]]


def replayed_mw(design: Design, trace: pd.DataFrame) -> float:
    """Return data-inverse's estimate in area 2 over the last 30 s of a run under droop."""
    record = trace.filter(regex=r"^time$|\.df_hz$|\.tie_mw$")
    estimates = ddfc_fmi.replay(record, design=design, grid=GRID)
    return float(estimates["area2.inverse_estimate_mw"].iloc[-300:].mean())


def _designed(name: str, records: object, **options: object) -> Iterator[tuple[str, Design]]:
    """Yield nothing if the records are refused; the tables count the seeds that are left."""
    with suppress(ddfc_fmi.InputError):
        yield name, ddfc_fmi.design(records, GRID, **options)


def wander_designs(seed: int) -> Iterator[tuple[str, Design]]:
    """Yield designs for the grid with wander and no deadband, from the record alone."""

    def probed(**given: object) -> pd.DataFrame:
        own = {f"probing.{key}": value for key, value in given.items()}
        return ddfc_fmi.collect(SCENARIO, seed=seed, settings=NO_DEADBAND | own)

    yield "Periodic, 600 s", ddfc_fmi.design(probed(), GRID)
    yield from _designed("Periodic, 120 s", probed(duration_s=120))
    yield from _designed("Two events", event_records(seed, NO_DEADBAND), event_in=list(EVENTS))
    multisine = probed(signal="multisine")
    yield from _designed("Multisine, 600 s", multisine)
    yield from _designed("The same, plain fit", multisine, settings={"design.fit": "plain"})


def deadband_designs(seed: int) -> Iterator[tuple[str, Design]]:
    """Yield designs for the whole of `live-grid`: its own, and those that the warning advises."""
    record = ddfc_fmi.collect(SCENARIO, seed=seed)
    yield "Periodic, 600 s", ddfc_fmi.design(record, GRID)
    stated = true_values()["response_mw_per_hz"]
    biases = {f"design.areas.{area}.bias_mw_per_hz": bias for area, bias in stated.items()}
    yield from _designed("With the bias stated", record, settings=biases)
    events = event_records(seed, {})
    yield from _designed("Two events", events, event_in=list(EVENTS))
    yield from _designed("Probing and two events", [record, *events], event_in=list(EVENTS))


def measure(seed: int, deadband: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a row for each design and area, and one for each design and controller."""
    settings = {} if deadband else NO_DEADBAND
    designs = dict((deadband_designs if deadband else wander_designs)(seed))
    droop = ddfc_fmi.run(SCENARIO, controllers=["droop"], seed=seed, settings=settings)
    fits = {
        name: design.diagnostics().assign(
            trusted=trust.is_trusted(design),
            deadband=any("deadband" in line for line in trust.warnings(design)),
            replayed_mw=replayed_mw(design, droop.traces["droop"]),
        )
        for name, design in designs.items()
    }

    def scores(design: Design, own: Settings) -> pd.DataFrame:
        given = {**settings, **own}
        return ddfc_fmi.run(
            SCENARIO, controllers=CONTROLLERS, seed=seed, design=design, settings=given
        ).scores

    probed, on_the_fmu = designs["Periodic, 600 s"], {"design.margin": DEFAULT_MARGIN}
    runs = {
        "Droop": droop.scores,
        "True parameters, gains from the FMU": scores(true_design(probed), on_the_fmu),
        "Periodic, 600 s, gains from the FMU": scores(probed, on_the_fmu),
        **{name: scores(design, {}) for name, design in designs.items()},
    }
    fitted, scored = (pd.concat(t, names=["design"]).reset_index() for t in (fits, runs))
    return fitted.assign(seed=seed), scored.assign(seed=seed)
