"""An area's response K from trips of known size: each by itself, and then all together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.field_fit import FitProblem, likeliest
from ddfc_fmi.control.fit.response import LAGS_S, Response, Segment, response_of, sampling_map
from ddfc_fmi.control.fit.step_fit import (
    BEFORE_S,
    LEAST_RESPONSE_PER_S,
    RESPONSE_SPREAD,
    WEIGHTS,
    Balance,
    Window,
    fit_step,
)
from ddfc_fmi.control.fit.step_search import Searched, find_steps

_USUAL_SHARES = np.array([0.15, 0.1, 0.05, 0.35, 0.35])  # of the response: damping, and each lag
_FIRST_S = 6.0  # enough for a response by which to look for the next event
_NEXT_SHARE, _NEXT_SURE = 0.15, 4.0  # of the trip, and in deviations: what counts as a next event
_LIKELY = 2.7  # after the area's own trip, where a needless cut costs less than a missed event
_RESERVES_S = 10.0  # an answer before this is a fast reserve, and after it may be load shedding
# No record shows how far the meter's frequency is from that of the area's centre of inertia. With
# ties that matters more, since the inertia is then read from the swing between areas. As shares:
_ALONE_ERROR, _TIED_ERROR = 0.08, 0.35


class Trip(NamedTuple):
    """An area's record of one event. Times are from its first row.

    `size_mw` is the area's own deficit, which is 0 for an event elsewhere.
    """

    segment: Segment
    sample_s: float
    onset_s: float
    end_s: float
    size_mw: float
    tied: bool

    def without_the_step(self) -> Segment:
        """Return the record up to `end_s`, with the deficit taken off the net injection."""
        count = int(self.end_s / self.sample_s + 1e-6)
        net_mw, df_hz = self.segment.net_injection_mw[:count], self.segment.df_hz[: count + 1]
        begun = np.clip(np.arange(1, len(df_hz)) - self.onset_s / self.sample_s, 0, 1)
        return Segment(net_mw - self.size_mw * begun, df_hz)


class TripFit(NamedTuple):
    """K's weights in continuous time, with their covariance."""

    weights: Array
    covariance: Array

    @property
    def inertia(self) -> tuple[float, float]:
        """The inertia in MW s/Hz, and its standard deviation."""
        return float(self.weights[0]), float(np.sqrt(self.covariance[0, 0]))


def meter_error(tied: bool) -> float:
    """Return the deviation of a trip's inertia, as a share, that more trips do not average out."""
    return _TIED_ERROR if tied else _ALONE_ERROR


def fit_trip(trip: Trip) -> TripFit | None:
    """Fit K to one event. None means that the area's power or frequency did not move."""
    nothing = Response(0.0, 0.0, (), ())
    balance = Balance.of(trip.segment, trip.sample_s, nothing, 0.0, trip.tied)
    net_mw, df_hz = trip.without_the_step()
    first = max(int(trip.onset_s / trip.sample_s), 1)
    net_mw, df_hz = net_mw[first:] - net_mw[:first].mean(), df_hz[first + 1 :] - df_hz[first]
    early = slice(max(round(2 / trip.sample_s), 3))
    if not (np.any(net_mw[early]) and np.any(df_hz[early])):
        return None
    # First guesses: energy over frequency in the first seconds, and power over frequency in all.
    inertia = (
        trip.sample_s * np.linalg.norm(np.cumsum(net_mw[early])) / np.linalg.norm(df_hz[early])
    )
    steady = np.abs(net_mw).mean() / np.abs(df_hz).mean()
    window = Window(trip.onset_s - BEFORE_S, trip.onset_s, trip.end_s, _scale_mw(trip))
    least = inertia / 3  # damping makes the guess too high, but not by more
    for _ in range(3):
        whole = max(steady, LEAST_RESPONSE_PER_S * inertia)
        means = np.append(inertia, steady * _USUAL_SHARES)
        deviations = np.append(inertia / 2, whole * RESPONSE_SPREAD)
        fit = fit_step(balance, window, means, deviations, trip.size_mw)
        last, inertia = inertia, max(fit.weights[0], least)
        if abs(inertia / last - 1) < 0.1:
            break
    covariance = fit.covariance[:-1, :-1]
    if trip.tied:  # the record does not tell whose swing it is, so the other reading counts too
        apart = (
            fit_step(balance, window, means, deviations, trip.size_mw, 1.0).weights - fit.weights
        )
        covariance = covariance + np.outer(apart, apart)
    return TripFit(np.append(inertia, fit.weights[1:]), covariance)


