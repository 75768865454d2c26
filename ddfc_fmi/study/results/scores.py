"""Scores of a closed-loop trace."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

HEADINGS = {
    "nadir_mhz": ("Nadir, mHz", "{:.1f}"),
    "rocof_mhz_per_s": ("RoCoF, mHz/s", "{:.0f}"),
    "settling_s": ("Settling, s", "{:.1f}"),
    "overshoot_mhz": ("Overshoot, mHz", "{:.1f}"),
    "final_error_mhz": ("Final error, mHz", "{:.2f}"),
    "iae_mhz_s": ("IAE, mHz s", "{:,.0f}"),
    "ibr_effort_mws": ("IBR effort, MW s", "{:,.0f}"),
    "energy_mwh": ("Energy, MWh", "{:.3g}"),
    "travel_mw": ("Travel, MW", "{:,.0f}"),
    "wander_mhz": ("Wander, mHz", "{:.1f}"),
    "event_nadir_mhz": ("Nadir less wander, mHz", "{:.1f}"),
}
OF_WANDER = ("wander_mhz", "event_nadir_mhz")
"""Without ambient load, these say nothing new."""
LEAST_NEEDED = tuple(
    HEADINGS[key][0]
    for key in ("travel_mw", "ibr_effort_mws", "iae_mhz_s", *OF_WANDER, "overshoot_mhz")
)
"""The headings that a narrow terminal leaves out, in that order."""

_ROCOF_WINDOW_S = 0.5
_FINAL_WINDOW_S = 10.0
_SAME_EPISODE_S = 5.0


def score(trace: pd.DataFrame, event_times_s: Sequence[float], band_hz: float) -> dict[str, float]:
    """Return the scores in `HEADINGS`. A run that does not settle has a settling time of NaN."""
    time_s = trace["time"].to_numpy()
    df_mhz = 1e3 * effect_hz(trace)
    sample_s = float(time_s[1] - time_s[0])
    episodes_s = _episodes(event_times_s)
    size_mhz = np.abs(df_mhz).max(axis=1)

    window = min(max(round(_ROCOF_WINDOW_S / sample_s), 1), len(time_s) - 1)
    side = _side(df_mhz, window)
    deepest = int((side * df_mhz).max(axis=1).argmax())
    next_s = min(
        (start_s for start_s in episodes_s if start_s >= time_s[deepest]), default=math.inf
    )
    recovery = df_mhz[deepest:][time_s[deepest:] <= next_s]

    final_mhz = df_mhz[final_window(trace)].mean(axis=0)
    setpoints_mw = trace.filter(regex=r"\.setpoint_mw$").to_numpy()[:-1]
    drawn_mws = np.abs(np.cumsum(setpoints_mw, axis=0)).max(axis=0) * sample_s
    return {
        "nadir_mhz": float(side * (side * (df_mhz + 1e3 * wander_hz(trace))).max()),
        "rocof_mhz_per_s": float(np.abs(df_mhz[window:] - df_mhz[:-window]).max())
        / (window * sample_s),
        "settling_s": _settling_s(time_s, size_mhz > 1e3 * band_hz, episodes_s),
        "overshoot_mhz": max(0.0, float((-side * recovery).max())),
        "final_error_mhz": float(final_mhz[np.abs(final_mhz).argmax()]),
        "iae_mhz_s": float(np.trapezoid(np.abs(df_mhz).mean(axis=1), time_s)),
        "ibr_effort_mws": float(np.abs(setpoints_mw).sum() * sample_s),
        "energy_mwh": float(drawn_mws.sum() / 3600),
        "travel_mw": float(np.abs(np.diff(setpoints_mw, axis=0, prepend=0)).sum()),
        "wander_mhz": float(1e3 * np.sqrt(np.mean(wander_hz(trace) ** 2, axis=0)).max()),
        "event_nadir_mhz": float(side * (side * df_mhz[deepest]).max()),
    }


def wander_hz(trace: pd.DataFrame) -> NDArray[np.float64]:
    """Return each area's frequency as it would be with no event: zero without ambient load."""
    wander = trace.filter(regex=r"\.wander_hz$").to_numpy()
    return wander if wander.size else np.zeros((len(trace), 1))


def effect_hz(trace: pd.DataFrame) -> NDArray[np.float64]:
    """Return each area's frequency, less what the wander alone would have made it."""
    return np.asarray(trace.filter(regex=r"\.df_hz$").to_numpy() - wander_hz(trace))


def final_window(trace: pd.DataFrame) -> NDArray[np.bool_]:
    """Select the last 10 s of a trace, or the last fifth of one under 50 s."""
    time_s = trace["time"].to_numpy()
    return np.asarray(time_s > time_s[-1] - min(_FINAL_WINDOW_S, time_s[-1] / 5) + 1e-9)


def _side(df_mhz: NDArray[np.float64], window: int) -> float:
    """Return the sign of the first large excursion, so 1 after a loss of load.

    A bus frequency spikes either way when its angle jumps, so an excursion must last to count.
    """
    lasting = sliding_window_view(df_mhz, window, axis=0).mean(axis=-1)
    sizes = np.abs(lasting).max(axis=1)
    first = lasting[np.argmax(sizes >= sizes.max() / 2)]
    return 1.0 if first.max() > -first.min() else -1.0


def _episodes(event_times_s: Sequence[float]) -> list[float]:
    """Return when each episode starts; events in quick succession, like a fault's two, are one."""
    later = [b for a, b in pairwise(event_times_s) if b - a > _SAME_EPISODE_S]
    return [event_times_s[0] if event_times_s else 0.0, *later]


def _settling_s(
    time_s: NDArray[np.float64], outside: NDArray[np.bool_], episodes_s: Sequence[float]
) -> float:
    """Return the longest time from the start of an episode until every area stays in the band."""
    longest_s, since_s = 0.0, None
    for start_s, end_s in pairwise([*episodes_s, float(time_s[-1])]):
        since_s = start_s if since_s is None else since_s
        late = np.flatnonzero(outside & (time_s >= start_s) & (time_s <= end_s))
        # A swing can be caught crossing the band, so the last tenth of the episode must be inside.
        if late.size and time_s[late[-1]] >= end_s - min((end_s - start_s) / 10, 5.0):
            continue
        if late.size:
            longest_s = max(longest_s, round(float(time_s[late[-1] + 1]) - since_s, 9))
        since_s = None
    return longest_s if since_s is None else math.nan


def table(scores: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """Format scores, a row for each controller, as a header and rows."""
    keys = [key for key in HEADINGS if key not in OF_WANDER or scores["wander_mhz"].max() > 0]
    rows = []
    for name, row in scores.iterrows():
        cells = ["never" if math.isnan(row[k]) else HEADINGS[k][1].format(row[k]) for k in keys]
        if row.isna().all():
            cells = ["-"] * len(cells)
        rows.append([str(name), *cells])
    return ["Controller", *(HEADINGS[key][0] for key in keys)], rows
