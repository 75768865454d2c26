"""The builtin exporter from end to end."""

import shutil
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

from ddfc_fmi.compiler import LIBRARY_SUFFIX, compile_library, find_compiler
from ddfc_fmi.export.builtin.codegen import generate
from ddfc_fmi.export.builtin.description import describe
from ddfc_fmi.export.builtin.model import expand
from ddfc_fmi.export.builtin.systems import prepare
from ddfc_fmi.export.builtin.tree import flatten
from ddfc_fmi.export.sources import Root

_RUNTIME = Path(__file__).parent / "runtime"
_FLAGS = ("-std=gnu11", "-O2", "-g0", "-fno-math-errno", "-fvisibility=hidden")
_SYSTEM = {"win32": "win", "darwin": "darwin"}.get(sys.platform, "linux")
_PLATFORM = f"{_SYSTEM}{64 if sys.maxsize > 2**32 else 32}"


def export(roots: Sequence[Root], model: str, out: Path, guid: str) -> None:
    """Write `model` as the FMU `out`, with its C sources and a binary for this platform."""
    find_compiler()  # if there is none, say so before the work and not after it
    problem = prepare(expand(flatten(roots, model)))
    code = generate(problem, guid)
    identifier = model.replace(".", "_")
    with tempfile.TemporaryDirectory(prefix="ddfc-fmu-") as name:
        folder = Path(name)
        sources = shutil.copytree(_RUNTIME, folder / "sources", copy_function=shutil.copyfile)
        sources.chmod(0o700)
        for file, text in code.files.items():
            (sources / file).write_text(text, encoding="ascii", newline="")
        units = sorted(sources.glob("*.c"))
        binary = folder / "binaries" / _PLATFORM / f"{identifier}{LIBRARY_SUFFIX}"
        compile_library(units, binary, flags=_FLAGS)
        description = describe(problem, code, identifier, guid, [unit.name for unit in units])
        (folder / "modelDescription.xml").write_bytes(description)
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
            for path in sorted(folder.rglob("*")):
                if path.is_file():
                    archive.write(path, path.relative_to(folder).as_posix())
