"""Patterns among the varied inputs of events: `--vary "events.0.input=trip_*"`."""

import re
from collections.abc import Collection
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import product

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.sweeps.axes import Axis

_INPUT_KEY = re.compile(r"events(\.\d+|\[\d+\])\.input")


def varies_input(axis: Axis) -> bool:
    """Tell whether an axis chooses where an event happens."""
    return any(map(_INPUT_KEY.fullmatch, axis.keys))


def has_pattern(axis: Axis) -> bool:
    """Tell whether any of an axis' inputs has a `*` or a `?`."""
    return any(_patterns(axis, point) for point in axis.points)


def expanded(axis: Axis, inputs: Collection[str]) -> Axis:
    """Put the inputs that match, in the map's order, in each pattern's place. Each comes once."""
    points: list[tuple[object, ...]] = []
    for point in axis.points:
        patterns = _patterns(axis, point)
        for names in product(
            *(matches(pattern, inputs, f"varying {axis.name}") for pattern in patterns)
        ):
            chosen = dict(zip(patterns, names, strict=True))
            points.append(tuple(chosen.get(x, x) if isinstance(x, str) else x for x in point))
    return replace(axis, points=tuple({repr(point): point for point in points}.values()))


def _patterns(axis: Axis, point: tuple[object, ...]) -> list[str]:
    values = (x for key, x in zip(axis.keys, point, strict=True) if _INPUT_KEY.fullmatch(key))
    return list(dict.fromkeys(x for x in values if isinstance(x, str) and {"*", "?"} & set(x)))


def matches(pattern: str, inputs: Collection[str], place: str) -> list[str]:
    """List the inputs that a name or a pattern stands for. `place` leads the error if none."""
    if pattern in inputs:
        return [pattern]
    literal_brackets = pattern.replace("[", "[[]")  # as in load[3]
    if names := [name for name in inputs if fnmatchcase(name, literal_brackets)]:
        return names
    raise InputError(
        f'{place}: no input of the grid map matches "{pattern}"{suggestion(pattern, inputs)}'
    )
