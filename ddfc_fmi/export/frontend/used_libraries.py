"""Finding the libraries that another names in its `uses` annotation, beside those given."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ddfc_fmi.export.modelica_files import Root, read_root

_USES = re.compile(r"\buses\s*\(((?:[^()]++|\([^()]*+\))*+)\)")
_ENTRY = re.compile(r'\b(\w++)\s*\(\s*version\s*=\s*"([\w.+-]*)"')


def with_used_libraries(roots: Sequence[Root]) -> list[Root]:
    """Add what `roots` use and lack. The Standard Library, for one, uses Complex.mo beside it."""
    found = list(roots)
    for root in found:  # which grows
        for name, version in _used_by(root):
            if all(other.name != name for other in found):
                paths = (x for other in found for x in _beside(other.path, name, version))
                if path := next(paths, None):
                    library = read_root(path)
                    found += [] if library in found else [library]
    return found


def _used_by(root: Root) -> Iterator[tuple[str, str]]:
    """Only the annotation is read, so that a library that no name leads to is never parsed."""
    for listed in _USES.findall(root.text(root.entry)):
        yield from _ENTRY.findall(listed)


def _beside(path: Path, name: str, version: str) -> Iterator[Path]:
    """A package manager adds the version to the name, and perhaps a build after a plus sign."""
    for pattern in (f"{name} {version}", f"{name} {version}+*", name):
        for folder in sorted(path.parent.glob(pattern)):
            if (folder / "package.mo").is_file():
                yield folder
        yield from sorted(path.parent.glob(f"{pattern}.mo"))
