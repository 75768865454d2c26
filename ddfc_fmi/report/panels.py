"""Figures of time series, a panel for each area or IBR."""

from collections.abc import Mapping, Sequence
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddfc_fmi.report.looks import Look
from ddfc_fmi.report.page import add_legend, new_figure, plain

MOST_PANELS = 30
_MOST_POINTS = 4000


def draw(panel: Axes, frame: pd.DataFrame, column: str, scale: float = 1, **style: object) -> None:
    """Plot a column against time. A long one is thinned to each stretch's lowest and highest."""
    time_s, values = frame["time"].to_numpy(), scale * frame[column].to_numpy()
    if len(values) > _MOST_POINTS:
        starts = np.arange(0, len(values), ceil(2 * len(values) / _MOST_POINTS))
        extremes = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        time_s, values = np.repeat(time_s[starts], 2), np.column_stack(extremes).ravel()
    panel.plot(time_s, values, **{"linewidth": 1.1} | style)  # type: ignore[arg-type]


def grid_of_panels(
    owners: Sequence[str], label: str, across: str = "Time, s"
) -> tuple[Figure, dict[str, Axes]]:
    """Return a figure with a titled panel for each owner, all on one scale."""
    owners = owners[:MOST_PANELS]
    columns = 1 if len(owners) <= 3 else 2 if len(owners) <= 12 else 3
    figure, axes = new_figure(ceil(len(owners) / columns), columns, row_height_in=1.9)
    for index, panel in enumerate(axes):
        if index >= len(owners):
            panel.set_visible(False)
            continue
        # With a stated height, matplotlib need not lay the ticks out twice.
        panel.set_title(plain(owners[index]), loc="left", y=1, fontsize=10)
        if index:
            panel.sharey(axes[0])
        if index % columns == 0:
            panel.set_ylabel(label, fontsize=9)
        if index + columns >= len(owners):
            panel.set_xlabel(across, fontsize=9)
            panel.tick_params(labelbottom=True)
    return figure, dict(zip(owners, axes, strict=False))


def compared(
    traces: Mapping[str, pd.DataFrame],
    looks: Mapping[str, Look],
    owners: Sequence[str],
    signal: str,
    label: str,
    scale: float = 1,
) -> Figure:
    """Draw one signal of each owner under every controller."""
    figure, panels = grid_of_panels(owners, label)
    for name, trace in traces.items():
        style = looks[name].keywords()
        for owner, panel in panels.items():
            draw(panel, trace, f"{owner}.{signal}", scale, label=plain(name), **style)
    add_legend(figure)
    return figure
