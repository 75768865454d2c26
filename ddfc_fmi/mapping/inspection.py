"""What an FMU is, whether it can run here, and which signals it has."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from ddfc_fmi.compiler import find_compiler
from ddfc_fmi.errors import DdfcError, InputError, SimulationError
from ddfc_fmi.files import write_text
from ddfc_fmi.fmi.instance import Setup
from ddfc_fmi.fmi.model_description import Description, describe
from ddfc_fmi.fmi.variables import Variable
from ddfc_fmi.fmi.worker_runner import RemoteRunner
from ddfc_fmi.mapping.draft import draft_map
from ddfc_fmi.notebook import notebook_html
from ddfc_fmi.plant.gridmap import DEFAULT_TIMEOUT_S
from ddfc_fmi.plant.obtain_fmu import runnable

_ORDER = ("input", "output", "parameter", "structuralParameter")


@dataclass(frozen=True, repr=False)
class Inspection:
    """The result of `inspect_fmu`.

    Attributes:
        facts: the model, the tool, the FMI version and the like, as text by label.
        can_run: whether anything is known to keep it from running here.
        verdict: the same in words, with the cause.
        variables: those that match the search: inputs, outputs, parameters, then the rest.
        start_values: each output after initialisation, if the FMU was started.
    """

    facts: Mapping[str, str]
    can_run: bool
    verdict: str
    variables: list[Variable]
    start_values: Mapping[str, float]

    def __repr__(self) -> str:
        return "\n  ".join([f"Inspection of {self.facts['Model']}", *self._lines()])

    def _repr_html_(self) -> str:
        rows = [[v.name, v.causality, v.unit, v.description] for v in self.variables]
        table = ["Variable", "Causality", "Unit", "Description"], rows
        return notebook_html(f"Inspection of {self.facts['Model']}", self._lines(), table=table)

    def _lines(self) -> list[str]:
        shown = {**self.facts, "Runs here": self.verdict}
        return [f"{label}: {text[:300]}" for label, text in shown.items() if label != "Model"]


def inspect_fmu(
    fmu: str | Path,
    *,
    search: str = "",
    start: bool = False,
    draft: str | Path | None = None,
    progress: Callable[[str, float | None], None] | None = None,
) -> Inspection:
    """Describe an FMU. None of its code runs unless `start` is set.

    Args:
        search: words that must all occur in a variable's name, description, unit or causality.
            A word with `*` or `?` is a pattern for the whole name.
        start: initialise the FMU in a worker process, to prove that it runs and read its outputs.
        draft: a new file to write a guessed grid map to.
    """
    description = describe(Path(fmu))
    if draft and Path(draft).exists():
        raise InputError(f"{draft}: this file exists; remove it or choose another name")
    values: dict[str, float] = {}
    try:
        can_run, verdict = True, _prospects(description)
        if start:
            values = _trial(describe(runnable(description, None, progress)))
            verdict = "yes, it started"
    except DdfcError as error:
        can_run, verdict = False, "no: " + str(error).removeprefix(f"{description.path}: ")
    if draft:
        write_text(Path(draft), draft_map(description, Path(draft), values))
    words = search.casefold().split()
    found = [variable for variable in description.variables.values() if _matches(variable, words)]
    found.sort(key=lambda v: _ORDER.index(v.causality) if v.causality in _ORDER else len(_ORDER))
    return Inspection(dict(_facts(description)), can_run, verdict, found, values)


def _prospects(fmu: Description) -> str:
    interface = fmu.interface()
    if not interface.library:
        find_compiler()
        return "yes, once its C sources are compiled, which ddfc does"
    if interface.needs_tool:
        return "yes, if the tool that exported it is installed"
    return "yes, it has a binary for this machine"


def _trial(fmu: Description) -> dict[str, float]:
    outputs = [v for v in fmu.variables.values() if v.causality == "output" and v.is_number]
    read = [element for variable in outputs for element in variable.elements()]
    runner = RemoteRunner(fmu, Setup.of(fmu, fmu.interface(), read=read), DEFAULT_TIMEOUT_S)
    try:
        values = runner.start()
    except SimulationError as error:
        runner.close()
        raise DdfcError("\n  ".join([error.cause, *runner.log()])) from None
    finally:
        runner.close()
    return {variable.name: value for variable, value in zip(read, values, strict=True)}


def _matches(variable: Variable, words: list[str]) -> bool:
    name = variable.name.casefold()
    text = f"{name} {variable.description} {variable.unit} {variable.causality}".casefold()
    return all(
        fnmatchcase(name, word.replace("[", "[[]")) if "*" in word or "?" in word else word in text
        for word in words
    )


def _facts(fmu: Description) -> Iterator[tuple[str, str]]:
    yield "Model", fmu.model
    if fmu.summary:
        yield "Description", fmu.summary
    yield "Exported by", fmu.tool or "not stated"
    yield "FMI", ", ".join([fmu.fmi_version, *fmu.interfaces])
    yield "Platforms", ", ".join(fmu.platforms + ("C sources",) * fmu.has_sources) or "none"
    for interface in fmu.interfaces.values():
        if interface.has_fixed_step:
            step_s = interface.internal_step_s or fmu.default_step_s
            yield "Fixed step", f"{step_s:g} s" if step_s else "of a size that it does not state"
    if any(interface.once_per_process for interface in fmu.interfaces.values()):
        yield "Instances", "one in a process; ddfc gives each run its own"
    causalities = [variable.causality for variable in fmu.variables.values()]
    counts = ", ".join(f"{kind}s {causalities.count(kind):,}" for kind in _ORDER[:3])
    yield "Variables", f"{len(causalities):,} ({counts})"
