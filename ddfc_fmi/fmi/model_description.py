"""What an FMU says of itself, read without loading its binary."""

import io
import math
import zipfile
from collections.abc import Mapping
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

from ddfc_fmi.errors import InputError
from ddfc_fmi.fmi import archive
from ddfc_fmi.fmi.builtin_variables import split_off_variables
from ddfc_fmi.fmi.variables import Variable
from ddfc_fmi.platforms import HEADER_BYTES, HERE, Platform, processors_of

with redirect_stdout(io.StringIO()):  # on ARM Linux it prints that its log formatter is missing
    import fmpy

CO_SIMULATION = "co-simulation"
MODEL_EXCHANGE = "model-exchange"
_TROUBLE = ("logStatusWarning", "logStatusDiscard", "logStatusError", "logStatusFatal")


@dataclass(frozen=True)
class Interface:
    """One way to run an FMU. `library` is its binary for this machine, if the archive has one."""

    kind: str
    identifier: str
    library: str | None
    once_per_process: bool
    needs_tool: bool
    variable_step: bool
    internal_step_s: float | None

    @property
    def has_fixed_step(self) -> bool:
        return not self.variable_step or self.internal_step_s is not None


@dataclass(frozen=True, eq=False)
class Description:
    """An FMU's metadata and variables."""

    path: Path
    model: str
    summary: str
    tool: str
    fmi_version: str
    token: str
    checksum: int
    """Tells two builds apart within a process, wherever their files are."""
    interfaces: Mapping[str, Interface]
    platforms: tuple[str, ...]
    """Its folders of binaries; one that holds another processor's has that in brackets."""
    has_sources: bool
    start_s: float
    default_step_s: float | None
    tolerance: float | None
    states: int
    event_indicators: int
    log_categories: tuple[str, ...] | None
    """What to ask it to log: empty for everything, None to leave logging off."""
    variables: Mapping[str, Variable]
    array_sizes: frozenset[int]
    """References of the structural parameters that give an array its size."""

    @property
    def major(self) -> int:
        return int(self.fmi_version[0])

    @property
    def is_openmodelicas(self) -> bool:
        return self.tool.startswith("OpenModelica")

    def interface(self, kind: str | None = None) -> Interface:
        """Return the interface to use, which has a binary for this machine or can be compiled."""
        if not self.interfaces:
            raise InputError(
                f"{self.path}: it offers neither co-simulation nor model exchange; "
                "export it as one of them"
            )
        if kind and kind not in self.interfaces:
            raise InputError(f"{self.path}: it offers {next(iter(self.interfaces))}, not {kind}")
        offered = [self.interfaces[kind]] if kind else list(self.interfaces.values())
        if self.is_openmodelicas and _has_solver():
            # Its co-simulation sees an event only at the end of a step, and does not locate it.
            offered.sort(key=lambda interface: interface.kind != MODEL_EXCHANGE)
        chosen = next((interface for interface in offered if interface.library), offered[0])
        if chosen.library or self.has_sources:
            return chosen
        wanted = library_path(self.major, chosen.identifier)
        here = HERE.folder(self.major)
        if here in self.platforms:
            raise InputError(f"{self.path}: the archive is incomplete: it lacks {wanted}")
        has = f"binaries for {', '.join(self.platforms)} only" if self.platforms else "no binaries"
        raise InputError(
            f"{self.path}: wrong platform: it has {has} and no C sources; "
            f"export it for {here}, or with its source code"
        )


@cache
def _has_solver() -> bool:
    """Tell whether FMPy's CVODE loads on this platform, which model exchange needs."""
    try:
        import_module("fmpy.sundials")
    except OSError:
        return False
    return True


def library_path(major: int, identifier: str, platform: Platform | None = None) -> str:
    """Return where in an FMU the binary for a platform belongs; by default, for this machine."""
    platform = platform or HERE
    return f"binaries/{platform.folder(major)}/{identifier}{platform.suffix}"


def describe(fmu: Path) -> Description:
    """Read an FMI 2 or 3 FMU's description; the same object comes back until the file changes."""
    stamp = None
    with suppress(OSError):  # opening the archive will explain
        status = fmu.stat()
        stamp = (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns)
    return _describe(fmu, stamp)


@lru_cache(maxsize=8)
def _describe(fmu: Path, stamp: object) -> Description:
    with archive.opened(fmu) as zipped:
        files = {archive.member_name(m): m.CRC for m in zipped.infolist() if not m.is_dir()}
        xml = zipped.read("modelDescription.xml")  # tells a damaged archive from malformed XML
        binaries = _binaries(zipped)
    try:
        split = split_off_variables(xml)
        model = fmpy.read_model_description(split.rest if split else fmu, validate=False)
        description = _convert(fmu, model, files, binaries)
        if split:
            description = replace(description, variables=split.variables, states=split.states)
    except Exception as error:  # FMPy raises whatever a malformed description leads it to
        raise InputError(f"{fmu}: modelDescription.xml is not valid: {error}") from None
    if description.major == 1:
        raise InputError(f"{fmu}: FMI 1.0 is not supported; export it as FMI 2.0 or 3.0")
    return description


