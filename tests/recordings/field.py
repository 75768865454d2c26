"""Records of a linear chain of areas with known parameters, as its meters would write them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import cont2discrete, lfilter

from ddfc_fmi.recordings.load_recordings import Layout

AREAS = ["north", "south", "west"]
INERTIA = np.array([240.0, 130.0, 400.0])  # MW s/Hz
GOVERNORS = np.array([120.0, 350.0, 200.0])  # MW/Hz
LEVELS_MW = {2: [100.0, -100.0], 3: [100.0, -160.0, 60.0]}


def layout(areas=2, probing=True):
    names = AREAS[:areas]
    owners = {f"{name}_battery": name for name in names}
    ranges_mw = dict.fromkeys(owners, 120.0)
    return Layout(50, 100, names, names, list(owners), probing, probing, owners, ranges_mw)


@cache
def _model(areas, rate):
    """The states are each area's angle, frequency and governor power."""
    lines = np.diff(np.eye(areas), axis=0)
    ties = 2 * np.pi * 300 * lines.T @ lines
    one, zero, over = np.eye(areas), np.zeros((areas, areas)), np.diag(1 / INERTIA[:areas])
    a = np.block(
        [
            [zero, one, zero],
            [-over @ ties, -0.4 * one, over],
            [zero, -np.diag(GOVERNORS[:areas]), -one],
        ]
    )
    c = np.block([[zero, one, zero], [ties, zero, zero]])
    return cont2discrete((a, np.vstack([zero, over, zero]), c, 0), 1 / rate)[:3]


def record(
    seed=0,
    *,
    areas=2,
    rate=10,
    seconds=40,
    probing_mw=0.0,
    hold_s=0.1,
    events=(),
    wander_mw=0.0,
    noise=1.0,
    decimals=(5, 2),
):
    """Probe from t = 3 s. An event is (area, deficit in MW, from, until)."""
    rng, names = np.random.default_rng(seed), AREAS[:areas]
    time_s = np.arange(round(seconds * rate)) / rate
    held_s = np.maximum(np.floor(time_s / hold_s + 1e-9) * hold_s - 3, 0)
    tones = rng.uniform(0.03, min(0.9, 0.4 / hold_s), (6, 1, areas))
    setpoints_mw = probing_mw * np.sin(2 * np.pi * tones * held_s[:, None]).sum(axis=0) / 3**0.5
    pole = np.exp(-1 / rate / 20)
    white = rng.normal(size=(len(time_s), areas))
    deficits_mw = wander_mw * lfilter([np.sqrt(1 - pole**2)], [1, -pole], white, axis=0)
    for area, size_mw, from_s, until_s in events:
        deficits_mw[(time_s > from_s - 1e-9) & (time_s < until_s - 1e-9), area] += size_mw
    a, b, c = _model(areas, rate)
    state, states = np.zeros(3 * areas), []
    for push in (setpoints_mw - deficits_mw) @ b.T:
        states.append(state)
        state = a @ state + push
    outputs = np.array(states) @ c.T
    outputs += noise * np.repeat([1e-4, 1.0], areas) * rng.normal(size=outputs.shape)
    columns = {"time": time_s.round(6)}
    for index, name in enumerate(names):
        columns[f"{name} frequency [Hz]"] = (50 + outputs[:, index]).round(decimals[0])
        tie_mw = LEVELS_MW[areas][index] + outputs[:, areas + index]
        columns[f"{name} tie [MW]"] = tie_mw.round(decimals[1])
        columns[f"{name}_battery setpoint [MW]"] = (10 + setpoints_mw[:, index]).round(6)
    return pd.DataFrame(columns)


def random_record(seed, probing):
    """Draw a grid, its meters and what happens to it. Return the record, and how it was made."""
    rng = np.random.default_rng([seed, 1])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    made = {
        "areas": pick(2, 3),
        "rate": pick(10, 10, 25, 30, 50),
        "seconds": pick(30, 60, 120),
        "wander_mw": pick(0, 0, 1, 4),
        "noise": pick(0, 0.1, 1, 3),
        "decimals": pick((9, 9), (5, 2), (4, 1), (3, 1), (3, 0)),
    }
    if probing:
        made |= {"probing_mw": pick(3, 8), "hold_s": pick(0.1, 0.1, 0.5, 1)}
    else:
        at_s, lasts_s = round(rng.uniform(4, 12), 1), pick(np.inf, np.inf, 0.1, 0.2, 2)
        made["events"] = [(pick(0, 1), pick(25, -60, 200), at_s, at_s + lasts_s)]
    return record(seed, **made), made


