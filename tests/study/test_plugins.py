"""A plug-in that says what it can do gets all that a built-in controller does."""

import sys
from importlib.metadata import EntryPoint

import numpy as np
import pytest

import ddfc_fmi
from ddfc_fmi.study.controllers import plugins
from ddfc_fmi.study.controllers.table import looks
from tests.deploy.support import Stepped, rough_samples, setpoints

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")

SOURCE = """
import math


class Twin:
    "data-inverse with no jump, written again."

    ddfc_traits = {"needs": "design", "reads_voltage": True, "linear": True, "colour": "#123456"}
    gain = 0.1

    def __init__(self, area):
        self.k, self.dt, self.holding = area.response, area.sample_s, False
        self.steps = [1 - math.exp(-self.dt / lag_s) for lag_s in self.k.lags_s]
        self.lagged = [0.0 for _ in self.steps]
        self.last = self.half = self.whole = 0.0

    def update(self, net_injection_mw, df_hz):
        taken = self.k.inertia_mws_per_hz * (df_hz - self.last) / self.dt
        taken += self.k.damping_mw_per_hz * df_hz
        for k, weight in enumerate(self.k.lag_weights_mw_per_hz):
            self.lagged[k] += self.steps[k] * (df_hz - self.lagged[k])
            taken += weight * self.lagged[k]
        self.last = df_hz
        if not self.holding:
            self.half += self.gain * (net_injection_mw - taken - self.half)
            self.whole += self.gain * (self.half - self.whole)
        return self.whole


class Rash(Twin):
    gain = 1.0


class Strays(Twin):
    def update(self, net_injection_mw, df_hz):
        return math.tanh(df_hz)


class Misspelt(Twin):
    ddfc_traits = {"color": "#123456"}
"""
AS_INVERSE = {"design.inverse_gain": 0.1, "design.jump_mw": 1e9, "duration_s": 10}


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    (tmp_path / "their_package.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "their_package", raising=False)
    entries = {
        name.lower(): EntryPoint(name.lower(), f"their_package:{name}", plugins.ENTRY_POINT_GROUP)
        for name in ("Twin", "Rash", "Strays", "Misspelt")
    }
    monkeypatch.setattr(plugins, "entries", lambda: entries)


def test_it_gets_a_margin_a_colour_a_replay_and_an_export(tmp_path):
    result = ddfc_fmi.run("demo", controllers=["data-inverse", "twin", "rash"], settings=AS_INVERSE)
    assert result._margins["twin"] == pytest.approx(result.design.loop.inverse_margin, abs=1e-3)
    assert [line[:34] for line in result.warnings if "margin of only" in line] == [
        "rash has a measured margin of only"
    ]
    assert looks(["twin"])["twin"].colour == "#123456"

    record = result.traces["data-inverse"].filter(regex="time|df_hz|tie_mw|setpoint")
    replayed = ddfc_fmi.replay(
        record, result.design, "three-area", controllers=["twin", "data-inverse"]
    )
    assert replayed["area2.twin_estimate_mw"].max() > 50
    np.testing.assert_allclose(
        replayed["area2.twin_estimate_mw"], replayed["area2.inverse_estimate_mw"], atol=1e-6
    )

    given, samples = (result.design, "three-area"), list(rough_samples(200))
    fmu = ddfc_fmi.export_controller(*given, controller="twin", out=tmp_path / "twin.fmu")
    wanted = setpoints(ddfc_fmi.Controller(*given, controller="twin"), samples)
    assert np.abs(setpoints(Stepped(fmu).start(), samples) - wanted).max() < 1e-6
    with pytest.raises(
        ddfc_fmi.InputError, match=r'"strays" cannot be translated.*in update of their'
    ):
        ddfc_fmi.export_controller(*given, controller="strays", out=tmp_path / "strays.fmu")


def test_it_is_told_of_a_fault():
    traces = ddfc_fmi.run("fault", controllers=["data-inverse", "twin"], settings=AS_INVERSE).traces
    blind, held = (x["area2.estimate_mw"][24:35] for x in traces.values())
    assert np.ptp(blind) > 1
    assert np.ptp(held) == 0


def test_a_misspelt_trait_is_named():
    with pytest.raises(ddfc_fmi.InputError, match=r'"misspelt".*ddfc_traits: color.*colour'):
        ddfc_fmi.run("demo", controllers="misspelt")
