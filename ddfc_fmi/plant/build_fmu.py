"""Building the FMU of a grid map or of a Modelica file."""

import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

from ddfc_fmi.errors import InputError
from ddfc_fmi.export import build_fmu
from ddfc_fmi.files import replacing
from ddfc_fmi.platforms import named


def build(
    source: str | Path,
    *,
    model: str | None = None,
    exporter: str | None = None,
    libraries: Sequence[str | Path] = (),
    out: str | Path | None = None,
    platforms: str | Sequence[str] = (),
    progress: Callable[[str, float | None], None] | None = None,
) -> Path:
    """Export a grid as an FMU, and return `out` or else the FMU's path in the cache.

    `source` is a bundled grid's name, a grid map, a .mo file or a package folder. `model` is the
    full name of the model, if there are several. `exporter` is "builtin" or "openmodelica"; it
    and `model` override the grid map's, and `libraries` are loaded besides the map's.
    `platforms` adds binaries for "windows", "linux", "linux-arm", "macos" or "all"; with it,
    `source` may also be a finished FMU that has C sources.
    """
    path = Path(source).expanduser()
    target = None if out is None else Path(out).expanduser()
    if target and not target.is_dir() and target.suffix.lower() != ".fmu":
        raise InputError(f"{target}: the output must be a folder or a name that ends in .fmu")
    wanted = named(platforms)
    if path.suffix.lower() != ".fmu":
        fmu = _export(source, model, exporter, libraries, progress)
    elif wanted:
        fmu = path
    else:
        raise InputError(f"{path}: this is an FMU already; look at it with: ddfc inspect {path}")
    if wanted:
        from ddfc_fmi.fmi.add_binaries import with_binaries

        fmu = with_binaries(fmu, platforms, progress)
    if target is None:
        return fmu
    target = target / fmu.name if target.is_dir() else target
    with replacing(target) as temporary:
        shutil.copyfile(fmu, temporary)
    return target


def _export(
    source: str | Path,
    model: str | None,
    exporter: str | None,
    libraries: Sequence[str | Path],
    progress: Callable[[str, float | None], None] | None,
) -> Path:
    path = Path(source).expanduser()
    if path.suffix.lower() != ".mo" and not (path / "package.mo").is_file():
        from ddfc_fmi.plant.gridmap import load_grid

        grid = load_grid(source)
        if grid.fmu:
            raise InputError(f"{grid.path}: this grid is a finished FMU; there is nothing to build")
        path, model, exporter = grid.source(), model or grid.model, exporter or grid.exporter
        libraries = [*grid.libraries, *libraries]
    return build_fmu(
        path, model, exporter=exporter or "builtin", libraries=libraries, progress=progress
    )
