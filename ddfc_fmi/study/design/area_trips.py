"""What each recorded event shows of one area, and the area's fit to events of known size."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddfc_fmi.control.fit.confidence import confidence, summary
from ddfc_fmi.control.fit.field_fit import FieldFit, Stretch, fit_field
from ddfc_fmi.control.fit.response import LAGS_S, ResponseFit, regressors
from ddfc_fmi.control.fit.trip_fit import (
    Trip,
    TripFit,
    before_the_next,
    fit_trip,
    held_out_fit,
    meter_error,
    pooled,
)
from ddfc_fmi.errors import InputError
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.design.area_records import RecordedEvent, area_segments, event_stretch

_INFORMATIVE = 0.3  # an event whose inertia is less sure than this share says nothing of the range
_APART = 1.5  # deviations, at which two events disagree
_LEAST_S, _LEAST_ROWS = 3.0, 4  # after an event and before the next; less does not show the inertia


class AreaTrip(NamedTuple):
    """One event as an area saw it.

    Attributes:
        fit: Only for the area's own event.
        next_s: The time of the event at which it was cut.
    """

    event: RecordedEvent
    trip: Trip
    fit: TripFit | None
    stretch: Stretch
    next_s: float | None


def area_trips(
    events: Sequence[RecordedEvent], grid: GridMap, area: str, sample_s: float
) -> list[AreaTrip]:
    """Return the events that show the area: those elsewhere, or else its own of known size.

    Its own trip shows an area far less truly. It takes a machine and its governor away, lowers the
    voltage at the loads, and sets the area's machines swinging against each other.
    """
    found = []
    elsewhere = [(event, 0.0) for event in events if event.area != area]
    for event, size_mw in elsewhere or [(x, x.size_mw) for x in events if x.size_mw]:
        (segment,) = area_segments([event.frame], grid, area)
        end_s, tied = (len(event.frame) - 1) * sample_s, bool(grid.areas[area].ties)
        trip, next_s = before_the_next(Trip(segment, sample_s, event.onset_s, end_s, size_mw, tied))
        least_s = max(_LEAST_S, _LEAST_ROWS * sample_s)
        if next_s is not None and trip.end_s - trip.onset_s < least_s:
            raise InputError(
                f"{area}: in {event.source}, another event follows after "
                f"{next_s - trip.onset_s:.1f} s, and a design needs {least_s:g} s without one; "
                "leave this record out"
            )
        stretch = event_stretch(event, trip, grid, area)
        found.append(AreaTrip(event, trip, fit_trip(trip) if size_mw else None, stretch, next_s))
    return found


def fit_with_trips(
    field: FieldFit,
    probing: Sequence[Stretch],
    trips: Sequence[AreaTrip],
    sample_s: float,
    band_hz: float,
) -> tuple[FieldFit, ResponseFit]:
    """Fit an area to its trips and any probing. `field` is the spectral fit of the same records.

    That fit takes a swing at the meter, or a reserve, for part of the response. It only lends its
    spectra of noise.
    """
    probed = fit_field(probing, sample_s, band_hz).problem if probing else None
    weights, problem = pooled([own.fit for own in trips if own.fit], sample_s, probed)
    error = meter_error(trips[0].trip.tied)
    fit = field._replace(weights=weights, problem=problem, meter_error=error)
    powers = np.vstack([regressors(x.stretch.segment.df_hz, sample_s, LAGS_S) for x in trips])
    errors = np.linalg.lstsq(problem.rows.T, powers.T)[0]
    return fit, summary(fit, sample_s)._replace(
        uncertainty=float(np.linalg.norm(errors) / (np.linalg.norm(powers @ weights) + 1e-300)),
        held_out_fit=held_out_fit([own.trip for own in trips]),
    )


def trip_notes(
    area: str, trips: Sequence[AreaTrip], shown: tuple[float, float] | None, nominal_hz: float
) -> list[str]:
    """Say what was used of the area's own events, where any was cut, and if they disagree."""
    notes, to_mws = [], nominal_hz / 2
    for event, trip, fit, _, next_s in trips:
        start_s = event.frame["time"].iloc[0]
        span_s, at_s = trip.end_s - trip.onset_s, start_s + trip.onset_s
        used = f"used {span_s:.0f} s of the event at t = {at_s:.1f} s"
        if next_s is not None:
            used += f", up to the next one in {area} at t = {start_s + next_s:.1f} s"
        if trip.size_mw and fit:
            inertia, error = fit.inertia
            spread = 1.96 * np.hypot(error / inertia, meter_error(trip.tied))
            low, high = to_mws * inertia * np.exp([-spread, spread])
            used += (
                f"; as {trip.size_mw:,.6g} MW, it shows an inertia of {to_mws * inertia:,.0f} MW s "
                f"in {area} ({low:,.0f} to {high:,.0f})"
            )
        if trip.size_mw or next_s is not None:
            notes.append(f"{event.source}: {used}")
    if shown:
        notes.append(
            f"the events disagree on the inertia of {area}: they show {to_mws * shown[0]:,.0f} to "
            f"{to_mws * shown[1]:,.0f} MW s. The gains of data-layered and the intervals of a "
            "replay allow for that range"
        )
    return notes


def shown_inertia(
    trips: Sequence[AreaTrip], sample_s: float, band_hz: float
) -> tuple[float, float] | None:
    """Return the least and the most inertia, in MW s/Hz, if the events disagree."""
    if len(trips) < 2:
        return None
    found = [
        x.fit.inertia if x.fit else _from_elsewhere(x.stretch, sample_s, band_hz) for x in trips
    ]
    sure = sorted((value, error) for value, error in found if error < _INFORMATIVE * value)
    if any(b - a > _APART * np.hypot(x, y) for a, x in sure for b, y in sure):
        return sure[0][0], sure[-1][0]
    return None


def _from_elsewhere(stretch: Stretch, sample_s: float, band_hz: float) -> tuple[float, float]:
    """Return the inertia that one event elsewhere shows, and its standard deviation."""
    fit = fit_field([stretch], sample_s, band_hz)
    used = summary(fit, sample_s)
    if not used.uncertainty < 1:
        return 0.0, np.inf
    low, high = confidence(fit, used, [stretch], sample_s, band_hz).inertia_mws_per_hz
    return used.inertia_mws_per_hz, (high - low) / (2 * 1.96)
