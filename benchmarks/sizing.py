"""Sizing WECC 240's batteries against one sweep of its trips.

Both run data-layered for 20 s after an import with no options, and the times are those of the
processor, over all processes. A scan in steps of 1 % then checks the answer on the trips nearest
to load shedding.
"""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.measuring import Figure, UnavailableError, at_most

SHED_HZ = 59.7
_COMMON = {"shed_hz": SHED_HZ, "controllers": "data-layered", "settings": {"duration_s": 20}}
_EVENT, _SIZE = "events.0.input", "parameters.batteryScale"
_SCANNED = (0.5, 0.9, 0.97, 0.98, 0.99, 1.0, 1.01)  # times the answer
_SCANNED_TRIPS = 3


def measure() -> Iterator[Figure]:
    import ddfc_fmi
    from validation import public_cases

    if not public_cases.IS_PRESENT:
        raise UnavailableError("set DDFC_CASES to the folder of the public cases")
    with TemporaryDirectory() as folder:
        ddfc_fmi.import_case(*public_cases.files_of("wecc240"), out=folder)
        ddfc_fmi.build(Path(folder, "grid.toml"))
        yield from figures(Path(folder))


def figures(folder: Path) -> Iterator[Figure]:
    """Measure an imported grid that is already built, and leave the results in its folder."""
    import ddfc_fmi

    study = folder / "study.toml"
    trips = {_EVENT: ["trip_*"]}
    swept, sweep_s = _timed(ddfc_fmi.sweep, study, vary=trips, out=folder / "sweep")
    yield Figure(f"One sweep of {len(swept.runs)} trips", f"{sweep_s:.0f} s")
    sized, size_s = _timed(ddfc_fmi.size, study, out=folder / "size")
    value = sized.sizes["value"][0]
    found = f"{size_s:.0f} s and {len(sized.runs)} runs, for batteryScale = {value:g}"
    yield Figure(f"Sizing for {SHED_HZ} Hz", found)
    yield at_most("Sizing against the sweep", size_s / sweep_s, 2)

    confirmed = sized.runs[sized.runs["value"] == value].sort_values("lowest_hz")
    nearest = list({*confirmed["event"][:_SCANNED_TRIPS], sized.sizes["event"][0]})
    vary = {_SIZE: [round(value * share, 6) for share in _SCANNED], _EVENT: sorted(nearest)}
    ranking = ddfc_fmi.sweep(study, vary=vary, out=folder / "scan", **_COMMON).ranking
    clear = (ranking["shedding"] == "clear").groupby(ranking[_SIZE]).all()
    least = clear[clear].index.min()
    agrees = bool(1 <= round(value / least, 6) <= 1.021)
    yield Figure("Least size in the scan", f"{least:.3g}", "at most 2 % under the answer", agrees)


def _timed(command: Callable[..., Any], study: Path, **arguments: object) -> tuple[Any, float]:
    before_s = sum(os.times()[:4])
    result = command(study, **_COMMON, **arguments)
    return result, sum(os.times()[:4]) - before_s
