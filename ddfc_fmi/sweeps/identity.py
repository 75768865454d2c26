"""What makes two sweeps the same one, so that the second may go on from the first."""

import json
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from ddfc_fmi.bundled import GRIDS
from ddfc_fmi.cache import digest
from ddfc_fmi.stable_json import stable_json
from ddfc_fmi.study.controllers.table import registered
from ddfc_fmi.study.design.grid_design import Design
from ddfc_fmi.sweeps.plan import Plan
from ddfc_fmi.version import __version__

VERSION = "ddfc-fmi version"
_HASH = "#"
_VARIED = "varied values"
_BUILT = "built from Modelica"
_BUNDLED = "bundled grids"
# Journals of 0.1 and 0.2 know a bundled map only by its digest, and upgrades change those maps.
_RELEASED_MAPS = {
    "#89e00e268ca9a9d80175b99c8b0a5e77": "ieee68",
    "#7b2414683f4e79c8d5f84a8fb42002b5": "three-area",
    "#baad35b9fe6c82a22bf43b33739d3490": "three-area",
    "#3203ba43de171d4a2c49d159213f2ce3": "three-area-renewables",
    "#fbbd2096f77ab3c101618462f7ba347c": "three-area-renewables",
}
_CODE = ("control/**/*.py", "fmi/*.py", "plant/*.py", "study/**/*.py", "sweeps/statuses.py")


def identify(plan: Plan, sized: str = "") -> dict[str, str]:
    """Describe all that decides the results, with no path, so the files may be moved.

    `sized` is the parameter whose least value is sought, if one is.
    """
    cases = plan.cases
    grids = {case.grid.path: case.grid for case in cases}.values()
    all_bundled = all(grid.path.resolve().parent == GRIDS.resolve() for grid in grids)
    varied = [f"{axis.name}={','.join(axis.labels())}" for axis in plan.axes]
    varied += [f"the search for {sized}"] if sized else []
    return {
        VERSION: __version__,
        _VARIED: " ".join(varied) or "none",
        "seeds": " to ".join(map(str, sorted({plan.seeds[0], plan.seeds[-1]}))),
        "controllers": ", ".join(plan.controllers),
        "scenario": _hashed(
            stable_json(case.scenario, "scenario", {"description", "grid", "controllers", "seed"})
            for case in cases
        ),
        "grid map": _hashed(
            stable_json(grid, "grid", {"description", "fmu", "modelica", "libraries"})
            for grid in grids
        ),
        "FMU": _hashed(map(_members, dict.fromkeys(case.fmu for case in cases))),
        _BUILT: "yes" if any(grid.modelica for grid in grids) else "",
        _BUNDLED: ", ".join(grid.name for grid in grids) if all_bundled else "",
        "design": _hashed(_design_json(case.design) for case in cases if case.design),
        "Python code": _hashed(_code(plan.controllers)),
    }


def _design_json(design: Design) -> str:
    """Leave out the format's version, which loading raises though the design stays the same."""
    return stable_json(design.model_copy(update={"format_version": 1}), "design")


def differences(held: Mapping[str, object], wanted: Mapping[str, str]) -> list[str]:
    """Say how a stored sweep differs from this one, but for what any upgrade changes."""
    ignored = {_BUILT, _BUNDLED, VERSION}
    if held.get(VERSION) != wanted[VERSION]:
        ignored |= {"Python code", "FMU"} if wanted[_BUILT] else {"Python code"}
        began_on = held.get(_BUNDLED) or _RELEASED_MAPS.get(str(held.get("grid map")))
        if began_on == wanted[_BUNDLED] or "," in wanted[_BUNDLED]:  # several are varied values
            ignored.add("grid map")
    keys = [key for key, value in wanted.items() if key not in ignored and held.get(key) != value]
    if _VARIED in keys:  # other values make other cases, which is no further news
        keys = [key for key in keys if not wanted[key].startswith(_HASH)]
    return [
        f"the {key} differs"
        if wanted[key].startswith(_HASH)
        else f"{key}: {held.get(key)}, not {wanted[key]}"
        for key in keys
    ]


def upgrade_notes(held: Mapping[str, object], wanted: Mapping[str, str]) -> tuple[str, ...]:
    """Warn if another release began the sweep."""
    if held.get(VERSION) == wanted[VERSION]:
        return ()
    unchecked = ", and whether the Modelica has changed since is unknown" if wanted[_BUILT] else ""
    return (
        f"ddfc-fmi {held.get(VERSION)} began this sweep. Its rows are kept as they are, without "
        f"later corrections or scores{unchecked}; sweep into another folder to make them anew",
    )


def _members(fmu: Path) -> str:
    """Describe an archive's members, but not their dates."""
    with zipfile.ZipFile(fmu) as archive:
        return json.dumps(sorted((m.filename, m.file_size, m.CRC) for m in archive.infolist()))


def _code(controllers: Iterable[str]) -> Iterator[str | bytes]:
    """Yield the sources, since those who work on a controller edit it under one version."""
    package = Path(__file__).parents[1]
    for pattern in _CODE:
        yield from (path.read_bytes() for path in sorted(package.glob(pattern)))
    for entry in filter(None, map(registered().get, controllers)):
        yield f"{entry.value} {entry.dist and entry.dist.version}"
        with suppress(Exception):  # a package that cannot be imported says so in its rows
            if (spec := find_spec(entry.module)) and spec.origin:
                yield Path(spec.origin).read_bytes()


def _hashed(parts: Iterable[str | bytes]) -> str:
    return _HASH + digest(parts)
