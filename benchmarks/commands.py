"""Waiting for a command."""

import os
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from tempfile import TemporaryDirectory

from benchmarks.measuring import Figure

# The command prints a line as each stage begins; this goes by the line's first word.
_STAGES = {
    "Building": "building the FMU",
    "Sizing": "probing",
    "Probing": "probing",
    "Designing": "designing",
    "Measuring": "measuring the loop",
    "Running": "closed loops",
    "Writing": "report",
}


def measure() -> Iterator[Figure]:
    """Take the wall time of commands, from the start of the process to its end."""
    with TemporaryDirectory() as folder:
        bare_s = min(sum(_stages(folder, "-c", "").values()) for _ in range(5))
        help_s = min(sum(_stages(folder, "-m", "ddfc_fmi", "--help").values()) for _ in range(5))
        yield Figure("`ddfc --help`", f"{help_s:.2f} s, of which Python takes {bare_s:.2f} s")
        runs = [_stages(folder, "-m", "ddfc_fmi", "run", "load-step-60") for _ in range(4)]
    warm = min(runs[1:], key=lambda stages: sum(stages.values()))
    for label, stages in (("empty cache", runs[0]), ("warm cache", warm)):
        parts = ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in stages.items())
        value = f"{sum(stages.values()):.1f} s: {parts}"
        yield Figure(f"`ddfc run load-step-60`, {label}", value)


def _stages(folder: str, *arguments: str) -> dict[str, float]:
    environment = os.environ | {"DDFC_CACHE_DIR": f"{folder}/cache"}
    seconds: dict[str, float] = defaultdict(float)
    stage, since, lines = "start-up", time.perf_counter(), []
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        env=environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        for line in process.stderr or ():
            now = time.perf_counter()
            seconds[stage] += now - since
            stage, since = _STAGES.get(line.strip().partition(" ")[0], stage), now
            lines.append(line)
    if process.returncode:
        raise RuntimeError(f"{' '.join(arguments)} failed:\n{''.join(lines)}")
    seconds[stage] += time.perf_counter() - since
    return seconds
