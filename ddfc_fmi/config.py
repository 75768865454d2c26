"""Turning TOML and JSON into validated settings, with errors that name the file and the key."""

import math
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.files import read_text


class Table(BaseModel):
    """A table of a settings file: immutable, finite, and closed to unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


T = TypeVar("T", bound=BaseModel)


def _name(name: str) -> str:
    if not name or name != name.strip() or not name.isprintable():
        raise ValueError("a name must be printable text with no space at either end")
    return name


def _file_name(name: object) -> object:
    if not isinstance(name, str):
        return name
    if any(character < " " for character in name):
        raise ValueError(f"{name!r} holds a control character; {_BACKSLASH}")
    if not name.strip():
        raise ValueError("the file name is empty")
    return name.strip().replace("\\", "/")


def _flat_parameters(table: object) -> object:
    """Join the nested tables that TOML makes of `gen1.H = 5`, and check the values."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, object] = {}
    pending = list(table.items())
    while pending:
        name, value = pending.pop(0)
        if isinstance(value, dict):
            pending[:0] = [(f"{name}.{key}", inner) for key, inner in value.items()]
        elif name in flat:
            raise ValueError(f'"{name}" is given twice')
        elif not _is_parameter_value(value):
            raise ValueError(f"{name}: {value} is not a finite number, true, false, text or a list")
        else:
            flat[name] = value
    return flat


def _is_parameter_value(value: object) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_parameter_value, value))
    return isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value))


_BACKSLASH = "write a Windows path with forward slashes, or between 'single quotes'"

Name = Annotated[str, AfterValidator(_name)]
"""The user's name for an area, a device or an input."""
FileName = Annotated[Path, BeforeValidator(_file_name)]
"""A path, with either kind of slash."""
Parameters = Annotated[dict[str, Any], BeforeValidator(_flat_parameters)]
"""FMU parameters by their full, dotted names."""


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file, whichever editor saved it."""
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def validate(model: type[T], data: object, source: Path | str) -> T:
    """Check `data` against `model`; `source` names its origin in the error."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        lines = dict.fromkeys(f"{source}: {_explain(model, item)}" for item in error.errors())
        raise InputError("\n".join(lines)) from None


def _explain(model: type[BaseModel], error: ErrorDetails) -> str:
    place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in error["loc"])[1:]
    if error["type"] == "extra_forbidden":
        cause = "unknown key" + suggestion(str(error["loc"][-1]), _keys(model, error["loc"][:-1]))
    elif error["type"] == "missing":
        cause = "this key is required"
    elif error["type"] == "value_error":
        cause = error["msg"].removeprefix("Value error, ")
    else:
        cause = f"{error['msg'][0].lower()}{error['msg'][1:]}, not {error['input']!r:.60}"
    return f"{place}: {cause}" if place else cause


def _keys(model: type[BaseModel], place: Sequence[int | str]) -> list[str]:
    """List the keys allowed at `place`, whose parts are fields, list indices or users' names."""
    parts = iter(place)
    for part in parts:
        field = model.model_fields.get(str(part))
        if field is not None:
            model = next(_models_in(field.annotation), model)
            if getattr(field.annotation, "__origin__", None) is dict:
                next(parts, None)
    return [field.alias or name for name, field in model.model_fields.items() if not field.exclude]


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
