"""Data-driven fast frequency control for power grids, co-simulated through FMI.

The names in `__all__` are the public API; the modules below are not. Each name is imported on
first use, so the package loads at once.
"""

from importlib import import_module
from types import FunctionType
from typing import TYPE_CHECKING

from ddfc_fmi.errors import DdfcError as DdfcError
from ddfc_fmi.errors import InputError as InputError
from ddfc_fmi.errors import RunError as RunError
from ddfc_fmi.version import __version__ as __version__

if TYPE_CHECKING:
    from ddfc_fmi.cases.importing import ImportedCase as ImportedCase
    from ddfc_fmi.cases.importing import import_case as import_case
    from ddfc_fmi.control.law.lowgain import DisturbanceEstimator as DisturbanceEstimator
    from ddfc_fmi.control.law.scheme import Estimator as Estimator
    from ddfc_fmi.deploy.export_controller import export_controller as export_controller
    from ddfc_fmi.deploy.stepped_controller import Controller as Controller
    from ddfc_fmi.examples import Example as Example
    from ddfc_fmi.examples import example as example
    from ddfc_fmi.mapping.inspection import Inspection as Inspection
    from ddfc_fmi.mapping.inspection import inspect_fmu as inspect_fmu
    from ddfc_fmi.mapping.verify.verification import Verification as Verification
    from ddfc_fmi.mapping.verify.verification import verify_grid as verify_grid
    from ddfc_fmi.plant.build_fmu import build as build
    from ddfc_fmi.regression.check_result import Check as Check
    from ddfc_fmi.regression.check_scenarios import check as check
    from ddfc_fmi.regression.compare_traces import compare as compare
    from ddfc_fmi.regression.comparison import Comparison as Comparison
    from ddfc_fmi.study.controllers.plugins import AreaData as AreaData
    from ddfc_fmi.study.controllers.table import catalogue as catalogue
    from ddfc_fmi.study.design.from_recordings import design as design
    from ddfc_fmi.study.design.grid_design import Design as Design
    from ddfc_fmi.study.replay import replay as replay
    from ddfc_fmi.study.results.result import IncompleteRunError as IncompleteRunError
    from ddfc_fmi.study.results.result import Result as Result
    from ddfc_fmi.study.run import collect as collect
    from ddfc_fmi.study.run import run as run
    from ddfc_fmi.sweeps.run_sweep import sweep as sweep
    from ddfc_fmi.sweeps.sizing.result import Sizing as Sizing
    from ddfc_fmi.sweeps.sizing.run_size import size as size
    from ddfc_fmi.sweeps.sweep_result import Sweep as Sweep


_HOMES = {
    "AreaData": "study.controllers.plugins",
    "Check": "regression.check_result",
    "Comparison": "regression.comparison",
    "Controller": "deploy.stepped_controller",
    "Design": "study.design.grid_design",
    "DisturbanceEstimator": "control.law.lowgain",
    "Estimator": "control.law.scheme",
    "Example": "examples",
    "ImportedCase": "cases.importing",
    "IncompleteRunError": "study.results.result",
    "Inspection": "mapping.inspection",
    "Result": "study.results.result",
    "Sizing": "sweeps.sizing.result",
    "Sweep": "sweeps.sweep_result",
    "Verification": "mapping.verify.verification",
    "build": "plant.build_fmu",
    "catalogue": "study.controllers.table",
    "check": "regression.check_scenarios",
    "collect": "study.run",
    "compare": "regression.compare_traces",
    "design": "study.design.from_recordings",
    "example": "examples",
    "import_case": "cases.importing",
    "export_controller": "deploy.export_controller",
    "inspect_fmu": "mapping.inspection",
    "replay": "study.replay",
    "run": "study.run",
    "size": "sweeps.sizing.run_size",
    "sweep": "sweeps.run_sweep",
    "verify_grid": "mapping.verify.verification",
}
__all__ = ["DdfcError", "InputError", "RunError"]
__all__ += _HOMES


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ddfc_fmi.input_files import keeping_inputs

    found = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if isinstance(found, FunctionType):
        found = keeping_inputs(found)
        found.__module__ = __name__  # where pickle looks for it
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return sorted(__all__)
