"""The builtin exporter from end to end."""

import gc
import platform
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from ddfc_fmi.cache import cached_file, digest
from ddfc_fmi.compiler import LIBRARY_SUFFIX, compile_library, compile_object, find_compiler
from ddfc_fmi.export.builtin.codegen import generate, operations_header
from ddfc_fmi.export.builtin.description import describe
from ddfc_fmi.export.builtin.flat import unsupported
from ddfc_fmi.export.builtin.model import expand
from ddfc_fmi.export.builtin.systems import prepare
from ddfc_fmi.export.builtin.tree import flatten
from ddfc_fmi.export.modelica_files import Root

_RUNTIME = Path(__file__).parent / "runtime"
_FLAGS = ("-std=gnu11", "-O2", "-g0", "-fno-math-errno", "-fvisibility=hidden")
_SYSTEM = {"win32": "win", "darwin": "darwin"}.get(sys.platform, "linux")
_PLATFORM = f"{_SYSTEM}{64 if sys.maxsize > 2**32 else 32}"


def export(roots: Sequence[Root], model: str, out: Path, guid: str) -> None:
    """Write `model` as the FMU `out`, with its C sources and a binary for this platform."""
    compiler = find_compiler()
    identifier = model.replace(".", "_")
    with tempfile.TemporaryDirectory(prefix="ddfc-fmu-") as name, ThreadPoolExecutor(1) as pool:
        folder = Path(name)
        sources = folder / "sources"
        sources.mkdir()
        shared = {path.name: path.read_text() for path in sorted(_RUNTIME.glob("*.[ch]"))}
        shared["operations.h"] = operations_header()
        _write(sources, shared)
        # The runtime is the same for every model, so it is compiled once, while Rumoca works.
        key = digest([*compiler, *_FLAGS, sys.platform, platform.machine(), *shared.values()])
        runtime = pool.submit(
            cached_file,
            Path("runtime", f"{key}.o"),
            lambda path: compile_object(sources / "fmu.c", path, flags=_FLAGS),
        )
        with _room_for_trees(roots[0].entry):
            problem = prepare(expand(flatten(roots, model)))
            code = generate(problem, guid)
            units = sorted(code.files)
            description = describe(problem, code, identifier, guid, ["fmu.c", *units])
        _write(sources, code.files)
        (folder / "modelDescription.xml").write_bytes(description)
        binary = folder / "binaries" / _PLATFORM / f"{identifier}{LIBRARY_SUFFIX}"
        compile_library([runtime.result(), *(sources / u for u in units)], binary, flags=_FLAGS)
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
            for path in sorted(folder.rglob("*")):
                if path.is_file():
                    archive.write(path, path.relative_to(folder).as_posix())


def _write(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).write_text(text, encoding="ascii", newline="")


@contextmanager
def _room_for_trees(source: Path) -> Iterator[None]:
    """Allow deep expressions, and keep the garbage collector from rescanning millions of nodes."""
    collecting, limit = gc.isenabled(), sys.getrecursionlimit()
    gc.disable()
    sys.setrecursionlimit(max(limit, 4000))
    try:
        yield
    except RecursionError:
        raise unsupported(str(source), "an expression this long", "split it") from None
    finally:
        sys.setrecursionlimit(limit)
        if collecting:
            gc.enable()
