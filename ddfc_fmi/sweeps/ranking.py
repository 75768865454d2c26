"""Ranking a sweep's runs by how near their frequency comes to load shedding."""

from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from ddfc_fmi.errors import InputError
from ddfc_fmi.study.results.shedding import usual_shed_hz
from ddfc_fmi.sweeps.axes import shown
from ddfc_fmi.sweeps.job_outcome import JobOutcome

_STABLE = ("settled", "unsettled")
_STILL_FALLING_HZ = 0.001
_FALLS_AHEAD = 5  # a fall late in the run is carried on for about as long as the run again


def checked_shed_hz(shed_hz: object, nominals_hz: Iterable[float]) -> float:
    """Return the threshold, unless it cannot be one for these grids."""
    for nominal_hz in nominals_hz:
        if not isinstance(shed_hz, Real) or not 0.9 * nominal_hz <= float(shed_hz) < nominal_hz:
            raise InputError(
                f"shed_hz: a frequency a little under the grid's {nominal_hz:g} Hz is needed, such "
                f"as {usual_shed_hz(nominal_hz):g}, not {shed_hz!r:.60}"
            )
    assert isinstance(shed_hz, Real)
    return float(shed_hz)


def may_shed_later(outcome: JobOutcome, shed_hz: float) -> bool:
    """Tell whether a run that stayed clear ended in a fall that would soon reach the threshold."""
    lowest_hz, fall_hz = (outcome.numbers.get(x, np.nan) for x in ("lowest_hz", "late_fall_hz"))
    is_falling = outcome.status in _STABLE and fall_hz > _STILL_FALLING_HZ
    return is_falling and lowest_hz - _FALLS_AHEAD * fall_hz <= shed_hz < lowest_hz


def rank(
    runs: pd.DataFrame,
    keys: Sequence[str],
    nominal_hz: Sequence[float],
    shed_hz: float,
    by_relays: Sequence[int] = (),
) -> pd.DataFrame:
    """Order the runs, worst first. One that is unstable or stopped never counts as clear.

    In the runs `by_relays`, the grid's own relays shed load, whatever the frequency.
    """
    # After a loss of load the nadir is positive, and the lowest point is in the overshoot.
    lowest_mhz = runs["nadir_mhz"].where(runs["nadir_mhz"] <= 0, -runs["overshoot_mhz"])
    lowest_hz = lowest_mhz / 1e3 + np.asarray(nominal_hz)
    cleared = np.where(runs["status"].isin(_STABLE), "clear", "unknown")
    ranking = runs[[*keys, "seed", "controller", "status"]].assign(
        lowest_hz=lowest_hz,
        margin_mhz=1e3 * (lowest_hz - shed_hz),
        shedding=np.where((lowest_hz <= shed_hz) | runs.index.isin(by_relays), "sheds", cleared),
    )
    order = np.lexsort([lowest_hz.fillna(-np.inf), ranking["shedding"] == "clear"])
    return ranking.iloc[order].reset_index(drop=True)


def worst_table(
    ranking: pd.DataFrame, places: Sequence[str], controllers: Sequence[str]
) -> tuple[list[str], list[list[str]]]:
    """Give the worst event for each controller and each value of the keys not in `places`."""
    others = [key for key in _keys(ranking) if key not in places]
    ordered = ranking.sort_values("lowest_hz", kind="stable")
    ordered["controller"] = pd.Categorical(ordered["controller"], list(controllers))
    rows = []
    for values, group in ordered.groupby([*others, "controller"], observed=True):
        counts, worst = group["shedding"].value_counts(), group.iloc[0]
        known = not np.isnan(worst["lowest_hz"])
        rows.append(
            [
                *(shown(np.asarray(value).item()) for value in values),
                *(shown(group[key].tolist()[0]) if known else "-" for key in places),
                *_figures(worst["lowest_hz"], worst["margin_mhz"]),
                *(f"{counts.get(kind, 0):,}" for kind in ("sheds", "unknown", "clear")),
            ]
        )
    header = [*others, "Controller", *(f"Worst {key}" for key in places)]
    return [*header, "Lowest, Hz", "Margin, mHz", "Shed", "Unknown", "Clear"], rows


def event_table(
    ranking: pd.DataFrame, controllers: Sequence[str], most: int
) -> tuple[list[str], list[list[str]]]:
    """List the worst cases, with each controller's lowest frequency over the seeds."""
    keys, rows = _keys(ranking), []
    for values, group in ranking.groupby(keys, sort=False):
        worst = group.drop_duplicates("controller").set_index("controller").loc[list(controllers)]
        cells = [
            status if kind == "unknown" else f"{hz:.3f}{' sheds' * (kind == 'sheds')}"
            for hz, kind, status in worst[["lowest_hz", "shedding", "status"]].to_numpy()
        ]
        rows.append([*(shown(np.asarray(value).item()) for value in values), *cells])
        if len(rows) == most:
            break
    return [*keys, *controllers], rows


def _keys(ranking: pd.DataFrame) -> list[str]:
    return list(ranking.columns[: list(ranking.columns).index("seed")])


def _figures(lowest_hz: float, margin_mhz: float) -> list[str]:
    return ["-", "-"] if np.isnan(lowest_hz) else [f"{lowest_hz:.3f}", f"{margin_mhz:+,.0f}"]
