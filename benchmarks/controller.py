"""The controller on the 68-bus grid."""

import time
from collections.abc import Iterator
from functools import partial

import psutil

from benchmarks.measuring import Figure, fastest
from benchmarks.studies import CONTROLLERS, Study
from ddfc_fmi.study.controllers.assembly import make_scheme
from ddfc_fmi.study.controllers.table import kind_of

HOUR_S = 3600


def measure() -> Iterator[Figure]:
    """Time one update of all five areas, and watch the memory over a simulated hour."""
    study = Study("ieee68-load-step")
    for controller in CONTROLLERS:
        (update_s,) = fastest(partial(_update, study, controller))
        share = 100 * update_s / study.scenario.sample_s
        value = f"{1e6 * update_s:.0f} µs, {share:.2f} % of the sample period"
        yield Figure(f"One `{controller}` update of five areas", value, "under 1 %", share < 1)

    study.scenario = study.scenario.model_copy(update={"duration_s": HOUR_S})
    process = psutil.Process()
    marks: dict[str, tuple[float, int]] = {}

    def watch(stage: str, share: float | None) -> None:
        if share and share >= 1 / 60:
            marks["last"] = share, process.memory_info().rss
            marks.setdefault("first", marks["last"])

    trace = study.run(CONTROLLERS[0], watch).trace
    # The loop also keeps each area's true imbalance, and works the time column out afterwards.
    trace_mb = 8 * len(trace) * (trace.shape[1] - 1 + len(study.grid.areas)) / 1e6
    (early, before), (late, after) = marks["first"], marks["last"]
    beyond_mb = (after - before) / 1e6 - (late - early) * trace_mb
    yield Figure("The trace of a simulated hour", f"{trace_mb:.0f} MB")
    name = "Memory gained in that hour beyond the trace"
    yield Figure(name, f"{beyond_mb:.1f} MB", "under 5 MB", beyond_mb < 5)


def _update(study: Study, controller: str) -> float:
    """Return the mean time of an update, fed the measurements of a run."""
    trace, areas = study.result.traces[controller], study.grid.areas
    df_hz, tie_mw = (
        trace[[f"{area}.{signal}" for area in areas]].to_numpy().tolist()
        for signal in ("df_hz", "tie_mw")
    )
    update = make_scheme(
        kind_of(controller), study.scenario, study.grid, study.estimators(controller)
    ).update
    started = time.process_time()
    for frequencies, ties in zip(df_hz, tie_mw, strict=True):
        update(frequencies, ties)
    return (time.process_time() - started) / len(trace)
