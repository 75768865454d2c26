"""Random grids, and what their meters record of a trip: the test bed of `studies.trips`.

A grid is three rotating masses joined by springs. The meter is at the first. Either all three are
one area, or the third is a neighbour beyond a metered tie. Little of this has the form that ddfc
fits: there are deadbands, limits, hydro governors, delayed reserves and two swing modes.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

NOMINAL_HZ = 50.0
PERIODS_S = (0.02, 0.1, 0.2, 0.5, 1.0)
_STEP_S = 0.02
_WARM_UP_S = 20.0

ISLAND = "nominal_hz = 50\n[areas.system]\n"
TIED = ISLAND + "ties = true\n"


@dataclass(frozen=True)
class Grid:
    """A grid on one day. Arrays have a value for each mass."""

    inertia_mws_per_hz: np.ndarray
    damping_mw_per_hz: np.ndarray
    governor_mw_per_hz: np.ndarray
    springs_mw_per_hz_s: tuple[float, float]  # from the first mass to the second, and to the third
    swing_damping_per_s: float
    reheat_s: float
    hydro_share: float
    deadband_hz: float
    usual_loss_mw: float
    reserve: str  # "none", "droop" or "relay"
    reserve_mw: float
    reserve_hz: float  # where it starts
    reserve_delay_s: float
    wander_mw: float
    tied: bool
    sample_s: float
    averages: bool  # the meter gives the mean of each period
    noise_hz: float

    @property
    def inertia_mws(self) -> float:
        """The metered area's."""
        return float(self.inertia_mws_per_hz[: 2 if self.tied else 3].sum() * NOMINAL_HZ / 2)


@dataclass(frozen=True)
class Day:
    """A record to make: the grid, and each loss as its time, its MW and its mass."""

    grid: Grid
    losses: tuple[tuple[float, float, int], ...]
    seconds: float
    seed: int


def draw_grid(rng: np.random.Generator) -> Grid:
    """Return a grid of 10 to 400 GW s, whose usual loss gives 0.04 to 0.25 Hz/s."""

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    total, tied = between(400, 16000), rng.random() < 0.3
    first = rng.uniform(0.35, 0.65)
    shares = np.array([first, (1 - first) * 0.5, (1 - first) * 0.5])
    if tied:
        shares = np.array([first, 1 - first, between(0.7, 4)])
    inertia = total * shares
    swings_hz = between(0.7, 1.6), between(0.25, 0.7)
    springs = [
        (2 * np.pi * hz) ** 2 / (1 / inertia[0] + 1 / other)
        for hz, other in zip(swings_hz, inertia[1:], strict=True)
    ]
    loss_mw = total * between(0.04, 0.25)
    excursion_hz = 2.5 * loss_mw / inertia.sum()
    sample_s = float(rng.choice(PERIODS_S))
    return Grid(
        inertia,
        inertia * between(0.04, 0.15),
        inertia * between(0.25, 1.0) * rng.uniform(0.7, 1.3, 3),
        (springs[0], springs[1]),
        between(0.3, 1.2),
        rng.uniform(5, 12),
        float(rng.choice([0, 0, 0.3, 0.6])),
        float(rng.choice([0, 0.015, 0.036])),
        loss_mw,
        str(rng.choice(["none", "droop", "relay"], p=[0.45, 0.35, 0.2])),
        loss_mw * rng.uniform(0.3, 0.9),
        excursion_hz * rng.uniform(0.3, 0.8),
        rng.uniform(0.2, 0.7),
        loss_mw * between(0.01, 0.05),
        bool(tied),
        sample_s,
        bool(sample_s > 0.1 and rng.random() < 0.5),
        between(1e-4, 1.5e-3),
    )


def draw_day(grid: Grid, rng: np.random.Generator, spread: float = 0.1) -> Day:
    """Return a day with its own inertia and reserves, and a loss. A third have a second loss."""
    today = replace(
        grid,
        inertia_mws_per_hz=grid.inertia_mws_per_hz * np.exp(spread * rng.standard_normal()),
        governor_mw_per_hz=grid.governor_mw_per_hz * np.exp(2 * spread * rng.standard_normal()),
        reserve_mw=grid.reserve_mw * rng.uniform(0.6, 1.1),
    )
    masses = 2 if grid.tied else 3
    at_s, loss_mw = rng.uniform(8, 45), grid.usual_loss_mw * rng.uniform(0.7, 1.4)
    losses = [(at_s, loss_mw, int(rng.integers(masses)))]
    if rng.random() < 1 / 3:
        later_s, share = rng.uniform(6, 35), rng.uniform(0.3, 0.9)
        losses.append((at_s + later_s, share * loss_mw, int(rng.integers(masses))))
    return Day(today, tuple(losses), losses[-1][0] + rng.uniform(20, 60), int(rng.integers(2**31)))


def records(days: list[Day]) -> list[pd.DataFrame]:
    """Simulate all the days together, and return each one's record."""
    df_hz, tie_mw = _simulate(days)
    return [_metered(day, df_hz[:, i], tie_mw[:, i]) for i, day in enumerate(days)]


