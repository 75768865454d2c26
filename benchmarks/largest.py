"""From a case of 10,000 buses to its report.

These are wall times from an empty cache, so the machine must be otherwise idle.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.cases import told, two_commands
from benchmarks.measuring import Figure, at_most, under


def measure() -> Iterator[Figure]:
    """Time `ddfc import` and `ddfc run`, beside those of 2,000 buses."""
    runs = []
    for case in ("activsg2000", "activsg10k"):
        with TemporaryDirectory() as folder:
            runs.append(two_commands(sys.executable, case, Path(folder)))
        yield Figure(f"`{case}`", told(runs[-1]))
    yield at_most("The larger against the smaller", runs[1].seconds / runs[0].seconds, 7)
    yield under("Its memory", runs[1].memory_mb / 1e3, 4, "GB")
