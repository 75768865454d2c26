"""A sweep of every trip of WECC 240.

These are wall times on all cores, so the machine must be otherwise idle.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.building import RELEASE_PYTHON, RELEASED_CONTROLLERS, case_files, ddfc
from benchmarks.measuring import Figure, at_least

_STUDY = ("--set=duration_s=20", "--shed-hz=59.7")


def measure() -> Iterator[Figure]:
    """Sweep from an empty cache, here and in the release if there is one."""
    with TemporaryDirectory() as name:
        ours_s = _cold_sweep(sys.executable, Path(name, "ours"))
        yield Figure("140 trips under three controllers, from an empty cache", f"{ours_s:.0f} s")
        if RELEASE_PYTHON:
            theirs_s = _cold_sweep(RELEASE_PYTHON, Path(name, "release"))
            yield Figure("The same in the release", f"{theirs_s:.0f} s")
            yield at_least("Against the release", theirs_s / ours_s, 3)


def _cold_sweep(python: str, folder: Path) -> float:
    ddfc(python, folder, "import", *case_files("wecc240"), "--out", folder / "grid")
    options = [
        *(f"--controller={name}" for name in RELEASED_CONTROLLERS),
        "--vary=events.0.input=trip_*",
    ]
    command = ("sweep", folder / "grid/study.toml", *options, *_STUDY, "--out", folder / "out")
    seconds = ddfc(python, folder, *command, may_fail=True).seconds  # as it does if any run fails
    rows = (folder / "out" / "results.csv").read_text(encoding="utf-8").count("\n") - 1
    if rows < 140 * len(RELEASED_CONTROLLERS):
        raise RuntimeError(f"the sweep gave only {rows} results")
    return seconds
