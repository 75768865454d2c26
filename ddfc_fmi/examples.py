"""Copying the bundled examples out of the package."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import overload

from ddfc_fmi import bundled
from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.files import check_folder, replacing
from ddfc_fmi.notebook import notebook_html

_SOURCES = (".csv", ".dyr", ".mo", ".py", ".raw", ".toml")  # a checkout may hold results too


@dataclass(frozen=True, repr=False)
class Example:
    """A copy of an example, and the `commands` to run next in its `folder`."""

    name: str
    folder: Path
    commands: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n  ".join([self._heading(), *self.commands])

    def _repr_html_(self) -> str:
        return notebook_html(self._heading(), self.commands)

    def _heading(self) -> str:
        return f"The example {self.name} is in {self.folder}. In that folder, run:"


@overload
def example(name: None = None, *, out: str | Path | None = None) -> dict[str, str]: ...
@overload
def example(name: str, *, out: str | Path | None = None) -> Example: ...
def example(name: str | None = None, *, out: str | Path | None = None) -> Example | dict[str, str]:
    """Copy an example into the folder `out`, which by default has the example's name.

    With no name, return each example's description instead. No file is ever replaced: one that
    differs from the example's raises `InputError`, before anything is copied.
    """
    index = tomllib.loads((bundled.EXAMPLES / "examples.toml").read_text("utf-8"))
    if name is None:
        if out is not None:
            raise InputError(f"--out needs the name of an example: {', '.join(index)}")
        return {known: entry["description"] for known, entry in index.items()}
    if name not in index:
        raise InputError(f'no example is named "{name}"{suggestion(name, index)}')
    folder = Path(name if out is None else out).expanduser()
    check_folder(folder)
    sources = (path for path in (bundled.EXAMPLES / name).iterdir() if path.suffix in _SOURCES)
    files = {folder / path.name: path.read_bytes() for path in sorted(sources)}
    for path, data in files.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == data):
            raise InputError(
                f"{path}: this differs from the example's file, and would be lost; "
                "choose another folder with --out"
            )
    for path, data in files.items():
        if not path.exists():
            with replacing(path) as temporary:
                temporary.write_bytes(data)
    return Example(name, folder, tuple(index[name]["commands"]))
