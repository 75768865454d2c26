"""Saying so when a deployed controller's inputs are of no use to it."""

from ddfc_fmi.control.law.guard import Log
from ddfc_fmi.control.law.screen import BRIDGE_S, POSSIBLE_MW, POSSIBLE_SHARE
from ddfc_fmi.errors import InputError

_WHOLE_SHARE = 0.05  # of the nominal frequency: beyond any excursion that a grid survives


class InputWatch:
    """Watches one meter. The law bridges a bad sample, and rests while they stay bad.

    A whole frequency is refused if the meter has never given a deviation, since it is then wired
    wrongly. Whatever else stays impossible is logged, because a working meter may come back.
    """

    def __init__(self, name: str, sample_s: float, nominal_hz: float, log: Log) -> None:
        self._nominal_hz, self._log, self._lines = nominal_hz, log, _lines(name)
        self._longest_gap = max(round(BRIDGE_S / sample_s), 2) + 1
        self._gap, self._is_first, self._has_worked = 0, True, False

    def update(self, df_hz: float, tie_mw: float) -> None:
        """Take a sample."""
        if abs(df_hz) <= POSSIBLE_SHARE * self._nominal_hz and abs(tie_mw) <= POSSIBLE_MW:
            self._gap = 0
            self._has_worked = self._has_worked or df_hz != 0  # 0 may be an input's start value
        else:
            self._gap = min(self._gap + 1, self._longest_gap + 1)
            is_whole = abs(df_hz / self._nominal_hz - 1) < _WHOLE_SHARE
            lasts = self._is_first or self._gap >= self._longest_gap
            if is_whole and lasts and not self._has_worked:
                raise InputError(self._lines[0])
            if self._gap == self._longest_gap:
                self._log(self._lines[1])
        self._is_first = False


def _lines(name: str) -> tuple[str, str]:
    return (
        f"df_hz of {name} is the whole frequency; give its deviation from nominal",
        f"the inputs of {name} have been lost or impossible for {BRIDGE_S:g} s, so its power goes "
        "to zero until they return; df_hz is a deviation from nominal, in Hz",
    )
