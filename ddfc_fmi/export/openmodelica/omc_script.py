"""What omc is given: its commands, its home, and paths that it cannot mistake for code."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from ddfc_fmi.errors import InputError

OPTIONS = (
    "--fmiFlags=s:cvode",  # without it, a step is one explicit Euler step
    "--maxSizeLinearTearing=5000",  # without it, the network is solved as one dense system
    "--tearingStrictness=veryStrict",  # without it, omc divides by resistances that may be 0
)

_IDENT = r"[A-Za-z_][A-Za-z0-9_]*"
_KEYWORDS = re.findall(
    _IDENT,
    """algorithm and annotation block break class connect connector constant constrainedby der
    discrete each else elseif elsewhen encapsulated end enumeration equation expandable extends
    external false final flow for function if import impure in initial inner input loop model not
    operator or outer output package parameter partial protected public pure record redeclare
    replaceable return stream then true type when while within""",
)
_LIBRARIES = Path(".openmodelica", "libraries")
MESSAGES = "messages.txt"
LOADED = "loaded.txt"
EXPORTED = "exported.txt"
OWN_RESULT = "own_res.csv"
OWN_MESSAGES = "own.log"
# The messages pass through a variable: omc evaluates an argument twice, and gives them once.
_TAKE = "ddfcText := getErrorString();"
_KEEP = f'writeFile("{MESSAGES}", ddfcText, append=true);'
# omc pastes folder names into C, CMake and its search path without escaping them.
_AWKWARD = re.compile(r'["\\*?$;:\x00-\x1f]')
_RUNTIME = Path(__file__).parent / "runtime"


def stand_ins(files: Sequence[Path], folder: Path) -> dict[Path, Path]:
    """Copy the files or packages with awkward paths into `folder`, and say where each went."""
    copies = {}
    for number, file in enumerate(files):
        real = file.resolve()
        if not any(_AWKWARD.search(part) for part in real.parts[1:]):
            continue
        place = folder / f"source{number}"
        place.mkdir()
        try:
            if real.name == "package.mo":
                package = place / _AWKWARD.sub("_", real.parent.name)
                shutil.copytree(real.parent, package, ignore=shutil.ignore_patterns(".*"))
                copies[file] = package / real.name
            else:
                copies[file] = shutil.copyfile(real, place / _AWKWARD.sub("_", real.name))
        except OSError as error:
            raise InputError(f"{file}: cannot be copied for OpenModelica: {error}") from None
    return copies


def script(
    source: Path,
    model: str,
    libraries: Sequence[Path | str],
    copies: dict[Path, Path],
    compiler: Sequence[str] = (),
) -> list[str]:
    """Return the compiler's commands, one a line. They leave their results in its folder."""
    if not _is_name(model):
        raise InputError(f'{source}: "{model}" is not a Modelica name such as Library.Grid')
    files = [copies.get(p, p).resolve() for p in (*libraries, source) if isinstance(p, Path)]
    # A library finds what it uses beside itself, as Modelica finds ModelicaServices and Complex.
    homes = (str(file.parents[file.name == "package.mo"]) for file in files)
    searched = "".join(home + os.pathsep for home in dict.fromkeys(homes))
    if "OPENMODELICALIBRARY" not in os.environ:
        searched += f"{_installed()}{os.pathsep}"
    calls = [
        f"setModelicaPath({quoted(searched)} + getModelicaPath())",
        *(_load_installed(source, item) for item in libraries if isinstance(item, str)),
        *(f"loadFile({quoted(str(file))})" for file in files),
        f'writeFile("{LOADED}", "")',
    ]
    loading = (f"if ddfcOk then ddfcOk := {call}; end if; {_TAKE} {_KEEP}" for call in calls)
    return [
        "echo(false);",
        "ddfcOk := true;",
        *loading,
        *_export(model),
        _simulate(model, compiler),
    ]


def _options(*options: str) -> str:
    # Left to itself, omc starts a C compiler for each of its hundred files at once.
    text = " ".join([*options, f"--numProcs={os.cpu_count() or 1}"])
    return f"clearCommandLineOptions(); setCommandLineOptions({quoted(text)});"


