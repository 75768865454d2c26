"""Getting a grid's FMU ready to run on this machine."""

from collections.abc import Callable
from pathlib import Path

from ddfc_fmi.errors import InputError
from ddfc_fmi.fmi.model_description import Description, describe
from ddfc_fmi.plant.gridmap import GridMap

Progress = Callable[[str, float | None], None]


def fmu_for(grid: GridMap, exporter: str | None = None, progress: Progress | None = None) -> Path:
    """Return an FMU with a binary for this machine, exporting or compiling it if need be."""
    if grid.modelica:
        from ddfc_fmi.export import build_fmu

        return build_fmu(
            grid.modelica,
            grid.model,
            exporter=exporter or grid.exporter,
            libraries=grid.libraries,
            progress=progress,
        )
    finished = grid.source()
    if exporter:
        raise InputError(f"{grid.path}: this grid is a finished FMU, so no exporter applies")
    return runnable(describe(finished), grid.interface, progress)


def runnable(fmu: Description, kind: str | None, progress: Progress | None) -> Path:
    """Return the FMU itself if it has a binary for this machine, or else a compiled copy."""
    interface = fmu.interface(kind)
    if interface.library:
        return fmu.path
    from ddfc_fmi.fmi.source_fmu import compiled

    return compiled(fmu, interface, progress)
