"""Choosing an exporter, and caching what it builds."""

import logging
import platform
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ddfc_fmi.cache import cached_fmu, digest
from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.export.build_warnings import stored_warnings
from ddfc_fmi.export.frontend.places import UnsupportedError
from ddfc_fmi.export.frontend.used_libraries import with_used_libraries
from ddfc_fmi.export.modelica_files import (
    Root,
    choose_model,
    name_parts,
    read_root,
    with_bundled_library,
)
from ddfc_fmi.export.refusal import FLAG, RefusalError

EXPORTERS = ("builtin", "openmodelica")

_log = logging.getLogger(__name__)


def build_fmu(
    source: Path | str,
    model: str | None = None,
    *,
    exporter: str = "builtin",
    libraries: Sequence[Path | str] = (),
    progress: Callable[[str, float | None], None] | None = None,
) -> Path:
    """Export a Modelica model as an FMI 2.0 FMU, and return its path in the cache.

    `source` is a .mo file or a package folder, and `model` the full name of a model in it, which
    may be left out if there is only one. `libraries` are further files or package folders; the
    bundled library is loaded if the source uses it. Unchanged sources are not built again.
    Warnings about the model are logged.
    """
    if exporter not in EXPORTERS:
        raise InputError(f'no exporter is named "{exporter}"{suggestion(exporter, EXPORTERS)}')
    source = Path(source).expanduser()
    main = read_root(source)
    name = choose_model(source, main, model)
    # OpenModelica also finds its installed libraries by name.
    installed = [str(item) for item in libraries if exporter != "builtin" and _is_name(item)]
    others = [
        read_root(Path(item).expanduser()) for item in libraries if str(item) not in installed
    ]
    roots = with_bundled_library(list({root.path: root for root in [main, *others]}.values()))
    roots = with_used_libraries(roots) if exporter == "builtin" else roots
    key = [exporter, name, sys.platform, platform.machine(), *installed, *_contents(roots)]

    def make(out: Path) -> None:
        if progress:
            progress(f"Building {name} with the {exporter} exporter", None)
        if exporter == "builtin":
            from ddfc_fmi.export.builtin.package import export

            try:
                export(roots, name, out, guid=digest(key))
            except UnsupportedError as error:
                others = [word for item in libraries for word in ("--library", str(item))]
                command = ["build", str(source), "--model", name, *others, *FLAG]
                raise RefusalError(str(error), command) from None
        else:
            from ddfc_fmi.export.openmodelica import omc_export

            loaded: list[Path | str] = [*installed, *(root.entry for root in roots[1:])]
            omc_export.export(main.entry, name, loaded, out, progress)

    here = Path(__file__).parent
    if exporter == "builtin":
        files = [*here.glob("frontend/*"), *(here / "builtin").rglob("*")]
        code = [path for path in files if path.suffix in (".py", ".lark", ".c", ".h")]
    else:
        from ddfc_fmi.export.openmodelica.omc_export import version

        code = [*here.glob("openmodelica/*.py"), *here.glob("openmodelica/runtime/*")]
        key.append(version())
    key += [digest(path.read_bytes() for path in sorted(code))]
    fmu = cached_fmu(digest(key), re.sub(r"\W", "_", name_parts(name)[-1]), make)
    for line in stored_warnings(fmu):
        _log.warning("warning: %s", line)
    return fmu


def _is_name(library: Path | str) -> bool:
    return isinstance(library, str) and not Path(library).expanduser().exists()


def _contents(roots: Sequence[Root]) -> Iterator[str | bytes]:
    for root in roots:
        if root.path.is_file():
            yield from (root.path.name, root.text(root.path))
        else:
            start = len(str(root.path))
            for path, data in root.contents.items():
                yield from (str(path)[start:], data)
