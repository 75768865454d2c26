from contextlib import ExitStack
from pathlib import Path

import pytest
from fmpy import calloc, extract, fmi2, free, read_model_description

from ddfc_fmi.export import build_fmu

MODELS = Path(__file__).parent / "Cases.mo"


class Running:
    """An FMU instance that is read and set by name, and keeps its log."""

    def __init__(self, folder):
        self.description = read_model_description(folder, validate=False)
        self.variables = {v.name: v for v in self.description.modelVariables}
        self.log, self.time_s = [], 0.0
        self.callbacks = fmi2.fmi2CallbackFunctions(
            logger=fmi2.fmi2CallbackLoggerTYPE(lambda *given: self.log.append(given[4].decode())),
            allocateMemory=fmi2.fmi2CallbackAllocateMemoryTYPE(calloc),
            freeMemory=fmi2.fmi2CallbackFreeMemoryTYPE(free),
        )
        self.fmu = fmi2.FMU2Slave(
            guid=self.description.guid,
            unzipDirectory=folder,
            modelIdentifier=self.description.coSimulation.modelIdentifier,
        )
        self.fmu.instantiate(callbacks=self.callbacks)

    def references(self, *names):
        return [self.variables[name].valueReference for name in names]

    def __getitem__(self, name):
        return getattr(self.fmu, f"get{self.variables[name].type}")(self.references(name))[0]

    def __setitem__(self, name, value):
        getattr(self.fmu, f"set{self.variables[name].type}")(self.references(name), [value])

    def start(self, values=None):
        self.time_s = 0.0
        self.fmu.setupExperiment(startTime=0)
        for name, value in (values or {}).items():
            self[name] = value
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()
        return self

    def advance(self, span_s):
        self.fmu.doStep(self.time_s, span_s)
        self.time_s += span_s
        return self


@pytest.fixture(scope="session")
def unpack(tmp_path_factory):
    folders = {}

    def folder_of(fmu):
        if fmu not in folders:
            folders[fmu] = extract(fmu, tmp_path_factory.mktemp("fmu"))
        return folders[fmu]

    return folder_of


@pytest.fixture
def load(unpack):
    """Instantiate a model of Cases.mo by name, or an FMU by path."""
    with ExitStack() as stack:

        def instantiate(model):
            fmu = model if isinstance(model, Path) else build_fmu(MODELS, f"Cases.{model}")
            running = Running(unpack(fmu))
            stack.callback(running.fmu.freeInstance)
            return running

        yield instantiate


@pytest.fixture
def source(tmp_path):
    """Write a model named A, whose body starts on line 2."""

    def write(body, name="A.mo"):
        (tmp_path / name).write_text(f"model A\n{body}\nend A;\n", encoding="utf-8")
        return tmp_path / name

    return write