def _binaries(zipped: zipfile.ZipFile) -> dict[str, set[str]]:
    """Return the processors of each file under binaries/, since a folder's name may mislead."""
    found = {}
    for member in zipped.infolist():
        name = archive.member_name(member)
        if name.startswith("binaries/") and name.count("/") > 1 and not member.is_dir():
            found[name] = set[str]()
            if name.count("/") == 2 and name.endswith((".so", ".dll", ".dylib")):
                with zipped.open(member) as file:
                    found[name] = processors_of(file.read(HEADER_BYTES))
    return found


def _platforms(binaries: dict[str, set[str]]) -> tuple[str, ...]:
    held: dict[str, set[str]] = {}
    for name, processors in binaries.items():
        held.setdefault(name.split("/")[1], set()).update(processors)
    shown = []
    for folder, processors in sorted(held.items()):
        implied = {"64": "x86_64", "32": "x86"}.get(folder[-2:], folder.partition("-")[0])
        is_misfiled = processors and implied not in processors
        shown.append(f"{folder} ({', '.join(sorted(processors))})" if is_misfiled else folder)
    return tuple(shown)


def _convert(
    fmu: Path, model: Any, files: dict[str, int], binaries: dict[str, set[str]]
) -> Description:
    experiment = model.defaultExperiment
    offered = {CO_SIMULATION: model.coSimulation, MODEL_EXCHANGE: model.modelExchange}
    return Description(
        path=fmu,
        model=model.modelName or fmu.stem,
        summary=model.description or "",
        tool=model.generationTool or "",
        fmi_version=model.fmiVersion,
        token=model.guid or "",
        checksum=hash(frozenset(files.items())),
        interfaces={
            kind: _interface(kind, element, model.fmiMajorVersion, binaries)
            for kind, element in offered.items()
            if element
        },
        platforms=_platforms(binaries),
        has_sources=any(name.startswith("sources/") and name.endswith(".c") for name in files),
        start_s=_start_s(getattr(experiment, "startTime", None)),
        default_step_s=_positive(getattr(experiment, "stepSize", None)),
        tolerance=_positive(getattr(experiment, "tolerance", None)),
        states=model.numberOfContinuousStates,
        event_indicators=model.numberOfEventIndicators,
        log_categories=_log_categories([category.name for category in model.logCategories]),
        variables={variable.name: _variable(variable) for variable in model.modelVariables},
        array_sizes=frozenset(
            dimension.valueReference
            for variable in model.modelVariables
            for dimension in variable.dimensions
            if dimension.valueReference is not None
        ),
    )


def _interface(kind: str, element: Any, major: int, binaries: dict[str, set[str]]) -> Interface:
    identifier = element.modelIdentifier or ""
    if not identifier or any(character in identifier for character in "/\\:"):
        raise ValueError(f"modelIdentifier {identifier!r} is not a C name")
    places = (f"binaries/{name}/{identifier}{HERE.suffix}" for name in HERE.folders(major))
    present = (place for place in places if place in binaries)
    # One of unknown format is left for the system's loader to judge.
    fitting = (
        place for place in present if HERE.processor in binaries[place] or not binaries[place]
    )
    return Interface(
        kind=kind,
        identifier=identifier,
        library=next(fitting, None),
        once_per_process=element.canBeInstantiatedOnlyOncePerProcess,
        needs_tool=element.needsExecutionTool,
        variable_step=getattr(element, "canHandleVariableCommunicationStepSize", True),
        internal_step_s=_positive(getattr(element, "fixedInternalStepSize", None)),
    )


def _log_categories(declared: list[str]) -> tuple[str, ...] | None:
    """Some FMUs keep even errors quiet with logging off; others log every call with it on."""
    trouble = tuple(name for name in declared if name in _TROUBLE)
    if not trouble:
        return None
    # PythonFMU has no talkative category, and files its exceptions under none.
    return () if set(declared) <= {*trouble, "logAll"} else trouble


def _variable(source: Any) -> Variable:
    variable = Variable(
        name=source.name,
        reference=source.valueReference,
        type=source.type,
        causality=source.causality,
        variability=source.variability,
        initial=source.initial,
        unit=source.unit or getattr(source.declaredType, "unit", None) or "",
        start=source.start,
        description=source.description or "",
        shape=source.shape or (),
    )
    if variable.is_number and variable.is_settable_while_running:
        for word in (variable.start or "").lower().split():
            if word not in ("true", "false"):
                float(word)
    return variable


def _start_s(text: str | None) -> float:
    if not math.isfinite(start_s := float(text or 0)):
        raise ValueError(f"startTime is {text}")
    return start_s


def _positive(text: str | float | None) -> float | None:
    return float(text) if text and 0 < float(text) < math.inf else None
