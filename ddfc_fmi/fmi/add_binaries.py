"""Adding binaries for other systems to an FMU that has C sources."""

from collections.abc import Callable, Iterable
from pathlib import Path

from ddfc_fmi import platforms
from ddfc_fmi.cache import cached_fmu, digest
from ddfc_fmi.compiler import find_compiler
from ddfc_fmi.errors import InputError, RunError
from ddfc_fmi.fmi import archive
from ddfc_fmi.fmi.model_description import Description, describe, library_path
from ddfc_fmi.fmi.source_fmu import compile_sources, recipe_key
from ddfc_fmi.platforms import Platform
from ddfc_fmi.scratch import temporary_folder

Progress = Callable[[str, float | None], None]


def with_binaries(fmu: Path, names: str | Iterable[str], progress: Progress | None = None) -> Path:
    """Return a cached copy of an FMU with binaries for "windows", "linux", "macos" and so on.

    They replace any that it has for the same platforms. With no names, return the FMU itself.
    """
    if not (targets := sorted(platforms.named(names))):
        return fmu
    description = describe(fmu)
    if not description.has_sources:
        raise InputError(f"{fmu}: it has no C sources, so no binary can be made for another system")
    find_compiler(targets[0])

    def make(out: Path) -> None:
        archive.copy_with(fmu, out, _binaries(description, targets, progress))

    key = digest([*recipe_key(fmu), *map(str, targets), Path(__file__).read_bytes()])
    return cached_fmu(key, fmu.stem, make)


def _binaries(
    fmu: Description, targets: list[Platform], progress: Progress | None
) -> dict[str, bytes]:
    """Return the new members of the archive, by name."""
    added = {}
    with temporary_folder("ddfc-fmu-") as folder:
        archive.unpack(fmu.path, folder)
        for identifier in {interface.identifier for interface in fmu.interfaces.values()}:
            for target in targets:
                if progress:
                    progress(f"Compiling {fmu.path.name} for {target}", None)
                name = library_path(fmu.major, identifier, target)
                try:
                    compile_sources(fmu, identifier, folder, folder / name, target)
                except RunError as error:
                    cause = str(error).replace(str(folder), ".")
                    message = f"{fmu.path}: its sources did not compile for {target}: {cause}"
                    raise RunError(message) from None
                added[name] = (folder / name).read_bytes()
            macs = [library_path(2, identifier, one) for one in targets if one.system == "darwin"]
            if fmu.major == 2 and macs:
                # Many importers on Apple Silicon, FMPy among them, look in Intel's folder only.
                intel = library_path(2, identifier, Platform("x86_64", "darwin"))
                added[intel] = platforms.universal([added[name] for name in macs])
    return added
