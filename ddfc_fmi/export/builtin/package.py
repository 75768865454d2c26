"""The builtin exporter from end to end."""

import gc
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from ddfc_fmi.cache import cached_file, digest
from ddfc_fmi.compiler import LIBRARY_SUFFIX, compile_library, compile_object, find_compiler
from ddfc_fmi.export.build_warnings import WARNINGS_FILE
from ddfc_fmi.export.builtin.assembly import assemble
from ddfc_fmi.export.builtin.codegen import kernels_header, lay_out, model_source, operations_header
from ddfc_fmi.export.builtin.description import describe
from ddfc_fmi.export.builtin.systems import prepare
from ddfc_fmi.export.frontend.flatten import flatten
from ddfc_fmi.export.modelica_files import Root
from ddfc_fmi.platforms import HERE

_RUNTIME = Path(__file__).parent / "runtime"
FLAGS = ("-std=gnu11", "-O2", "-g0", "-fno-math-errno", "-ftree-vectorize", "-fvisibility=hidden")
_WHOLE = """\
/* The whole FMU as one unit. Define FMI2_OVERRIDE_FUNCTION_PREFIX to make a shared library. */
#if !defined(FMI2_OVERRIDE_FUNCTION_PREFIX) && !defined(DISABLE_PREFIX)
#define FMI2_FUNCTION_PREFIX {identifier}_
#endif
#define DDFC_LINKAGE static

#include "fmu.c"
#include "model.c"
#include "narrow.c"
#include "wide.c"
"""


def export(roots: Sequence[Root], model: str, out: Path, guid: str) -> None:
    """Write `model` as the FMU `out`, with its C sources and a binary for this platform."""
    compiler = find_compiler()
    identifier = re.sub(r"\W", "_", model, flags=re.ASCII)
    with tempfile.TemporaryDirectory(prefix="ddfc-fmu-") as name, ThreadPoolExecutor(2) as pool:
        folder = Path(name)
        sources = folder / "sources"
        sources.mkdir()
        shared = {path.name: path.read_text() for path in sorted(_RUNTIME.glob("*.[ch]"))}
        shared["operations.h"] = operations_header()
        _write(sources, shared)
        # The runtime is the same for every model, so it is compiled once, while the model is read.
        key = digest([*compiler, *FLAGS, str(HERE), *shared.values()])
        runtime = pool.submit(
            cached_file,
            Path("runtime", f"{key}.o"),
            lambda path: compile_object(sources / "fmu.c", path, flags=FLAGS),
        )
        binary = folder / "binaries" / HERE.folder(2) / f"{identifier}{LIBRARY_SUFFIX}"
        objects = [runtime]

        def add_unit(unit: str) -> None:
            made = Path(name, f"{unit}.o")
            objects.append(pool.submit(_compiled, sources / unit, made))

        # Compiling and packing go on in other threads, while this one writes and frees the rest.
        with _without_collector():
            description, warnings = _write_model(roots, model, identifier, guid, sources, add_unit)

        def pack() -> None:
            with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                archive.writestr("modelDescription.xml", description)
                for path in sorted(sources.iterdir()):
                    archive.write(path, path.relative_to(folder).as_posix())
                compile_library([made.result() for made in objects], binary)
                archive.write(binary, binary.relative_to(folder).as_posix())
                if warnings:
                    archive.writestr(WARNINGS_FILE, _without_folders(warnings, roots))

        packed = pool.submit(pack)
        gc.collect(0)
        packed.result()


def _write_model(
    roots: Sequence[Root],
    model: str,
    identifier: str,
    guid: str,
    sources: Path,
    add_unit: Callable[[str], None],
) -> tuple[bytes, list[str]]:
    """Write the model's C, naming each unit once it is whole. Return its XML and its warnings."""
    flat = flatten(roots, model)
    problem = prepare(assemble(flat))
    layout = lay_out(problem)
    whole = _WHOLE.format(identifier=identifier)
    _write(sources, {"kernels.h": kernels_header(layout.compiled), "all.c": whole})
    add_unit("narrow.c")
    add_unit("wide.c")
    _write(sources, {"model.c": model_source(problem, layout, guid)})
    add_unit("model.c")
    return describe(problem, layout.references, identifier, guid, "all.c"), flat.warnings


def _compiled(source: Path, out: Path) -> Path:
    compile_object(source, out, flags=FLAGS)
    return out


def _without_folders(warnings: list[str], roots: Sequence[Root]) -> str:
    text = "".join(f"{warning}\n" for warning in warnings)
    for folder in sorted((str(root.path.parent) for root in roots), key=len, reverse=True):
        text = re.sub(rf"(?m)^{re.escape(folder)}[/\\]?", "", text)
    return text


def _write(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).write_text(text, encoding="ascii", newline="")


@contextmanager
def _without_collector() -> Iterator[None]:
    """Keep the garbage collector from rescanning millions of objects that all stay in use."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
