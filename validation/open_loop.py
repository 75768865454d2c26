"""Step an FMU of the library through input changes, straight through FMPy."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from fmpy import extract, read_model_description
from fmpy.fmi2 import FMU2Slave
from fmpy.model_description import ModelDescription

from ddfc_fmi.bundled import LIBRARY
from ddfc_fmi.export import build_fmu


@dataclass(frozen=True)
class Change:
    """An input that moves from 0 to `value`, over `ramp_s`, and jumps back at `until_s`."""

    input: str
    value: float
    at_s: float = 0.0
    until_s: float = np.inf
    ramp_s: float = 0.0

    def at(self, time_s: float) -> float:
        if not self.at_s <= time_s < self.until_s:
            return 0.0
        return self.value * (min((time_s - self.at_s) / self.ramp_s, 1) if self.ramp_s else 1)


@cache
def fmu_of(model: str | Path) -> Path:
    """Build `DDFC.<model>` with the builtin exporter; a path is an FMU already."""
    return model if isinstance(model, Path) else build_fmu(LIBRARY / "package.mo", f"DDFC.{model}")


@cache
def description_of(model: str | Path) -> ModelDescription:
    return read_model_description(fmu_of(model), validate=False)


@contextmanager
def _started(
    model: str | Path, parameters: Mapping[str, float]
) -> Iterator[tuple[FMU2Slave, Callable[[Sequence[str]], list[int]]]]:
    description = description_of(model)
    known = {variable.name: variable.valueReference for variable in description.modelVariables}

    def references(names: Sequence[str]) -> list[int]:
        return [known[name] for name in names]

    with ExitStack() as stack:
        slave = FMU2Slave(
            guid=description.guid,
            unzipDirectory=extract(fmu_of(model), stack.enter_context(TemporaryDirectory())),
            modelIdentifier=description.coSimulation.modelIdentifier,
        )
        slave.instantiate()
        stack.callback(slave.freeInstance)
        slave.setupExperiment(startTime=0)
        slave.setReal(references(list(parameters)), list(parameters.values()))
        slave.enterInitializationMode()
        slave.exitInitializationMode()
        yield slave, references


def simulate(
    model: str | Path,
    signals: Sequence[str],
    duration_s: float = 0.0,
    changes: Sequence[Change] = (),
    *,
    parameters: Mapping[str, float] | None = None,
    sample_s: float = 0.1,
) -> pd.DataFrame:
    """Return `signals` of a model by time; each row is read before inputs change."""
    times_s = np.round(np.arange(round(duration_s / sample_s) + 1) * sample_s, 9).tolist()
    moved = list(dict.fromkeys(change.input for change in changes))
    with _started(model, parameters or {}) as (slave, references):
        inputs, outputs = references(moved), references(signals)
        rows = [slave.getReal(outputs)]
        for time_s in times_s[:-1]:
            values = [sum(c.at(time_s) for c in changes if c.input == name) for name in moved]
            slave.setReal(inputs, values)
            slave.doStep(time_s, sample_s)
            rows.append(slave.getReal(outputs))
    return pd.DataFrame(rows, index=times_s, columns=list(signals))


def modes(model: str | Path, parameters: Mapping[str, float] | None = None) -> pd.DataFrame:
    """Return the oscillatory modes at the start, from the FMU's directional derivatives."""
    derivatives = [unknown.variable for unknown in description_of(model).derivatives]
    rates = [variable.valueReference for variable in derivatives]
    states = [variable.derivative.valueReference for variable in derivatives]
    with _started(model, parameters or {}) as (slave, _):
        columns = [slave.getDirectionalDerivative(rates, [state], [1.0]) for state in states]
    poles = np.linalg.eigvals(np.transpose(columns))
    poles = poles[poles.imag > 1e-3]
    table = {"frequency_hz": poles.imag / (2 * np.pi), "damping": -poles.real / abs(poles)}
    return pd.DataFrame(table).sort_values("frequency_hz", ignore_index=True)
