"""Writing TOML, for files whose lines and comments are laid out for a person to edit."""

from collections.abc import Mapping

import tomlkit


def toml(value: object) -> str:
    """Return a value on one line. A mapping is an inline table, without its keys that are None."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(toml_lines(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    if isinstance(value, str):  # a file's name may hold bytes that are no text
        value = value.encode(errors="replace").decode()
    return str(tomlkit.item(value).as_string())


def toml_lines(table: Mapping[str, object], *header: str) -> list[str]:
    """Return `key = value` for each value but None, under `[header]` and a blank line if given."""
    lines = ["", f"[{'.'.join(map(toml_key, header))}]"] if header else []
    return lines + [f"{toml_key(k)} = {toml(v)}" for k, v in table.items() if v is not None]


def toml_key(name: str) -> str:
    """Return a key, in quotes if it needs them."""
    return tomlkit.key(name).as_string()
