"""From one area's record to its two estimators, with the evidence for trusting them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ddfc_fmi.control.arrays import Array, ComplexArray, lag, lag_gain, lag_response
from ddfc_fmi.control.fit.confidence import Confidence
from ddfc_fmi.control.fit.hankel import Predictor, dc_gain, excitation_order, fit_predictor
from ddfc_fmi.control.fit.response import Response, ResponseFit, Segment, fit_response
from ddfc_fmi.control.law.lowgain import LowGainEstimator
from ddfc_fmi.control.law.restore import FASTEST_RESTORE_S
from ddfc_fmi.control.margins.tuning import DEFAULT_MARGIN, Margins, highest_gain
from ddfc_fmi.errors import InputError

SHORTEST_SEGMENT_S = 4.0
MOST_ORDER = 50
FIT_BAND = 1.5  # times the top of the probed band
_JUMP_DEVIATIONS = 6
_SURPRISE_S = 0.5  # by which an estimate trails the wander
_LONGER_OR_HARDER = "probe for longer or with a larger amplitude"

Experiment = Literal["multisine", "periodic", "events"]
"""What moved an area's frequency. Probing that is not periodic counts as a multisine."""


@dataclass(frozen=True)
class Evidence:
    """What the record says about a design's worth."""

    samples: int
    excitation_order: int
    """The order up to which the net injection is persistently exciting, up to `MOST_ORDER`."""
    singular_values: tuple[float, ...]
    rank: int
    held_out_fit: float
    uncertainty: float
    inertia_mws_per_hz: float

    def __post_init__(self) -> None:
        if not 1 <= self.rank <= len(self.singular_values) or self.singular_values[0] <= 0:
            raise ValueError("the rank must count singular values above zero")


