"""Export a Modelica model as an FMU with OpenModelica."""

import logging
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ddfc_fmi.errors import InputError, RunError
from ddfc_fmi.export.openmodelica_process import run_worker
from ddfc_fmi.files import read_bytes, replacing

OPTIONS = (
    "--fmiFlags=s:cvode",  # without it, a step is one explicit Euler step
    "--maxSizeLinearTearing=5000",  # without it, the network is solved as one dense system
    "--tearingStrictness=veryStrict",  # without it, omc divides by resistances that may be 0
)

_IDENT = r"[A-Za-z_][A-Za-z0-9_]*"
_MESSAGES = "messages.txt"
_NEXT_MESSAGE = re.compile(r"^(?=(?:\[.*\] )?(?:Error|Warning|Notification): )", re.MULTILINE)
_HOW_TO_GET = (
    "Install OpenModelica from https://openmodelica.org/download/, then put omc on the PATH or "
    "set OPENMODELICAHOME to the folder that holds bin/omc. The builtin exporter needs neither."
)
_log = logging.getLogger(__name__)


def find_omc() -> Path:
    """Return the compiler in OPENMODELICAHOME, or else on the PATH."""
    home = os.environ.get("OPENMODELICAHOME")
    found = shutil.which("omc", path=Path(home, "bin") if home else None)
    if found is None:
        place = f"OPENMODELICAHOME is {home}, which has no bin/omc" if home else "omc was not found"
        raise RunError(f"the openmodelica exporter cannot start: {place}. {_HOW_TO_GET}")
    return Path(found).resolve()


def version() -> str:
    """Return the version that the installed compiler reports."""
    omc = find_omc()
    try:
        done = subprocess.run(
            [omc, "--version"], capture_output=True, text=True, errors="replace", timeout=60
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RunError(f"{omc}: does not run: {error}. {_HOW_TO_GET}") from None
    if done.returncode:
        cause = (done.stdout + done.stderr).strip() or f"exit status {done.returncode}"
        raise RunError(f"{omc}: does not run: {cause}. {_HOW_TO_GET}")
    return done.stdout.strip().removeprefix("OpenModelica ").removeprefix("v")


def export(source: Path, model: str, libraries: Sequence[Path | str], out: Path) -> None:
    """Write `model` to `out` as an FMI 2.0 FMU for co-simulation and model exchange.

    `source` and each Path in `libraries` is a .mo file, which for a package is its package.mo.
    A string names an installed library, with or without a version: "Modelica 4.0.0".
    The compiler's warnings are logged. `out` is written only if the FMU is valid and steps.
    """
    statements = script(source, model, libraries)
    omc = find_omc()
    with tempfile.TemporaryDirectory(prefix="ddfc-omc-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "export.mos").write_text("\n".join(statements) + "\n", encoding="utf-8")
        status, output = run_worker(folder, "compile", str(omc), "export.mos")
        messages = _read_messages(folder / _MESSAGES)
        fmu = next(folder.glob("*.fmu"), None)
        if status or fmu is None:
            raise _failure(f"{source}: OpenModelica cannot export {model}", messages, output)
        for message in messages:
            if _level(message) != "Notification":
                _log.warning("OpenModelica: %s", message)
        status, output = run_worker(folder, "try", fmu.name)
        if status:
            raise RunError(
                f"{source}: OpenModelica exported {model}, but the FMU does not work:\n"
                + _indented(output)
            )
        with replacing(out) as temporary:
            shutil.copyfile(fmu, temporary)


def script(source: Path, model: str, libraries: Sequence[Path | str]) -> list[str]:
    """Return the compiler's commands, one a line. They leave their results in its folder."""
    if not re.fullmatch(rf"{_IDENT}(\.{_IDENT})*", model):
        raise InputError(f'{source}: "{model}" is not a Modelica name such as Library.Grid')
    files = [item.absolute() for item in (*libraries, source) if isinstance(item, Path)]
    # A library finds what it uses beside itself, as Modelica finds ModelicaServices and Complex.
    homes = (str(file.parents[file.name == "package.mo"]) for file in files)
    searched = "".join(home + os.pathsep for home in dict.fromkeys(homes) if os.pathsep not in home)
    calls = [
        f"setCommandLineOptions({quoted(' '.join(OPTIONS))})",
        f"setModelicaPath({quoted(searched)} + getModelicaPath())",
        *(_load_installed(source, item) for item in libraries if isinstance(item, str)),
        *(_load_file(file) for file in files),
    ]
    build = f'buildModelFMU({model}, version="2.0", fmuType="me_cs", platforms={{"static"}})'
    keep = f'writeFile("{_MESSAGES}", getErrorString(), append=true);'
    return [
        "ok := true;",
        *(f"if ok then ok := {call}; end if; {keep}" for call in calls),
        f"if ok then {build}; end if; {keep}",
    ]


def quoted(text: str) -> str:
    """Return `text` as a Modelica string on one line."""
    escapes = {"\\": r"\\", '"': r"\"", "\n": r"\n", "\r": r"\r"}
    return '"' + text.translate(str.maketrans(escapes)) + '"'


def _load_installed(source: Path, library: str) -> str:
    found = re.fullmatch(rf"({_IDENT})(?: (\d[\w.+-]*))?", library)
    if not found:
        raise InputError(
            f'{source}: the library "{library}" is neither a file nor a name such as '
            '"Modelica" or "Modelica 4.0.0"'
        )
    return f"loadModel({found[1]}, {{{quoted(found[2] or 'default')}}})"


def _load_file(file: Path) -> str:
    try:
        read_bytes(file, limit_mb=100).decode("utf-8")
    except UnicodeDecodeError:
        return f'loadFile({quoted(str(file))}, encoding="Windows-1252")'
    return f"loadFile({quoted(str(file))})"


def _read_messages(path: Path) -> list[str]:
    text = path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
    # The compiler marks each place as writable or readonly, which tells a reader nothing.
    text = re.sub(r"(\d):(?:writable|readonly)\] ", r"\1] ", text)
    return list(dict.fromkeys(filter(None, map(str.strip, _NEXT_MESSAGE.split(text)))))


def _level(message: str) -> str:
    found = re.match(r"(?:\[.*?\] )?(Error|Warning|Notification): ", message)
    return found[1] if found else "Error"


def _failure(headline: str, messages: list[str], output: str) -> InputError | RunError:
    """Blame the model if the compiler refused it, and the tools if they broke."""
    text = "\n".join(messages)
    if not any(_level(message) == "Error" for message in messages):
        return RunError(f"{headline}:\n" + _indented(f"{text}\n{output}"))
    if "Error building simulator" in text:
        advice = "OpenModelica needs a C compiler, make, zip and CMake 3.21 or later."
        return RunError(f"{headline}:\n{_indented(text)}\n{advice}")
    return InputError(f"{headline}:\n{_indented(text)}")


def _indented(text: str, most_lines: int = 60) -> str:
    lines = [line for line in text.splitlines() if line.strip()]
    if len(lines) > most_lines:
        half = most_lines // 2
        lines[half:-half] = [f"... {len(lines) - most_lines} more lines ..."]
    return "\n".join(f"  {line}" for line in lines)
