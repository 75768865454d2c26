"""The files that the running command depends on, which it must never write over.

They are the files among its arguments, all that `files.read_bytes` reads, and those that a grid
map names. `files.replacing` and `OutputFolder` refuse to replace them.
"""
# ruff: noqa: PTH110, PTH111, PTH113

import os  # unlike pathlib, os.path takes any text for a name without raising
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import NamedTuple, ParamSpec, TypeVar

from ddfc_fmi.errors import InputError

OUTPUT_ARGUMENTS = ("out", "report", "junit", "schedule", "draft")

_P = ParamSpec("_P")
_T = TypeVar("_T")


class _Files(NamedTuple):
    inputs: set[Path]
    outputs: list[Path]


_command: ContextVar[_Files | None] = ContextVar("command", default=None)


def keeping_inputs(command: Callable[_P, _T]) -> Callable[_P, _T]:
    """Record a command's inputs while it runs. Every command and public function is wrapped so."""

    @wraps(command)
    def guarded(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        outputs = _paths([kwargs.get(key) for key in OUTPUT_ARGUMENTS])
        others = [value for key, value in kwargs.items() if key not in OUTPUT_ARGUMENTS]
        token = _command.set(_Files(set(), outputs))
        try:
            protect(args, others)
            return command(*args, **kwargs)
        finally:
            _command.reset(token)

    return guarded


def protect(*given: object) -> None:
    """Count paths, or lists of them, as inputs. One that is an output too is refused at once."""
    if files := _command.get():
        paths = _paths(given)
        files.inputs.update(paths)
        for output in files.outputs:
            check_not_input(output, paths)


@contextmanager
def unrecorded() -> Iterator[None]:
    """Read an earlier output in this block, without making it an input."""
    token = _command.set(None)
    try:
        yield
    finally:
        _command.reset(token)


def is_input(path: Path, inputs: Collection[str | Path] | None = None) -> bool:
    """Tell whether `path` is an input, under any name, or is in the Modelica package of one."""
    if not os.path.isfile(path):
        return False
    if inputs is None:
        inputs = files.inputs if (files := _command.get()) else ()
    held = set(map(Path, inputs))
    if path.suffix.lower() == ".mo":
        for package in set(filter(None, map(_outermost_package, held))):
            held.update(file for file in package.rglob("*.mo") if _is_package(file.parent))
    return any(os.path.exists(file) and path.samefile(file) for file in held)


def check_not_input(path: Path, inputs: Collection[str | Path] | None = None) -> None:
    """Refuse an output file that would replace an input."""
    if is_input(path, inputs):
        raise InputError(f"{path}: this file is an input, and would be lost; choose another name")


def _paths(given: object) -> list[Path]:
    if isinstance(given, list | tuple):
        return [path for item in given for path in _paths(item)]
    if not isinstance(given, str | os.PathLike):
        return []
    return [Path(os.path.expanduser(given)).absolute()]


def _is_package(folder: Path) -> bool:
    return os.path.isfile(folder / "package.mo")


def _outermost_package(path: Path) -> Path | None:
    folder, package = path.resolve().parent if path.suffix.lower() == ".mo" else path, None
    while _is_package(folder) and folder != package:
        folder, package = folder.parent, folder
    return package
