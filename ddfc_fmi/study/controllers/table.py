"""The table of controllers, and what can be named: those, and the bundled scenarios and grids."""

import tomllib
from collections.abc import Iterable
from importlib.metadata import EntryPoint
from itertools import cycle
from pathlib import Path

from ddfc_fmi import bundled
from ddfc_fmi.report.looks import Look
from ddfc_fmi.study.controllers import makers, plugins
from ddfc_fmi.study.controllers.kind import ControllerKind
from ddfc_fmi.study.scenario.schema import Scenario

BASELINE = "droop"
BUILT_IN = {
    BASELINE: ControllerKind(
        "Primary control alone", makers.told, "nothing", Look("#888888"), meters="perfect"
    ),
    "data-layered": ControllerKind(
        "Recommended: a local droop at once, then an estimator that takes over",
        makers.restoring,
        look=Look("#c1121f", layer=4.8),
        strict=True,
        reads_voltage=True,
        layered=True,
        gains="restore_s",
        exportable=True,
        parameters=("restore_s",),
    ),
    "data-driven": ControllerKind(
        "The paper's low-gain estimator on a Hankel predictor",
        makers.low_gain,
        look=Look("#0072b2", layer=4),
        gains="gain",
        exportable=True,
        parameters=("gain",),
        replay_column="estimate_mw",
    ),
    "data-inverse": ControllerKind(
        "A faster estimator from the same record",
        makers.inverse,
        look=Look("#d55e00", layer=3),
        gains="inverse_gain",
        exportable=True,
        parameters=("inverse_gain", "jump_mw"),
        replay_column="inverse_estimate_mw",
    ),
    "data-adaptive": ControllerKind(
        "data-inverse that averages a jump and screens bad samples",
        makers.adaptive,
        look=Look("#b5179e", layer=4.5),
        strict=True,
        reads_voltage=True,
        gains="inverse_gain",
        exportable=True,
        parameters=("activation_mw", "inverse_gain", "jump_mw"),
    ),
    "model-based": ControllerKind(
        "A Kalman filter on the area's true aggregated parameters",
        makers.kalman,
        "model",
        Look("#009e73", "--"),
    ),
    "agc": ControllerKind(
        "Tie-line-bias integral control on the same IBRs",
        makers.tie_line_bias,
        lambda scenario, grid: makers.to_size(grid),
        Look("#e69f00"),
    ),
    "fast-droop": ControllerKind(
        "A local service: power in proportion to frequency, beyond a deadband",
        makers.fast_droop,
        lambda scenario, grid: makers.to_size(grid, scenario.services.full_hz),
        Look("#56b4e9", "--"),
        meters="local",
    ),
    "ffr-relay": ControllerKind(
        "A local service: a block of power at a trigger frequency",
        makers.relay,
        lambda scenario, grid: makers.to_size(grid, scenario.services.block_share),
        Look("#a5571b", "--"),
        meters="local",
    ),
    "ideal": ControllerKind(
        "Told the true imbalance as soon as the delays allow",
        makers.told,
        "truth",
        Look("#000000", ":", layer=5),
        meters="perfect",
    ),
}
_SPARE_COLOURS = ("#cc79a7", "#008695", "#7f3c8d", "#80ba5a", "#4b4b8f")


def registered() -> dict[str, EntryPoint]:
    """Return other packages' controllers. None of them can replace a built-in one."""
    return {name: entry for name, entry in plugins.entries().items() if name not in BUILT_IN}


def kind_of(name: str, scenario: Scenario | None = None, *, guarded: bool = True) -> ControllerKind:
    """Return the row of a controller, or of one of the scenario's overlays."""
    overlay = scenario.overlays.get(name) if scenario else None
    name = overlay.controller if overlay else name
    return BUILT_IN.get(name) or plugins.kind_of_entry(registered()[name], guarded=guarded)


def looks(names: Iterable[str]) -> dict[str, Look]:
    """Give each controller the same look in every report, and any other name a spare one."""
    known, spare = {*BUILT_IN, *registered()}, cycle(_SPARE_COLOURS)
    return {n: (n in known and kind_of(n).look) or Look(next(spare), "-.") for n in names}


def catalogue() -> dict[str, dict[str, str]]:
    """Return the descriptions by name under "scenario", "grid" and "controller"."""
    own = {name: kind.description for name, kind in BUILT_IN.items()}
    return {
        "scenario": _described(bundled.SCENARIOS),
        "grid": _described(bundled.GRIDS),
        "controller": own | {name: plugins.described(x) for name, x in registered().items()},
    }


def _described(folder: Path) -> dict[str, str]:
    return {
        name: tomllib.loads((folder / f"{name}.toml").read_text("utf-8"))["description"]
        for name in bundled.names(folder)
    }
