"""Whether a record's meters agree with each other, in time and in size.

Two laws tie them together, whatever the grid: an export follows the angles between the areas,
dP/dt = K (f - f_other), and an area's net power speeds it up or is met by its response,
u - P = M df/dt + D f + (governors). Each is fitted to the record as it is, and with one signal
moved in time or scaled. A fault is named only if that turns a poor fit into a close one.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ddfc_fmi.recordings.channels import FREQUENCY, SETPOINT, TIE, Layout
from ddfc_fmi.recordings.resample import Piece, block_means
from ddfc_fmi.tables.cells import Array

GOVERNOR_LAGS_S = (0.5, 2.0, 8.0)
SWINGS_SHOW_S = 0.2  # slower rows can show the swings between areas backwards
_ROW_S = 0.04  # faster rows are averaged, which saves time
_MOST_ROWS = 6000
_CHANGE_S = 0.4  # changes over this keep the swings, and lose drift and most of the noise
# How early and how late a signal may seem with true clocks.
_FILTERS_S = (-0.101, 0.101)  # PMUs filter differently, and a bus swings within its area
_TIES_S = (-0.25, 0.099)  # dampers put a tie ahead of the angles, by 0.1 s on the bundled grids
_LONE_TIE_S = (-0.25, 0.25)  # loads near the border answer before the area's machines
_SETPOINTS_S = (-60.0, 0.099)  # an early stamp looks like the delay that any IBR has
_REACHES_S = (1.2, 40.0)  # a whole second; and GPS time or TAI taken for UTC, 18 s and 37 s
_BETTER = 4.0  # times less misfit
_CLOSE = 0.25  # of a signal's variance: the most that a close fit leaves
_SURE = 5.0  # standard errors
_OTHER_TIES = "the other areas' ties"
_UNLIKE = 1.5  # times; the frequencies of two areas that are in step differ by less
_OTHER_INERTIA = 4.0  # times; from night to day it changes by less, and rad/s is 6.3 times Hz


class _Offset(NamedTuple):
    """A fit with a signal moved in time, and what it leaves of that signal's variance."""

    late_s: float
    better: float
    left: float


