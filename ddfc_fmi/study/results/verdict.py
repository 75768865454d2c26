"""How a controller's run ended, in a word and a sentence."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ddfc_fmi.errors import Fault, RunError
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.results import swings
from ddfc_fmi.study.results.scores import effect_hz, final_window
from ddfc_fmi.study.scenario.schema import Scenario

_RUNAWAY_SHARE = 0.05  # of the nominal frequency: generators' own relays trip them beyond this

Status = Literal[
    "settled",
    "unsettled",
    "ringing",
    "chattering",
    "swinging",
    "out-of-step",
    "unstable",
    "incomplete",
]


@dataclass(frozen=True)
class Verdict:
    """How one controller's run ended. `cause` is a clause that says why."""

    status: Status
    cause: str

    @property
    def unstable(self) -> bool:
        """Tell whether the loop failed, as opposed to being slow or being stopped."""
        return self.status in ("chattering", "swinging", "out-of-step", "unstable")

    @property
    def alarming(self) -> bool:
        """Tell whether the user is to be warned."""
        return self.unstable or self.status == "ringing"


def of_stopped(trace: pd.DataFrame | None, error: RunError, grid: GridMap) -> Verdict:
    """Judge a run that ended early."""
    if trace is not None and len(trace) > 1 and (slipped := _out_of_step(trace, grid)):
        return slipped
    cause = f"it stopped {str(error).splitlines()[0]}"
    return Verdict("unstable" if error.fault is Fault.UNSTABLE else "incomplete", cause)


def of_finished(
    trace: pd.DataFrame, settling_s: float, scenario: Scenario, grid: GridMap
) -> Verdict:
    """Judge a run that reached its end; `settling_s` is its score."""
    if slipped := _out_of_step(trace, grid):
        return slipped
    if (off_hz := np.abs(effect_hz(trace)[-1]).max()) > _RUNAWAY_SHARE * grid.nominal_hz:
        return Verdict("unstable", f"the frequency has run away, and ends {off_hz:.1f} Hz off")
    band_hz, tone = scenario.settling_band_hz, swings.late_tone(trace, scenario, grid)
    if tone and tone.lasts(band_hz):
        return Verdict("swinging", f"{_swing(tone)}, and does not calm")
    if swing_hz := swings.lasting_swing_hz(trace, scenario):
        cause = f"the frequency swings by {1e3 * swing_hz:.0f} mHz each way, and does not calm"
        return Verdict("swinging", cause)
    if found := swings.chatter(trace, scenario, grid):
        cause = f"the set-points of {found[0]} cross half of their range {found[1]} times"
        return Verdict("chattering", cause)
    if not math.isnan(settling_s):
        cause = f"every area is within {1e3 * band_hz:g} mHz after {settling_s:.1f} s"
        if not swings.quarter_s(trace, scenario):
            cause += ", but the run is too short to show a slowly growing swing"
        return Verdict("settled", cause)
    if tone and tone.amplitudes_hz[-1] > band_hz / 2:
        return Verdict("ringing", f"{_swing(tone)} at the end, and calms only slowly")
    off_mhz = 1e3 * np.abs(effect_hz(trace)[final_window(trace)]).max()
    cause = f"the frequency ends up to {off_mhz:.1f} mHz off, and the band is {1e3 * band_hz:g} mHz"
    return Verdict("unsettled", cause)


def _swing(tone: swings.Tone) -> str:
    size_mhz = 1e3 * tone.amplitudes_hz[-1]
    size = f"{size_mhz:.0f}" if size_mhz >= 10 else f"{size_mhz:.2g}"
    return f"the frequency swings by {size} mHz each way at {tone.hz:.2f} Hz in {tone.area}"


def _out_of_step(trace: pd.DataFrame, grid: GridMap) -> Verdict | None:
    if not (found := swings.slip(trace, grid)):
        return None
    ahead, behind, time_s = found
    cause = f"synchronism is lost: by {time_s:g} s, {ahead} is a whole turn ahead of {behind}"
    return Verdict("out-of-step", cause)
