"""Finding a C compiler, and building a shared library with it."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path

from ddfc_fmi.cache import cache_dir
from ddfc_fmi.errors import InputError, RunError
from ddfc_fmi.platforms import HERE, Platform
from ddfc_fmi.scratch import temporary_folder

LIBRARY_SUFFIX = HERE.suffix


def find_compiler(target: Platform | None = None) -> list[str]:
    """Return the command of a C compiler: CC if it is set, else the system's, else ziglang's.

    With a `target` it is always ziglang's, whose binaries also load on that system's old releases.
    """
    # Without -mcpu, zig would build for this very processor, and the FMU would not travel.
    has_zig = importlib.util.find_spec("ziglang") is not None
    zig = [[sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]] if has_zig else []
    if target:
        if not zig:
            raise RunError(f'a binary for {target} needs zig; run "pip install ziglang"')
        return [*zig[0], "-target", target.zig_target]
    chosen = os.environ.get("CC", "").strip()
    if chosen:
        command = [chosen] if shutil.which(chosen) else _words(chosen)
        if not shutil.which(command[0]):
            raise InputError(f'CC is "{chosen}", which is not a program; correct it or unset it')
        return command
    system = [[path] for name in ("cc", "gcc", "clang") if (path := shutil.which(name))]
    # On Windows, a compiler on the path may build for Cygwin or for 32 bits.
    for command in zig + system if sys.platform == "win32" else system + zig:
        if command in zig or _starts(command[0]):
            return command
    raise RunError(
        'no C compiler was found; run "pip install ziglang", which needs no administrator, '
        "or install gcc or clang"
    )


def compile_object(
    source: Path,
    out: Path,
    *,
    include_dirs: Sequence[Path] = (),
    defines: Sequence[str] = (),
    flags: Sequence[str] = ("-O2",),
    target: Platform | None = None,
) -> None:
    """Compile one C file. `defines` are NAME or NAME=VALUE; the FMI headers are found."""
    options = [*flags, *(f"-D{define}" for define in defines)]
    options += [f"-I{folder.absolute()}" for folder in (*include_dirs, fmi_headers())]
    if (target or HERE).system != "windows":
        options.append("-fPIC")
    _run([*options, "-c", str(source.absolute())], out, "unit.o", target)


def compile_library(
    sources: Sequence[Path],
    out: Path,
    *,
    include_dirs: Sequence[Path] = (),
    defines: Sequence[str] = (),
    flags: Sequence[str] = ("-O2",),
    target: Platform | None = None,
) -> None:
    """Compile C `sources` side by side and link them, and any objects among them, as `out`."""
    with temporary_folder("ddfc-cc-") as folder:

        def as_object(index: int, source: Path) -> str:
            if source.suffix == ".o":
                return str(source.absolute())
            made = folder / f"{index}.o"
            compile_object(
                source, made, include_dirs=include_dirs, defines=defines, flags=flags, target=target
            )
            return str(made)

        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
            objects = list(pool.map(as_object, range(len(sources)), sources))
        _link(objects, out, target)


def _link(objects: list[str], out: Path, target: Platform | None) -> None:
    platform = target or HERE
    arguments, name = ["-shared", "-O2", *objects, "-lm"], f"library{platform.suffix}"
    if target:
        arguments.append("-s")  # debugging records would name this machine's folders
    if platform.system == "linux":
        # Bind a library's calls to its own functions: every FMU exports the same names.
        arguments.append("-Wl,-Bsymbolic")
        if "ziglang" in find_compiler(target):
            # Zig takes seconds to build its support library, which most code does without.
            with suppress(RunError):
                return _run([*arguments, "-rtlib=none", "-Wl,-z,defs"], out, name, target)
    return _run(arguments, out, name, target)


def _words(command: str) -> list[str]:
    """Split a command. On Windows a backslash is part of a path, and only " quotes."""
    words = shlex.shlex(command, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if HERE.system == "windows":
        words.escape, words.quotes = "", '"'
    try:
        return list(words)
    except ValueError:
        return [command]


@cache
def _starts(program: str) -> bool:
    """Tell a compiler from the stand-in that macOS has until its tools are installed."""
    try:
        return subprocess.run([program, "--version"], capture_output=True).returncode == 0
    except OSError:
        return False


def fmi_headers() -> Path:
    """Return the folder of the standard's C headers, which FMPy ships."""
    spec = importlib.util.find_spec("fmpy")
    assert spec is not None
    return Path(str(spec.origin)).parent / "c-code"


def _run(arguments: list[str], out: Path, name: str, target: Platform | None) -> None:
    """Have the compiler make the file `name` in a folder of its own, and move that to `out`."""
    compiler = find_compiler(target)
    title = f"the C compiler ({'ziglang' if 'ziglang' in compiler else compiler[0]})"
    with temporary_folder("ddfc-cc-") as folder:
        caches = {"ZIG_GLOBAL_CACHE_DIR": str(cache_dir() / "zig")}
        caches["ZIG_LOCAL_CACHE_DIR"] = str(folder)
        try:
            done = subprocess.run(
                [*compiler, *arguments, "-o", str(folder / name)],
                env=caches | dict(os.environ),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
            )
        except OSError as error:
            raise RunError(f"{title} did not start: {error.strerror}") from None
        if done.returncode or not (folder / name).is_file():
            lines = (done.stderr + done.stdout).strip().splitlines()
            shown = [line for line in lines if "error" in line][:10] or lines[-10:]
            raise RunError("\n  ".join([f"{title} failed with status {done.returncode}", *shown]))
        out.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(folder / name, out)
