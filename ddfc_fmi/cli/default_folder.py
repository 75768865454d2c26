"""Choosing a folder under results/ that holds no other study's results."""

import json
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path

from ddfc_fmi import bundled
from ddfc_fmi.errors import InputError
from ddfc_fmi.files import check_folder, write_text
from ddfc_fmi.output_folder import SOURCE

RESULTS = Path("results")


@contextmanager
def scenario_folder(out: Path | None, scenario: str) -> Iterator[Path]:
    """Yield `out`, or else results/SCENARIO, or results/FOLDER-SCENARIO if that is another's."""
    path = bundled.locate(scenario, bundled.SCENARIOS, "scenario")
    name = Path(scenario).stem
    with results_folder(out, [path], name, f"{path.resolve().parent.name}-{name}") as folder:
        yield folder


@contextmanager
def results_folder(
    out: Path | None, sources: Sequence[Path], name: str, other_name: str
) -> Iterator[Path]:
    """Yield `out`, or else the folder of these sources, which is results/`name` if that is free."""
    if out is not None:
        yield out
        return
    check_folder(RESULTS / name)
    owner = sorted(map(_portable, sources))
    try:
        folder = _claim(owner, name, other_name)
    except OSError as error:
        raise InputError(
            f"{RESULTS / name}: cannot be written: {error.strerror or error}; "
            "name another folder with --out"
        ) from None
    if folder.name != name:
        _note(f"{RESULTS / name} was taken by other results, so these go to {folder}")
    try:
        yield folder
    finally:
        with suppress(OSError, InputError):
            if any(path.name != SOURCE for path in folder.iterdir()):
                write_text(folder / SOURCE, _mark(folder, owner))  # publishing results removes it
            else:
                (folder / SOURCE).unlink()
                folder.rmdir()
                RESULTS.rmdir()


def _claim(owner: list[str], name: str, other_name: str) -> Path:
    """Mark the folder before the work, since another study may start while this one runs."""
    for mark in RESULTS.glob(f"*/{SOURCE}"):
        if mark.read_bytes() == _mark(mark.parent, owner).encode():
            return mark.parent
    free = (folder for folder in _numbered(other_name) if not folder.exists())
    for folder in chain([RESULTS / name], free):
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / SOURCE).exists() and any(folder.glob("*.html")):
            copy = next(path for path in _numbered(f"{name}.earlier") if not path.exists())
            shutil.copytree(folder, copy, symlinks=True)
            _note(f"{folder} holds results of unknown origin; they are copied to {copy}")
        with suppress(FileExistsError), (folder / SOURCE).open("x") as file:
            file.write(_mark(folder, owner))
            break
    return folder


def _mark(folder: Path, owner: list[str]) -> str:
    """Include the folder's name, so that results which the user has set aside are left alone."""
    return json.dumps({"folder": folder.name, "sources": owner})


def _numbered(name: str) -> Iterator[Path]:
    return (RESULTS / (f"{name}-{number}" if number > 1 else name) for number in count(1))


def _portable(path: Path) -> str:
    """Name a file so that moving the project, or installing ddfc elsewhere, changes nothing."""
    path, here = path.resolve(), Path.cwd().resolve()
    if path.parent == bundled.SCENARIOS.resolve():
        return path.stem
    return (path.relative_to(here) if path.is_relative_to(here) else path).as_posix()


def _note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)
