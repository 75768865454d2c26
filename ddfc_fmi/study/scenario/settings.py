"""Overriding keys of a settings file, as `--set channel.tie_noise_mw=1` does."""

import copy
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from ddfc_fmi.errors import InputError


def parse_value(text: str) -> object:
    """Read a TOML value; anything else is text."""
    if text.strip() in ("True", "False"):
        return text.strip() == "True"
    try:
        table = tomllib.loads(f"value = {text}")
    except tomllib.TOMLDecodeError:
        return text.strip()
    return table["value"] if len(table) == 1 else text


def parse_settings(pairs: Iterable[str]) -> dict[str, object]:
    """Read KEY=VALUE pairs."""
    settings = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f'--set "{pair}": write KEY=VALUE, such as channel.tie_noise_mw=1')
        settings[key.strip()] = parse_value(value)
    return settings


def with_settings(data: Mapping[str, Any], settings: Mapping[str, object]) -> dict[str, Any]:
    """Return a copy of a parsed file with dotted keys set. Lists count from 0."""
    result = copy.deepcopy(dict(data))
    for key, value in settings.items():
        if key.startswith("parameters."):
            _set_parameter(result.setdefault("parameters", {}), key.split(".", 1)[1], value)
            continue
        *way, last = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
        table: Any = result
        for part in way:
            if isinstance(table, dict):
                table.setdefault(part, [] if table is result and part == "events" else {})
            table = table[_index(table, part, key)]
        table[_index(table, last, key)] = value
    return result


def _set_parameter(table: object, name: str, value: object) -> None:
    """Set a dotted name, which the file may hold whole or as nested tables."""
    if not isinstance(table, dict):
        raise InputError(f"setting parameters.{name}: parameters must be a table")
    head, dot, rest = name.partition(".")
    if dot and name not in table and isinstance(table.get(head), dict):
        _set_parameter(table[head], rest, value)
    else:
        table[name] = value


def _index(table: object, part: str, key: str) -> int | str:
    if isinstance(table, dict):
        return part
    if not isinstance(table, list):
        raise InputError(f'setting {key}: what stands before "{part}" is a value, not a table')
    if not (part.isdecimal() and int(part) < len(table)):
        places = f"0 to {len(table) - 1}" if len(table) > 1 else "0" if table else "none"
        raise InputError(f'setting {key}: "{part}" is not a place in the list; it has {places}')
    return int(part)