def _simulate(days: list[Day]) -> tuple[np.ndarray, np.ndarray]:
    def each(key: str) -> np.ndarray:
        return np.array([getattr(day.grid, key) for day in days]).T

    inertia, damping, gain = (
        each(key) for key in ("inertia_mws_per_hz", "damping_mw_per_hz", "governor_mw_per_hz")
    )
    springs, friction = each("springs_mw_per_hz_s"), each("swing_damping_per_s")
    friction = friction / (1 / inertia[0] + 1 / inertia[1:])
    deadband, reheat_s, hydro = each("deadband_hz"), each("reheat_s"), each("hydro_share")
    kind, most_mw, start_hz = each("reserve"), each("reserve_mw"), each("reserve_hz")
    is_droop, is_relay = kind == "droop", kind == "relay"
    late = np.round(each("reserve_delay_s") / _STEP_S).astype(int)
    steps = round((_WARM_UP_S + max(day.seconds for day in days)) / _STEP_S) + 1
    loads = np.stack([_load_mw(day, steps) for day in days], axis=-1)
    f, valve, reheat, gate, water = (np.zeros_like(inertia) for _ in range(5))
    flow, reserve, fired = np.zeros_like(springs), np.zeros(len(days)), np.zeros(len(days), bool)
    df_hz, tie_mw, column = *np.zeros((2, steps, len(days))), np.arange(len(days))
    for k in range(steps):
        flow += _STEP_S * springs * (f[0] - f[1:])
        sent = flow + friction * (f[0] - f[1:])
        df_hz[k], tie_mw[k] = f[0], sent[1]
        asked = -gain * (f - np.clip(f, -deadband, deadband))
        valve += _STEP_S / 0.4 * (asked - valve)
        reheat += _STEP_S / reheat_s * (valve - reheat)
        gate += _STEP_S / 15 * (valve - gate)
        water += _STEP_S / 0.7 * (gate - water)
        beyond = -df_hz[np.maximum(k - late, 0), column] / start_hz - 1
        fired |= is_relay & (beyond > 0.3)
        reserve += _STEP_S / 0.3 * (most_mw * (is_droop * np.clip(beyond, 0, 1) + fired) - reserve)
        power = (1 - hydro) * (0.3 * valve + 0.7 * reheat) + hydro * (3 * water - 2 * gate)
        power -= damping * f + loads[k]
        power[0] += reserve / 2 - sent.sum(axis=0)
        power[1] += reserve / 2
        power[1:] += sent
        f += _STEP_S * power / inertia
    skip = round(_WARM_UP_S / _STEP_S)
    return df_hz[skip:], tie_mw[skip:]


def _load_mw(day: Day, steps: int) -> np.ndarray:
    """Return each mass's load: the losses, and wander with a time constant of 30 s."""
    from scipy.signal import lfilter

    keep, shares = np.exp(-_STEP_S / 30), day.grid.inertia_mws_per_hz
    kicks = np.random.default_rng(day.seed).standard_normal((steps, 3))
    load_mw = lfilter([np.sqrt(1 - keep**2)], [1, -keep], kicks, axis=0)
    load_mw *= day.grid.wander_mw * np.sqrt(shares / shares.sum())
    for at_s, loss_mw, mass in day.losses:
        load_mw[round((_WARM_UP_S + at_s) / _STEP_S) :, mass] += loss_mw
    return load_mw


def _metered(day: Day, df_hz: np.ndarray, tie_mw: np.ndarray) -> pd.DataFrame:
    grid, rng = day.grid, np.random.default_rng(day.seed + 1)
    every, count = round(grid.sample_s / _STEP_S), int(day.seconds / grid.sample_s)
    blocks = np.stack([df_hz, tie_mw])[:, : count * every].reshape(2, count, every)
    df_hz, tie_mw = blocks.mean(axis=2) if grid.averages else blocks[:, :, 0]
    time_s = np.round(np.arange(count) * grid.sample_s, 2)
    df_hz = df_hz + grid.noise_hz * rng.standard_normal(count)
    if day.losses and rng.random() < 0.25:  # the voltage's phase jumps as the unit trips
        near = np.abs(time_s - day.losses[0][0] - 0.05) < 0.1
        df_hz += near * rng.uniform(-0.05, 0.05)
    if day.losses and rng.random() < 0.25:  # some meters grow noisy off nominal
        df_hz += np.abs(df_hz) * rng.uniform(0.005, 0.02) * rng.standard_normal(count)
    digits = 3 if grid.sample_s == 1 else 4
    table = {"time": time_s, "frequency [Hz]": np.round(NOMINAL_HZ + df_hz, digits)}
    if grid.tied:
        noise_mw = 0.005 * grid.usual_loss_mw * rng.standard_normal(count)
        table["system tie [MW]"] = np.round(tie_mw + noise_mw + grid.usual_loss_mw, 2)
    return pd.DataFrame(table)
