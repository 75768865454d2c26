"""What a sweep varies: `--vary KEY=A,B,C`, and `KEY+KEY=A,B:C` for keys that move together."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePath

from ddfc_fmi.errors import InputError
from ddfc_fmi.study.scenario.settings import parse_value

_TOKEN = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|.""", re.DOTALL)
_BARE_DECIMAL = re.compile(r"[+-]?(\.\d+|\d+\.)")
_OWN_OPTIONS = {
    "controllers": "name each one with --controller",
    "seed": "use --seeds N, which counts up from the scenario's seed",
}


@dataclass(frozen=True)
class Axis:
    """Keys that move together, and at each point a value for each of them."""

    keys: tuple[str, ...]
    points: tuple[tuple[object, ...], ...]

    @property
    def name(self) -> str:
        return "+".join(self.keys)

    def labels(self) -> list[str]:
        """Write each point as it would be typed."""
        texts = ([shown(value) for value in point] for point in self.points)
        return [parts[0] if len(set(parts)) == 1 else ":".join(parts) for parts in texts]


def shown(value: object) -> str:
    """Write a value as it would be typed."""
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def parse_vary(pairs: Iterable[str]) -> dict[str, list[object]]:
    """Read the command line's KEY=A,B,C pairs into what `make_axes` takes."""
    vary: dict[str, list[object]] = {}
    for pair in pairs:
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise InputError(f'--vary "{pair}": write KEY=A,B,C, such as events.0.value=30,60')
        if name in vary:
            raise InputError(f"--vary {name}: it is given twice; list all its values at once")
        vary[name] = []
        for entry in _split(text, ","):
            parts = _split(entry, ":") if "+" in name else [entry]
            if not all(parts):
                raise InputError(f'--vary "{pair}": a value is missing; write A,B,C with no spaces')
            values = tuple(map(_value, parts))
            vary[name].append(values if len(values) > 1 else values[0])
    return vary


def make_axes(vary: Mapping[str, Iterable[object]], settings: Iterable[str]) -> list[Axis]:
    """Check that each key is given once, and each of its values once."""
    axes = [_axis(name, values) for name, values in vary.items()]
    taken = {_dotted(key): "set" for key in settings}
    for key in (key for axis in axes for key in axis.keys):
        if key in _OWN_OPTIONS:
            raise InputError(f"varying {key}: {_OWN_OPTIONS[key]}")
        if _dotted(key) in taken:
            raise InputError(f"varying {key}: it is already {taken[_dotted(key)]}")
        for other in taken:
            if other.startswith(f"{_dotted(key)}."):
                raise InputError(f"varying {key}: this would replace {other}")
        taken[_dotted(key)] = "varied"
    return axes


def plain_value(value: object) -> object:
    """Turn NumPy's numbers and arrays, and paths, into what a TOML file would hold."""
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, list | tuple):
        return [plain_value(inner) for inner in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _axis(name: str, values: Iterable[object]) -> Axis:
    keys = tuple(key.strip() for key in name.split("+"))
    if not all(keys):
        raise InputError(f'varying "{name}": a key is missing')
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"varying {name}: a list of values is needed, not {values!r:.60}")
    points = []
    for value in values:
        point = value if isinstance(value, tuple) and len(keys) > 1 else (value,) * len(keys)
        if len(point) != len(keys):
            raise InputError(
                f"varying {name}: {':'.join(map(shown, point))} has {len(point)} values for "
                f"{len(keys)} keys; give one for all, or one for each"
            )
        points.append(tuple(map(plain_value, point)))
    if not points:
        raise InputError(f"varying {name}: at least one value is needed")
    axis, seen = Axis(keys, tuple(points)), set()
    for label in axis.labels():
        if label in seen:
            hint = "; write decimals with a point" if label.isdecimal() else ""
            raise InputError(f"varying {name}: {label} is given twice{hint}")
        seen.add(label)
    return axis


def _dotted(key: str) -> str:
    return re.sub(r"\[(\d+)\]", r".\1", key)


def _value(text: str) -> object:
    return float(text) if _BARE_DECIMAL.fullmatch(text) else parse_value(text)


def _split(text: str, separator: str) -> list[str]:
    """Split at each separator that is outside quotes and brackets."""
    parts, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == separator and depth <= 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]
