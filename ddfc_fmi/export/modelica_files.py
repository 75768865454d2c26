"""Which Modelica files a build reads, and which model in them is meant."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ddfc_fmi import bundled
from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.files import read_text

_NOT_CODE = re.compile(r'"(?:[^"\\]|\\.)*"|//[^\n]*|/\*.*?\*/', re.DOTALL)
_IDENT = r"[A-Za-z_][A-Za-z0-9_]*"
_KINDS = "model|block|class|package|record|connector|function|type"
_CLASS = re.compile(rf"\b(partial\s+)?({_KINDS})\s+({_IDENT})\b(\s*=)?|\bend\s+({_IDENT})\s*;")


@dataclass(frozen=True)
class Root:
    """A file that stands alone, or a package folder, with the text of each of its files."""

    path: Path
    texts: dict[Path, str]

    @property
    def entry(self) -> Path:
        """The file to hand to a Modelica tool."""
        return self.path / "package.mo" if self.path.is_dir() else self.path


def read_root(path: Path) -> Root:
    """Read a .mo file, or the whole package that a file or folder belongs to."""
    if not path.exists():
        beside = (other.name for other in path.parent.glob("*.mo"))
        raise InputError(f"{path}: no such Modelica file{suggestion(path.name, beside)}")
    if path.is_file() and path.suffix.lower() != ".mo":
        raise InputError(f"{path}: this is not a Modelica file; its name must end in .mo")
    if path.is_dir() and not (path / "package.mo").is_file():
        raise InputError(f"{path}: this folder has no package.mo, so it is not a Modelica package")
    path = path.resolve()
    if path.is_file() and path.name != "package.mo":
        text = read_text(path, limit_mb=100)
        if not (_within(text) and (path.parent / "package.mo").is_file()):
            return Root(path, {path: text})
    folder = path if path.is_dir() else path.parent
    while (folder.parent / "package.mo").is_file() and _within(read_text(folder / "package.mo")):
        folder = folder.parent
    return Root(folder, {file: read_text(file, limit_mb=100) for file in _package_files(folder)})


def with_bundled_library(roots: Sequence[Root]) -> list[Root]:
    """Add the bundled library if the sources use it and bring no copy of their own."""
    name = bundled.LIBRARY.name
    if any(root.path.stem == name for root in roots):
        return list(roots)
    texts = (text for root in roots for text in root.texts.values() if name in text)
    used = any(re.search(rf"\b{name}\b", code_of(text)) for text in texts)
    return [*roots, read_root(bundled.LIBRARY)] if used else list(roots)


def choose_model(source: Path, root: Root, model: str | None) -> str:
    """Return the full name of the model to export. Without a name, `source` must hold just one."""
    if model is not None:
        if not re.fullmatch(rf"{_IDENT}(\.{_IDENT})*", model):
            raise InputError(f'{source}: "{model}" is not a Modelica name such as Library.Grid')
        return model
    whole = source.is_dir() or source.name == "package.mo"
    texts = root.texts.values() if whole else [root.texts[source.resolve()]]
    names = [name for text in texts for name in models_in(text)]
    # Beside its packages of components, a file often has one model at the top.
    for candidates in (names, [name for name in names if "." not in name]):
        if len(candidates) == 1:
            return candidates[0]
    if not names:
        raise InputError(f"{source}: there is no model in this file")
    shown = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
    raise InputError(f"{source}: there are several models; name one with --model: {shown}")


def models_in(text: str) -> Iterator[str]:
    """Yield the full names of the models and blocks that a file defines, partial ones aside."""
    prefix = f"{within}." if (within := _within(text)) else ""
    for found, name in _walk(code_of(text)):
        if found[2] in ("model", "block", "class") and not found[1]:
            yield prefix + name


def classes_in(code: str) -> Iterator[tuple[int, str]]:
    """Yield each offset at which another class becomes the innermost, with that class's name."""
    for found, name in _walk(code):
        yield found.start(), name
        if found[4]:  # a short definition ends at its semicolon
            yield code.find(";", found.end()), name.rpartition(".")[0]


def _walk(code: str) -> Iterator[tuple[re.Match[str], str]]:
    scope: list[str] = []
    for found in _CLASS.finditer(code):
        _, kind, name, short, ended = found.groups()
        if kind:
            yield found, ".".join([*scope, name])
            scope += [] if short else [name]
        elif scope and ended == scope[-1]:
            scope.pop()
            yield found, ".".join(scope)


def code_of(text: str) -> str:
    """Blank out comments and strings, keeping everything else in its place."""
    return _NOT_CODE.sub(lambda found: re.sub(r"[^\n]", " ", found[0]), text)


def _within(text: str) -> str:
    found = re.match(r"\s*within\s+([\w.]+)\s*;", code_of(text))
    return found[1] if found else ""


def _package_files(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):  # editors' lock files, and macOS's companions
            continue
        if path.suffix == ".mo" and path.is_file():
            yield path
        elif (path / "package.mo").is_file():
            yield from _package_files(path)
