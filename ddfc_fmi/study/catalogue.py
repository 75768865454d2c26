"""What can be named: bundled scenarios and grids, and controllers."""

import tomllib
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from ddfc_fmi import bundled

ENTRY_POINT_GROUP = "ddfc_fmi.estimators"

BUILT_IN = {
    "droop": "Primary control alone",
    "data-driven": "The paper's low-gain estimator on a Hankel predictor",
    "data-inverse": "A faster estimator from the same record",
    "data-adaptive": "Recommended: data-inverse that averages a jump and screens bad samples",
    "model-based": "A Kalman filter on the area's true aggregated parameters",
    "agc": "Tie-line-bias integral control on the same IBRs",
    "fast-droop": "A local service: power in proportion to frequency, beyond a deadband",
    "ffr-relay": "A local service: a block of power at a trigger frequency",
    "ideal": "Told the true imbalance as soon as the delays allow",
}


@cache
def registered() -> dict[str, EntryPoint]:
    """Find other packages' estimators, without importing them."""
    found = entry_points(group=ENTRY_POINT_GROUP)
    return {entry.name: entry for entry in found if entry.name not in BUILT_IN}


def catalogue() -> dict[str, dict[str, str]]:
    """Return the descriptions by name under "scenario", "grid" and "controller"."""
    others = {name: f"Registered as {entry.value}" for name, entry in registered().items()}
    return {
        "scenario": _described(bundled.SCENARIOS),
        "grid": _described(bundled.GRIDS),
        "controller": BUILT_IN | others,
    }


def _described(folder: Path) -> dict[str, str]:
    return {
        name: tomllib.loads((folder / f"{name}.toml").read_text("utf-8"))["description"]
        for name in bundled.names(folder)
    }
