"""Putting a run's result into the words and tables of its report."""

import math
from collections.abc import Iterator
from pathlib import Path

from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.report.run_page import RunPage, write_run_page
from ddfc_fmi.study.controllers.table import looks
from ddfc_fmi.study.design import trust
from ddfc_fmi.study.probing.probe import peak_hz
from ddfc_fmi.study.results import findings, scores
from ddfc_fmi.study.results.findings import Findings
from ddfc_fmi.study.scenario.schema import Event, Scenario


def write_report(result: Findings, path: Path) -> None:
    """Write one HTML file that needs nothing else."""
    scenario, grid, design, record = result.scenario, result.grid, result.design, result.record
    designed = design.areas if design else {}
    verdicts = result.verdicts
    page = RunPage(
        title=f"{grid.title}: {scenario.name}" if grid.title else scenario.name,
        description=scenario.description,
        assumptions=result.assumptions,
        conditions=list(_conditions(scenario, grid)),
        events=[_event(event, grid) for event in scenario.events],
        first_event_s=min(scenario.event_times_s(), default=None),
        settling_band_hz=scenario.settling_band_hz,
        wanders=scenario.ambient is not None,
        areas={area: grid.ibrs_in(area) for area in grid.areas},
        tied=[name for name, area in grid.areas.items() if area.ties],
        traces=result.traces,
        looks=looks(result.traces),
        verdicts=(
            ["Controller", "Verdict", "Why"],
            [[name, verdict.status, verdict.cause] for name, verdict in verdicts.items()],
        ),
        scores=scores.table(result.scores),
        alarms=[
            *(f"The run of {n} is incomplete. It stopped {x}" for n, x in result.failures.items()),
            *findings.alarms(result),
        ],
        notes=[*result.notes, *findings.of_design(result)],
        record=record,
        probing_peak_hz=None if record is None else peak_hz(record),
        design=trust.table(design.diagnostics()) if design else None,
        trust=findings.statement(result),
        trusted=result.trusted,
        response=design.response_table() if design else None,
        singular_values={name: area.evidence.singular_values for name, area in designed.items()},
    )
    write_run_page(path, page)


def _conditions(scenario: Scenario, grid: GridMap) -> Iterator[str]:
    channel = scenario.channel
    yield f"Grid {grid.title or grid.name}, {grid.nominal_hz:g} Hz. Seed {scenario.seed}."
    yield from (f"{name} is {value}." for name, value in scenario.parameters.items())
    if ambient := scenario.ambient:
        deviations_mw = ambient.deviations_mw(grid).values()
        yield (
            f"{len(deviations_mw)} inputs wander over {ambient.time_s:g} s, by "
            f"{math.hypot(*deviations_mw):.3g} MW rms together."
        )
    yield f"Samples of {scenario.sample_s:g} s."
    yield (
        f"Delays of {channel.measurement_delay_s:g} s in measurement and "
        f"{channel.command_delay_s:g} s in command."
    )
    yield f"Noise of {1e3 * channel.frequency_noise_hz:g} mHz and {channel.tie_noise_mw:g} MW."
    if channel.loss_share or channel.outlier_share or channel.jitter_s:
        yield (
            f"Of the samples, {100 * channel.loss_share:g} % are lost and "
            f"{100 * channel.outlier_share:g} % wrong; jitter is {channel.jitter_s:g} s."
        )
    for outage in channel.outages:
        until = f" to {outage.until_s:g} s" if outage.until_s else ""
        yield f"The meters of {outage.area} are silent from {outage.at_s:g} s{until}."
    yield from (f"One sample of {x.area} is wrong at {x.at_s:g} s." for x in channel.outliers)
    yield f"Allocator: {scenario.allocator}."


def _event(event: Event, grid: GridMap) -> str:
    unit = " MW" if grid.inputs[event.input].is_power else ""
    ramp = f" over {event.ramp_s:g} s" if event.ramp_s else ""
    until = f", until {event.until_s:g} s" if event.until_s else ""
    moves = f"{event.at_s:g} s, {event.input} moves to {event.value:g}{unit}{ramp}{until}."
    description = grid.inputs[event.input].description
    return f"{description}: at {moves}" if description else f"At {moves}"
