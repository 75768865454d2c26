"""Export a Modelica model as an FMU with OpenModelica."""

import logging
import os
import re
import shutil
import subprocess
import tempfile
import textwrap
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

from ddfc_fmi.compiler import find_compiler
from ddfc_fmi.errors import InputError, RunError
from ddfc_fmi.export.build_warnings import WARNINGS_FILE
from ddfc_fmi.export.openmodelica.omc_outputs import list_all_outputs
from ddfc_fmi.export.openmodelica.omc_process import TOOLCHAIN, run_worker
from ddfc_fmi.export.openmodelica.omc_script import (
    MESSAGES,
    OWN_MESSAGES,
    OWN_RESULT,
    make_home,
    script,
    stand_ins,
    toolchain,
)
from ddfc_fmi.export.openmodelica.omc_stages import TRYING, Stages
from ddfc_fmi.files import replacing

_NEXT_MESSAGE = re.compile(r"^(?=(?:\[.*\] )?(?:Error|Warning|Notification): )", re.MULTILINE)
_INSTALL = "micromamba create -y -p ~/openmodelica -c conda-forge openmodelica"
HOW_TO_GET = (
    f"Install OpenModelica from https://openmodelica.org/download/, or on Linux with `{_INSTALL}`. "
    "Then put omc on the PATH, or set OPENMODELICAHOME to the folder that holds bin/omc."
)
_START_WARNING = "start.txt"
_log = logging.getLogger(__name__)


def find_omc() -> Path:
    """Return the compiler in OPENMODELICAHOME, or else on the PATH."""
    home = os.environ.get("OPENMODELICAHOME")
    found = shutil.which("omc", path=Path(home, "bin") if home else None)
    if found is None:
        place = f"OPENMODELICAHOME is {home}, which has no bin/omc" if home else "omc was not found"
        raise RunError(f"the openmodelica exporter cannot start: {place}. {HOW_TO_GET}")
    return Path(found).resolve()


def version() -> str:
    """Return the version that the installed compiler reports."""
    omc = find_omc()
    try:
        done = subprocess.run(
            [omc, "--version"], capture_output=True, text=True, errors="replace", timeout=60
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RunError(f"{omc}: does not run: {error}. {HOW_TO_GET}") from None
    if done.returncode:
        cause = (done.stdout + done.stderr).strip() or f"exit status {done.returncode}"
        raise RunError(f"{omc}: does not run: {cause}. {HOW_TO_GET}")
    return done.stdout.strip().removeprefix("OpenModelica ").removeprefix("v")


def export(
    source: Path,
    model: str,
    libraries: Sequence[Path | str],
    out: Path,
    progress: Callable[[str, float | None], None] | None = None,
) -> None:
    """Write `model` to `out` as an FMI 2.0 FMU for co-simulation and model exchange.

    `source` and each Path in `libraries` is a .mo file, which for a package is its package.mo.
    A string names an installed library, with or without a version: "Modelica 4.0.0".
    The compiler's warnings are logged. `out` is written only if the FMU is valid and steps.
    If it does not start where OpenModelica's own simulation does, a warning is stored in it.
    """
    omc = find_omc()
    compiler = find_compiler() if os.environ.get("CC", "").strip() else []
    with tempfile.TemporaryDirectory(prefix="ddfc-omc-", ignore_cleanup_errors=True) as name:
        folder = Path(name).resolve()
        stages = Stages(folder, progress)
        make_home(folder)
        (folder / TOOLCHAIN).write_text(toolchain(compiler), encoding="utf-8")
        copies = stand_ins([p for p in (*libraries, source) if isinstance(p, Path)], folder)
        statements = script(source, model, libraries, copies, compiler)
        (folder / "export.mos").write_text("\n".join(statements) + "\n", encoding="utf-8")
        status, output = run_worker(
            folder, "compile", str(omc), "export.mos", meanwhile=stages.look
        )
        messages = _read_messages(folder / MESSAGES, copies)
        fmu = next(folder.glob("*.fmu"), None)
        if status or fmu is None:
            raise _failure(f"{source}: OpenModelica cannot export {model}", messages, output)
        for message in messages:
            if _level(message) != "Notification":
                _log.warning("OpenModelica: %s", message)
        list_all_outputs(fmu)
        trial = ("try", fmu.name, OWN_RESULT, _START_WARNING)
        status, output = run_worker(folder, *trial, meanwhile=lambda: stages.report(TRYING))
        if status:
            raise RunError(
                f"{source}: OpenModelica exported {model}, but the FMU does not work:\n"
                + _indented(re.sub(r"(?m)^LOG_SOLVER +\| info .*", "", output))
            )
        if warning := _start_warning(folder):
            with zipfile.ZipFile(fmu, "a") as archive:
                archive.writestr(WARNINGS_FILE, f"{model}: {warning}\n")
        with replacing(out) as temporary:
            shutil.copyfile(fmu, temporary)


def _start_warning(folder: Path) -> str:
    if (folder / OWN_RESULT).exists():
        return (folder / _START_WARNING).read_text(encoding="utf-8")
    said = " ".join(" ".join(_read_messages(folder / OWN_MESSAGES, {})).split())
    return (
        "the FMU's start could not be checked, because OpenModelica's own simulation of the model "
        f"fails: {textwrap.shorten(said, 400) or 'it gives no result'}"
    )


def _read_messages(path: Path, copies: dict[Path, Path]) -> list[str]:
    text = path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
    # The compiler marks each place as writable or readonly, which tells a reader nothing.
    text = re.sub(r"(\d):(?:writable|readonly)\] ", r"\1] ", text)
    for file, copy in copies.items():
        ours, theirs = (copy.parent, file.parent) if copy.name == "package.mo" else (copy, file)
        text = text.replace(ours.as_posix(), str(theirs))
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
    missing = re.search(r"(Failed to load|Skipped loading) package", text)
    advice = (
        "\nIf a library is missing, install it in OpenModelica, or give its folder with --library "
        "or the grid map's libraries key."
    )
    return InputError(f"{headline}:\n{_indented(text)}{advice if missing else ''}")


def _indented(text: str, most_lines: int = 60) -> str:
    lines = [line for line in text.splitlines() if line.strip()]
    if len(lines) > most_lines:
        half = most_lines // 2
        lines[half:-half] = [f"... {len(lines) - most_lines} more lines ..."]
    return "\n".join(f"  {line}" for line in lines)