def before_the_next(trip: Trip) -> tuple[Trip, float | None]:
    """Return the trip cut where the area has its next event, and the time of that event."""
    fit = fit_trip(trip._replace(end_s=min(trip.end_s, trip.onset_s + _FIRST_S)))
    if fit is None:
        return trip, None
    response = response_of(sampling_map(LAGS_S, trip.sample_s) @ fit.weights)
    balance = Balance.of(trip.segment, trip.sample_s, response, fit.weights[0], trip.tied)
    whole = max(np.abs(fit.weights[1:]).sum(), LEAST_RESPONSE_PER_S * fit.weights[0])
    deviations = np.append(max(fit.inertia[1], fit.weights[0] / 10), whole / 2 * RESPONSE_SPREAD)
    least_mw, near_s = _NEXT_SHARE * _scale_mw(trip), max(2.0, 2 * trip.sample_s)
    for step in find_steps(
        {"": Searched(balance, deviations, least_mw, least_mw)}, sure_stirred=_LIKELY
    ):
        at_s, size_mw = step.window.onset_s, step.fit.size_mw
        if abs(at_s - trip.onset_s) < near_s and size_mw * trip.size_mw > 0:
            trip = trip._replace(onset_s=at_s)  # with the ties, its time shows more sharply
        elif at_s > trip.onset_s + (_RESERVES_S if step.kind == "answer" else near_s):
            is_sure = trip.size_mw or abs(size_mw) > _NEXT_SURE * step.fit.size_error_mw
            is_swing = at_s < trip.onset_s + _FIRST_S / 2 and abs(size_mw) < abs(trip.size_mw) / 2
            if is_sure and not is_swing and step.kind != "brief":
                return trip._replace(end_s=min(trip.end_s, at_s - 0.3)), at_s
    return trip, None


def pooled(
    fits: Sequence[TripFit], sample_s: float, other: FitProblem | None
) -> tuple[Array, FitProblem]:
    """Return the weights of a `Response` for all the trips and `other` evidence, and their problem.

    Where the trips scatter more than their errors explain, each counts for that much less.
    """
    to_sampled = sampling_map(LAGS_S, sample_s)
    steady = np.append(0.0, np.ones(WEIGHTS - 1))
    spreads = [_scatter(fits, np.eye(WEIGHTS)[0]), *(_scatter(fits, steady) * RESPONSE_SPREAD)]
    tables = [] if other is None else [np.column_stack(other[:2])]
    for fit in fits:
        own = np.diag(np.square(spreads) + (0.05 * fit.weights) ** 2)
        root = np.linalg.inv(np.linalg.cholesky(fit.covariance + own))
        tables.append(np.column_stack([root @ np.linalg.inv(to_sampled), root @ fit.weights]))
    table = np.vstack(tables)
    # A lag shorter than a sample cannot be told from damping.
    unseen = np.append([False, False], np.array(LAGS_S) < 0.9 * sample_s)
    return likeliest(table[:, :-1], table[:, -1], sample_s, to_sampled * ~unseen)


def held_out_fit(trips: Sequence[Trip]) -> float:
    """Return 1 - |error| / |power| in the last 30 % of each trip, for a fit made without that."""
    errors, powers = [0.0], [0.0]
    for trip in trips:
        split_s = trip.onset_s + 0.7 * (trip.end_s - trip.onset_s)
        if (fit := fit_trip(trip._replace(end_s=split_s))) is not None:
            response = response_of(sampling_map(LAGS_S, trip.sample_s) @ fit.weights)
            net_mw, df_hz = trip.without_the_step()
            misfit_mw = net_mw - response.reconcile(df_hz, trip.sample_s).net_injection_mw
            first, split = (max(int(x / trip.sample_s), 1) for x in (trip.onset_s, split_s))
            for values, found in ((misfit_mw, errors), (net_mw, powers)):
                late = values[split:] - values[:first].mean()
                blocks = max(int(len(late) * min(trip.sample_s, 1) / 2), 1)  # means of about 2 s
                found += [block.mean() for block in np.array_split(late, blocks)]
    return max(float(1 - np.linalg.norm(errors) / (np.linalg.norm(powers) or 1)), 0.0)


def _scale_mw(trip: Trip) -> float:
    return max(abs(trip.size_mw), float(np.ptp(trip.without_the_step().net_injection_mw)))


def _scatter(fits: Sequence[TripFit], row: Array) -> float:
    """Return how much `row @ weights` varies between the trips (DerSimonian and Laird's rule)."""
    values = np.array([row @ fit.weights for fit in fits])
    weights = 1 / np.array([row @ fit.covariance @ row for fit in fits])
    if len(fits) < 2:
        return 0.0
    excess = weights @ (values - np.average(values, weights=weights)) ** 2 - (len(fits) - 1)
    return float(np.sqrt(max(excess, 0) / (weights.sum() - weights @ weights / weights.sum())))
