"""The gains of the layered scheme, chosen on a grid's measured loop at several inertias.

The IBRs move in groups. With `H` from each group's power to each group's own frequency, the droops
`g` close the loop `L = -g H`, delayed. Its margin is the least distance of an eigenvalue of `s L`
from 1, for any `s` from 0 to 1, since a deadband or a limit may leave any share of the gain.

The area layer's margin is that of `whole_loop`, on the grid with the droops acting and also without
them, as it is inside their deadband.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.control.arrays import Array, ComplexArray, lag_response
from ddfc_fmi.control.fit.response import Response
from ddfc_fmi.control.law.restore import restore_gain
from ddfc_fmi.control.margins.pulse_response import SWING_TOP_HZ
from ddfc_fmi.control.margins.whole_loop import ClosedLoop, GridLoop, Margin, lowered_gains

DEVICE_LAG_S = 0.05
"""Assumed of a converter, and twice of a frequency meter, where the loop cannot show it."""
_LOCAL_MARGIN = 0.4  # a gain margin of 1.7 at the worst inertia; more would cost nadir
_STEP = 0.85
_MOST_STEPS = 40
_BLAMED_SHARE = 0.4  # of the largest part that any group has in a mode


@dataclass(frozen=True)
class FineLoop:
    """How a grid under droop answers each group's power, sampled at the local period.

    The answers have shape (frequencies, answering area or IBR, moved group).
    """

    inertia: float
    sample_s: float
    hz: Array
    area_hz_per_mw: ComplexArray
    tie_mw_per_mw: ComplexArray
    own_hz_per_mw: ComplexArray
    stable_under_droop: bool
    undamped_hz: float | None

    def scaled(self, inertia: float) -> Self:
        """Return the loop at a multiple of its inertia, as the swing equation has it.

        Every swing slows by the root of that multiple, while converters and meters lag as before.
        """
        root = np.sqrt(inertia)
        kept = self.hz / root < 0.5 / self.sample_s
        before, hz = 2j * np.pi * self.hz[kept, None, None], self.hz[kept] / root
        lag = (1 + DEVICE_LAG_S * before) / (1 + DEVICE_LAG_S * before / root)
        return replace(
            self,
            inertia=inertia,
            hz=hz,
            area_hz_per_mw=self.area_hz_per_mw[kept] * lag**3 / root,
            tie_mw_per_mw=self.tie_mw_per_mw[kept] * lag,
            own_hz_per_mw=self.own_hz_per_mw[kept] * lag**3 / root,
        )


class Groups(NamedTuple):
    """IBRs that move together, each group inside one area.

    Attributes:
        shares: Shape (IBRs, groups): each IBR's part in its group's power and frequency.
        members: Shape (areas, groups): 1 where a group is in an area.
        moves: Shape (cases, groups, areas): how an area's request is shared, as it rises or falls.
    """

    shares: Array
    members: Array
    moves: Array


class Worst(NamedTuple):
    """A layer's least margin, with the frequency and the multiple of inertia that set it."""

    size: float
    hz: float
    inertia: float


class LocalLoops:
    """The droops' loop at every inertia. `delay` is in local periods."""

    def __init__(self, loops: Sequence[FineLoop], groups: Groups, delay: int) -> None:
        self._hz = np.concatenate([loop.hz for loop in loops])
        self._inertias = np.concatenate([np.full(len(x.hz), x.inertia) for x in loops])
        own = np.concatenate([_own_answers(loop, delay) for loop in loops])
        self._answers = groups.shares.T @ own
        # Above the swings, an IBR at a weak bus moves its own frequency more than its group's.
        self._group_of = groups.shares.argmax(axis=1)
        alone = own[:, np.arange(len(self._group_of)), self._group_of]
        self._alone = np.where(self._hz[:, None] > SWING_TOP_HZ, alone, 0)

    def margin(self, droops: Array) -> Worst:
        """Return the margin with each group's droop in MW/Hz."""
        margins, _ = self._judged(droops, np.arange(len(self._hz)))
        line = int(margins.argmin())
        return Worst(float(margins[line]), float(self._hz[line]), float(self._inertias[line]))

    def lowered(self, droops: Array) -> Array:
        """Lower the droops of the groups that are to blame, until the margin is enough."""
        lines = np.arange(len(self._hz))
        for _ in range(_MOST_STEPS):
            # No eigenvalue lies to the right of the Hermitian part's, and those only fall.
            loop = self._loop(droops, lines)
            lines = lines[
                (np.linalg.eigvalsh(loop + loop.conj().mT)[:, -1] > 2 * (1 - _LOCAL_MARGIN))
                | ((self._alone[lines] * droops[self._group_of]).real > 1 - _LOCAL_MARGIN).any(1)
            ]
            if not (blamed := self._judged(droops, lines)[1]).any():
                break
            droops = np.where(blamed, _STEP * droops, droops)
        return droops

    def _loop(self, droops: Array, lines: NDArray[np.intp]) -> ComplexArray:
        return np.asarray(self._answers[lines] * np.sqrt(np.outer(droops, droops)))

    def _judged(self, droops: Array, lines: NDArray[np.intp]) -> tuple[Array, NDArray[np.bool_]]:
        """Return the margin at each line, and the groups to blame where it is too small."""
        values, shapes = np.linalg.eig(self._loop(droops, lines))
        together, alone = (
            _distances(values),
            _distances(self._alone[lines] * droops[self._group_of]),
        )
        parts = np.abs(shapes.mT[together < _LOCAL_MARGIN]) ** 2
        blamed = (parts >= _BLAMED_SHARE * parts.max(axis=1, keepdims=True)).any(axis=0)
        blamed[self._group_of[(alone < _LOCAL_MARGIN).any(axis=0)]] = True
        return np.minimum(together.min(axis=1), alone.min(axis=1)), blamed


