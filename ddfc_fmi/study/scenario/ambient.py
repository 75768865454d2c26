"""Ambient load: inputs that wander about their values, the same for the same seed."""

from collections.abc import Iterator, Mapping
from itertools import repeat

import numpy as np

from ddfc_fmi.control.arrays import lag_gain
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.scenario.channel import Stream
from ddfc_fmi.study.scenario.schema import Scenario

_OWN_DRAWS = 1  # keeps the wander apart from the stream's measurement noise


def wander(
    scenario: Scenario, grid: GridMap, stream: Stream, rest: Mapping[str, float]
) -> Iterator[dict[str, float] | None]:
    """Yield for ever what the wandering inputs hold in each sample; None if there are none.

    Each is first-order noise about its value in `rest`. It starts from nothing, since the grid
    starts steady, and has its full size after about `time_s`.
    """
    ambient = scenario.ambient
    deviations_mw = ambient.deviations_mw(grid) if ambient else {}
    if ambient is None or not deviations_mw:
        yield from repeat(None)
        return
    rng = np.random.default_rng([scenario.seed, int(stream), _OWN_DRAWS])
    kept = 1 - lag_gain(ambient.time_s, scenario.sample_s)
    steps_mw = np.array(list(deviations_mw.values())) * np.sqrt(1 - kept**2)
    offsets_mw = np.zeros(len(steps_mw))
    while True:
        offsets_mw = kept * offsets_mw + steps_mw * rng.standard_normal(len(steps_mw))
        yield {n: rest[n] + mw for n, mw in zip(deviations_mw, offsets_mw.tolist(), strict=True)}
