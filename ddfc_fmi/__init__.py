"""Data-driven fast frequency control for power grids, co-simulated through FMI.

The names in `__all__` are the public API; the modules below are not. Each name is imported on
first use, so the package loads at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ddfc_fmi.errors import DdfcError as DdfcError
from ddfc_fmi.errors import InputError as InputError
from ddfc_fmi.errors import RunError as RunError

if TYPE_CHECKING:
    from ddfc_fmi.building import build as build
    from ddfc_fmi.control.lowgain import DisturbanceEstimator as DisturbanceEstimator
    from ddfc_fmi.control.scheme import Estimator as Estimator
    from ddfc_fmi.plant.inspection import Inspection as Inspection
    from ddfc_fmi.plant.inspection import inspect_fmu as inspect_fmu
    from ddfc_fmi.plant.verification import Verification as Verification
    from ddfc_fmi.plant.verification import verify_grid as verify_grid
    from ddfc_fmi.regression.check import check as check
    from ddfc_fmi.regression.compare import compare as compare
    from ddfc_fmi.regression.outcome import Check as Check
    from ddfc_fmi.study.catalogue import catalogue as catalogue
    from ddfc_fmi.study.controllers import AreaData as AreaData
    from ddfc_fmi.study.design import Design as Design
    from ddfc_fmi.study.recorded import design as design
    from ddfc_fmi.study.recorded import replay as replay
    from ddfc_fmi.study.result import IncompleteRunError as IncompleteRunError
    from ddfc_fmi.study.result import Result as Result
    from ddfc_fmi.study.run import collect as collect
    from ddfc_fmi.study.run import run as run
    from ddfc_fmi.study.sweep.result import Sweep as Sweep
    from ddfc_fmi.study.sweep.run import sweep as sweep
    from ddfc_fmi.traces.comparison import Comparison as Comparison

__version__ = "0.1.0"

_HOMES = {
    "AreaData": "study.controllers",
    "Check": "regression.outcome",
    "Comparison": "traces.comparison",
    "Design": "study.design",
    "DisturbanceEstimator": "control.lowgain",
    "Estimator": "control.scheme",
    "IncompleteRunError": "study.result",
    "Inspection": "plant.inspection",
    "Result": "study.result",
    "Sweep": "study.sweep.result",
    "Verification": "plant.verification",
    "build": "building",
    "catalogue": "study.catalogue",
    "check": "regression.check",
    "collect": "study.run",
    "compare": "regression.compare",
    "design": "study.recorded",
    "inspect_fmu": "plant.inspection",
    "replay": "study.recorded",
    "run": "study.run",
    "sweep": "study.sweep.run",
    "verify_grid": "plant.verification",
}
__all__ = ["DdfcError", "InputError", "RunError"]
__all__ += _HOMES


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
