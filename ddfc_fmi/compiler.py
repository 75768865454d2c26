"""Finding a C compiler, and building a shared library with it."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ddfc_fmi.cache import cache_dir
from ddfc_fmi.errors import InputError, RunError

LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")


def find_compiler() -> list[str]:
    """Return the command of a C compiler: CC if it is set, else the system's, else ziglang's."""
    chosen = os.environ.get("CC", "").strip()
    if chosen:
        command = [chosen] if shutil.which(chosen) else _words(chosen)
        if not shutil.which(command[0]):
            raise InputError(f'CC is "{chosen}", which is not a program; correct it or unset it')
        return command
    system = [[path] for name in ("cc", "gcc", "clang") if (path := shutil.which(name))]
    # Without -target, zig would build for this very processor, and the FMU would not travel.
    has_zig = importlib.util.find_spec("ziglang") is not None
    zig = [[sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]] if has_zig else []
    # On Windows, a compiler on the path may build for Cygwin or for 32 bits.
    for command in zig + system if sys.platform == "win32" else system + zig:
        if command in zig or _starts(command):
            return command
    raise RunError(
        'no C compiler was found; run "pip install ziglang", which needs no administrator, '
        "or install gcc or clang"
    )


def compile_library(
    sources: Sequence[Path],
    out: Path,
    *,
    include_dirs: Sequence[Path] = (),
    defines: Sequence[str] = (),
    flags: Sequence[str] = ("-O2",),
) -> None:
    """Compile C `sources` side by side and link them as the shared library `out`.

    `defines` are NAME or NAME=VALUE. The FMI headers are on the include path.
    """
    compiler = find_compiler()
    options = [*flags, *(f"-D{define}" for define in defines)]
    options += [f"-I{folder.absolute()}" for folder in (*include_dirs, _fmi_headers())]
    if sys.platform != "win32":
        options.append("-fPIC")
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="ddfc-cc-") as folder:
        objects = [f"{index}.o" for index in range(len(sources))]
        jobs = [
            [*compiler, *options, "-c", str(source.absolute()), "-o", name]
            for source, name in zip(sources, objects, strict=True)
        ]
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
            list(pool.map(lambda job: _run(job, folder), jobs))
        # Bind a library's calls to its own functions: every FMU exports the same names.
        link = ["-Wl,-Bsymbolic"] if sys.platform == "linux" else []
        _run([*compiler, "-shared", *link, *objects, "-o", f"library{out.suffix}", "-lm"], folder)
        shutil.move(Path(folder, f"library{out.suffix}"), out)


def _words(command: str) -> list[str]:
    try:
        return shlex.split(command, posix=os.name == "posix")
    except ValueError:
        return [command]


def _starts(command: list[str]) -> bool:
    """Tell a compiler from the stand-in that macOS has until its tools are installed."""
    try:
        return subprocess.run([*command, "--version"], capture_output=True).returncode == 0
    except OSError:
        return False


def _fmi_headers() -> Path:
    spec = importlib.util.find_spec("fmpy")
    assert spec is not None
    return Path(str(spec.origin)).parent / "c-code"


def _run(command: list[str], folder: str) -> None:
    zig_cache = {"ZIG_GLOBAL_CACHE_DIR": str(cache_dir() / "zig"), "ZIG_LOCAL_CACHE_DIR": folder}
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=zig_cache | dict(os.environ),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise RunError(f"the C compiler {command[0]} did not start: {error.strerror}") from None
    if done.returncode:
        lines = (done.stderr + done.stdout).strip().splitlines()
        shown = [line for line in lines if "error" in line][:10] or lines[-10:]
        raise RunError(
            "\n  ".join(
                [f"the C compiler {command[0]} failed with status {done.returncode}", *shown]
            )
        )
