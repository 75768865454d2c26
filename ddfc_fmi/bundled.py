"""Where the bundled Modelica library, grid maps, scenarios and examples are."""

from pathlib import Path

from ddfc_fmi.errors import InputError, suggestion

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the data inside the package; a checkout has it beside the package.
_ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent

LIBRARY = _ROOT / "modelica" / "DDFC"
GRIDS = _ROOT / "fmus"
SCENARIOS = _ROOT / "scenarios"
EXAMPLES = _ROOT / "examples"


def names(folder: Path) -> list[str]:
    """List the bundled names in `GRIDS` or `SCENARIOS`."""
    return sorted(path.stem for path in folder.glob("*.toml"))


def locate(name: str | Path, folder: Path, kind: str, *, base: Path = Path()) -> Path:
    """Return the file for a path (relative to `base`) or for a bundled name in `folder`."""
    path = base / Path(name).expanduser()
    if path.is_file():
        return path
    if str(name) in names(folder):
        return folder / f"{name}.toml"
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not a {kind} file")
    if path.suffix or len(Path(name).parts) > 1:
        beside = (other.name for other in path.parent.glob("*.toml"))
        raise InputError(f"{path}: no such {kind} file{suggestion(path.name, beside)}")
    raise InputError(f'no {kind} is named "{name}"{suggestion(str(name), names(folder))}')
