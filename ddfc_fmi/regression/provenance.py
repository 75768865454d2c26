"""What made a result, in terms that are the same on any machine, and what has changed since."""

import hashlib
import json
import platform
import zipfile
from collections.abc import Iterable, Iterator
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path, PureWindowsPath
from typing import Any
from xml.etree.ElementTree import iterparse

from ddfc_fmi.stable_json import stable_json
from ddfc_fmi.study.results.result import Result
from ddfc_fmi.version import __version__

_RUN_TOOLS = ("numpy", "scipy", "fmpy")
_EXPORT_TOOLS = ("lark",)
# These alter no trace, or are recorded in another way.
_SCENARIO_LEFT_OUT = {"description", "grid", "seed", "controllers", "settling_band_hz"}
_GRID_LEFT_OUT = {"description", "fmu", "modelica", "libraries", "timeout_s"}
# Released references hold these keys at their defaults too, which journals do not.
_ALSO_HELD = {
    "scenario.ambient": "time_s",
    "scenario.channel.outliers": "frequency_hz tie_mw",
    "scenario.services": "delay_s deadband_hz trigger_hz hold_s",
}


def provenance(result: Result) -> dict[str, Any]:
    """Describe the scenario, seed, grid map, FMU and tools. No path and no date goes in."""
    scenario, grid = result.scenario, result.grid
    settings = json.loads(stable_json(scenario, "scenario", _SCENARIO_LEFT_OUT, _ALSO_HELD))
    grid_keys = grid.model_dump(mode="json", exclude=_GRID_LEFT_OUT, exclude_defaults=True)
    for key in ("areas", "ibrs", "inputs"):
        grid_keys[key] = _digest([json.dumps(grid_keys.get(key)).encode()])
    tools = _RUN_TOOLS + (_EXPORT_TOOLS if grid.modelica else ())
    return {
        "seed": scenario.seed,
        "scenario": {"name": scenario.name} | dict(_flattened(settings)),
        "grid": {"name": grid.name} | dict(_flattened(grid_keys)),
        "fmu": _fmu(result.fmu, grid.modelica),
        "tools": {"ddfc-fmi": __version__, "python": platform.python_version()}
        | {name: _version(name) for name in tools}
        | {"platform": f"{platform.system()} {platform.machine()}"},
    }


def changes(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    """List the differences between two descriptions, one a line, tools last."""
    old, new = dict(_flattened(before)), dict(_flattened(after))

    def shown(value: Any) -> str:
        return (
            "not set" if value is None else value if isinstance(value, str) else json.dumps(value)
        )

    keys = sorted(old | new, key=lambda key: key.startswith("tools."))
    return [
        f"{key.removeprefix('tools.')}: {shown(old.get(key))} -> {shown(new.get(key))}"
        for key in keys
        if old.get(key) != new.get(key)
    ]


def _fmu(fmu: Path, source: Path | None) -> dict[str, str]:
    """Identify an FMU by its content, or by its Modelica, since each machine builds its own."""
    with zipfile.ZipFile(fmu) as archive:
        with archive.open("modelDescription.xml") as file:
            _, root = next(iterparse(file, events=("start",)))
        members = sorted((member.filename, member.CRC) for member in archive.infolist())
    facts = {
        "model": PureWindowsPath(root.get("modelName", "")).name,
        "tool": root.get("generationTool", ""),
    }
    if source is None:
        return facts | {"content": _digest([json.dumps(members).encode()])}
    folder = source if source.is_dir() else source.parent
    is_package = source.is_dir() or source.name == "package.mo"
    files = sorted(folder.rglob("*.mo"), key=Path.as_posix) if is_package else [source]
    texts = (file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return facts | {"modelica_source": _digest(texts)}


def _digest(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return f"sha256:{digest.hexdigest()[:12]}"


def _version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return "unknown"


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the values that are set, under the dotted keys that `--set` takes."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _flattened(item, f"{key}[{index}]")
    elif value is not None:
        yield key, value
