"""Turning TOML and JSON into validated settings, with errors that name the file and the key."""

import math
import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PrivateAttr,
    ValidationError,
)
from pydantic_core import ErrorDetails

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.files import decode, read_bytes

MAX_TOML_MB = 10

T = TypeVar("T", bound=BaseModel)
_Place = tuple[int | str, ...]

_MAX_SHOWN = 20
_BACKSLASH = "write a Windows path with forward slashes, or between 'single quotes'"
_OUTSIDE_STRINGS = re.compile(
    r"""(?P<string>"(?:[^"\\]|\\.)*"?|'[^']*'?)|[\u00a0\u2000-\u200b\u202f\u3000\ufeff]"""
)
_SLIPS = (
    (r'=\s*"[^"]*\\', _BACKSLASH),
    (r"^[^#]*[\u2018\u2019\u201c-\u201e]", 'use straight quotes ("), not typographic ones'),
    (r"=\s*[\u2212\u2013]", "use a plain hyphen as the minus sign"),
    (r"=\s*[-+]?\d+,\d", "write numbers with a decimal point and no thousands separator"),
    (r"=\s*[-+]?\.\d", "put a 0 before the decimal point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[-+]?[\d.]+\s*[a-df-zA-DF-Z%]", "give the number alone; the key's name has the unit"),
    (r"=\s*(?!true|false)[A-Za-z]", 'put text between "quotes"'),
)
_EXPECTED = {
    "model_type": "a table",
    "dict_type": "a table",
    "tuple_type": "a list in [brackets]",
    "list_type": "a list in [brackets]",
    "string_type": 'text in "quotes"',
    "path_type": 'a file name in "quotes"',
    "float_type": "a number",
    "float_parsing": "a number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


class Table(BaseModel):
    """A table of a settings file: immutable, finite, and closed to unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Document(Table):
    """A whole settings file. Its loader sets `_path`."""

    _path: Path = PrivateAttr(default=Path("settings"))

    @property
    def path(self) -> Path:
        """The file this was read from, as messages should name it."""
        return self._path

    @property
    def name(self) -> str:
        return self._path.stem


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


Name = Annotated[str, AfterValidator(_name)]
"""The user's name for an area, a device or an input."""
FileName = Annotated[Path, BeforeValidator(_file_name)]
"""A path, with either kind of slash."""
Parameters = Annotated[dict[str, Any], BeforeValidator(_flat_parameters)]
"""FMU parameters by their full, dotted names."""


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file, whichever editor saved it."""
    data = read_bytes(path, MAX_TOML_MB)
    decoded = decode(data, path)
    lines = decoded.rstrip("\x1a").split("\n")
    if decoded == data.decode("cp1252", errors="replace").replace("\r\n", "\n"):
        _refuse_other_code_pages(lines, path)
    # Text pasted from a document brings no-break and zero-width spaces. In strings they stay.
    text = "\n".join(_OUTSIDE_STRINGS.sub(_plain_space, line) for line in lines)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+), column", str(error))
        line = lines[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        hint = next((f"; {hint}" for slip, hint in _SLIPS if re.search(slip, line)), "")
        shown = f"\n  {line.strip()[:100]}" if line.strip().isprintable() else ""
        raise InputError(f"{path}: not valid TOML: {error}{hint}{shown}") from None


def _refuse_other_code_pages(lines: list[str], path: Path) -> None:
    """Western text has few accents in a row; Cyrillic or Chinese read as Western has no other."""
    for number, line in enumerate(lines, 1):
        if re.match(r"[^#]*([^\x00-\x7f\xa0]{4}|[\xc2\xc3][\xa1-\xbf])", line):
            raise InputError(f"{path}: line {number}: unknown encoding; save the file as UTF-8")


def _plain_space(match: re.Match[str]) -> str:
    return match["string"] or " "


def validate(model: type[T], data: object, source: Path | str) -> T:
    """Check `data` against `model`; `source` names its origin in the error."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        errors = error.errors()
    # A key that is only misspelt is not also missing, nor is a list of bad entries also empty.
    explained = {e["loc"][:depth] for e in errors for depth in range(len(e["loc"]))}
    unknown = {e["loc"]: _explain(model, e) for e in errors if e["type"] == "extra_forbidden"}
    lines = dict.fromkeys(
        f"{source}: {_explain(model, e)}"
        for e in errors
        if not (e["type"] == "too_short" and e["loc"] in explained)
        and not (e["type"] == "missing" and _is_suggested(e["loc"], unknown))
    )
    more = [f"and {len(lines) - _MAX_SHOWN} more"] if len(lines) > _MAX_SHOWN else []
    raise InputError("\n".join(list(lines)[:_MAX_SHOWN] + more))


def _is_suggested(place: _Place, unknown: dict[_Place, str]) -> bool:
    beside = (text for other, text in unknown.items() if other[:-1] == place[:-1])
    return any(text.endswith(f'mean "{place[-1]}"?') for text in beside)


def _explain(model: type[BaseModel], error: ErrorDetails) -> str:
    parts = [part for part in error["loc"] if part != "[key]"]
    place = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in parts).removeprefix(".")
    kind, given = error["type"], error["input"]
    if kind == "extra_forbidden":
        cause = _unknown_key(model, parts)
    elif kind == "missing":
        cause = "this key is required"
    elif kind == "value_error":
        cause = error["msg"].removeprefix("Value error, ")
    elif kind == "too_short" and not given:
        cause = "at least one entry is needed"
    elif kind in _EXPECTED:
        cause = f"{_EXPECTED[kind]} is needed, not {given!r:.60}"
    else:
        cause = f"{error['msg'][0].lower()}{error['msg'][1:]}, not {given!r:.60}"
    return f"{place}: {cause}" if place else cause


def _unknown_key(model: type[BaseModel], place: Sequence[int | str]) -> str:
    if len(place) > 1 and place[-1] in model.model_fields:
        return "this key belongs at the top of the file, before the first [table]"
    return "unknown key" + suggestion(str(place[-1]), _keys(model, place[:-1]))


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
