"""Screening an area's measurements: bad samples are bridged, and an outage fades its request."""

from typing import Any

from ddfc_fmi.control.arrays import lag_gain
from ddfc_fmi.control.law.estimator import Estimator

BRIDGE_S = 1.0  # a straight line over a longer gap would miss a swing, so that is an outage
FADE_S = 10.0  # slow enough for governors to take over from a request that is given up
RETURN_S = 2.0  # a few delays, so that the meters' return is not a step
POSSIBLE_SHARE = 0.2  # of the nominal frequency; no machine stays connected beyond it
POSSIBLE_MW = 1e7  # more than all the world's generation
_RESOLUTION_HZ, _RESOLUTION_MW = 1e-4, 0.01  # finer than a PMU reports; such a step is never odd
_STILL_SHARE = 0.01  # of the resolution: a smaller step is a value that was held
_NOISE_S = 10.0  # long against an event, so that one event hardly raises the noise
_NOISE_STEPS = 4.0  # times the mean step, which is 3.2 standard deviations
_PEAK_S = 0.5  # half a period of a swing, whose next steps are like its last
_PEAK_STEPS = 1.5  # a swing's steps grow by less than this from one sample to the next
# An event's inertial power over its step of the tie flow. A bus frequency spikes at first.
_LEAST_RATIO, _MOST_RATIO = 1 / 8, 16.0
_CONFIRMS = 3.0  # a step of more times the doubted one is a new surprise
_LEARNING_SAMPLES = 8  # with fewer, the noise is too roughly known to judge by
_SAG_SHARE = 0.85  # the trip of a large unit may take a tenth of the voltage
_VOLTAGE_S = 2.0  # long against a fault, and short against a lasting sag
_AFTER_FAULT_S = 1.0  # the first swing after clearing looks like an imbalance too


class _Steps:
    """Learns how far one signal moves in a sample: its noise, and its latest large steps."""

    def __init__(self, resolution: float, sample_s: float) -> None:
        self._resolution = resolution
        self._noise_gain = lag_gain(_NOISE_S, sample_s)
        self._peak_kept = 1 - lag_gain(_PEAK_S, sample_s)
        self._mean = self._peak = 0.0
        self.count = self._moves = 0
        self._usual = self.telling = resolution
        self._doubted = 0.0

    def is_odd(self, step: float) -> bool:
        """Tell whether a step is unusual, and does not confirm one that was doubted."""
        return step > max(self._usual, _CONFIRMS * self._doubted)

    def doubt(self, step: float) -> None:
        if step > self._usual:
            self._doubted = step

    def learn(self, step: float) -> None:
        self.count = min(self.count + 1, 1_000_000)
        # A value that is held or rounded tells nothing of the noise, and nor does an event.
        if step > _STILL_SHARE * self._resolution:
            self._moves = min(self._moves + 1, 1_000_000)
            noise = step if self.count <= _LEARNING_SAMPLES else min(step, self._noise_limit())
            self._mean += max(1 / self._moves, self._noise_gain) * (noise - self._mean)
        self._peak = max(step, self._peak_kept * self._peak)
        self.telling = max(self._noise_limit(), self._peak)
        self._usual = max(self.telling, _PEAK_STEPS * self._peak)
        self._doubted = 0.0

    def _noise_limit(self) -> float:
        return max(_NOISE_STEPS * self._mean, self._resolution)


class LoneSampleTest:
    """Doubts an unusual step of the frequency or the tie flow, unless the other bears it out.

    An event, in the area or beyond it, moves both at once, and in proportion. An unusual step of
    one alone is believed when the next sample shows it too.

    Args:
        sample_s: The sample period.
        inertia_mw_per_hz: The inertial power of a step of the frequency; 0 if it is not known.
    """

    def __init__(self, sample_s: float, inertia_mw_per_hz: float) -> None:
        self._frequency = _Steps(_RESOLUTION_HZ, sample_s)
        self._tie = _Steps(_RESOLUTION_MW, sample_s)
        self._inertia_mw_per_hz = inertia_mw_per_hz

    def believes(self, step_hz: float, step_mw: float) -> bool:
        """Judge the change for each sample since the last one that was believed."""
        frequency, tie = self._frequency, self._tie
        size_hz, size_mw = abs(step_hz), abs(step_mw)
        if frequency.is_odd(size_hz) or tie.is_odd(size_mw):
            inertial_mw = self._inertia_mw_per_hz * size_hz if self._inertia_mw_per_hz else size_mw
            borne_out = (
                size_hz > frequency.telling
                and size_mw > tie.telling
                and _LEAST_RATIO * size_mw <= inertial_mw <= _MOST_RATIO * size_mw
                and tie.count >= _LEARNING_SAMPLES
            )
            if not borne_out:
                frequency.doubt(size_hz)
                tie.doubt(size_mw)
                return False
        frequency.learn(size_hz)
        tie.learn(size_mw)
        return True


