"""From a case of 2,000 buses to its report.

These are wall times from an empty cache, so the machine must be otherwise idle. The contenders take
turns, and the best of each counts.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.building import RELEASE_PYTHON, RELEASED_CONTROLLERS, Timed, case_files, ddfc
from benchmarks.measuring import Figure, at_least, under

_FINE = ("--set=parameters.ddfcTolerance=0", "--set=parameters.ddfcSolverStep=0.001")
_CHECKED = "data-layered"
# An import's own study also designs the local layer, which takes most of its simulated time.
_AS_RELEASED = tuple(f"--controller={name}" for name in RELEASED_CONTROLLERS)
_ROUNDS = 2


def measure() -> Iterator[Figure]:
    """Time `ddfc import` and `ddfc run`, here and in the release if there is one."""
    contenders = {"`activsg2000`": (sys.executable, ())}
    if RELEASE_PYTHON:
        contenders["`activsg2000` with the release's controllers"] = sys.executable, _AS_RELEASED
        contenders["`activsg2000` in the release"] = RELEASE_PYTHON, ()
    runs: dict[str, list[Timed]] = {name: [] for name in contenders}
    with TemporaryDirectory() as folder:
        for turn in range(_ROUNDS):
            for place, (name, (python, options)) in enumerate(contenders.items()):
                own = Path(folder, f"{turn}-{place}")
                runs[name].append(two_commands(python, "activsg2000", own, *options))
        error_mhz = _error_mhz(Path(folder, "0-0"))
    for name, own_runs in runs.items():
        yield Figure(name, f"{told(min(own_runs))}; at worst {max(own_runs).seconds:.1f} s")
    yield under(f"`{_CHECKED}` against steps of 1 ms", error_mhz, 0.5, "mHz")
    if RELEASE_PYTHON:
        imported_s, alike_s, release_s = (min(own_runs).seconds for own_runs in runs.values())
        yield at_least("Against the release", release_s / imported_s, 3)
        yield at_least("With its controllers, against the release", release_s / alike_s, 3)


def two_commands(python: str, case: str, folder: Path, *options: str) -> Timed:
    """Import a public case and run its study, from an empty cache."""
    first = ddfc(python, folder, "import", *case_files(case), "--out", folder / "grid")
    study = folder / "grid" / "study.toml"
    second = ddfc(python, folder, "run", study, *options, "--out", folder / "run")
    return Timed(first.seconds + second.seconds, max(first.memory_mb, second.memory_mb), "")


def told(run: Timed) -> str:
    """Give the time and the memory."""
    return f"{run.seconds:.1f} s and {run.memory_mb:,.0f} MB"


def _error_mhz(folder: Path) -> float:
    """Close one loop again, with the same design and short fixed steps."""
    again = ("--controller", _CHECKED, "--design", folder / "run" / "design.json", *_FINE)
    study = folder / "grid" / "study.toml"
    ddfc(sys.executable, folder, "run", study, *again, "--out", folder / "fine")
    ours, fine = (
        pd.read_csv(folder / run / f"{_CHECKED}.csv").filter(regex=r"\.df_hz$")
        for run in ("run", "fine")
    )
    return 1e3 * float((ours - fine).abs().to_numpy().max())
