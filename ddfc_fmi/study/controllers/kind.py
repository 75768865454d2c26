"""What the table says of a controller, and what a controller is made from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ddfc_fmi.control.fit.design import AreaDesign
from ddfc_fmi.control.fit.response import Segment
from ddfc_fmi.control.law.estimator import Estimator
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.report.looks import Look
from ddfc_fmi.study.scenario.schema import Scenario

Need = Literal["nothing", "design", "record", "model", "truth"]
"""What a controller is made from. "model" is the map's aggregated parameters of each area, and
"truth" the true imbalance in each sample."""


@dataclass(frozen=True)
class AreaSetup:
    """One area of one run. `design` and `record` are there if the controller needs them."""

    name: str
    scenario: Scenario
    grid: GridMap
    delay: int
    """Samples from a measurement to its set-point reaching the IBRs."""
    design: AreaDesign | None = None
    record: Segment | None = None


@dataclass(frozen=True)
class ControllerKind:
    """A row of the table.

    Attributes:
        make: Returns an area's estimator, at rest.
        needs: What it is made from, or a function that tells from the scenario and the map.
        look: None takes the next spare colour.
        meters: "channel" gives it the scenario's delays and bad samples, and "perfect" the delays
            alone. "local" is a meter beside the IBRs, with `services.delay_s` and no coordinator.
        strict: It screens out lone unusual samples even where the channel has no faults.
        reads_voltage: Its estimator's `holding` is set through a fault.
        layered: Its estimators take over from a local layer, which `design.layers` sets.
        gains: The key of its gains in a design, whose margin is then its own.
        linear: With no `gains`, a run measures its margin from its response to an impulse.
        exportable: It can be deployed. Its code is then translated, if it is in `modules`.
        parameters: The keys of a design or a scenario that its export leaves open.
        replay_column: Its column in a replay that names no controllers.
    """

    description: str
    make: Callable[[AreaSetup], Estimator]
    needs: Need | Callable[[Scenario, GridMap], Need] = "design"
    look: Look | None = None
    meters: Literal["channel", "perfect", "local"] = "channel"
    strict: bool = False
    reads_voltage: bool = False
    layered: bool = False
    gains: str | None = None
    linear: bool = False
    exportable: bool = False
    modules: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    replay_column: str | None = None

    def need(self, scenario: Scenario, grid: GridMap) -> Need:
        """Tell what it is made from in this study."""
        return self.needs if isinstance(self.needs, str) else self.needs(scenario, grid)
