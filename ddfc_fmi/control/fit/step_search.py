"""Searching a record for the sudden steps in its areas' imbalance.

A quick scan proposes every bend in an area's unexplained energy. Each is then fitted in order of
time, beside the swings and reserves that earlier steps set off, and kept if it still stands out.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.step_fit import BEFORE_S, WEIGHTS, Balance, StepFit, Window, fit_step

AFTER_S = 10.0  # beyond this, the governors say more than the step does
_SCAN_S = 1.5  # long enough to average swings and noise, short enough to come before reserves
_CLEAR = 6.0  # standard deviations of the scan in a calm record
_SHORT_CALM = 1.5  # a few seconds may be this much calmer than usual
_FALL_HZ = 0.03  # wander seldom moves the frequency this far in two spans of the scan
# Standard deviations of the fit by which a step must stand out: after a clear bend in a calm grid,
# while another step stirs the grid, and where the scan alone is in doubt.
_SURE_CALM, _SURE_STIRRED, _SURE_ALONE = 2.0, 4.0, 5.5
_STIRRED_S = 60.0  # for which the governors go on moving
_FAINT = 0.12  # of a step: what the errors of a design can show while the grid is stirred
_ECHO, _ECHO_S = 0.35, 10.0  # the same in other areas, and soon after
_ANSWER_S = 30.0  # within which reserves act
_LARGEST_ANSWER = 1.25  # times what it answers


class Searched(NamedTuple):
    """An area to search.

    Attributes:
        deviations: Those of K's weights.
        least_mw: The least step to find.
        large_mw: A step that wander would hardly make.
    """

    balance: Balance
    deviations: Array
    least_mw: float
    large_mw: float


class Step(NamedTuple):
    """A step that was found. An `answer` opposes an earlier step, as a reserve or shedding does."""

    area: str
    kind: Literal["lasting", "brief", "answer"]
    window: Window
    fit: StepFit


class Bend(NamedTuple):
    """A place where the mean power changes. A clear one stands out from the whole record."""

    time_s: float
    change_mw: float
    is_clear: bool


def find_steps(
    areas: Mapping[str, Searched],
    progress: Callable[[float], None] = lambda _: None,
    sure_stirred: float = _SURE_STIRRED,
) -> list[Step]:
    """Return the steps of all areas in order of time. `progress` is told the share that is done."""
    proposed = sorted(
        (bend, name)
        for name, own in areas.items()
        for bend in bends(own.balance, own.least_mw, own.large_mw)
    )
    times_s = np.array([bend.time_s for bend, _ in proposed])
    sizes_mw = np.array([abs(bend.change_mw) for bend, _ in proposed])
    steps: list[Step] = []
    for index, (bend, name) in enumerate(proposed):
        progress(index / len(proposed))
        balance, size_mw = areas[name].balance, sizes_mw[index]
        span_s = _span(balance) * balance.sample_s
        beside_mw = sizes_mw[np.abs(times_s - bend.time_s) <= 2 * span_s].max()
        recent = [x for x in steps if bend.time_s - x.window.onset_s < _STIRRED_S]
        least_mw = max(
            [_ECHO * beside_mw, *(_shadow_mw(step, name, bend.time_s) for step in recent)]
        )
        if size_mw < least_mw * 0.7:  # the scan's means blunt a step
            continue
        onset_s = onset(balance, bend)
        last_s = max((x.window.onset_s for x in recent if x.area == name), default=-np.inf)
        if onset_s - last_s < span_s:
            continue
        larger_s = times_s[(times_s > bend.time_s + 2 * span_s) & (sizes_mw > 1.5 * size_mw)]
        end_s = min(onset_s + AFTER_S, larger_s.min(initial=np.inf) - span_s / 2)
        stirred_mw = max((_stir_mw(step, onset_s) for step in recent), default=0.0)
        start_s = max(onset_s - BEFORE_S, last_s + balance.sample_s)
        sure = sure_stirred if recent else _SURE_CALM if bend.is_clear else _SURE_ALONE
        window = Window(start_s, onset_s, end_s, size_mw, stirred_mw)
        step = _judged(areas[name], name, window, recent, sure)
        if step and (step.kind == "brief" or abs(step.fit.size_mw) > least_mw):
            steps.append(step)
    steps = [_before_the_next(step, steps, areas[step.area]) for step in steps]
    return sorted((x for x in steps if not _is_echo(x, steps)), key=lambda x: x.window.onset_s)


def bends(
    balance: Balance, least_mw: float = 0.0, large_mw: float = 0.0, sign: int = 0
) -> list[Bend]:
    """Return where the mean power of the next moments differs clearly from that of the last.

    With a `sign`, only changes that way count, and one the other way hides none of them.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    span, count = _span(balance), len(balance.unexplained)
    if count < 3 * span:
        return []
    energy = uniform_filter1d(balance.unexplained, span // 6 * 2 + 1, mode="nearest")
    at = np.arange(1, count - 1)
    first, end = np.maximum(at - span, 0), np.minimum(at + span, count - 1)
    slopes = (energy[end] - energy[at]) / (end - at) - (energy[at] - energy[first]) / (at - first)
    # Near the ends fewer rows are averaged, and the noise is that much larger.
    changes_mw = slopes / balance.sample_s * np.minimum(at - first, end - at) / span
    sizes_mw = np.abs(changes_mw)
    clear_mw = limit_mw = _CLEAR * np.median(sizes_mw) / 0.675
    # An event may fill most of a record. So where the frequency runs away after a large bend,
    # that bend is fitted in any case, and the calm before it is the measure for the others.
    top = at[np.argmax(sizes_mw)]
    if sizes_mw.max() > large_mw and np.ptp(balance.df_hz[top : top + 2 * span + 1]) > _FALL_HZ:
        calm_mw = sizes_mw[: max(int(np.argmax(sizes_mw > sizes_mw.max() / 2)) - span, 0)]
        noise_mw = np.sqrt(np.mean(calm_mw**2)) if len(calm_mw) >= span else np.inf
        limit_mw = min(limit_mw, 0.9 * sizes_mw.max(), _SHORT_CALM * _CLEAR * noise_mw)
    sizes_mw = sign * changes_mw if sign else sizes_mw
    limit_mw = max(limit_mw, least_mw, 1e-9)
    is_peak = sizes_mw == maximum_filter1d(sizes_mw, 2 * span - 1)
    return [
        Bend(float(at[i] * balance.sample_s), float(changes_mw[i]), bool(sizes_mw[i] > clear_mw))
        for i in np.flatnonzero(is_peak & (sizes_mw > limit_mw))
    ]


def onset(balance: Balance, bend: Bend) -> float:
    """Return when a bend began, which may lie between two samples."""
    span_s = _span(balance) * balance.sample_s
    rows = balance.rows(bend.time_s - 2.5 * span_s, bend.time_s + 1.3 * span_s)
    time_s = np.arange(rows.start, rows.stop) * balance.sample_s
    energy, step_s = balance.unexplained[rows], np.clip(balance.sample_s / 2, 0.05, 0.1)
    tried_s = bend.time_s + step_s * np.arange(-round(1.2 * span_s / step_s), span_s / step_s)
    tried_s = tried_s[(tried_s >= time_s[0]) & (tried_s < time_s[-2])]
    after_s = np.maximum(time_s - tried_s[:, None], 0)
    line = [np.ones_like(after_s), np.broadcast_to(time_s - bend.time_s, after_s.shape), after_s]

    def misfits(*columns: Array) -> Array:
        """Return each trial's sum of absolute errors, which a spike does not sway."""
        basis, weights = np.stack(columns, axis=-1), np.ones_like(after_s)
        for _ in range(5):
            weighted = (basis * weights[..., None]).transpose(0, 2, 1)
            normal = weighted @ basis + 1e-9 * np.eye(len(columns))
            found = np.linalg.solve(normal, (weighted @ energy)[..., None])
            errors = np.abs(energy - (basis @ found)[..., 0])
            weights = 1 / np.maximum(errors / (0.01 * abs(bend.change_mw)), 1)
        return np.asarray(errors.sum(axis=1))

    best = misfits(*line)
    if balance.sample_s < span_s / 4:  # with slower samples, a pulse cannot be told from a bend
        pulse = misfits(*line, np.minimum(after_s / balance.sample_s, 1))
        best = pulse if pulse.min() < best.min() / 3 else best
    return float(tried_s[np.argmin(best)])


def _span(balance: Balance) -> int:
    return max(round(_SCAN_S / balance.sample_s), 2)


def _size_mw(step: Step) -> float:
    return max(abs(step.fit.size_mw), step.window.scale_mw)


def _shadow_mw(step: Step, area: str, time_s: float) -> float:
    """Return the least step that can be told from what `step` leaves behind."""
    is_near = time_s - step.window.onset_s < _ECHO_S
    return (_ECHO if is_near and area != step.area else _FAINT) * _size_mw(step)


def _stir_mw(step: Step, time_s: float) -> float:
    return _size_mw(step) * float(np.exp((step.window.onset_s - time_s) / _ECHO_S))


def _fitted(area: Searched, window: Window) -> StepFit:
    return fit_step(area.balance, window, np.zeros(WEIGHTS), area.deviations)


def _judged(
    area: Searched, name: str, window: Window, recent: Sequence[Step], sure: float
) -> Step | None:
    """Return the step in `window`, or None if a swing or noise explains it."""
    rows = area.balance.rows(window.onset_s, window.end_s)
    if rows.stop - rows.start < 2:
        return None
    fit = _fitted(area, window)
    # Doubt about the inertia scales a step, and does not put the step itself in doubt.
    (inertia, shared), (_, size) = fit.covariance[np.ix_([0, -1], [0, -1])]
    error_mw = np.sqrt(size if area.balance.tied else max(size - shared**2 / inertia, 0))
    if abs(fit.size_mw) > max(sure * error_mw, window.scale_mw / 2):
        is_answer = _answers(fit.size_mw, window.onset_s, recent, name, area.balance)
        return Step(name, "answer" if is_answer else "lasting", window, fit)
    is_brief = abs(fit.jump_mws) > max(_CLEAR * fit.jump_error_mws, window.scale_mw)
    return Step(name, "brief", window, fit) if is_brief else None


def _answers(
    size_mw: float, time_s: float, recent: Sequence[Step], area: str, balance: Balance
) -> bool:
    """Tell whether a step opposes recent ones, soon after them or at the frequency's extreme."""
    causes = [x for x in recent if x.kind == "lasting" and x.fit.size_mw * size_mw < 0]
    if not causes or abs(size_mw) > _LARGEST_ANSWER * sum(map(_size_mw, causes)):
        return False
    df_hz = np.sign(size_mw) * balance.df_hz[balance.rows(causes[0].window.onset_s, time_s)]
    moved_hz = df_hz - df_hz[0]
    is_soon = any(
        time_s - x.window.onset_s < (_ANSWER_S if x.area == area else _ECHO_S) for x in causes
    )
    return is_soon or (len(df_hz) > 0 and bool(moved_hz[-1] > 0.85 * moved_hz.max()))


def _before_the_next(step: Step, steps: Sequence[Step], area: Searched) -> Step:
    """Return the step fitted again without the next one, if that fell in its window."""
    window = step.window
    later_s = [x.window.onset_s for x in steps if x.area == step.area and x.kind != "answer"]
    end_s = min((x for x in later_s if x > window.onset_s), default=np.inf)
    if end_s >= window.end_s:
        return step
    window = window._replace(end_s=end_s)
    return step._replace(window=window, fit=_fitted(area, window))


def _is_echo(step: Step, steps: Sequence[Step]) -> bool:
    """Tell whether a brief step is only the edge of a larger one, which the scan met later."""
    return step.kind == "brief" and any(
        abs(other.window.onset_s - step.window.onset_s) < _SCAN_S
        and (other.kind != "brief" or _size_mw(other) > _size_mw(step))
        for other in steps
    )
