"""Putting a run's result into the words and tables of its report."""

from pathlib import Path

from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.report.run_page import RunPage, write_run_page
from ddfc_fmi.study import scores, trust
from ddfc_fmi.study.probe import peak_hz
from ddfc_fmi.study.run_result import Result
from ddfc_fmi.study.scenario import Event, Scenario


def write_report(result: Result, path: Path) -> None:
    """Write one HTML file that needs nothing else."""
    scenario, grid, design, record = result.scenario, result.grid, result.design, result.record
    diagnostics = None if design is None else design.diagnostics()
    designed = design.areas if design else {}
    page = RunPage(
        title=scenario.name,
        description=scenario.description,
        conditions=_conditions(scenario, grid),
        events=[_event(event, grid) for event in scenario.events],
        settling_band_hz=scenario.settling_band_hz,
        areas={area: grid.ibrs_in(area) for area in grid.areas},
        tied=[name for name, area in grid.areas.items() if area.ties],
        ibrs=list(grid.ibrs),
        traces=result.traces,
        scores=scores.table(result.scores, {name: v.status for name, v in result.verdicts.items()}),
        failures=result.failures,
        notes=[*result.notes, *(design.notes if design else ())],
        record=record,
        probing_peak_hz=None if record is None else peak_hz(record),
        design=None if diagnostics is None else trust.table(diagnostics),
        doubts=[] if design is None else trust.warnings(design),
        trust="" if design is None else trust.statement(design),
        singular_values={name: area.evidence.singular_values for name, area in designed.items()},
    )
    write_run_page(path, page)


def _conditions(scenario: Scenario, grid: GridMap) -> list[str]:
    channel = scenario.channel
    return [
        f"Grid {grid.name}, {grid.nominal_hz:g} Hz. Seed {scenario.seed}.",
        f"Samples of {scenario.sample_s:g} s.",
        f"Delays of {channel.measurement_delay_s:g} s in measurement and "
        f"{channel.command_delay_s:g} s in command.",
        f"Noise of {1e3 * channel.frequency_noise_hz:g} mHz and {channel.tie_noise_mw:g} MW.",
        f"Allocator: {scenario.allocator}.",
    ]


def _event(event: Event, grid: GridMap) -> str:
    unit = " MW" if grid.inputs[event.input].is_power else ""
    ramp = f" over {event.ramp_s:g} s" if event.ramp_s else ""
    until = f", until {event.until_s:g} s" if event.until_s else ""
    return f"At {event.at_s:g} s, {event.input} moves to {event.value:g}{unit}{ramp}{until}."
