"""The short way from each IBR's own meter to its converter."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from operator import add

import numpy as np

from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.scenario.channel import Stream
from ddfc_fmi.study.scenario.schema import Scenario

_OWN_DRAWS = 3  # keeps this noise apart from the other draws of the same stream
_CHUNK = 256


class LocalLink:
    """Adds noise to the IBRs' frequencies, and delays the power that `arrest` makes of them."""

    def __init__(
        self, scenario: Scenario, grid: GridMap, arrest: Callable[[Sequence[float]], list[float]]
    ) -> None:
        self._arrest, self._errors = arrest, _noise(scenario, len(grid.ibrs))
        self._on_the_way = deque([[0.0] * len(grid.ibrs)] * scenario.local_timing().delay)
        ibrs = grid.ibrs.values()
        self._limits_mw = [(x.min_mw - x.dispatch_mw, x.max_mw - x.dispatch_mw) for x in ibrs]
        self.local_mw = [0.0] * len(grid.ibrs)

    def added_to(self, setpoints_mw: Sequence[float], df_hz: Sequence[float]) -> list[float]:
        """Take a sample of each IBR's frequency, and return what each is told to give now."""
        self._on_the_way.append(self._arrest(list(map(add, df_hz, next(self._errors)))))
        self.local_mw = self._on_the_way.popleft()
        return [
            low if total < low else high if total > high else total
            for total, (low, high) in zip(
                map(add, setpoints_mw, self.local_mw), self._limits_mw, strict=True
            )
        ]


def _noise(scenario: Scenario, ibrs: int) -> Iterator[list[float]]:
    rng = np.random.default_rng([scenario.seed, int(Stream.RUN), _OWN_DRAWS])
    while True:
        yield from (scenario.local.noise_hz * rng.standard_normal((_CHUNK, ibrs))).tolist()
