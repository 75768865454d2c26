"""The grid map, and stepping any FMU in hertz and megawatts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ddfc_fmi.plant.obtain_fmu import fmu_for as fmu_for
    from ddfc_fmi.plant.stepping import Plant as Plant
    from ddfc_fmi.plant.stepping import Reading as Reading
    from ddfc_fmi.plant.stepping import open_plant as open_plant

_HOMES = {
    "fmu_for": "obtain_fmu",
    "Plant": "stepping",
    "Reading": "stepping",
    "open_plant": "stepping",
}


def __getattr__(name: str) -> Any:
    """Import FMPy only for those who step an FMU."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
