"""Resampling keeps slow signals and their linear relations, and removes what would alias."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from ddfc_fmi.recordings.load_recordings import Layout, read_recordings
from ddfc_fmi.recordings.resample import Piece, decimated, usual_step_s

LAYOUT = Layout(60, None, ["a"], [], ["b"])


@pytest.mark.parametrize("rate", [25, 30, 50, 60, 120, 240])
def test_the_rate_is_found_behind_times_rounded_to_milliseconds(rate):
    time_s = np.round(0.0333 + np.arange(400) / rate, 3)
    assert usual_step_s(np.delete(time_s, [7, *range(100, 160)])) == pytest.approx(1 / rate, 1e-12)


@pytest.mark.parametrize("rate", [25, 30, 120])
def test_the_filter_passes_one_hertz_and_stops_what_would_alias(rate):
    time_s = np.arange(20 * rate) / rate
    waves = np.sin(2 * np.pi * np.outer(time_s, [0.3, 1, 5.5, 9.7, 11]) + 1)
    result = decimated(Piece(0, 1 / rate, waves), 0.1, np.zeros(5, dtype=bool))
    expected = np.sin(2 * np.pi * np.outer(result.time_s, [0.3, 1]) + 1)
    assert np.abs(result.values[5:-5, :2] - expected[5:-5]).max() < 0.002
    assert np.abs(result.values[5:-5, 2:]).max() < 0.003
    assert np.abs(result.values[:, 0] - expected[:, 0]).max() < 0.015


@pytest.mark.parametrize("rate", [30, 50, 120])
def test_a_pmu_record_gives_the_model_of_the_plant_at_the_control_period(tmp_path, rate):
    """The plant is a lag of 2 s and 0.01 Hz/MW, whose exact discrete form is known at any rate."""
    time_s = np.arange(40 * rate) / rate
    held_s = np.maximum(np.floor(time_s * 10 + 1e-9) / 10 - 2, 0)
    setpoint_mw = sum(np.sin(2 * np.pi * tone_hz * held_s) for tone_hz in (0.1, 0.27, 0.6))
    pole = np.exp(-1 / rate / 2)
    df_hz = lfilter([0, 0.01 * (1 - pole)], [1, -pole], setpoint_mw)
    hum_hz = 0.005 * np.sin(2 * np.pi * 10.3 * time_s)  # unfiltered, it would land on 0.3 Hz
    stamps = pd.Timestamp("2025-04-28 11:00") + pd.to_timedelta(time_s, "s").round("ms")
    field = {"Timestamp": stamps, "Frequency": 60 + df_hz + hum_hz, "b.setpoint": 5 + setpoint_mw}
    pd.DataFrame(field).to_csv(tmp_path / "pmu.csv", index=False)

    recordings = read_recordings(tmp_path / "pmu.csv", LAYOUT)
    assert recordings.sample_s == 0.1
    _, f, _, u = recordings.segments[0].to_numpy()[5:-5].T
    (a, b, _), *_ = np.linalg.lstsq(np.column_stack([f, u, np.ones_like(f)])[:-1], f[1:])
    assert -0.1 / np.log(a) == pytest.approx(2, rel=0.01)
    assert b / (1 - a) == pytest.approx(0.01, rel=0.01)


def test_uneven_rows_are_interpolated_and_reported(tmp_path):
    time_s = np.cumsum(np.random.default_rng(0).uniform(0.06, 0.14, 300))
    ramp = pd.DataFrame({"time": time_s, "a.df_hz": 1e-3 * time_s, "b.setpoint_mw": np.sin(time_s)})
    ramp.to_csv(tmp_path / "log.csv", index=False)
    recordings = read_recordings(tmp_path / "log.csv", LAYOUT)
    (segment,) = recordings.segments
    np.testing.assert_allclose(np.diff(segment["a.df_hz"]), 1e-3 * recordings.sample_s)
    assert "the times are uneven" in recordings.notes[0]
