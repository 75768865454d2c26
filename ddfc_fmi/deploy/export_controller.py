"""Exporting a designed controller for another simulator."""

import re
import shutil
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from ddfc_fmi.deploy.controller_fmu import controller_fmu
from ddfc_fmi.deploy.deployment import Deployment, deployment
from ddfc_fmi.deploy.droop_table import droop_table_beside, write_droop_table
from ddfc_fmi.deploy.modelica_block import block_text
from ddfc_fmi.deploy.ports import exported
from ddfc_fmi.errors import InputError
from ddfc_fmi.files import check_folder, replacing, write_text
from ddfc_fmi.fmi.add_binaries import with_binaries
from ddfc_fmi.study.design.grid_design import Design


def export_controller(
    design: Design | str | Path,
    grid: str | Path,
    *,
    out: str | Path,
    controller: str = "data-adaptive",
    delay_s: float | None = None,
    area: str | None = None,
    settings: Mapping[str, object] | None = None,
    platforms: str | Iterable[str] = (),
    progress: Callable[[str, float | None], None] | None = None,
) -> Path:
    """Write the whole scheme as an FMU or as a Modelica block, and return the file's path.

    Args:
        out: A .fmu or .mo file. The model is named after it. With a local layer, each IBR's
            droop settings go beside it, in NAME.droop.csv.
        platforms: Add binaries for "windows", "linux", "linux-arm", "macos" or "all" to an FMU.
        progress: Called with a stage and the share of it that is done, or None.

    The other arguments are those of `Controller`.
    """
    plan = deployment(design, grid, controller, delay_s, area, settings)
    for note in plan.notes:
        warnings.warn(note, stacklevel=3)
    return write_controller(plan, Path(out), platforms, progress)


def write_controller(
    plan: Deployment,
    out: Path,
    platforms: str | Iterable[str],
    progress: Callable[[str, float | None], None] | None,
) -> Path:
    """Translate a deployment into the kind of file that `out` names."""
    kind = out.suffix.lower()
    if kind not in (".fmu", ".mo"):
        raise InputError(f"{out}: name a .fmu file for an FMU, or a .mo file for a Modelica block")
    check_folder(out.parent)
    if kind == ".mo":
        if platforms:
            raise InputError(f"{out}: a Modelica block has no binaries; leave out --platform")
        write_text(out, block_text(exported(plan), out))
    else:
        _write_fmu(plan, out, platforms, progress)
    if plan.droops_mw_per_hz:
        write_droop_table(plan, droop_table_beside(out))
    return out


def _write_fmu(
    plan: Deployment,
    out: Path,
    platforms: str | Iterable[str],
    progress: Callable[[str, float | None], None] | None,
) -> None:
    if progress:
        progress(f"Compiling {out.name}", None)
    identifier = re.sub(r"^(?![A-Za-z])|\W", "_", out.stem, flags=re.ASCII)
    identifier = f"controller{identifier}" if identifier.startswith("_") else identifier
    made = with_binaries(controller_fmu(exported(plan), identifier), platforms, progress)
    with replacing(out) as temporary:
        shutil.copyfile(made, temporary)
