"""The one-line diagram of a run: areas in two columns, and the ties between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from textwrap import shorten
from typing import NamedTuple

WIDTH = 1000
BOX_WIDTH = 310
_STUB = 125
_LINE_HEIGHT = 17
_CHARACTERS = 48


@dataclass(frozen=True)
class AreaBox:
    """One area. `exports_mw` is its change of net export at the nadir and at the end, if tied.

    `neighbours` is None if the grid map does not say which areas it is tied to.
    """

    name: str
    title: str
    lines: Sequence[str]
    event: str
    has_ibrs: bool
    exports_mw: tuple[float, float] | None
    neighbours: Sequence[str] | None


class Placed(NamedTuple):
    """A box's corner, its texts, and the ends of the stub that joins it to the ties."""

    box: AreaBox
    x: float
    y: float
    title: str
    event: str
    edge_x: float
    node_x: float
    node_y: float
    flows: Sequence[str]
    arrow: int  # 1 points right, -1 left, and 0 is no flow


class Diagram(NamedTuple):
    """What `templates/diagram.html` draws. `ties` are SVG paths; `hub` joins unnamed ones."""

    height: float
    box_height: float
    areas: Sequence[Placed]
    ties: Sequence[str]
    hub: tuple[float, float] | None


def lay_out(boxes: Sequence[AreaBox]) -> Diagram:
    """Place the areas down the left side and then down the right."""
    rows = ceil(len(boxes) / 2)
    box_height = 30 + _LINE_HEIGHT * max(len(box.lines) + bool(box.event) for box in boxes)
    pitch, areas = box_height + 12, {}
    for index, box in enumerate(boxes):
        right, row = divmod(index, rows)
        y = (row + right * (len(boxes) % 2) / 2) * pitch + 2
        edge_x = WIDTH - BOX_WIDTH - 2 if right else BOX_WIDTH + 2
        outward = -1 if right else 1
        first_mw, last_mw = box.exports_mw or (0.0, 0.0)
        areas[box.name] = Placed(
            box,
            edge_x if right else 2,
            y,
            _cut(box.title, _CHARACTERS - 12),
            _cut(box.event, _CHARACTERS),
            edge_x,
            edge_x + outward * _STUB,
            y + box_height / 2,
            [_flow(first_mw), f"end: {_flow(last_mw)}"],
            outward * ((first_mw >= 0.05) - (first_mw <= -0.05)),
        )
    tied = {name: area for name, area in areas.items() if area.box.exports_mw}
    pairs = {
        (min(name, other), max(name, other))
        for name, area in tied.items()
        for other in (tied if len(tied) == 2 else area.box.neighbours or ())
        if other in tied and other != name
    }
    ties = [_tie(tied[one], tied[other]) for one, other in sorted(pairs)]
    loose = [area for name, area in tied.items() if not any(name in pair for pair in pairs)]
    hub = (WIDTH / 2, rows * pitch / 2) if loose else None
    ties += [f"M{x.node_x} {x.node_y}L{WIDTH / 2} {rows * pitch / 2}" for x in loose]
    return Diagram(rows * pitch, box_height, list(areas.values()), ties, hub)


def _tie(one: Placed, other: Placed) -> str:
    middle_y = (one.node_y + other.node_y) / 2
    middle_x: float = WIDTH / 2
    if one.node_x == other.node_x:  # bow it out, the more the longer, so that no two overlap
        bow = min(0.3 * abs(one.node_y - other.node_y), WIDTH / 4)
        middle_x = one.node_x + (bow if one.node_x < WIDTH / 2 else -bow)
    return f"M{one.node_x} {one.node_y}Q{middle_x} {middle_y} {other.node_x} {other.node_y}"


def _flow(export_mw: float) -> str:
    size = f"{abs(export_mw):,.{int(abs(export_mw) < 9.95)}f}"
    return "0 MW" if size == "0.0" else f"{size} MW {'out' if export_mw > 0 else 'in'}"


def _cut(text: str, most: int) -> str:
    words = shorten(text, most, placeholder="…")
    return f"{text[: most - 1]}…" if words == "…" else words
