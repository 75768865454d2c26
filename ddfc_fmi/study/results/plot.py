"""`Result.plot`."""

from matplotlib.axes import Axes

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.report.charts import THRESHOLD
from ddfc_fmi.report.page import plain
from ddfc_fmi.study.controllers.table import looks
from ddfc_fmi.study.results.findings import Findings


def plot_signal(found: Findings, signal: str | None, axes: Axes | None) -> Axes:
    """Draw a column of each trace that has it, or else the frequency of the lowest area."""
    columns = dict.fromkeys(column for trace in found.traces.values() for column in trace)
    if signal is not None and signal not in columns:
        raise InputError(f'no trace has a signal "{signal}"{suggestion(signal, map(str, columns))}')
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=(8, 4), layout="constrained")[1]
    lowest = min(found.dips.values(), key=lambda dip: dip.lowest_hz, default=None)
    area = lowest.area if lowest else next(iter(found.grid.areas))
    column, offset = (signal, 0.0) if signal else (f"{area}.df_hz", found.grid.nominal_hz)
    for name, look in looks(found.traces).items():
        if column in (trace := found.traces[name]):
            axes.plot(trace["time"], offset + trace[column], label=plain(name), **look.keywords())  # type: ignore[arg-type]
    if not signal:
        axes.axhline(found.shed_hz, label="Shedding threshold", **THRESHOLD.keywords())  # type: ignore[arg-type]
    label = signal or f"Frequency in {area}, Hz"
    axes.set(title=plain(found.scenario.name), xlabel="Time, s", ylabel=plain(label))
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0.3)
    axes.legend()
    return axes
