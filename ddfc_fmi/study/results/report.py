"""Putting a run's result into the words and tables of its report."""

import math
from collections.abc import Iterator, Sized
from pathlib import Path

from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.report.area_diagram import AreaBox
from ddfc_fmi.report.run_page import RunPage, write_run_page
from ddfc_fmi.study.controllers.table import looks
from ddfc_fmi.study.design import trust
from ddfc_fmi.study.probing.probe import peak_hz
from ddfc_fmi.study.results import findings, scores
from ddfc_fmi.study.results.conclusion import amount, conclude, event_text, leading, peak_mw, title
from ddfc_fmi.study.results.findings import Findings
from ddfc_fmi.study.scenario.schema import Scenario

_SHEDDING = {"sheds": "yes", "clear": "no", "unknown": "not known"}


def write_report(result: Findings, path: Path) -> None:
    """Write one HTML file that needs nothing else."""
    scenario, grid, design, record = result.scenario, result.grid, result.design, result.record
    designed = design.areas if design else {}
    conclusion, name = conclude(result), leading(result)
    page = RunPage(
        title=title(result),
        source=scenario.path.name,
        conclusion=(conclusion.headline, conclusion.sentences, conclusion.tone),
        assumptions=[_threshold(result), *result.assumptions, *_conditions(scenario, grid)],
        events=[f"{event_text(event, grid)}." for event in scenario.events],
        first_event_s=min(scenario.event_times_s(), default=None),
        nominal_hz=grid.nominal_hz,
        shed_hz=result.shed_hz,
        settling_band_hz=scenario.settling_band_hz,
        wanders=scenario.ambient is not None,
        areas={area: grid.ibrs_in(area) for area in grid.areas},
        area_titles={area: _area_title(area, grid) for area in grid.areas},
        tied=[name for name, area in grid.areas.items() if area.ties],
        leading=name,
        boxes=list(_boxes(result, name)) if name in result.dips else [],
        traces=result.traces,
        looks=looks(result.traces),
        verdicts=(
            ["Controller", "Verdict", "Why", "Lowest, Hz", "Load shed"],
            [_verdict_row(result, name) for name in result.verdicts],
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


def _verdict_row(result: Findings, name: str) -> list[str]:
    verdict, dip = result.verdicts[name], result.dips.get(name)
    judged = [f"{dip.lowest_hz:.3f}", _SHEDDING[dip.shedding]] if dip else ["-", "not known"]
    return [name, verdict.status, verdict.cause, *judged]


def _area_title(name: str, grid: GridMap) -> str:
    return f"{name} ({known_as})" if (known_as := grid.areas[name].description) else name


def _boxes(result: Findings, controller: str) -> Iterator[AreaBox]:
    grid, trace = result.grid, result.traces[controller]
    at_nadir = trace.iloc[(trace["time"] - result.dips[controller].time_s).abs().argmin()]
    if result.scores["nadir_mhz"][controller] > 0:
        at_nadir = trace.iloc[trace.filter(regex=r"\.df_hz$").max(axis=1).argmax()]
    final = trace[scores.final_window(trace)].mean() if len(trace) > 1 else at_nadir
    for name, area in grid.areas.items():
        events = [x for x in result.scenario.events if grid.inputs[x.input].area == name]
        ibrs, tie = grid.ibrs_in(name), f"{name}.tie_mw"
        lines = [f"Lowest frequency {grid.nominal_hz + trace[f'{name}.df_hz'].min():.3f} Hz"]
        if ibrs:
            used_mw = peak_mw(trace[[f"{ibr}.setpoint_mw" for ibr in ibrs]])
            lines.append(
                f"{_count(ibrs)}: {amount(round(used_mw, 1))} MW used of {_headroom(grid, ibrs)}"
            )
        yield AreaBox(
            name,
            _area_title(name, grid),
            lines,
            event="; ".join(event_text(event, grid) for event in events),
            has_ibrs=bool(ibrs),
            exports_mw=(float(at_nadir[tie]), float(final[tie])) if area.ties else None,
            neighbours=area.neighbours,
        )


def _headroom(grid: GridMap, ibrs: list[str]) -> str:
    headroom_mw = sum(grid.ibrs[ibr].max_mw - grid.ibrs[ibr].dispatch_mw for ibr in ibrs)
    return f"{amount(headroom_mw)} MW"


def _count(ibrs: Sized) -> str:
    return f"{len(ibrs)} IBR{'s' * (len(ibrs) != 1)}"


def _threshold(result: Findings) -> str:
    default = ", a usual first stage; set shed_hz to your own" * (not result.scenario.shed_hz)
    return (
        f"Load is shed when an area's frequency reaches {result.shed_hz:g} Hz{default}. "
        f"The run starts at {result.grid.nominal_hz:g} Hz."
    )


def _conditions(scenario: Scenario, grid: GridMap) -> Iterator[str]:
    channel = scenario.channel
    limited = sum(ibr.energy_mwh is not None for ibr in grid.ibrs.values())
    limits = f"a limit on the energy of {limited}" if limited else "no limit on their energy"
    headroom = _headroom(grid, list(grid.ibrs))
    yield f"The controllers move {_count(grid.ibrs)}, with {headroom} of headroom and {limits}."
    yield (
        f"The control centre samples every {scenario.sample_s:g} s, with delays of "
        f"{channel.measurement_delay_s:g} s in measurement and {channel.command_delay_s:g} s in "
        f"command, and noise of {1e3 * channel.frequency_noise_hz:g} mHz and "
        f"{channel.tie_noise_mw:g} MW (seed {scenario.seed}). "
        f"It shares power out with the {scenario.allocator} allocator."
    )
    if scenario.parameters:
        yield "; ".join(f"{name} is {value}" for name, value in scenario.parameters.items()) + "."
    if scenario.agc:
        yield f"A slow AGC acts on the governors, with a time of {scenario.agc.time_s:g} s."
    if ambient := scenario.ambient:
        deviations_mw = ambient.deviations_mw(grid).values()
        yield (
            f"{len(deviations_mw)} inputs wander over {ambient.time_s:g} s, by "
            f"{math.hypot(*deviations_mw):.3g} MW rms together."
        )
    if channel.loss_share or channel.outlier_share or channel.jitter_s:
        yield (
            f"Of the samples, {100 * channel.loss_share:g} % are lost and "
            f"{100 * channel.outlier_share:g} % wrong; jitter is {channel.jitter_s:g} s."
        )
    for outage in channel.outages:
        until = f" to {outage.until_s:g} s" if outage.until_s else ""
        yield f"The meters of {outage.area} are silent from {outage.at_s:g} s{until}."
    yield from (f"One sample of {x.area} is wrong at {x.at_s:g} s." for x in channel.outliers)