class FaultWatch:
    """Tells a fault, and the moments after it, by a sag of the voltage below its recent level."""

    def __init__(self, sample_s: float) -> None:
        self._gain = lag_gain(_VOLTAGE_S, sample_s)
        self._hold_samples = round(_AFTER_FAULT_S / sample_s) + 1
        self._level_pu, self._hold_for = 0.0, 0

    def update(self, voltage_pu: float) -> bool:
        """Take a voltage, NaN if there is none, and tell whether to hold."""
        self._hold_for = max(self._hold_for - 1, 0)
        if 0 <= voltage_pu < 2:
            if voltage_pu < _SAG_SHARE * self._level_pu:
                self._hold_for = self._hold_samples
            self._level_pu += (self._gain if self._level_pu else 1) * (voltage_pu - self._level_pu)
        return self._hold_for > 0


class Screen:
    """Stands between an area's meters and its estimator.

    Through a gap the request is held, and afterwards the estimator is stepped along a straight
    line across it. In an outage the request fades to nothing. When the meters return, what changed
    meanwhile is blended in, and only then does the request come back.

    Args:
        estimator: The area's estimator.
        sample_s: The sample period.
        nominal_hz: The grid's frequency, which says what is impossible.
        strict: Also bridge a lone sample that is possible but unusual.
        reads_voltage: Set the estimator's `holding` through a fault.
    """

    def __init__(
        self,
        estimator: Estimator,
        sample_s: float,
        nominal_hz: float,
        *,
        strict: bool,
        reads_voltage: bool = False,
    ) -> None:
        self._update = estimator.update
        self._held: Any = estimator if reads_voltage else None
        self._faults = FaultWatch(sample_s)
        uptake = getattr(estimator, "uptake", None)
        inertia_mw_per_hz = uptake.inertia_mw_per_hz if uptake else 0.0
        self._test = LoneSampleTest(sample_s, inertia_mw_per_hz) if strict else None
        self._possible_hz = POSSIBLE_SHARE * nominal_hz
        self._longest_gap = max(round(BRIDGE_S / sample_s), 2)
        self._fade_step, self._return_step = sample_s / FADE_S, sample_s / RETURN_S
        self._gap, self._gap_ibr_mw = 0, 0.0
        self.last_hz = self.last_tie_mw = self._fed_hz = self._fed_mw = 0.0
        self._blend = self._offset_hz = self._offset_mw = 0.0
        self._estimate_mw, self._share = 0.0, 1.0

    def update(self, ibr_mw: float, df_hz: float, tie_mw: float, voltage_pu: float) -> float:
        """Advance one sample and return the area's request in MW. A lost value is NaN.

        `ibr_mw` is the sum of the set-points that were held while the others were measured.
        """
        if self._held:
            self._held.holding = self._faults.update(voltage_pu)
        span = self._gap + 1
        step_hz, step_mw = (df_hz - self.last_hz) / span, (tie_mw - self.last_tie_mw) / span
        possible = abs(df_hz) <= self._possible_hz and abs(tie_mw) <= POSSIBLE_MW
        if not possible or (self._test and not self._test.believes(step_hz, step_mw)):
            if self._gap <= self._longest_gap:
                self._gap, self._gap_ibr_mw = span, self._gap_ibr_mw + ibr_mw
            else:
                self._share = max(self._share - self._fade_step, 0.0)
            return self._share * self._estimate_mw
        if self._gap > self._longest_gap:
            self._blend, self._offset_hz = 1.0, df_hz - self._fed_hz
            self._offset_mw = ibr_mw - tie_mw - self._fed_mw
            self._feed(ibr_mw - tie_mw, df_hz)
        else:
            for missed in range(1, span):
                mean_tie_mw = self.last_tie_mw + (missed - 0.5) * step_mw
                net_mw = self._gap_ibr_mw / self._gap - mean_tie_mw
                self._feed(net_mw, self.last_hz + missed * step_hz)
            self._feed(ibr_mw - (tie_mw - step_mw / 2), df_hz)
        self._gap, self._gap_ibr_mw, self.last_hz, self.last_tie_mw = 0, 0.0, df_hz, tie_mw
        return self._share * self._estimate_mw

    def is_silent(self) -> bool:
        """Tell whether the meters are out, so that `last_hz` and `last_tie_mw` are stale."""
        return self._gap > self._longest_gap

    def _feed(self, net_injection_mw: float, df_hz: float) -> None:
        if self._blend:
            net_injection_mw -= self._blend * self._offset_mw
            df_hz -= self._blend * self._offset_hz
            self._blend = max(self._blend - self._return_step, 0.0)
        elif self._share < 1:
            self._share = min(self._share + self._return_step, 1.0)
        self._fed_mw, self._fed_hz = net_injection_mw, df_hz
        self._estimate_mw = self._update(net_injection_mw, df_hz)
