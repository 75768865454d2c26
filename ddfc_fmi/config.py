"""Turning TOML and JSON into validated settings, with errors that name the file and the key."""

import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.files import read_text


class Table(BaseModel):
    """A table of a settings file: immutable, finite, and closed to unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


T = TypeVar("T", bound=BaseModel)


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