F, P, U = "south frequency [Hz]", "south tie [MW]", "south_battery setpoint [MW]"


def changed(frame, columns, change, from_s=0, for_s=np.inf):
    """Return a record with `change` applied to some columns, from a time and for at least a row."""
    first, end = np.searchsorted(frame["time"], np.array([from_s, from_s + for_s]) - 1e-6)
    frame, rows = frame.copy(), frame.index[first : max(end, first + 1)]
    for column in [columns] if isinstance(columns, str) else columns:
        frame.loc[rows, column] = change(frame.loc[rows, column].to_numpy())
    return frame


def held(frame, column, every_s):
    """Return a record in which a column keeps each value for `every_s`."""
    scans = np.floor(frame["time"] / every_s + 1e-6)
    return frame.assign(**{column: frame[column].groupby(scans).transform("first")})


def interpolated(frame, columns, every_s, from_s=0.0):
    """Return a record in which a historian has joined some columns' scans with straight lines."""
    time_s = frame["time"].to_numpy()
    scans_s = np.arange(from_s - every_s, time_s[-1] + every_s, every_s)
    return changed(
        frame, columns, lambda v: np.interp(time_s, scans_s, np.interp(scans_s, time_s, v)).round(2)
    )


def late(frame, columns, by_s):
    """Return a record in which some columns are stamped `by_s` late, to the nearest row."""
    rows = round(by_s / frame["time"][1])
    return frame.assign(**{x: frame[x].shift(rows) for x in columns}).dropna()


def like(frame, word):
    return list(frame.filter(like=word).columns)


def scaled(frame, columns, factor):
    return changed(frame, columns, lambda v: 50 + factor * (v - 50))


def with_inertias(expected):
    """Return a layout that knows its areas' inertias, as that of a replay does."""
    return replace(expected, inertias_mws=dict(zip(expected.areas, 25 * INERTIA, strict=False)))


# Each takes a record and a time.
BAD_VALUES = {
    "frequency spike of 0.1 Hz": lambda x, at: changed(x, F, lambda v: v - 0.1, at, 0),
    "tie spike of 50 MW": lambda x, at: changed(x, P, lambda v: v + 50, at, 0),
    "frequency 0.3 Hz off for 1 s": lambda x, at: changed(x, F, lambda v: v + 0.3, at, 1),
    "frequency frozen for 5 s": lambda x, at: changed(x, F, lambda v: v[0], at, 5),
    "tie frozen for 5 s": lambda x, at: changed(x, P, lambda v: v[0], at, 5),
    "meter at zero for 1 s": lambda x, at: changed(x, [F, P], lambda v: 0, at, 1),
    "first row of a tie at zero": lambda x, at: changed(x, P, lambda v: 0, 0, 0),
}
BAD_COLUMNS = {
    "tie held for 2 s": lambda x: held(x, P, 2),
    "tie flipped": lambda x: changed(x, P, lambda v: -v),
    "all ties flipped": lambda x: changed(x, x.filter(like="tie").columns, lambda v: -v),
    "tie in kW": lambda x: changed(x, P, lambda v: 1e3 * v),
    "all ties in kW": lambda x: changed(x, x.filter(like="tie").columns, lambda v: 1e3 * v),
    "frequency in pu": lambda x: changed(x, F, lambda v: v / 50 - 1),
    "set-point flipped": lambda x: changed(x, U, lambda v: -v),
    "set-point in kW": lambda x: changed(x, U, lambda v: 1e3 * v),
}
# For events and probing alike.
BAD_METERS = {
    "ties interpolated over 1 s": lambda x: interpolated(x, like(x, "tie"), 1),
    "powers 0.2 s late": lambda x: late(x, like(x, "[MW]"), 0.2),
    "one area's meter 1 s late": lambda x: late(x, [F, P], 1),
    "one frequency 0.2 s early": lambda x: late(x, [F], -0.2),
    "one frequency doubled": lambda x: scaled(x, F, 2),
    "all frequencies in rad/s": lambda x: scaled(x, like(x, "frequency"), 2 * np.pi),
}
