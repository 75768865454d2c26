"""A cold build against an earlier release's."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from sys import executable
from tempfile import TemporaryDirectory

from benchmarks.building import cold_build
from benchmarks.measuring import Figure, UnavailableError, at_most, fastest


def measure() -> Iterator[Figure]:
    """Build `three-area` from an empty cache, with this Python and with the other."""
    if not (other := os.environ.get("DDFC_RELEASE_PYTHON")):
        raise UnavailableError("set DDFC_RELEASE_PYTHON to a Python with the release installed")
    ours_s, theirs_s = fastest(partial(_build_s, executable), partial(_build_s, other), rounds=3)
    yield Figure(
        "Cold build of `three-area`", f"{ours_s:.1f} s, and the release's {theirs_s:.1f} s"
    )
    yield at_most("Against the release", ours_s / theirs_s, 1)


def _build_s(python: str) -> float:
    with TemporaryDirectory() as folder:
        return cold_build("three-area", Path(folder), python).seconds
