"""What the parts of the benchmark share."""

import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from fmpy import extract, read_model_description
from fmpy.fmi2 import FMU2Slave
from numpy.typing import NDArray


class Figure(NamedTuple):
    """One row of the results. `met` is None where there is no target."""

    name: str
    value: str
    target: str = ""
    met: bool | None = None


class UnavailableError(Exception):
    """A part cannot run on this machine. The message says what to install."""


class Stepped(NamedTuple):
    """The processor time of the stepping alone, and the outputs after each sample."""

    seconds: float
    outputs: NDArray[np.float64]


def at_least(name: str, ratio: float, target: float) -> Figure:
    """Return a ratio that should reach `target`."""
    return Figure(
        name, f"{ratio:,.{int(ratio < 20)}f} times", f"at least {target:g}", ratio >= target
    )


def at_most(name: str, ratio: float, target: float) -> Figure:
    """Return a ratio that should stay within `target`."""
    return Figure(name, f"{ratio:.2f} times", f"at most {target:g}", ratio <= target)


def fastest(*contenders: Callable[[], float], rounds: int = 5) -> list[float]:
    """Run the contenders in turns, so that a busy machine slows all alike; keep each one's best."""
    times = [[contender() for contender in contenders] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def best_runs(*contenders: Callable[[], Stepped], rounds: int = 5) -> list[Stepped]:
    """As `fastest`, for contenders that also give their outputs."""
    runs = [[contender() for contender in contenders] for _ in range(rounds)]
    return [min(column, key=lambda run: run.seconds) for column in zip(*runs, strict=True)]


def under(name: str, value: float, limit: float, unit: str) -> Figure:
    """Return a quantity that should stay under `limit`."""
    return Figure(name, f"{value:.3g} {unit}", f"under {limit:g}", value < limit)


def step_fmu(
    fmu: Path,
    inputs: Mapping[str, Sequence[float]],
    outputs: Sequence[str],
    sample_s: float,
    parameters: Mapping[str, float] | None = None,
) -> Stepped:
    """Step an FMU through FMPy and nothing else: set the inputs, step, read the outputs."""
    description = read_model_description(fmu, validate=False)
    known = {variable.name: variable.valueReference for variable in description.modelVariables}
    setting, reading = [known[name] for name in inputs], [known[name] for name in outputs]
    samples = list(zip(*inputs.values(), strict=True))
    with TemporaryDirectory() as folder:
        slave = FMU2Slave(
            guid=description.guid,
            unzipDirectory=extract(fmu, folder),
            modelIdentifier=description.coSimulation.modelIdentifier,
        )
        slave.instantiate()
        try:
            slave.setupExperiment(startTime=0)
            for name, value in (parameters or {}).items():
                slave.setReal([known[name]], [value])
            slave.enterInitializationMode()
            slave.exitInitializationMode()
            rows = []
            started = time.process_time()
            for k, values in enumerate(samples):
                slave.setReal(setting, values)
                slave.doStep(k * sample_s, sample_s)
                rows.append(slave.getReal(reading))
            seconds = time.process_time() - started
        finally:
            slave.freeInstance()
    return Stepped(seconds, np.array(rows))
