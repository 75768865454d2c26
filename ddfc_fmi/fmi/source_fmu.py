"""Compiling an FMU that has C sources but no binary for this machine."""

import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import fmpy

from ddfc_fmi.cache import cached_fmu, digest
from ddfc_fmi.compiler import compile_library, find_compiler
from ddfc_fmi.errors import InputError, RunError
from ddfc_fmi.fmi import archive
from ddfc_fmi.fmi.model_description import Description, Interface, library_path


def compiled(
    fmu: Description, interface: Interface, progress: Callable[[str, float | None], None] | None
) -> Path:
    """Return a cached copy of the FMU with a binary added. The original is left as it is."""
    library = library_path(fmu.major, interface.identifier)

    def make(out: Path) -> None:
        if progress:
            progress(f"Compiling the sources of {fmu.path.name}", None)
        with tempfile.TemporaryDirectory(prefix="ddfc-fmu-") as name:
            folder = Path(name).resolve()
            archive.unpack(fmu.path, folder)
            try:
                _build(fmu, interface.identifier, folder, folder / library)
            except RunError as error:
                cause = str(error).replace(f"{folder}/", "")
                raise RunError(
                    f"{fmu.path}: it has no binary for this machine, and its sources did not "
                    f"compile: {cause}"
                ) from None
            shutil.copyfile(fmu.path, out)
            with zipfile.ZipFile(out, "a", zipfile.ZIP_DEFLATED) as zipped:
                packed = {archive.member_name(member) for member in zipped.infolist()}
                for file in sorted((folder / library).parent.iterdir()):  # with what it links to
                    member = file.relative_to(folder).as_posix()
                    if file.is_file() and member not in packed:
                        zipped.write(file, member)

    with fmu.path.open("rb") as file:
        content = hashlib.file_digest(file, "sha256").digest()
    return cached_fmu(digest(["sources", content, library]), fmu.path.stem, make)


def _build(fmu: Description, identifier: str, folder: Path, out: Path) -> None:
    """Follow the standard's build description, or failing that the FMU's own CMake project."""
    try:
        _compile(fmu, identifier, folder, out)
    except RunError:
        if not (folder / "sources" / "CMakeLists.txt").is_file():  # OpenModelica ships one
            raise
        _cmake(folder, "-S", "sources", "-B", "build", "-DCMAKE_BUILD_TYPE=Release")
        jobs = str(min(os.cpu_count() or 1, 8))
        _cmake(folder, "--build", "build", "--config", "Release", "-j", jobs, "--target", "install")
        if not out.is_file():
            raise


def _cmake(folder: Path, *arguments: str) -> None:
    # FMPy depends on the cmake package. The prefix keeps a plain `install` inside the folder.
    settings = {"CC": shlex.join(find_compiler()), "CMAKE_INSTALL_PREFIX": str(folder)}
    done = subprocess.run(
        [sys.executable, "-P", "-m", "cmake", *arguments],
        cwd=folder,
        env=os.environ | settings,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        lines = [line for line in (done.stdout + done.stderr).splitlines() if line.strip()]
        raise RunError("\n  ".join(["its CMake project failed", *lines[-10:]]))


def _compile(fmu: Description, identifier: str, folder: Path, out: Path) -> None:
    root = folder / "sources"

    def inside(name: str) -> Path:
        path = (root / name.replace("\\", "/")).resolve()
        if not path.is_relative_to(folder) or not path.exists():
            raise InputError(f"{fmu.path}: its build description names {name!r}, which it lacks")
        return path

    file_sets = _file_sets(folder, identifier)
    listed = [inside(name) for files in file_sets for name in files.sourceFiles]
    if any(path.suffix in (".cpp", ".cc", ".cxx") for path in listed):
        raise InputError(f"{fmu.path}: its sources are C++; export it with a binary instead")
    if not listed:
        listed = [root / "all.c"] if (root / "all.c").is_file() else sorted(root.glob("*.c"))
    includes = [inside(name) for files in file_sets for name in files.includeDirectories]
    defines = [
        f"{definition.name}={definition.value}" if definition.value else definition.name
        for files in file_sets
        for definition in files.preprocessorDefinitions
        if not definition.optional
    ]
    compile_library(
        [path for path in listed if path.suffix == ".c"],
        out,
        include_dirs=[root, *includes],
        defines=defines + _unprefixed(fmu.major, identifier),
    )


def _file_sets(folder: Path, identifier: str) -> list[Any]:
    builds = fmpy.read_model_description(folder, validate=False).buildConfigurations
    named = [build for build in builds if build.modelIdentifier == identifier] or builds
    return list(named[0].sourceFileSets) if named else []


def _unprefixed(major: int, identifier: str) -> list[str]:
    """Undo the prefix that the standard puts on the functions of an FMU in source form."""
    header = Path(fmpy.__file__).parent / "c-code" / f"fmi{major}Functions.h"
    functions = re.findall(
        rf"#define (fmi{major}\w+) +fmi{major}FullName", header.read_text("utf-8")
    )
    return [
        f"{identifier}_{function}={function}" for function in functions if identifier.isidentifier()
    ]
