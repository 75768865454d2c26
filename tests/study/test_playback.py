"""A probing record that continues a shorter one, or repeats a period that is known."""

import numpy as np
import pandas as pd
import pytest

import ddfc_fmi
from ddfc_fmi.plant import Plant, fmu_for
from ddfc_fmi.study.probing.player import Player
from ddfc_fmi.study.progress import silent
from ddfc_fmi.study.scenario.channel import Stream
from ddfc_fmi.study.scenario.schema import load_scenario

MODEL = """
model Isle
  parameter Real inertia = 200, creep = 0 "MW for each second";
  input Real u;
  output Real f(start = 0, fixed = true);
equation
  inertia * der(f) = u + creep * time - 100 * f;
end Isle;
"""
MAP = """
modelica = "Isle.mo"
nominal_hz = 50
areas.isle.frequency = { variable = "f", unit = "Hz" }
ibrs.bess = { area = "isle", setpoint = { variable = "u", unit = "MW" }, min_mw = -70, max_mw = 70 }
"""
NOISE_HZ = 1e-3
SCENARIO = f"""
grid = "isle.toml"
recipe = "field"
channel.frequency_noise_hz = {NOISE_HZ}
probing.duration_s = 600
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("isle")
    for name, text in {"Isle.mo": MODEL, "isle.toml": MAP, "s.toml": SCENARIO}.items():
        (folder / name).write_text(text)
    return folder / "s.toml"


@pytest.fixture
def reached_s(monkeypatch):
    """The last time of each stretch that a plant plays."""
    ends_s, play = [], Plant.play

    def noting(plant, times_s, *rest):
        ends_s.append(times_s[-1])
        return play(plant, times_s, *rest)

    monkeypatch.setattr(Plant, "play", noting)
    return ends_s


@pytest.mark.parametrize(
    ("parameters", "first_s", "last_s"),
    [
        ({}, 80, 120),
        ({"inertia": 8000}, 160, 590),  # its start fades over 80 s
        ({"creep": 4e-4}, 560, 600),  # each period is within the noise of the last; the end is not
    ],
)
def test_a_period_is_reused_only_once_the_answer_repeats(
    study, reached_s, parameters, first_s, last_s
):
    settings = {f"parameters.{name}": value for name, value in parameters.items()}
    whole = ddfc_fmi.collect(study, settings=settings)
    assert reached_s[-1] == 600
    reused = ddfc_fmi.collect(study, settings=settings | {"probing.reuse_periods": True})
    assert first_s <= reached_s[-1] <= last_s
    pd.testing.assert_frame_equal(reused, whole, atol=NOISE_HZ / 4, rtol=0)


def test_a_longer_record_goes_on_from_a_shorter_one_and_is_the_same(study, monkeypatch):
    scenario, grid = load_scenario(study)
    setpoints_mw = np.random.default_rng(0).normal(size=(300, 1))
    starts, initialize = [], Plant.initialize
    monkeypatch.setattr(Plant, "initialize", lambda plant: starts.append(1) or initialize(plant))
    with Player(scenario, grid, fmu_for(grid), silent) as player:
        player.play(setpoints_mw[:100], Stream.RECORD)
        continued = player.play(setpoints_mw, Stream.RECORD).record
        assert len(starts) == 1
        player.play(2 * setpoints_mw[:100], Stream.RECORD)
        afresh = player.play(setpoints_mw, Stream.RECORD).record
    assert len(starts) == 3
    pd.testing.assert_frame_equal(continued, afresh, check_exact=True)
