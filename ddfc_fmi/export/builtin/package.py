"""The builtin exporter from end to end."""

import gc
import re
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from ddfc_fmi.cache import cached_file, digest
from ddfc_fmi.compiler import LIBRARY_SUFFIX, compile_library, compile_object, find_compiler
from ddfc_fmi.export.build_warnings import WARNINGS_FILE
from ddfc_fmi.export.builtin.assembly import assemble
from ddfc_fmi.export.builtin.codegen import generate, operations_header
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
    with tempfile.TemporaryDirectory(prefix="ddfc-fmu-") as name, ThreadPoolExecutor(1) as pool:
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
        with _without_collector():
            flat = flatten(roots, model)
            problem = prepare(assemble(flat))
            code = generate(problem, guid)
            _write(sources, code.files | {"all.c": _WHOLE.format(identifier=identifier)})
            units = [sources / unit for unit in ("narrow.c", "wide.c", "model.c")]
            linked = pool.submit(
                lambda: compile_library([runtime.result(), *units], binary, flags=FLAGS)
            )
            description = describe(problem, code.references, identifier, guid, "all.c")
        (folder / "modelDescription.xml").write_bytes(description)
        linked.result()
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for path in sorted(folder.rglob("*")):
                if path.is_file():
                    archive.write(path, path.relative_to(folder).as_posix())
            if flat.warnings:
                archive.writestr(WARNINGS_FILE, _without_folders(flat.warnings, roots))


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