def _export(model: str) -> list[str]:
    """Build the FMU. No FMU has a DAE mode, so an annotation that asks for it is set aside."""
    build = (
        f'ddfcOk := "" <> buildModelFMU(stringTypeName({quoted(model)}), version="2.0", '
        f'fmuType="me_cs", platforms={{"static"}}); {_TAKE}'
    )
    again = _options(*OPTIONS, "--ignoreCommandLineOptionsAnnotation")
    # After a failed build, omc may not find its own functions until the next statement.
    return [
        f'ddfcText := ""; if ddfcOk then {_options(*OPTIONS)} {build} end if;',
        'ddfcAgain := regexBool(ddfcText, "--daeMode");',
        f"if ddfcAgain and not ddfcOk then {again} {build} end if; {_KEEP}",
    ]


def _simulate(model: str, compiler: Sequence[str]) -> str:
    """Have omc start the model as it would for its user, or failing that with our options."""
    simulate = (
        f'simulate({model}, stopTime=ddfcStart, outputFormat="csv", fileNamePrefix="own"); '
        f'ddfcOk := readSimulationResultSize("{OWN_RESULT}") > 0; {_TAKE}'
    )
    chosen = f"setCompiler({quoted(shlex.join(compiler))}); " if compiler else ""
    return (
        f'if ddfcOk then writeFile("{EXPORTED}", ""); {chosen}setCFlags(getCFlags() + " -O0"); '
        f"(ddfcStart, ddfc2, ddfc3, ddfc4, ddfc5) := getSimulationOptions({model}); "
        f"{_options()} {simulate} if not ddfcOk then {_options(*OPTIONS)} {simulate} end if; "
        f'if not ddfcOk then remove("{OWN_RESULT}"); end if; end if;'
    )


def toolchain(compiler: Sequence[str]) -> str:
    """Return the CMake file that sets up the C build, with the words of the user's compiler."""
    lines = []
    if chosen := os.environ.get("CMAKE_TOOLCHAIN_FILE"):
        lines.append(f"include({_cmake_quoted(Path(chosen).absolute().as_posix())})")
    if compiler:
        # omc would give CMake only what follows the last slash of CC, and that as one word.
        program = Path(shutil.which(compiler[0]) or compiler[0]).absolute().as_posix()
        words = " ".join(map(_cmake_quoted, [program, *compiler[1:]]))
        lines.append(f"set(CMAKE_C_COMPILER {words})")
    lines.append(f"set(DDFC_RUNTIME {_cmake_quoted(_RUNTIME.absolute().as_posix())})")
    return "\n".join([*lines, (_RUNTIME / "build.cmake").read_text(encoding="utf-8")])


def _cmake_quoted(text: str) -> str:
    return '"' + re.sub(r'[\\"$;]', r"\\\g<0>", text) + '"'


def quoted(text: str) -> str:
    """Return `text` as a Modelica string on one line."""
    escapes = {"\\": r"\\", '"': r"\"", "\n": r"\n", "\r": r"\r"}
    return '"' + text.translate(str.maketrans(escapes)) + '"'


def _load_installed(source: Path, library: str) -> str:
    found = re.fullmatch(rf"({_IDENT})(?: (\d[\w.+-]*))?", library)
    if not (found and _is_name(found[1])):
        raise InputError(
            f'{source}: the library "{library}" is neither a file nor a name such as '
            '"Modelica" or "Modelica 4.0.0"'
        )
    return f"loadModel(stringTypeName({quoted(found[1])}), {{{quoted(found[2] or 'default')}}})"


def _is_name(name: str) -> bool:
    return all(re.fullmatch(_IDENT, part) and part not in _KEYWORDS for part in name.split("."))


def _installed() -> Path:
    """Return the folder that OpenModelica's package manager installs into."""
    home = os.environ.get("APPDATA") if sys.platform == "win32" else None
    return Path(home or Path.home(), _LIBRARIES)


def make_home(home: Path) -> None:
    """Give omc a home in which it finds no reason to go online.

    It downloads its package index if it has none, or if no library is installed.
    """
    (home / _LIBRARIES / "none").mkdir(parents=True)
    index = home / _LIBRARIES / "index.json"
    try:
        shutil.copyfile(_installed() / index.name, index)  # says which versions stand for which
    except OSError:
        index.write_text('{"libs": null}', encoding="utf-8")