@dataclass(frozen=True)
class AreaDesign:
    """One area's predictor, response and gains. Predictor weights are oldest first."""

    power_weights_hz_per_mw: tuple[float, ...]
    frequency_weights: tuple[float, ...]
    dc_gain_hz_per_mw: float
    gain: float
    response: Response
    inverse_gain: float
    jump_mw: float
    evidence: Evidence
    confidence: Confidence | None = None
    """None in a design of format version 1."""
    fit: Literal["plain", "field"] = "plain"
    bias_mw_per_hz: float | None = None
    """The stated bias, where it raised the steady response."""
    experiment: Experiment = "multisine"
    restore_s: float = FASTEST_RESTORE_S
    """Each of the two lags of the layered scheme's estimator."""

    def __post_init__(self) -> None:
        if not 0 < len(self.frequency_weights) == len(self.power_weights_hz_per_mw):
            raise ValueError("the predictor needs as many power weights as frequency weights")
        if (
            min(self.dc_gain_hz_per_mw, self.gain, self.inverse_gain, self.jump_mw, self.restore_s)
            <= 0
        ):
            raise ValueError("the gains, jump_mw and restore_s must be above zero")

    @property
    def history(self) -> int:
        """The paper's T_ini."""
        return len(self.frequency_weights)

    def low_gain_estimator(self) -> LowGainEstimator:
        """Return the paper's estimator, at rest."""
        gain_mw_per_hz = self.gain / self.dc_gain_hz_per_mw
        return LowGainEstimator(
            self.power_weights_hz_per_mw, self.frequency_weights, gain_mw_per_hz
        )

    def low_gain_filters(self, gain: float, z: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Return `a` and `b` of the paper's estimator with this gain, as `d = a v - b f`."""
        back, gain_mw_per_hz = 1 / z, gain / self.dc_gain_hz_per_mw
        predictor = np.polyval(self.power_weights_hz_per_mw, back)
        predictor /= 1 - back * np.polyval(self.frequency_weights, back)
        b = gain_mw_per_hz / (1 - back + gain_mw_per_hz * predictor * back)
        return np.asarray(b * predictor), np.asarray(b)

    def margin(self, sample_s: float, band_hz: float) -> float:
        """Return the low-gain estimator's margin; zero if its own loop is unstable."""
        power = np.array(self.power_weights_hz_per_mw) / self.dc_gain_hz_per_mw
        frequency = np.array(self.frequency_weights)
        poles = np.convolve([1, -1], np.append(1, -frequency[::-1]))
        poles[1:-1] += self.gain * power[::-1]
        if np.abs(np.roots(poles)).max() >= 1:
            return 0.0
        margins = Margins(self.response, sample_s, band_hz)
        return max(_low_gain_margin(margins, self.gain * _unit_loop(power, frequency, margins)), 0)

    def inverse_margin(self, sample_s: float, band_hz: float) -> float:
        """Return the inverse estimator's margin."""
        return max(_inverse_margin(Margins(self.response, sample_s, band_hz), self.inverse_gain), 0)


def design_area(
    segments: Sequence[Segment],
    sample_s: float,
    band_hz: float,
    *,
    history: int | None = None,
    gain: float | None = None,
    inverse_gain: float | None = None,
    jump_mw: float | None = None,
    margin: float = DEFAULT_MARGIN,
    reconcile: bool = True,
    rank: int | None = None,
    fitted: ResponseFit | None = None,
    live: bool = False,
    bias_mw_per_hz: float | None = None,
) -> AreaDesign:
    """Design both estimators, choosing from the data whatever is None.

    Args:
        segments: The area's record.
        sample_s: Its sample period, and the controller's.
        band_hz: The top of the band that was probed.
        history: The paper's T_ini.
        gain: The paper's epsilon.
        inverse_gain: The inverse estimator's filter gain.
        jump_mw: The surprise that opens the inverse estimator's filter.
        margin: The stability margin for which gains are chosen.
        reconcile: Replace the measured power with the fitted one before building the predictor.
        rank: Keep this many singular values of the unscaled data, as the paper does.
        fitted: The response, if it is not to come from the plain fit of `segments`.
        live: `fitted` is a field fit, and the record may hold wander and events.
        bias_mw_per_hz: A floor for the steady response.
    """
    longest = max(segments, key=lambda segment: len(segment.df_hz))
    if not np.ptp(longest.df_hz):
        raise InputError(f"the record is too flat: its frequency never moves; {_LONGER_OR_HARDER}")
    response, inertia, uncertainty, held_out_fit = fitted or fit_response(
        segments, sample_s, FIT_BAND * band_hz
    )
    if not uncertainty < 1:
        raise InputError(
            "the record is too flat: no response of power to frequency stands out from the "
            f"noise; {_LONGER_OR_HARDER}, and check that tie flows are export-positive"
        )
    order = excitation_order(longest.net_injection_mw[:2000], MOST_ORDER)
    reconciled = [response.reconcile(segment.df_hz, sample_s) for segment in segments]
    jump_mw = jump_mw or (_live_jump_mw if live else _jump_mw)(segments, reconciled, sample_s)
    if reconcile and bias_mw_per_hz and bias_mw_per_hz > response.steady_mw_per_hz:
        response = response.at_least(bias_mw_per_hz)
        reconciled = [response.reconcile(segment.df_hz, sample_s) for segment in segments]
    else:
        bias_mw_per_hz = None
    if reconcile:
        segments = reconciled
    records = [(net_mw, df_hz[:-1]) for net_mw, df_hz in segments]
    history = history or _shortest_history(records, response, reconcile)
    predictor = fit_predictor(records, history, rank=rank, feedthrough=not reconcile)
    if order < min(history + 1, MOST_ORDER):
        raise InputError(
            f"the record is too flat: it is persistently exciting of order {order}, and a history "
            f"of {history} needs {history + 1}; probe with more tones, or lower design.history"
        )
    gain_hz_per_mw = _checked_gain(predictor, records, reconcile and rank is None)
    power, frequency = predictor.past_inputs.ravel(), predictor.past_outputs.ravel()
    samples = sum(len(segment.df_hz) for segment in segments)
    values = tuple(predictor.singular_values.tolist())
    evidence = Evidence(samples, order, values, predictor.rank, held_out_fit, uncertainty, inertia)
    weights = tuple(power.tolist()), tuple(frequency.tolist())
    design = AreaDesign(*weights, gain_hz_per_mw, 1.0, response, 1.0, jump_mw, evidence)
    design = replace(design, fit="field" if live else "plain", bias_mw_per_hz=bias_mw_per_hz)
    design = retuned(design, sample_s, band_hz, margin)
    return replace(
        design, gain=gain or design.gain, inverse_gain=inverse_gain or design.inverse_gain
    )


def retuned(design: AreaDesign, sample_s: float, band_hz: float, margin: float) -> AreaDesign:
    """Return the design with the highest gains that keep `margin`."""
    margins = Margins(design.response, sample_s, band_hz)
    power = np.array(design.power_weights_hz_per_mw) / design.dc_gain_hz_per_mw
    loop = _unit_loop(power, np.array(design.frequency_weights), margins)
    return replace(
        design,
        gain=highest_gain(lambda gain: _low_gain_margin(margins, gain * loop), margin, high=10.0),
        inverse_gain=highest_gain(lambda gain: _inverse_margin(margins, gain), margin, low=1e-4),
    )


def _jump_mw(measured: Sequence[Segment], reconciled: Sequence[Segment], _: float) -> float:
    """Return a surprise that neither the record's noise nor its probing comes near."""
    pairs = list(zip(measured, reconciled, strict=True))
    # Differences leave out offsets, and the slow misfit of a stretch that does not start at rest.
    steps_mw = np.concatenate([np.diff(a.net_injection_mw - b.net_injection_mw) for a, b in pairs])
    probing_mw = max(np.ptp(segment.net_injection_mw) for segment in reconciled)
    return float(max(_JUMP_DEVIATIONS * steps_mw.std(), probing_mw / 2))


def _live_jump_mw(
    measured: Sequence[Segment], reconciled: Sequence[Segment], sample_s: float
) -> float:
    """Return a surprise that noise and wander do not come near, whatever events there were."""
    pairs = list(zip(measured, reconciled, strict=True))
    misfits_mw = [a.net_injection_mw - b.net_injection_mw for a, b in pairs]
    steps_mw = np.concatenate([np.diff(misfit) for misfit in misfits_mw])
    gain = lag_gain(_SURPRISE_S, sample_s)
    drifts_mw = np.concatenate([m - m[0] - lag(m - m[0], gain) for m in misfits_mw])
    deviation_mw = max(np.median(np.abs(steps_mw)), np.median(np.abs(drifts_mw))) / 0.6745
    moved_mw = max(np.ptp(segment.net_injection_mw) for segment in reconciled)
    return float(max(_JUMP_DEVIATIONS * deviation_mw, moved_mw / 10))


def _shortest_history(
    records: Sequence[tuple[Array, Array]], response: Response, reconciled: bool
) -> int:
    """Return the order of a reconciled record, or the best history of a raw one by Schwarz."""
    if reconciled:
        return 1 + len(response.lags_s)
    longest = max(min(20, max(len(df_hz) for _, df_hz in records) // 5), 1)
    scores = {}
    for history in range(1, longest + 1):
        predictor = fit_predictor(records, history, feedthrough=False)
        errors = np.concatenate(
            [
                df_hz[longest:]
                - np.correlate(net_mw[longest - history : -1], predictor.past_inputs.ravel())
                - np.correlate(df_hz[longest - history : -1], predictor.past_outputs.ravel())
                for net_mw, df_hz in records
                if len(df_hz) > longest
            ]
        )
        misfit = np.log(errors @ errors + 1e-24 * sum(df_hz @ df_hz for _, df_hz in records))
        scores[history] = len(errors) * misfit + 2 * history * np.log(len(errors))
    return min(scores, key=scores.__getitem__)


def _checked_gain(
    predictor: Predictor, records: Sequence[tuple[Array, Array]], exact: bool
) -> float:
    """Return the lemma's DC gain, having checked that the predictor can be used with it."""
    remedy = _LONGER_OR_HARDER if exact else "use the default recipe, which reconciles the record"
    if (radius := predictor.spectral_radius()) >= 1:
        raise InputError(
            f"the predictor is unstable (a pole of magnitude {radius:.4f}); {remedy}, or try "
            "another history"
        )
    gain_hz_per_mw = dc_gain(records, predictor.history).item()
    if gain_hz_per_mw <= 0:
        raise InputError(
            f"the record gives a DC gain of {gain_hz_per_mw:.3g} Hz/MW, as if more power lowered "
            f"the frequency; {remedy}"
        )
    steady_hz_per_mw = predictor.steady_gain().item()
    if exact and not np.isclose(steady_hz_per_mw, gain_hz_per_mw, rtol=0.05, atol=0):
        raise InputError(
            f"a history of {predictor.history} is too short for this record: the predictor settles "
            f"at {steady_hz_per_mw:.3g} Hz/MW but the DC gain is {gain_hz_per_mw:.3g}; leave out "
            "design.history, or raise it"
        )
    return gain_hz_per_mw


def _unit_loop(power: Array, frequency: Array, margins: Margins) -> ComplexArray:
    """Return the estimator's own loop gain for an epsilon of 1; `power` is over the DC gain."""
    delay = 1 / margins.z
    plant = delay * np.polyval(power, delay) / (1 - delay * np.polyval(frequency, delay))
    return np.asarray(plant / (1 - delay), dtype=np.complex128)


def _low_gain_margin(margins: Margins, loop: ComplexArray) -> float:
    return min(margins.of_loop(loop), margins.of_filter(loop / (1 + loop)))


def _inverse_margin(margins: Margins, gain: float) -> float:
    return margins.of_filter(lag_response(gain, margins.z) ** 2)
