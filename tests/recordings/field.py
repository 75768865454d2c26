"""Records of a linear chain of areas with known parameters, as its meters would write them."""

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
