"""data-layered outside a study: the FMU, the Python object, and the table of droops."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from fmpy.fmi1 import FMICallException

import ddfc_fmi
from ddfc_fmi import Controller, InputError, export_controller
from ddfc_fmi.plant import open_plant
from tests.deploy.support import RELEASED_DESIGN, Stepped, rough_samples

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
AREAS, IBRS = [f"area{k}" for k in (1, 2, 3)], [f"ibr{k}" for k in range(1, 7)]
LAYERED = {"controller": "data-layered"}
ZEROS = dict.fromkeys(AREAS, 0.0)


def eventful_steps():
    """Rough samples, then a split, a lasting swing, and a reconnection."""
    rng = np.random.default_rng(1)
    samples = list(rough_samples(300))
    for k in range(900):
        hz = [0, 0, -0.1] if k < 250 else np.full(3, 0.05 * math.sin(0.4 * k) * (k < 500))
        mw = np.array([-15, -15, 30]) * (k < 450) + rng.normal(0, 1, 3)
        samples.append([*(dict(zip(AREAS, x, strict=True)) for x in (hz, mw)), {}])
    for df_hz, tie_mw, voltage_pu in samples:
        for _ in range(5):
            own = np.repeat(list(df_hz.values()), 2) + rng.normal(0, 1e-3, 6)
            yield (
                df_hz,
                tie_mw,
                dict.fromkeys(AREAS, 1.0) | voltage_pu,
                dict(zip(IBRS, own, strict=True)),
            )


@pytest.mark.parametrize("settings", [{}, {"agc.relief": False, "local.delay_s": 0.04}], ids=str)
def test_the_fmu_equals_python_in_both_layers_and_logs_the_same(tmp_path, settings):
    given = {"design": RELEASED_DESIGN, "grid": "three-area", "settings": settings, **LAYERED}
    fmu = Stepped(export_controller(**given, out=tmp_path / "c.fmu"), step_s=0.02).start()
    python, found, wanted = Controller(**given), [], []
    names = [f"{x}.local_mw" for x in IBRS] + [f"{x}.relief_mw" for x in AREAS]
    with warnings.catch_warnings(record=True) as logged:
        warnings.simplefilter("always")
        for df_hz, tie_mw, voltage_pu, own_hz in eventful_steps():
            setpoints = python.step(df_hz, tie_mw, voltage_pu, ibr_df_hz=own_hz)
            wanted.append(
                [*setpoints.values(), *python.local_mw.values(), *python.relief_mw.values()]
            )
            row = fmu.step(df_hz | own_hz, tie_mw, voltage_pu)
            found.append(row + fmu.fmu.getReal([fmu.references[name] for name in names]))
    assert python.sample_s == 0.02
    assert np.abs(wanted).max(axis=0).min() > 1
    assert np.abs(np.subtract(found, wanted)).max() < 1e-6
    assert [line.replace("area ", "area").replace("IBR ", "ibr") for line in fmu.log] == [
        str(line.message) for line in logged
    ]
    for words in ("not been synchronous", "one grid", "halved", "lost or impossible"):
        assert any(words in line for line in fmu.log), words


def test_the_python_controller_closes_the_loop_as_a_study_does():
    quiet = {"channel.tie_noise_mw": 0, "channel.frequency_noise_hz": 0, "local.noise_hz": 0}
    result = ddfc_fmi.run("demo", controllers="data-layered", settings=quiet | {"duration_s": 8})
    controller = Controller(result.design, "three-area", **LAYERED, settings=quiet_only(quiet))
    measured, sent, local, found = (
        [([0.0] * 6, [math.nan] * 3)] * 15,
        [[0.0] * 6] * 15,
        [0.0] * 6,
        [],
    )
    with open_plant(result.grid, result.fmu) as plant:
        reading = plant.initialize()
        for tick in range(400):
            found.append(reading[1])
            measured.append((reading[:6], plant.voltages_pu()))
            meters, voltages = measured.pop(0)
            by_area = [dict(zip(AREAS, x, strict=True)) for x in (meters[:3], meters[3:], voltages)]
            own_hz = dict(zip(IBRS, plant.ibr_df_hz(reading), strict=True))
            sent.append(list(controller.step(*by_area, ibr_df_hz=own_hz).values()))
            told, local = np.add(sent.pop(0), local), list(controller.local_mw.values())
            reading = plant.advance((tick + 1) / 50, told, {"trip_g2": float(tick >= 100)})
    trace = result.traces["data-layered"]["area2.df_hz"]
    assert trace.min() < -0.05
    assert np.abs(found[::5] - trace[:-1]).max() < 2e-4


def quiet_only(settings):
    return {key: value for key, value in settings.items() if "tie" not in key}


def test_the_droops_are_written_as_settings(tmp_path):
    export_controller(RELEASED_DESIGN, "three-area", **LAYERED, out=tmp_path / "Control.mo")
    row = pd.read_csv(tmp_path / "Control.droop.csv", index_col="ibr").loc["ibr3"]
    controller = Controller(RELEASED_DESIGN, "three-area", **LAYERED)
    controller.step(ZEROS, ZEROS, ibr_df_hz=dict.fromkeys(IBRS, -0.035))
    assert controller.local_mw["ibr3"] == pytest.approx(0.02 * row["droop_mw_per_hz"], rel=1e-6)
    assert controller.local_mw["ibr3"] == pytest.approx(
        50 * 0.02 / 60 / (row["droop_percent"] / 100)
    )


def test_a_design_with_no_measured_layers_says_what_was_assumed():
    with pytest.warns(UserWarning, match="are assumed, for 0.6 to 1.5 times"):
        controller = Controller(RELEASED_DESIGN, "three-area", **LAYERED)
    with pytest.raises(InputError, match='ibr_df_hz: "ibr1" is missing'):
        controller.step(ZEROS, ZEROS)


@pytest.fixture(scope="module")
def plain_fmu(tmp_path_factory):
    return export_controller(
        RELEASED_DESIGN, "three-area", out=tmp_path_factory.mktemp("c") / "c.fmu"
    )


@pytest.mark.parametrize("first", [0.0, math.nan])
def test_whole_frequencies_are_refused_whatever_came_first(plain_fmu, first):
    steps = [dict.fromkeys(AREAS, hz) for hz in [first, *[59.7] * 12]]
    python, fmu = Controller(RELEASED_DESIGN, "three-area"), Stepped(plain_fmu).start()
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(InputError, match="area1 is the whole"),
    ):
        [python.step(df_hz, ZEROS) for df_hz in steps]
    with pytest.raises(FMICallException):
        [fmu.step(df_hz, ZEROS) for df_hz in steps]
    assert "area 1 is the whole frequency" in fmu.log[-1]


@pytest.mark.parametrize("bad", [59.7, -60.0, math.nan])
def test_inputs_that_stay_impossible_are_logged_each_time(plain_fmu, bad):
    steps = [ZEROS | {"area2": hz} for hz in [0.001, bad, 0.001, *[bad] * 30, 0.001, *[bad] * 30]]
    python, fmu = Controller(RELEASED_DESIGN, "three-area"), Stepped(plain_fmu).start()
    with pytest.warns(RuntimeWarning, match="inputs of area2 have been lost") as logged:
        [(python.step(df_hz, ZEROS), fmu.step(df_hz, ZEROS)) for df_hz in steps]
    assert len(logged) == len(fmu.log) == 2