class AreaLoops:
    """The estimators' loop at every inertia, with the droops in place. `delay` is in samples."""

    def __init__(
        self,
        loops: Sequence[FineLoop],
        groups: Groups,
        droops: Array,
        local_delay: int,
        responses: Sequence[Response],
        sample_s: float,
        delay: int,
    ) -> None:
        self._inertias, self._delay, self._sample_s = [x.inertia for x in loops], delay, sample_s
        self._loops = [_with_droops(x, groups, droops, local_delay, sample_s) for x in loops]
        self._responses = [
            np.column_stack([own.at(loop.z, sample_s) for own in responses]) for loop in self._loops
        ]

    def margin(self, restores_s: Array) -> Worst:
        """Return the margin with each area's `restore_s`."""
        margin, inertia = self._least(restores_s, 1.0)
        return Worst(margin.size, margin.hz, inertia)

    def slowed(self, restores_s: Array, target: float) -> Array:
        """Slow the estimators that are to blame, until the margin reaches `target`."""
        free = np.ones(len(restores_s), bool)
        speeds = lowered_gains(
            lambda x: self._least(1 / x, target)[0], 1 / restores_s, free, target
        )
        return np.where(speeds < 1 / restores_s, 1 / speeds, restores_s)

    def _least(self, restores_s: Array, most: float) -> tuple[Margin, float]:
        margins = []
        for loop, response in zip(self._loops, self._responses, strict=True):
            gains = [restore_gain(own_s, self._sample_s) for own_s in restores_s]
            a = np.column_stack([lag_response(gain, loop.z) ** 2 for gain in gains])
            margins.append(ClosedLoop(loop, (a, a * response)).margin(self._delay, most))
        return min(zip(margins, self._inertias, strict=True), key=lambda pair: pair[0].size)


def _own_answers(loop: FineLoop, delay: int) -> ComplexArray:
    """Return the power that a droop of 1 MW/Hz in each IBR adds for each MW of each group."""
    late = np.exp(-2j * np.pi * loop.hz * loop.sample_s * delay)
    return np.asarray(-late[:, None, None] * loop.own_hz_per_mw)


def _distances(values: ComplexArray) -> Array:
    """Return how near each value comes to 1, when scaled by anything from 0 to 1."""
    nearest = np.clip(values.real / (np.abs(values) ** 2 + 1e-300), 0, 1)
    return np.asarray(np.abs(1 - nearest * values))


def _with_droops(
    loop: FineLoop, groups: Groups, droops: Array, local_delay: int, sample_s: float
) -> GridLoop:
    """Return the loop at the area layer's period, with a case with the droops and one without."""
    kept = loop.hz <= 0.5 / sample_s
    hz = loop.hz[kept]

    def held(period_s: float) -> ComplexArray:
        cycles = hz[:, None, None] * period_s
        return np.asarray(np.sinc(cycles) * np.exp(-1j * np.pi * cycles), np.complex128)

    local = droops[:, None] * (groups.shares.T @ _own_answers(loop, local_delay)[kept])
    asked = groups.moves[:, None] * (held(sample_s) / held(loop.sample_s))
    powers = np.linalg.solve(np.eye(len(droops)) - local, asked)
    added = groups.members @ (powers - asked) * held(loop.sample_s)
    both = np.concatenate([powers, asked])
    # The estimator counts the droops' power as it counts an import.
    exports = loop.tie_mw_per_mw[kept] @ both - np.concatenate([added, 0 * added])
    return GridLoop("fmu", sample_s, hz, loop.area_hz_per_mw[kept] @ both, exports)
