"""The field recipe's record: whole periods, with tones of its own for each area."""

import math

import numpy as np
import pandas as pd

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.confidence import confidence, summary
from ddfc_fmi.control.fit.design import FIT_BAND
from ddfc_fmi.control.fit.field_fit import fit_field
from ddfc_fmi.control.fit.periodic import PERIOD_S, TOP_HZ, plan_tones
from ddfc_fmi.control.margins.tuning import DEFAULT_BAND_HZ
from ddfc_fmi.errors import InputError, SimulationError
from ddfc_fmi.study.design.area_records import area_stretches
from ddfc_fmi.study.design.pulses import measure_loop
from ddfc_fmi.study.probing.player import AIM, TRIES, Played, Player, ProbingStoppedError
from ddfc_fmi.study.scenario.channel import Stream

_FEWEST_PERIODS = 2  # so that there is a line without probing between any two tones
_MOST_PERIODS = 15
_WANTED_SPREAD = 0.25  # half the interval of the middle area's steady response, over its size
_WANTED_UNCERTAINTY = 0.15
_USED_ROOM = 0.8  # the rest is left to the IBRs' droop
_LEAST_USE = 0.8  # of the frequency limit; below it the record is made again


def periodic_record(player: Player) -> pd.DataFrame:
    """Probe up to the frequency limit, for the scenario's duration or as long as is needed."""
    settings, areas = player.scenario.probing, len(player.grid.areas)
    duration_s = settings.duration_s or _FEWEST_PERIODS * PERIOD_S
    periods = max(round(duration_s / PERIOD_S), _FEWEST_PERIODS)
    period = player.clock.samples(duration_s) // periods
    if period < 4 * areas + 12:
        raise InputError(
            f"{player.scenario.path}: probing.duration_s: a period of {period} samples is too "
            f"short to give each area tones of its own; raise it, or lower sample_s"
        )
    given_mw = player.given_amplitudes_mw()
    free = np.isnan(given_mw)
    rooms_mw = np.where(free, _rooms_mw(player), 4 * given_mw)
    totals_mw = np.bincount(player.area_of, rooms_mw, areas).astype(np.float64)
    if not totals_mw.any():
        return player.play(np.zeros((len(player.times_s(duration_s)), len(free))), Stream.RECORD)[0]
    try:
        reach_mw = np.where(player.high_mw > 0, 1, -1) * _rooms_mw(player)
        loop = measure_loop(player.scenario, player.grid, player.fmu, [reach_mw], player.progress)
    except SimulationError as error:
        message = f"{player.grid.path}: probing stopped {error}"
        raise ProbingStoppedError(message, pd.DataFrame(), error) from None
    top_hz = settings.top_hz or min(TOP_HZ, 0.25 / player.clock.sample_s)
    tones = plan_tones(loop, period, top_hz, totals_mw, AIM * settings.limit_hz)

    reused = period if settings.reuse_periods and not player.scenario.ambient else None

    def play(duration_s: float, scale: float) -> Played:
        waves_mw = tones.waves_mw(player.times_s(duration_s), areas)[:, player.area_of]
        chosen = scale * rooms_mw / np.maximum(totals_mw[player.area_of], 1e-300)
        stated = np.nan_to_num(given_mw) / np.maximum(waves_mw.std(axis=0), 1e-300)
        return player.play(np.where(free, chosen, stated) * waves_mw, Stream.RECORD, reused)

    def within_limit(duration_s: float, scale: float, most: float) -> tuple[pd.DataFrame, float]:
        for _ in range(TRIES):
            record, peaks_hz = play(duration_s, scale)
            use = peaks_hz.max() / settings.limit_hz
            if not free.any() or (use < 1 and (use > _LEAST_USE or scale > 0.9 * most)):
                return record, scale
            scale = most = min(scale * AIM / max(use, 1e-9), most)
        raise player.over_the_limit(peaks_hz.max())

    used = np.abs(tones.waves_mw(player.times_s(2 * period * player.clock.sample_s), areas))
    most = float(1 / np.max(used.max(axis=0) / np.maximum(totals_mw, 1e-300)))
    short_s = min(duration_s, player.clock.time(_FEWEST_PERIODS * period))
    scale = 1.0
    if reused and free.any():  # a first period that is too large need not be followed by a second
        peak_hz = play(player.clock.time(period), scale).peaks_hz.max()
        if peak_hz >= settings.limit_hz:
            scale = most = min(AIM * settings.limit_hz / peak_hz, most)
    record, scale = within_limit(short_s, scale, most)
    if settings.duration_s is None and loop.stable_under_droop:  # or the swing would only grow
        duration_s *= _periods_needed(record, player) / periods
    return record if duration_s <= short_s else within_limit(duration_s, scale, scale)[0]


def _rooms_mw(player: Player) -> Array:
    """Return how far each IBR may swing both ways; in an area where none can, one way."""
    both_mw = np.minimum(player.high_mw, -player.low_mw)
    one_mw = (player.high_mw - player.low_mw) / 2
    able = np.bincount(player.area_of, both_mw) > 0.05 * np.bincount(player.area_of, one_mw)
    return np.asarray(_USED_ROOM * np.where(able[player.area_of], both_mw, one_mw))


def _periods_needed(record: pd.DataFrame, player: Player) -> int:
    """Return how many periods would fit the areas well enough, judging by the fewest."""
    sample_s, spreads, uncertainties = player.clock.sample_s, [], []
    for area in player.grid.areas:
        stretches = area_stretches([record], [], player.grid, area)
        fit = fit_field(stretches, sample_s, FIT_BAND * DEFAULT_BAND_HZ)
        found = summary(fit, sample_s)
        if not found.uncertainty < 1:
            return _MOST_PERIODS
        known = confidence(fit, found, stretches, sample_s, FIT_BAND * DEFAULT_BAND_HZ)
        spreads.append(np.ptp(known.response_mw_per_hz) / 2 / known.fitted_mw_per_hz)
        uncertainties.append(found.uncertainty)
    short_by = max(np.median(spreads) / _WANTED_SPREAD, max(uncertainties) / _WANTED_UNCERTAINTY)
    return min(math.ceil(_FEWEST_PERIODS * max(short_by, 1) ** 2), _MOST_PERIODS)
