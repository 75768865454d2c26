"""What physics requires of a record: balanced exports, and signs and sizes that a grid can have."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings import agreement
from ddfc_fmi.recordings.agreement import GOVERNOR_LAGS_S, SWINGS_SHOW_S
from ddfc_fmi.recordings.channels import COARSEST_MW, FREQUENCY, SETPOINT, TIE, Layout
from ddfc_fmi.recordings.resample import Piece, block_means
from ddfc_fmi.recordings.stuck_values import resolution
from ddfc_fmi.tables.cells import Array

STIFFEST_MW_PER_HZ = 2e5  # several times the largest interconnection
_BLOCK_S = 0.5  # means over this keep the probing and lose most of the noise
_LEAST_BLOCKS = 8
_SURE = 5.0  # standard errors
_MISMATCH = 0.2  # leaves room for the change in losses
_TIE_SHARE = (0.005, 20.0)  # of the probing; a swing mode can amplify it
_POWER_FACTORS = (1e2, 1e3, 1e6)
_BETTER = 0.5  # of a misfit: what another sign must bring it down to
_SLOW_BLOCKS = 12  # means over these leave out the swings between areas


class _Means:
    """A record as means over blocks of time, each less the mean of its piece."""

    def __init__(self, pieces: Sequence[Piece], layout: Layout, levels: Array) -> None:
        self.layout, self.pieces = layout, pieces
        self.tied = list(layout.tied_areas)
        self.ties = self.places(self.tied, TIE)
        self.levels_mw = levels[self.ties]
        self.rows = max(round(_BLOCK_S / pieces[0].step_s), 1)
        self.blocks = [block_means(piece.values, self.rows) for piece in pieces]
        self.values = np.vstack([x - x.mean(axis=0) for x in self.blocks if len(x)] or self.blocks)

    def places(self, owners: Sequence[str], kind: str) -> list[int]:
        return [self.layout.signals.index(owner + kind) for owner in owners]

    def probing_mw(self) -> Array:
        """Return the set-points that probe the grid; a controller's answers tell nothing."""
        return self.values[:, self.places(self.layout.ibrs, SETPOINT)] * self.layout.open_loop


def check_physics(
    pieces: Sequence[Piece], levels: Array, layout: Layout, unchecked: Collection[str], source: str
) -> None:
    """Refuse a record that no grid could have made. `levels` were taken off its signals."""
    means = _Means(pieces, layout, levels)
    if len(means.values) < _LEAST_BLOCKS:
        return
    changes = agreement.Changes(pieces, layout)
    for faults, name in (  # generators, which run only when asked
        (_setpoint_ranges(means), "sizes"),
        (_in_step(means), "sizes"),
        (agreement.clock_offsets(changes), "clocks"),
        (_balance(means), "balance"),
        (_tie_directions(means), "signs"),
        (_sizes(means), "sizes"),
        (agreement.unlike_frequencies(changes), "sizes"),
        (agreement.unlike_inertia(changes), "sizes"),
        (_power_signs(means), "signs"),
    ):
        if name not in unchecked and (fault := next(faults, None)):
            raise implausible(source, fault, name)


def implausible(source: str, fault: str, check: str) -> InputError:
    """Return the refusal of a record, with the way around it."""
    remedy = "A column mapping can give a column's unit, and sign = -1. " * (check != "clocks")
    return InputError(
        f"{source}: {fault}.\n{remedy}If the record is right as it is, put "
        f'unchecked = ["{check}"] in the mapping.'
    )


def _setpoint_ranges(means: _Means) -> Iterator[str]:
    for ibr, range_mw in means.layout.ranges_mw.items():
        (place,) = means.places([ibr], SETPOINT)
        moves_mw = np.ptp(np.concatenate([piece.values[:, place] for piece in means.pieces]))
        if moves_mw > 1.5 * range_mw:
            yield (
                f"{ibr}{SETPOINT} moves by {moves_mw:,.0f} MW, but the grid map gives it a range "
                f"of {range_mw:g} MW; check its unit"
            )


