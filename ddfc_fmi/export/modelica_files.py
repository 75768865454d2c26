"""Which Modelica files a build reads, and which model in them is meant."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ddfc_fmi import bundled
from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.files import decode, read_bytes, read_text

_LIMIT_MB = 100
_NOT_CODE = re.compile(r'"(?:[^"\\]|\\.)*"|//[^\n]*|/\*.*?\*/', re.DOTALL)
_IDENT = r"(?:[A-Za-z_][A-Za-z0-9_]*+|'(?:[^'\\\n]|\\.)++')"
_KINDS = "model|block|class|package|record|connector|function|type"
_CLASS = re.compile(rf"\b(partial\s+)?({_KINDS})\s+({_IDENT})(\s*=)?|\bend\s+({_IDENT})\s*;")


@dataclass(frozen=True)
class Root:
    """A file that stands alone, or a package folder. A file is decoded only if it is asked for."""

    path: Path

    @property
    def entry(self) -> Path:
        """The file to hand to a Modelica tool."""
        return self.path / "package.mo" if self.path.is_dir() else self.path

    @cached_property
    def name(self) -> str:
        """The top-level class. A folder's own name may differ, as "Modelica 4.0.0" does."""
        found = _CLASS.search(code_of(self.text(self.entry)))
        return found[3] if found and found[3] else self.path.stem

    @cached_property
    def contents(self) -> dict[Path, bytes]:
        """Each file as it was saved. A build reads these, so it matches its key in the cache."""
        files = _package_files(self.path) if self.path.is_dir() else [self.path]
        return {file: read_bytes(file, _LIMIT_MB) for file in files}

    @property
    def texts(self) -> dict[Path, str]:
        """The text of every file."""
        return {file: self.text(file) for file in self.contents}

    def text(self, file: Path) -> str:
        """Return the text of one of its files."""
        return decode(self.contents.get(file) or read_bytes(file, _LIMIT_MB), file)

    def files_in(self, folder: Path) -> dict[str, Path]:
        """Return the file of each class that a package's folder holds."""
        found = {}
        for path in _entries(folder):
            if path.suffix != ".mo":
                found[path.name] = path / "package.mo"
            elif path.name != "package.mo":
                found[path.stem] = path
        return found

    def mentions(self, name: str) -> bool:
        """Tell whether any code, comments and strings aside, has the identifier `name`."""
        word = name.encode()
        files = (file for file, data in self.contents.items() if word in data or b"\0" in data)
        return any(re.search(rf"\b{name}\b", code_of(self.text(file))) for file in files)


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
        alone = Root(path)
        if not (_within(alone.text(path)) and (path.parent / "package.mo").is_file()):
            return alone
    folder = path if path.is_dir() else path.parent
    while (folder.parent / "package.mo").is_file() and _within(read_text(folder / "package.mo")):
        folder = folder.parent
    return Root(folder)


def with_bundled_library(roots: Sequence[Root]) -> list[Root]:
    """Add the bundled library if the sources use it and bring no copy of their own."""
    name = bundled.LIBRARY.name
    if any(root.path.stem == name for root in roots):
        return list(roots)
    used = any(root.mentions(name) for root in roots)
    return [*roots, read_root(bundled.LIBRARY)] if used else list(roots)


def choose_model(source: Path, root: Root, model: str | None) -> str:
    """Return the full name of the model to export. Without a name, `source` must hold just one."""
    if model is not None:
        if not re.fullmatch(rf"{_IDENT}(\.{_IDENT})*", model):
            raise InputError(f'{source}: "{model}" is not a Modelica name such as Library.Grid')
        return model
    whole = source.is_dir() or source.name == "package.mo"
    texts = root.texts.values() if whole else [root.text(source.resolve())]
    names = [name for text in texts for name in models_in(text)]
    # Beside its packages of components, a file often has one model at the top.
    for candidates in (names, [name for name in names if "." not in name]):
        if len(candidates) == 1:
            return candidates[0]
    if not names:
        raise InputError(f"{source}: there is no model in this file")
    shown = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
    raise InputError(f"{source}: there are several models; name one with --model: {shown}")


def name_parts(name: str) -> list[str]:
    """Split a class's full name at its dots. A quoted part may hold dots of its own."""
    return re.findall(_IDENT, name)


def models_in(text: str) -> Iterator[str]:
    """Yield the full names of the models and blocks that a file defines, partial ones aside."""
    prefix = f"{within}." if (within := _within(text)) else ""
    for found, name in _walk(code_of(text)):
        if found[2] in ("model", "block", "class") and not found[1]:
            yield prefix + name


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


def _entries(folder: Path) -> Iterator[Path]:
    """Yield a package's files, and the folders of the packages in it."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name.startswith("."):  # editors' lock files, and macOS's companions
            continue
        path = folder / entry.name
        if entry.is_file() if path.suffix == ".mo" else (path / "package.mo").is_file():
            yield path


def _package_files(folder: Path) -> Iterator[Path]:
    for path in _entries(folder):
        yield from [path] if path.suffix == ".mo" else _package_files(path)
