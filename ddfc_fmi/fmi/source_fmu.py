"""Compiling an FMU that has C sources but no binary for this machine."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import fmpy

from ddfc_fmi import compiler
from ddfc_fmi.cache import cached_fmu, digest
from ddfc_fmi.compiler import compile_library, find_compiler
from ddfc_fmi.errors import InputError, RunError
from ddfc_fmi.fmi import archive
from ddfc_fmi.fmi.model_description import Description, Interface, library_path
from ddfc_fmi.platforms import HERE, Platform
from ddfc_fmi.scratch import temporary_folder


def compiled(
    fmu: Description, interface: Interface, progress: Callable[[str, float | None], None] | None
) -> Path:
    """Return a cached copy of the FMU with a binary added. The original is left as it is."""
    library = library_path(fmu.major, interface.identifier)

    def make(out: Path) -> None:
        if progress:
            progress(f"Compiling the sources of {fmu.path.name}", None)
        with temporary_folder("ddfc-fmu-") as folder:
            archive.unpack(fmu.path, folder)
            try:
                _build(fmu, interface.identifier, folder, folder / library)
            except RunError as error:
                cause = str(error).replace(f"{folder}{os.sep}", "")
                raise RunError(
                    f"{fmu.path}: it has no binary for this machine, and its sources did not "
                    f"compile: {cause}"
                ) from None
            # The binary goes in with what it links to.
            made = [file for file in sorted((folder / library).parent.iterdir()) if file.is_file()]
            added = {file.relative_to(folder).as_posix(): file.read_bytes() for file in made}
        archive.copy_with(fmu.path, out, added)

    return cached_fmu(digest([*recipe_key(fmu.path), library]), fmu.path.stem, make)


def recipe_key(fmu: Path) -> list[bytes]:
    """Return what decides the binaries made from an FMU: its content, and how it is compiled."""
    with fmu.open("rb") as file:
        content = hashlib.file_digest(file, "sha256").digest()
    return [content, Path(__file__).read_bytes(), Path(compiler.__file__).read_bytes()]


def _build(fmu: Description, identifier: str, folder: Path, out: Path) -> None:
    """Follow the standard's build description, or failing that the FMU's own CMake project."""
    try:
        compile_sources(fmu, identifier, folder, out)
    except RunError:
        if not (folder / "sources" / "CMakeLists.txt").is_file():  # OpenModelica ships one
            raise
        _cmake(folder, "-S", "sources", "-B", "build", "-DCMAKE_BUILD_TYPE=Release", *_toolchain())
        jobs = str(min(os.cpu_count() or 1, 8))
        _cmake(folder, "--build", "build", "--config", "Release", "-j", jobs, "--target", "install")
        if not out.is_file():  # on ARM, projects may still install under the x86 name
            places = (folder / "binaries" / name / out.name for name in HERE.folders(fmu.major))
            if not (made := next((path for path in places if path.is_file()), None)):
                raise
            shutil.copytree(made.parent, out.parent, dirs_exist_ok=True)


def _toolchain() -> list[str]:
    """Name the compiler as a CMake list of program and arguments, which needs no quoting."""
    program, *arguments = find_compiler()
    path = Path(shutil.which(program) or program).as_posix()
    options = [f"-DCMAKE_C_COMPILER={';'.join([path, *arguments])}"]
    if HERE.system == "windows" and "CMAKE_GENERATOR" not in os.environ:
        # Windows' default needs Visual Studio, and then takes its compiler.
        tools = {"ninja": "Ninja", "mingw32-make": "MinGW Makefiles"}
        options += [f"-G{name}" for tool, name in tools.items() if shutil.which(tool)][:1]
    return options


def _cmake(folder: Path, *arguments: str) -> None:
    # FMPy depends on the cmake package. The prefix keeps a plain `install` inside the folder.
    settings = {"CMAKE_INSTALL_PREFIX": str(folder)}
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


def compile_sources(
    fmu: Description, identifier: str, folder: Path, out: Path, target: Platform | None = None
) -> None:
    """Compile the FMU that is unpacked in `folder`, as its build description says."""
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
        defines=defines + _exported(fmu.major, identifier, target or HERE),
        # With no fused multiply-add, ARM and x86 round alike.
        flags=("-O2", "-g0", "-ffp-contract=off"),
        target=target,
    )


def _file_sets(folder: Path, identifier: str) -> list[Any]:
    builds = fmpy.read_model_description(folder, validate=False).buildConfigurations
    named = [build for build in builds if build.modelIdentifier == identifier] or builds
    return list(named[0].sourceFileSets) if named else []


def _exported(major: int, identifier: str, target: Platform) -> list[str]:
    """Export the functions, without the prefix that the standard gives them in source form."""
    header = compiler.fmi_headers() / f"fmi{major}Functions.h"
    functions = re.findall(
        rf"#define (fmi{major}\w+) +fmi{major}FullName", header.read_text("utf-8")
    )
    names = [f"{identifier}_{name}={name}" for name in functions if identifier.isidentifier()]
    return names + [f"FMI{major}_Export=__declspec(dllexport)"] * (target.system == "windows")
