"""Judging a trace against a reference, signal by signal."""

from dataclasses import dataclass, field, replace

import numpy as np

from ddfc_fmi.errors import suggestion
from ddfc_fmi.notebook import notebook_html
from ddfc_fmi.regression.funnel import funnel
from ddfc_fmi.regression.tolerances import Tolerances
from ddfc_fmi.tables.cells import Array
from ddfc_fmi.tables.header_units import ratio
from ddfc_fmi.tables.read_trace import Signal, Trace

_LISTED = 10
_SAME_TIME_S = 1e-9


@dataclass(frozen=True)
class Curves:
    """One signal of both traces, in the reference's unit."""

    reference_s: Array
    reference: Signal
    trace_s: Array
    trace: Array
    tolerance_s: float

    def samples(self) -> tuple[Array, Array]:
        """Return the times and values to be judged: the trace's, within the reference's span.

        Where rows are lost, or the reference is compact, the trace is also read between its rows.
        """
        time_s, steps = self.trace_s, np.diff(self.trace_s)
        rows_s, extra_s = self.reference_s, np.empty(0)
        if steps.any():
            hole_s = min(3 * np.median(steps[steps > 0]), np.ptp(rows_s) / 20)
            within = rows_s[(rows_s > time_s[0]) & (rows_s < time_s[-1])]
            within = within[_distance(within, time_s) > max(self.tolerance_s, _SAME_TIME_S)]
            in_hole = steps[np.searchsorted(time_s, within) - 1] > hole_s
            extra_s = within[in_hole | (self.reference.slack is not None)]
        values = np.concatenate([self.trace, np.interp(extra_s, time_s, self.trace)])
        time_s = np.concatenate([time_s, extra_s])
        order = np.argsort(time_s, kind="stable")
        reach_s = self.tolerance_s + _SAME_TIME_S
        inside = (time_s >= rows_s[0] - reach_s) & (time_s <= rows_s[-1] + reach_s)
        return time_s[order[inside[order]]], values[order[inside[order]]]

    def expected(self, at_s: Array) -> Array:
        """Read the reference at any times."""
        return np.asarray(np.interp(at_s, self.reference_s, self.reference.values))

    def offset(self, at_s: Array, values: Array) -> Array:
        """Return `values` minus the reference, which at a jump is anywhere between its sides."""
        before = np.interp(-at_s, -self.reference_s[::-1], self.reference.values[::-1])
        after = self.expected(at_s)
        return values - np.clip(values, np.minimum(before, after), np.maximum(before, after))

    def slack(self, at_s: Array) -> Array:
        """Return how much wider the funnel is at times that a compact reference left out."""
        left_out = _distance(at_s, self.reference_s) > _SAME_TIME_S
        return np.where(left_out, self.reference.slack or 0.0, 0.0)

    def edges(self, at_s: Array, tolerance: float) -> tuple[Array, Array]:
        """Return the funnel's lower and upper edge."""
        values = self.reference.values.astype(np.float64)
        lower, upper = funnel(self.reference_s, values, at_s, self.tolerance_s, tolerance)
        return lower - self.slack(at_s), upper + self.slack(at_s)


@dataclass(frozen=True)
class SignalResult:
    """The verdict on one signal. Sizes are in `unit`, and `failure` is empty if it passed."""

    name: str
    unit: str
    tolerance: float
    failure: str = ""
    first_time_s: float | None = None
    excess: float = 0.0  # the furthest that the trace lies outside the funnel
    difference: float = np.nan  # the furthest from the reference at the same time
    _curves: Curves | None = field(default=None, repr=False, compare=False)

    @property
    def passed(self) -> bool:
        """Whether the signal is there, is finite and stays inside its funnel."""
        return not self.failure


@dataclass(frozen=True, repr=False)
class Comparison:
    """The verdicts on all signals. It is true if it passed, and prints as a summary."""

    signals: tuple[SignalResult, ...]
    problems: tuple[str, ...] = ()  # failures of the whole trace
    notes: tuple[str, ...] = ()

    @property
    def failures(self) -> list[str]:
        """One line for each failure: those of the whole trace, then signals, earliest first."""
        return [*self.problems, *(f"{x.name}: {x.failure}" for x in self._ranked() if x.failure)]

    @property
    def passed(self) -> bool:
        """Whether the trace is whole and every signal passed."""
        return not self.problems and all(signal.passed for signal in self.signals)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        count, failures = len(self.signals), self.failures
        if not failures:
            which = "the signal is" if count == 1 else f"all {count:,} signals are"
            return f"passed: {which} inside the funnel"
        failed = sum(not signal.passed for signal in self.signals)
        head = f"FAILED: {failed:,} of {count:,} signals" if failed else "FAILED"
        more = [f"and {len(failures) - _LISTED:,} more"] if len(failures) > _LISTED else []
        return "\n  ".join([head, *failures[:_LISTED], *more])

    def _repr_html_(self) -> str:
        heading, *lines = repr(self).split("\n  ")
        return notebook_html(heading, lines, self.notes)

    def _ranked(self) -> list[SignalResult]:
        """Order failures by their first time, then the rest by how near they came."""

        def rank(x: SignalResult) -> tuple[bool, float, float]:
            share = float(np.nan_to_num(x.difference)) / max(x.tolerance, 1e-100)
            return x.passed, -np.inf if x.first_time_s is None else x.first_time_s, -share

        return sorted(self.signals, key=rank)