def _in_step(means: _Means) -> Iterator[str]:
    """Areas joined by AC lines share a frequency, which exposes a unit or a sign."""
    moves_hz = means.values[:, means.places(means.tied, FREQUENCY)]
    if len(means.tied) < 2 or not moves_hz.std(axis=0).all():
        return
    window = np.hanning(min(_SLOW_BLOCKS, len(moves_hz) // 3) + 2)
    moves_hz = np.column_stack([np.convolve(x, window, "valid") for x in moves_hz.T])
    sizes_hz, nominal_hz = moves_hz.std(axis=0) + 1e-300, means.layout.nominal_hz
    most = int(sizes_hz.argmax())
    for index, area in enumerate(means.tied):
        likeness, ratio = (
            _correlation(moves_hz[:, index], moves_hz[:, most]),
            sizes_hz[most] / sizes_hz[index],
        )
        factors = np.array([2 * np.pi, nominal_hz, 1e3, 1e3 / (2 * np.pi), 1e3 * nominal_hz])
        if likeness > 0.8 and (np.abs(np.log(ratio / factors)) < 0.25).any():
            yield (
                f"the frequency of {means.tied[most]} moves {ratio:.3g} times as far as that of "
                f"{area}; one of them has the wrong unit"
            )
        if likeness < -0.95 and ratio < 1.1:
            yield (
                f"the frequencies of {means.tied[most]} and {area} mirror each other; "
                "check their signs"
            )


def _balance(means: _Means) -> Iterator[str]:
    """What one area exports, the others import."""
    if len(means.tied) < 2:
        return
    names = [area + TIE for area in means.tied]
    exports_mw = means.values[:, means.ties]
    # A fault between the meters takes power for a moment.
    sums_mw = np.abs(exports_mw.sum(axis=1))
    exports_mw = exports_mw[np.argsort(sums_mw)[: len(sums_mw) - max(len(sums_mw) // 30, 2)]]
    exports_mw = exports_mw - exports_mw.mean(axis=0)
    total_mw, count = exports_mw.sum(axis=1), len(exports_mw)
    alike = np.array([_correlation(own, total_mw - own) for own in exports_mw.T])
    spread_mw = exports_mw.std(axis=0).max()
    if spread_mw <= max(_TIE_SHARE[0] * means.probing_mw().sum(axis=1).std(), 1e-3):
        return
    noise = _noise_variance(means) * (1 + _SURE * np.sqrt(2 / count))
    mismatch = np.sqrt(max(total_mw.var() - noise, 0)) / spread_mw
    flipped = np.flatnonzero((alike > 0.9 * alike.max()) & [_is_sure(x, count) for x in alike])
    if not len(flipped) and not _is_sure(-alike.min(), count):  # too noisy, so go by the levels
        levels_mw, slack_mw = means.levels_mw, 0.05 * np.abs(means.levels_mw).max()
        if slack_mw > spread_mw / 2 and abs(levels_mw.sum()) > 4 * slack_mw:
            flipped = np.flatnonzero(np.abs(levels_mw.sum() - 2 * levels_mw) < slack_mw)
    finding = "the areas' exports do not sum to zero"
    if len(flipped):
        is_backwards = np.array(_following(means)[0])[flipped] < 0
        if is_backwards.any() and means.pieces[0].step_s <= SWINGS_SHOW_S:
            flipped = flipped[is_backwards]
        suspects = " or ".join(names[index] for index in flipped)
        yield f"{finding}; they would with another sign on {suspects}. Ties are export-positive"
    if mismatch > _MISMATCH:
        sizes_mw = exports_mw.std(axis=0)
        remedy = (
            "a tie is missing, has the wrong unit or a shifted clock, or leads out of the grid map"
        )
        for scale in (*_POWER_FACTORS, *(1 / factor for factor in _POWER_FACTORS)):
            for index, own in enumerate(exports_mw.T):
                if (total_mw + (scale - 1) * own).std() < 0.7 * min(
                    scale * sizes_mw[index], (total_mw - own).std()
                ):
                    other = f" or {names[1 - index]}" if len(names) == 2 else ""
                    remedy = f"they would with another unit on {names[index]}{other}"
        yield f"{finding}, but to {mismatch:.0%} of the largest; {remedy}"


def _noise_variance(means: _Means) -> float:
    """Return what the meters' noise adds to the variance of a block's sum of exports."""
    rows = max(means.rows // 5, 1)  # a PMU's filter makes neighbouring frames alike
    sums = (block_means(x.values[:, means.ties], rows).sum(axis=1) for x in means.pieces)
    bends = np.concatenate([np.diff(x, 2) for x in sums])
    rounding = sum(resolution(x, COARSEST_MW) ** 2 for x in means.pieces[0].values.T[means.ties])
    return float((1.4826 * np.median(np.abs(bends))) ** 2 / 6 * rows / means.rows + rounding / 12)


def _tie_directions(means: _Means) -> Iterator[str]:
    """An area that runs ahead of the others exports more."""
    if len(means.tied) < 2 or means.pieces[0].step_s > SWINGS_SHOW_S:
        return
    if (overall := _following(means)[1]) < -0.5 and _is_sure(-overall, len(means.values)):
        yield (
            "the ties flow into the area whose frequency leads: all their signs are flipped, or "
            "the areas' columns are swapped. Ties are export-positive"
        )


def _following(means: _Means) -> tuple[list[float], float]:
    """Correlate changes of export with changes of angle: for each tied area, and over all."""
    angles, exports = [], []
    for piece, blocks in zip(means.pieces, means.blocks, strict=True):
        lead_hz = piece.values[:, means.places(means.tied, FREQUENCY)]
        lead_hz = lead_hz - lead_hz.mean(axis=1, keepdims=True)
        turned = np.cumsum(lead_hz, axis=0) - lead_hz / 2
        angles.append(np.diff(block_means(turned, means.rows), axis=0))
        exports.append(np.diff(blocks[:, means.ties], axis=0))
    angle, export = (x - x.mean(axis=0) for x in (np.vstack(angles), np.vstack(exports)))
    each = [_correlation(a, b) for a, b in zip(angle.T, export.T, strict=True)]
    return each, _correlation(angle.ravel(), export.ravel())


def _sizes(means: _Means) -> Iterator[str]:
    """Probing moves the frequency and the ties by amounts that some real grid could show."""
    layout, probing_mw = means.layout, means.probing_mw()
    size_mw = float(np.sqrt(probing_mw.var(axis=0).sum()))
    if not size_mw:
        return
    moves_hz = means.values[:, means.places(layout.areas, FREQUENCY)]
    if 0 < STIFFEST_MW_PER_HZ * (most_hz := moves_hz.std(axis=0).max()) < size_mw:
        yield (
            f"the frequency moves by 1 Hz for {size_mw / most_hz:,.0f} MW of probing, and no grid "
            "has that much inertia or response; check the units of frequency and set-points"
        )
    if not means.tied:
        return
    exports_mw = means.values[:, means.ties]
    largest_mw = exports_mw[:, exports_mw.std(axis=0).argmax()]
    share = largest_mw.std() / size_mw
    apart = np.ptp(moves_hz, axis=1).std() > 0.05 * most_hz
    if (0 < share < _TIE_SHARE[0] and apart) or (
        share > _TIE_SHARE[1] and _follows(largest_mw, probing_mw)
    ):
        yield (
            f"the ties move by {share:.3g} times the probing, which would make inertia and "
            "response implausible; check the units of ties and set-points"
        )


def _follows(effect: Array, causes: Array) -> bool:
    """Tell whether the last two seconds of `causes` explain most of the changes of `effect`."""
    lags = round(2 / _BLOCK_S)
    total = np.diff(causes, axis=0)[:, np.argsort(causes.std(axis=0))[-3:]]
    past = np.hstack([total[lags - lag : len(total) - lag] for lag in range(lags + 1)])
    changes = np.diff(effect)[lags:]
    weights, _, rank, _ = np.linalg.lstsq(past, changes)
    freedom = len(changes) - rank
    return bool(
        freedom >= 10 and np.sum((changes - past @ weights) ** 2) / freedom < changes.var() / 2
    )


def _power_signs(means: _Means) -> Iterator[str]:
    """What an area is given, less what it exports, speeds it up or is met by its response."""
    layout = means.layout
    changes_mw = np.abs(np.diff(means.probing_mw(), axis=0)).sum(axis=1)
    # A controller's answer to an event is one large move; probing keeps moving.
    if np.quantile(changes_mw, 0.75) <= np.sqrt(np.mean(changes_mw**2)) / 2:
        return
    for area in layout.areas:
        ibrs = [ibr for ibr, home in layout.ibr_areas.items() if home == area]
        names = [ibr + SETPOINT for ibr in ibrs] + [area + TIE]
        # Between mapped areas, the balance has proved the ties.
        flips = [[name] for name in names[: None if means.tied == [area] else -1]]
        # Set-points that move as one have one sign. To flip one would only cancel the others.
        own_mw = means.values[:, means.places(ibrs, SETPOINT)]
        alike = [_correlation(x, own_mw.sum(axis=1) - x) > 0.9 for x in own_mw.T]
        flips = [
            flip for flip, is_alike in zip(flips, [*alike, False], strict=False) if not is_alike
        ]
        flips += [names[:-1]] * (len(ibrs) > 1)
        misfits = [_misfit(means, area, names, flipped) for flipped in ([], *flips)]
        best = int(np.argmin(misfits))
        share = misfits[best] / misfits[0] if best else 1.0
        if share < min(_BETTER, np.exp(-(_SURE**2) / len(means.values))):
            yield (
                f"the frequency of {area} goes against its power, as with negative inertia; it "
                f"would follow with another sign on {' and '.join(flips[best - 1])}. Set-points "
                "are positive into the grid, and ties out of the area"
            )


def _misfit(means: _Means, area: str, powers: list[str], flipped: list[str]) -> float:
    """Return what no positive inertia and response explain of the changes in an area's power.

    `powers` are its set-points, which may act up to a block late, and then its tie.
    """
    from scipy.optimize import nnls
    from scipy.signal import lfilter

    signals = means.layout.signals
    places = [signals.index(name) for name in powers]
    signs = [-1 if name in flipped else 1 for name in powers]
    poles, rows = np.exp(-_BLOCK_S / np.array(GOVERNOR_LAGS_S)), []
    for blocks in (x for x in means.blocks if len(x) > 3):
        changes = np.diff(blocks, axis=0)
        df_hz, power_mw = changes[:, signals.index(area + FREQUENCY)], changes[:, places] * signs
        lagged = [lfilter([1 - pole], [1, -pole], df_hz) for pole in poles]
        given_mw = power_mw[:, :-1].sum(axis=1)
        both = np.column_stack([given_mw, np.append(0, given_mw[:-1]), power_mw[:, -1], *lagged])
        # The step from one block's mean to the next is driven by both blocks.
        rows.append(np.c_[(both[1:] + both[:-1]) / 2, np.diff(df_hz), df_hz[1:] + df_hz[:-1]])
    if not rows:
        return 0.0
    table = np.vstack(rows)
    (now_mw, late_mw, tie_mw), causes = table[:, :3].T, table[:, 3:]
    causes = causes / (np.linalg.norm(causes, axis=0) + 1e-300)
    nets_mw = (now_mw + late * (late_mw - now_mw) - tie_mw for late in (0, 0.5, 1))
    return float(min(nnls(causes, net_mw)[1] for net_mw in nets_mw) ** 2)


def _correlation(one: Array, other: Array) -> float:
    one, other = one - one.mean(), other - other.mean()
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-300))


def _is_sure(correlation: float, count: int) -> bool:
    """Tell whether a correlation over `count` blocks is positive beyond chance."""
    return correlation > 0.3 and correlation**2 * (count - 2) > _SURE**2 * (1 - correlation**2)
