"""Plots that zoom, show values under the pointer and hide a line on a click.

A chart is an element that holds its data as JSON. `templates/charts.js` has Plotly draw it.
"""

import base64
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from math import ceil
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup
from numpy.typing import ArrayLike, NDArray

from ddfc_fmi.report.looks import Dashes, Look

MOST_PANELS = 30
THRESHOLD = Look("#1f2933", "--", layer=1)
_MOST_POINTS = 150_000  # of a chart; a browser redraws that many in a fraction of a second
DASHES: dict[Dashes, str] = {"-": "solid", "--": "dash", ":": "dot", "-.": "dashdot"}
_TITLE_PX, _AXIS_PX, _LEGEND_PX = 26, 48, 24
_ELEMENT = Markup(
    '<div class="chart" role="img" aria-label="{}" style="height:{}px">'
    '<script type="application/json">{}</script></div>'
)

_Values = NDArray[np.float64]


class Line(NamedTuple):
    """One series. Lines with the same `label` share an entry of the legend, and hide together.

    A "band" is filled between `y` and `upper`; "steps" holds each value until the next.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    look: Look
    form: Literal["line", "steps", "dots", "line with dots", "band"] = "line"
    upper: ArrayLike | None = None


@dataclass(frozen=True)
class Panel:
    """One pair of axes. `marks` are places on the x axis to draw a dotted line at."""

    title: str
    y_label: str
    lines: Sequence[Line]
    marks: Sequence[float] = ()


def chart(
    panels: Sequence[Panel],
    alt: str,
    *,
    x_label: str = "Time, s",
    columns: int | None = None,
    row_px: int = 170,
    share_y: bool = False,
    logarithmic: bool = False,
) -> Markup:
    """Return an element with the panels row by row, which zoom together along x."""
    panels = panels[:MOST_PANELS]
    columns = columns or (1 if len(panels) <= 3 else 2 if len(panels) <= 12 else 3)
    rows = ceil(len(panels) / columns)
    labels = list(dict.fromkeys(line.label for panel in panels for line in panel.lines))
    top_px = _TITLE_PX + _LEGEND_PX * (1 + sum(len(label) + 9 for label in labels) // 120)
    inner_px = rows * (row_px + _TITLE_PX) - _TITLE_PX
    layout: dict[str, Any] = {"margin": {"t": top_px, "b": _AXIS_PX}, "annotations": []}
    most = max(_MOST_POINTS // max(sum(len(panel.lines) for panel in panels), 1), 1000)
    gap, data, listed = 0.025 if share_y else 0.09, [], set()
    scale = {"type": "log", "dtick": "D2", "minorloglabels": "complete"} if logarithmic else {}
    for index, panel in enumerate(panels):
        row, column = divmod(index, columns)
        x, y = (f"{axis}{index + 1 if index else ''}" for axis in "xy")
        left, top = column * (1 + gap) / columns, 1 - row * (row_px + _TITLE_PX) / inner_px
        is_last, is_labelled = index + columns >= len(panels), not (share_y and column)
        layout[f"xaxis{x[1:]}"] = {
            "domain": [left, min(left + (1 + gap) / columns - gap, 1)],
            **scale,
            "anchor": y,
            "matches": "x" if index else None,
            "showticklabels": is_last,
            "title": {"text": _text(x_label) * is_last},
        }
        layout[f"yaxis{y[1:]}"] = {
            "domain": [max(top - row_px / inner_px, 0), top],
            **scale,
            "anchor": x,
            "matches": "y" if index and share_y else None,
            "showticklabels": is_labelled,
            "title": {"text": _text(panel.y_label) * is_labelled},
        }
        layout["annotations"].append({"text": _text(panel.title), "x": left, "y": top})
        layout.setdefault("shapes", []).extend(
            {"xref": x, "yref": f"{y} domain", "x0": at, "x1": at} for at in panel.marks
        )
        for line in sorted(panel.lines, key=lambda line: line.look.layer):
            for series in _series(line, most):
                if series.setdefault("showlegend", line.label not in listed):
                    listed.add(line.label)
                data.append(
                    series | {"xaxis": x, "yaxis": y, "legendrank": labels.index(line.label)}
                )
    figure = htmlsafe_json_dumps({"data": data, "layout": layout}, separators=(",", ":"))
    return _ELEMENT.format(alt, top_px + inner_px + _AXIS_PX, figure)


def compared(
    traces: Mapping[str, pd.DataFrame],
    looks: Mapping[str, Look],
    owners: Sequence[str] | Mapping[str, str],
    signal: str,
    label: str,
    scale: float = 1,
    *,
    offset: float = 0,
) -> Markup:
    """Draw one signal of each area or IBR under every controller. A mapping gives their titles."""
    titles = owners if isinstance(owners, Mapping) else {owner: owner for owner in owners}
    panels = [
        Panel(
            titles[owner],
            label,
            [
                Line(name, trace["time"], offset + scale * trace[f"{owner}.{signal}"], looks[name])
                for name, trace in traces.items()
            ],
        )
        for owner in list(titles)[:MOST_PANELS]
    ]
    return chart(panels, f"{label} over time", share_y=True, row_px=150)


def _series(line: Line, most: int) -> Iterator[dict[str, Any]]:
    """Yield Plotly's traces for a line: one, or a band's two edges."""
    x, y, look = np.asarray(line.x, float), np.asarray(line.y, float), line.look
    named = {"name": _text(line.label), "legendgroup": line.label}
    if line.form == "band":
        starts = np.arange(0, len(x), ceil(len(x) / most) or 1)
        upper = np.asarray(line.upper, float)
        edge = named | {"x": _packed(x[starts]), "hoverinfo": "skip"}
        edge |= {"mode": "lines", "line": {"width": 0}}
        yield edge | {"y": _packed(np.fmin.reduceat(y, starts)), "showlegend": False}
        filled = {"fill": "tonexty", "fillcolor": f"{look.colour}66"}
        yield edge | {"y": _packed(np.fmax.reduceat(upper, starts))} | filled
        return
    if len(x) > most:
        x, y = _thinned(x, y, most)
    steps = np.diff(x)
    is_even = len(x) > 2 and np.ptp(steps) < 1e-6 * steps[0]
    shape = "hv" if line.form == "steps" else "linear"
    yield {
        **named,
        **({"x0": x[0], "dx": steps.mean()} if is_even else {"x": _packed(x)}),
        "y": _packed(y),
        "mode": {"dots": "markers", "line with dots": "lines+markers"}.get(line.form, "lines"),
        "line": {"color": look.colour, "dash": DASHES[look.dashes], "shape": shape},
        "marker": {"color": look.colour},
    }


def _thinned(x: _Values, y: _Values, most: int) -> tuple[_Values, _Values]:
    """Keep the ends, and each stretch's lowest and highest point and first gap, in their order."""
    size = ceil(2 * len(x) / most)
    stretches = np.pad(y, (0, -len(y) % size), "edge").reshape(-1, size)
    lost, starts = np.isnan(stretches), size * np.arange(len(stretches))
    lowest = np.where(lost, np.inf, stretches).argmin(axis=1)
    highest = np.where(lost, -np.inf, stretches).argmax(axis=1)
    gaps = (starts + lost.argmax(axis=1))[lost.any(axis=1)]
    kept = np.unique(np.concatenate([[0, len(x) - 1], starts + lowest, starts + highest, gaps]))
    return x[kept], y[kept]


def _packed(values: _Values) -> dict[str, str]:
    """Encode numbers as Plotly's typed array: single precision, where that blurs nothing."""
    finite = values[np.isfinite(values)]
    size = float(np.abs(finite).max(initial=0))
    kind = "f4" if size == 0 or size < min(100 * float(np.ptp(finite)), 1e30) else "f8"
    return {"dtype": kind, "bdata": base64.b64encode(values.astype(f"<{kind}").tobytes()).decode()}


def _text(label: str) -> str:
    """Keep a user's text from being read as Plotly's markup."""
    return escape(label, quote=False)