class Changes:
    """The liveliest stretch of a record, as each signal's smoothed change over `_CHANGE_S`."""

    def __init__(self, pieces: Sequence[Piece], layout: Layout) -> None:
        self.layout, self.tied = layout, list(layout.tied_areas)
        areas = len(layout.areas)
        piece = max(pieces, key=lambda x: x.values[:, :areas].std(axis=0).max() * len(x.values))
        rows = max(round(_ROW_S / piece.step_s), 1)
        self.step_s, values = rows * piece.step_s, block_means(piece.values, rows)
        self.span = max(round(_CHANGE_S / self.step_s), 1)
        if len(values) > _MOST_ROWS:
            sizes = np.abs(np.column_stack([self._change(x) for x in values.T[:areas]]))
            middle = int(np.argmax(sizes.sum(axis=1)))
            first = np.clip(middle - _MOST_ROWS // 2, 0, len(values) - _MOST_ROWS)
            values = values[first : first + _MOST_ROWS]
        self._values = dict(zip(layout.signals, values.T, strict=True))
        self.is_long = len(values) >= 16 * self.span

    def tie(self, area: str) -> Array:
        """Return the changes of an area's export."""
        return self._change(self._values[area + TIE])

    def angle(self, area: str) -> Array:
        """Return the changes of an area's angle, in turns."""
        df_hz = self._values[area + FREQUENCY]
        return self._change(self.step_s * (np.cumsum(df_hz) - df_hz / 2))

    def leads(self) -> list[Array]:
        """Return the changes of the angles between the tied areas."""
        first, *others = map(self.angle, self.tied)
        return [other - first for other in others]

    def given(self, area: str, late_s: float = 0.0) -> Array:
        """Return the changes of an area's set-points, which hold from their row on."""
        ibrs = [ibr for ibr, home in self.layout.ibr_areas.items() if home == area]
        total = sum((self._values[ibr + SETPOINT] for ibr in ibrs), 0 * self._values[area + TIE])
        rows = np.arange(len(total))
        return self._change(np.interp(rows - 0.5 - late_s / self.step_s, rows, total))

    def motion(self, area: str) -> list[Array]:
        """Return the changes of an area's RoCoF, its frequency, and that behind governors' lags."""
        from scipy.signal import lfilter

        df_hz = self._values[area + FREQUENCY]
        poles = np.exp(-self.step_s / np.array(GOVERNOR_LAGS_S))
        lagged = (lfilter([1 - pole], [1, -pole], df_hz) for pole in poles)
        return [self._change(x) for x in (np.gradient(df_hz, self.step_s), df_hz, *lagged)]

    def is_better(self, times: float, rows: int, causes: int) -> bool:
        """Tell whether a misfit that is `times` smaller, over `rows`, is so beyond chance."""
        freedom = rows / self.span - causes
        return bool(freedom > 1 and times > max(_BETTER, np.exp(_SURE**2 / freedom)))

    def offset(
        self, moved: Array, causes: list[Array], allowed_s: tuple[float, float] = _FILTERS_S
    ) -> _Offset | None:
        """Find how much later `moved` is stamped than its `causes`, if not as `allowed_s`."""

        def misfit(shift: int, first: int, end: int) -> float:
            first, end = max(first, -shift, 0), min(end, len(moved) - shift, len(moved))
            return _misfit(moved[first + shift : end + shift], [x[first:end] for x in causes])

        count, found = len(moved), []
        least, most = (int(x / self.step_s) for x in allowed_s)
        reaches = {min(int(reach_s / self.step_s), count // 4) for reach_s in _REACHES_S}
        for shift in {_best_shift(moved, causes, reach) for reach in reaches}:
            if least <= shift <= most:
                continue
            # A move can drop a fault, which fits no law, off either end. So must its rivals.
            ends = (abs(shift), count), (0, count - abs(shift))
            rivals = {max(least, -count // 4), max(least // 2, -self.span), 0, most}
            rival = min(misfit(x, *rows) for x in rivals for rows in ends)
            left = misfit(shift, 0, count)
            if left < _CLOSE and self.is_better(rival / left, count - abs(shift), len(causes)):
                found.append(_Offset(shift * self.step_s, rival / left, left))
        return min(found, key=lambda x: x.left, default=None)

    def _change(self, values: Array) -> Array:
        smooth = np.convolve(values, np.ones(self.span) / self.span, "valid")
        return smooth[self.span :] - smooth[: -self.span]


def clock_offsets(changes: Changes) -> Iterator[str]:
    """Name the signal whose clock is most plainly off."""
    found = (
        [(x, name, other) for x, name, other in _offsets(changes) if x] if changes.is_long else []
    )
    if found:
        # Of two ties that disagree, only the frequencies can tell which is off.
        best, name, other = max(found, key=lambda x: (x[2] != _OTHER_TIES, x[0].better))
        alike = [b for a, b, c in found if c == other and abs(a.late_s - best.late_s) < 0.11]
        way = "earlier" if best.late_s > 0 else "later"
        yield (
            f"the clocks seem to be offset: {' and '.join(alike)} would fit {other} best about "
            f"{abs(best.late_s):.2g} s {way} than stamped. The grid and the IBRs shift signals "
            "too, so check the meters' clocks for the true offset, and give it for each column of "
            f'that meter in a column mapping: {name} = {{ column = "...", late_s = '
            f"{best.late_s:.2g} }}"
        )


def _offsets(changes: Changes) -> Iterator[tuple[_Offset | None, str, str]]:
    tied, shows_swings = changes.tied, changes.step_s <= SWINGS_SHOW_S
    ties, angles = {x: changes.tie(x) for x in tied}, {x: changes.angle(x) for x in tied}
    for area in tied if len(tied) > 1 else ():
        others = [x for x in tied if x != area]
        rest = np.sum([ties[x] for x in others], axis=0)
        yield changes.offset(ties[area], [rest]), area + TIE, _OTHER_TIES
        if shows_swings:
            found = changes.offset(ties[area], changes.leads(), _TIES_S)
            # Half a swing away, a tie fits as well, but flows into the area that leads.
            lead = angles[area] - np.mean([angles[x] for x in others], axis=0)
            if found and np.roll(lead, round(found.late_s / changes.step_s)) @ ties[area] > 0:
                yield found, area + TIE, "the frequencies"
        causes = [*(angles[x] for x in others), *(ties[x] for x in others)]
        yield changes.offset(angles[area], causes), area + FREQUENCY, "the other areas' meters"
    for area in changes.layout.areas if shows_swings else ():
        if tied == [area]:
            given = [changes.given(area, late_s) for late_s in (0, 0.2, 0.4)]
            yield (
                changes.offset(ties[area], [*changes.motion(area), *given], _LONE_TIE_S),
                area + TIE,
                "the frequency",
            )
        if _is_probing(given_mw := changes.given(area), changes.layout):
            ibr = next(x for x, home in changes.layout.ibr_areas.items() if home == area)
            causes = [*changes.motion(area), changes.tie(area)]
            yield changes.offset(given_mw, causes, _SETPOINTS_S), ibr + SETPOINT, "the frequency"


def _is_probing(given_mw: Array, layout: Layout) -> bool:
    """A controller's answer to an event does follow the frequency, but in one large move."""
    keeps_moving = np.quantile(np.abs(given_mw), 0.75) > np.sqrt(np.mean(given_mw**2)) / 2
    return bool(layout.open_loop and given_mw.any() and (layout.need_setpoints or keeps_moving))


def unlike_frequencies(changes: Changes) -> Iterator[str]:
    """The ties follow the differences of the angles alone, so a scaled frequency stands out."""
    if len(changes.tied) < 2 or not changes.is_long or changes.step_s > SWINGS_SHOW_S:
        return
    angles = np.array([changes.angle(area) for area in changes.tied])
    ties = np.column_stack([changes.tie(area) for area in changes.tied])
    plain = _misfit(ties, changes.leads())
    best = np.inf, 0, 1.0
    if _misfit(ties, list(angles)) * _BETTER > plain:
        return
    for index in range(len(angles)):
        # The free fit gives the scale: its weights would sum to zero with the right one.
        weights = np.linalg.lstsq((angles - angles.mean(axis=1, keepdims=True)).T, ties[:, index])[
            0
        ]
        scale = (weights[index] - weights.sum()) / (weights[index] or np.nan)
        if scale > 0:
            scaled = angles / np.where(np.arange(len(angles)) == index, scale, 1)[:, None]
            best = min(best, (_misfit(ties, list(scaled[1:] - scaled[0])), index, scale))
    left, index, scale = best
    if (
        left < _CLOSE
        and changes.is_better(plain / left, len(ties), len(angles))
        and max(scale, 1 / scale) > _UNLIKE
    ):
        yield (
            f"the frequency of {changes.tied[index]} does not fit the ties: it moves {scale:.3g} "
            "times as far as the other areas' allow; check the units and scales of the frequencies"
        )


def unlike_inertia(changes: Changes) -> Iterator[str]:
    """Where an area's ties and set-points explain its frequency, they show its inertia."""
    known, shown = changes.layout.inertias_mws, {}
    if not changes.is_long or changes.step_s > SWINGS_SHOW_S:
        return
    for area in (x for x in changes.tied if 0 < known.get(x, 0) < np.inf):
        causes = np.column_stack([*changes.motion(area), np.ones(len(changes.tie(area)))])
        net_mw = changes.given(area) - changes.tie(area)
        weights = np.linalg.lstsq(causes, net_mw)[0]
        left, without = _misfit(net_mw, list(causes.T)), _misfit(net_mw, list(causes.T[1:]))
        if (
            weights[0] > 0
            and left < _CLOSE
            and changes.is_better(without / left, len(net_mw), len(weights))
        ):
            shown[area] = weights[0] * changes.layout.nominal_hz / 2
    ratios = np.array([known[area] / inertia_mws for area, inertia_mws in shown.items()])
    if shown and ((ratios > _OTHER_INERTIA).all() or (ratios < 1 / _OTHER_INERTIA).all()):
        area = next(iter(shown))
        yield (
            f"the frequency does not fit the ties: it moves {ratios[0]:.3g} times as far as they "
            f"would move {area}, whose inertia is {known[area]:,.0f} MW s. Is it in pu, mHz or "
            "rad/s, or are the ties not in MW? Check the units"
        )


def _best_shift(moved: Array, causes: Sequence[Array], reach: int) -> int:
    """Return the rows, up to `reach` either way, by which `moved` is later where it fits best."""
    from scipy.signal import correlate

    basis = _basis([cause[reach : len(moved) - reach] for cause in causes])
    ones = np.ones(len(basis))
    energy = correlate(moved**2, ones, "valid")
    variance = energy - correlate(moved, ones, "valid") ** 2 / len(ones)
    if variance.max() <= 0:
        return 0
    left = energy - sum(correlate(moved, column, "valid") ** 2 for column in basis.T)
    # An event that is moved out of the window leaves a quiet stretch, which proves nothing.
    shares = left / np.maximum(variance, variance.max() / 4) + (variance < variance.max() / 4)
    return int(np.argmin(shares)) - reach


def _basis(causes: Sequence[Array]) -> Array:
    """Return orthonormal columns that span the causes and a constant."""
    table = np.column_stack([*causes, np.ones(len(causes[0]))])
    left, sizes, _ = np.linalg.svd(table / (np.linalg.norm(table, axis=0) + 1e-300), False)
    return np.asarray(left[:, sizes > 1e-9 * sizes[0]])


def _misfit(effects: Array, causes: Sequence[Array]) -> float:
    """Return the share of the variance of `effects` that no mix of `causes` explains."""
    basis, effects = _basis(causes), effects - effects.mean(axis=0)
    total = float(np.sum(effects**2))
    return max(1 - float(np.sum((basis.T @ effects) ** 2)) / total, 1e-9) if total else 1.0
