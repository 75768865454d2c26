"""A guard that lowers a gain while the frequency keeps swinging, and later restores it."""

from collections.abc import Callable

from ddfc_fmi.control.arrays import lag_gain

Log = Callable[[str], None]
"""Takes a line for the operator. An export turns each call into a line of the simulator's log."""

_MEAN_S = 0.5  # the swing is what moves faster than this; an event's own fall is slower
_LEAST_HZ = 0.008  # half the usual settling band: a smaller swing does no harm
_NOISE_DEVIATIONS = 4.0  # noise alone then hardly ever passes for a swing
_LONGEST_HALF_S = 2.5  # half a period at 0.2 Hz, the slowest inter-area mode
_UNDAMPED = 0.9  # of the peak a period before; a swing that keeps less has 2 % damping or more
_HALF_SWINGS = 6  # two after an event have no earlier peak, and a fault's clearing adds two
_LEAST_SHARE = 1 / 32
_CALM_S = 30.0  # long enough for the swing to have died, and not merely dipped
_RECOVERY_S = 60.0  # so slow that a swing which returns is caught while it is small


class Guard:
    """Halves `share` after several swings of the frequency in a row that do not shrink.

    Args:
        sample_s: The period at which `update` is called.
        noise_hz: The standard deviation of the meter's noise.
        log: Is told of each halving, and of the recovery.
        messages: The two lines for that.
    """

    def __init__(
        self, sample_s: float, noise_hz: float, log: Log, messages: tuple[str, str]
    ) -> None:
        self._gain, self._log, self._messages = lag_gain(_MEAN_S, sample_s), log, messages
        self._least_hz = max(_LEAST_HZ, _NOISE_DEVIATIONS * noise_hz)
        self._sample_s = sample_s
        self.share = self._side = 1.0
        self._mean_hz = self._peak_hz = self._last_peak_hz = self._earlier_peak_hz = 0.0
        self._since_s, self._count = _CALM_S, 0

    def update(self, df_hz: float) -> float:
        """Take a sample, and return the share of the gain that may be used."""
        self._mean_hz += self._gain * (df_hz - self._mean_hz)
        swing_hz = self._side * (df_hz - self._mean_hz)
        if swing_hz < -self._least_hz:
            self._turn(-swing_hz)
        elif self._since_s < _CALM_S:
            self._since_s += self._sample_s
            if swing_hz > self._peak_hz:
                self._peak_hz = swing_hz
        elif self.share < 1:
            self.share = min(self.share + self._sample_s / _RECOVERY_S, 1.0)
            if self.share >= 1:
                self._log(self._messages[1])
        return self.share

    def _turn(self, swing_hz: float) -> None:
        """End a half swing."""
        if self._since_s > _LONGEST_HALF_S:
            self._count, self._peak_hz, self._last_peak_hz = 0, 0.0, 0.0
        elif self._peak_hz >= _UNDAMPED * self._earlier_peak_hz:
            self._count += 1
        else:
            self._count = 0
        self._earlier_peak_hz, self._last_peak_hz = self._last_peak_hz, self._peak_hz
        self._side, self._peak_hz, self._since_s = -self._side, swing_hz, 0.0
        if self._count >= _HALF_SWINGS:
            self._count = 0
            if self.share > _LEAST_SHARE:
                self.share = max(self.share / 2, _LEAST_SHARE)
                self._log(self._messages[0])