def amount(value: float, unit: str) -> str:
    """Write a size with its unit, and small frequencies in millihertz."""
    if unit == "Hz" and abs(value) < 1:
        value, unit = value * 1e3, "mHz"
    return f"{value:.3g} {unit}".rstrip() if not 999 < abs(value) < 1e7 else f"{value:,.0f} {unit}"


def compare_traces(reference: Trace, trace: Trace, tolerances: Tolerances) -> Comparison:
    """Check every signal of `reference`. Signals that only `trace` has are not judged."""
    reach_s = tolerances.time_s + _SAME_TIME_S
    (start_s, end_s), (first_s, last_s) = reference.time_s[[0, -1]], trace.time_s[[0, -1]]
    problems, notes = [], [*reference.notes, *trace.notes]
    if first_s > start_s + reach_s:
        problems.append(f"the trace starts at t = {first_s:g} s, the reference at {start_s:g} s")
    if last_s < end_s - reach_s:
        problems.append(f"the trace is short: it ends at t = {last_s:g} s, not at {end_s:g} s")
    if first_s < start_s - reach_s or last_s > end_s + reach_s:
        notes.append(f"only t = {start_s:g} to {end_s:g} s was compared; the reference has no more")
    results, hints = [], _LISTED
    for name, expected in reference.signals.items():
        found = trace.signals.get(name)
        if found and not expected.unit:
            expected = replace(expected, unit=found.unit)
        tolerance = tolerances.of(name, expected, reference.signals)
        if found is None:
            hint, hints = suggestion(name, trace.others) if hints > 0 else "", hints - 1
            results.append(SignalResult(name, expected.unit, tolerance, f"not in the trace{hint}"))
            continue
        size = ratio(found.unit, expected.unit)
        if size is None and found.unit and expected.unit:
            failure = (
                f"is in {found.unit}, the reference in {expected.unit}, and these are not known to "
                "be alike; correct a header, or give the unit in a column mapping"
            )
            results.append(SignalResult(name, expected.unit, tolerance, failure))
            continue
        values = found.values if size in (None, 1) else found.values.astype(np.float64) * size
        curves = Curves(reference.time_s, expected, trace.time_s, values, tolerances.time_s)
        results.append(_judge(name, curves, tolerance))
    if any(
        x.excess and tolerances.stated(x.name, x.unit, reference.signals) is None for x in results
    ):
        notes.append("signals that are not in Hz or MW have a tight default; give them a tolerance")
    return Comparison(tuple(results), tuple(problems), tuple(notes))


def _judge(name: str, curves: Curves, tolerance: float) -> SignalResult:
    unit = curves.reference.unit
    for side, time_s, values in (
        ("reference", curves.reference_s, curves.reference.values),
        ("trace", curves.trace_s, curves.trace),
    ):
        if (bad := ~np.isfinite(values)).any():
            at_s = float(time_s[np.argmax(bad)])
            failure = (
                f"the {side} is NaN, infinite or empty in {bad.sum():,} of {len(bad):,} rows, "
                f"first at t = {at_s:g} s"
            )
            drawn = curves if side == "trace" else None
            return SignalResult(name, unit, tolerance, failure, at_s, _curves=drawn)
    time_s, values = curves.samples()
    if not len(time_s):
        return SignalResult(name, unit, tolerance, "has no row within the reference's time")
    distance = np.abs(curves.offset(time_s, values)) - curves.slack(time_s)
    difference = max(float(distance.max()), 0.0)
    doubtful = distance > tolerance  # the rest is inside whatever the time tolerance is
    time_s, values = time_s[doubtful], values[doubtful]
    if doubtful.any():
        lower, upper = curves.edges(time_s, tolerance)
        excess = np.maximum(lower - values, values - upper)
        if (outside := excess > 1e-9 * tolerance).any():
            first, worst = np.argmax(outside), np.argmax(excess)
            failure = (
                f"leaves the funnel at t = {time_s[first]:g} s; the excess is up to "
                f"{amount(excess[worst], unit)} at t = {time_s[worst]:g} s "
                f"(tolerance {amount(tolerance, unit)})"
            )
            at_s, most = float(time_s[first]), float(excess[worst])
            return SignalResult(name, unit, tolerance, failure, at_s, most, difference, curves)
    return SignalResult(name, unit, tolerance, difference=difference, _curves=curves)


def _distance(time_s: Array, rows_s: Array) -> Array:
    """Return the distance from each time to the nearest of the rising `rows_s`."""
    after = np.minimum(np.searchsorted(rows_s, time_s), len(rows_s) - 1)
    before = np.maximum(after - 1, 0)
    return np.asarray(np.abs(rows_s[[before, after]] - time_s).min(axis=0))
