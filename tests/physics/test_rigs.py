"""Devices on an infinite bus, against values worked out from their equations."""

import numpy as np
import pytest
from scipy.optimize import brentq

from validation.open_loop import Change, simulate

RATING_MVA = 142.2
RATED_MW = 0.9 * RATING_MVA


def rig(signals, duration_s, parameters=None, sample_s=0.1, **inputs):
    changes = [Change(name, value) for name, value in inputs.items()]
    return simulate(
        "Validation.Rigs", signals, duration_s, changes, parameters=parameters, sample_s=sample_s
    )


def settled(signals, duration_s=5, **inputs):
    return rig(signals, duration_s, **inputs).iloc[-1].tolist()


def at_wind(wind, signals):
    start = rig(["wt.rotor.wind"], 0).iloc[0, 0]
    return settled(signals, 150, windChange=wind - start)


def copper_loss_mw(torque_pu):
    """At 1 pu voltage and little reactive power, the rotor magnetises the machine."""
    rotor_current_pu = np.hypot(torque_pu * 3.071 / 2.9, 1 / 2.9)
    return RATING_MVA * (0.007 * torque_pu**2 + 0.005 * rotor_current_pu**2)


@pytest.mark.parametrize("wind", [8, 9.5, 11.5])
def test_wind_power_follows_the_cube_law_at_the_best_tip_speed_ratio(wind):
    power_mw, speed_pu, pitch_deg, rotor_pu = at_wind(
        wind, ["wt.powerMw", "wt.rotor.generatorSpeedPu", "wt.rotor.pitchDeg", "wt.rotorPowerPu"]
    )
    torque_pu = 0.75 * (wind / 12) ** 2
    assert speed_pu == pytest.approx(wind / 10, rel=1e-4)
    assert power_mw == pytest.approx(
        RATED_MW * (wind / 12) ** 3 - copper_loss_mw(torque_pu), abs=0.05
    )
    assert pitch_deg == pytest.approx(0, abs=1e-9)
    # The rotor takes slip power below synchronous speed and gives it above.
    assert rotor_pu == pytest.approx((wind / 10 - 1) * torque_pu, abs=0.005)


@pytest.mark.parametrize("wind", [14, 18])
def test_pitch_holds_rated_power_and_speed_above_rated_wind(wind):
    def captured(ratio, pitch):
        inverse = 1 / (ratio + 0.08 * pitch) - 0.035 / (pitch**3 + 1)
        return 0.5176 * (116 * inverse - 0.4 * pitch - 5) * np.exp(-21 * inverse) + 0.0068 * ratio

    def surplus(pitch):
        return (wind / 12) ** 3 * captured(8.1 * 12 / wind, pitch) - captured(8.1, 0)

    power_mw, speed_pu, pitch_deg = at_wind(
        wind, ["wt.powerMw", "wt.rotor.generatorSpeedPu", "wt.rotor.pitchDeg"]
    )
    assert power_mw == pytest.approx(RATED_MW - copper_loss_mw(0.75), abs=0.05)
    assert speed_pu == pytest.approx(1.2, abs=1e-4)
    assert pitch_deg == pytest.approx(brentq(surplus, 0, 45), abs=0.02)


def test_wind_farm_idles_at_minimum_speed_in_a_calm():
    power_mw, speed_pu = at_wind(0, ["wt.powerMw", "wt.rotor.generatorSpeedPu"])
    assert power_mw == pytest.approx(-copper_loss_mw(0), abs=0.01)
    assert speed_pu == pytest.approx(0.7, abs=1e-3)


def test_lost_wind_power_is_the_fall_in_output():
    power_mw, lost_mw = at_wind(9.5, ["wt.powerMw", "wt.lostMw"])
    assert lost_mw == pytest.approx(85 - power_mw, abs=0.1)


@pytest.mark.parametrize("dispatch_mw", [1, 10, 30, 85, 125])
def test_wind_farm_starts_steady_at_any_dispatch(dispatch_mw):
    power_mw = rig(["wt.powerMw"], 5, {"windDispatch": dispatch_mw}).to_numpy()
    assert power_mw == pytest.approx(dispatch_mw, abs=1e-5)


def test_wind_farm_holds_its_voltage_and_ignores_frequency():
    voltage_pu, power_mw, reactive_mvar = settled(
        ["wt.voltagePu", "wt.powerMw", "wt.reactiveMvar"],
        20,
        voltageChange=-0.03,
        frequencyChange=-0.3,
    )
    assert voltage_pu == pytest.approx(1, abs=1e-5)
    assert power_mw == pytest.approx(85, abs=0.3)
    assert reactive_mvar == pytest.approx(
        1000 * (1 - np.sqrt(0.97**2 - (power_mw / 1000) ** 2)), abs=0.01
    )


def test_rotor_current_stays_within_its_limit_in_a_sag_and_excitation_comes_first():
    trace = rig(["wt.ird", "wt.irq"], 1, sample_s=0.01, voltageChange=-0.6)
    assert np.hypot(trace["wt.ird"], trace["wt.irq"]).max() <= 1.1 + 1e-6
    assert trace.iloc[-1].tolist() == pytest.approx([np.sqrt(1.1**2 - 0.8**2), -0.8], abs=1e-4)


@pytest.mark.parametrize("change_pu", [-0.05, -0.01, 0.04])
def test_svc_follows_its_slope(change_pu):
    voltage_pu, reactive_mvar = settled(
        ["svc.voltagePu", "svc.reactiveMvar"], voltageChange=change_pu
    )
    # On the SVC's 50 Mvar the source's reactance is 0.05, in series with the slope of 0.03.
    current_pu = -change_pu / (0.05 + 0.03)
    assert voltage_pu == pytest.approx(1 - 0.03 * current_pu, abs=1e-6)
    assert reactive_mvar == pytest.approx(50 * current_pu * voltage_pu, abs=1e-3)


@pytest.mark.parametrize(("source_pu", "susceptance_pu"), [(0.8, 1), (1.15, -1)])
def test_svc_is_a_fixed_susceptance_at_its_limits_and_does_not_wind_up(source_pu, susceptance_pu):
    disturbance = Change("voltageChange", source_pu - 1, until_s=5)
    reactive_mvar = simulate("Validation.Rigs", ["svc.reactiveMvar"], 6, [disturbance]).iloc[:, 0]
    voltage_pu = source_pu / (1 - 0.05 * susceptance_pu)
    assert reactive_mvar[5.0] == pytest.approx(50 * susceptance_pu * voltage_pu**2, abs=1e-3)
    assert reactive_mvar[6.0] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("inputs", "expected_mw"),
    [
        ({"setpoint": 12}, 32),
        ({"frequencyChange": -0.3}, 20 + 50 * (0.3 / 60) / 0.05),
        ({"frequencyChange": 0.6, "setpoint": 5}, 25 - 50 * (0.6 / 60) / 0.05),
        ({"voltageChange": -0.1}, 20),
        ({"setpoint": 100}, 50),
        ({"setpoint": 28, "frequencyChange": -0.3}, 50),
        ({"setpoint": -100}, 0),
    ],
)
def test_ibr_power_follows_setpoint_and_droop_within_limits(inputs, expected_mw):
    assert settled(["ibr.powerMw", "ibr.reactiveMvar"], **inputs) == pytest.approx(
        [expected_mw, 0], abs=1e-3
    )


def test_ibr_follows_a_setpoint_with_its_lag():
    power_mw = rig(["ibr.powerMw"], 0.3, sample_s=0.01, setpoint=10).iloc[:, 0]
    assert power_mw.to_numpy() == pytest.approx(30 - 10 * np.exp(-power_mw.index / 0.05), abs=0.02)


@pytest.mark.parametrize("source_pu", [0.88, 0.6, 0.3])
def test_ibr_current_is_limited_and_reactive_current_comes_first(source_pu):
    voltage_pu, power_mw, reactive_mvar = settled(
        ["ibr.voltagePu", "ibr.powerMw", "ibr.reactiveMvar"],
        setpoint=30,
        voltageChange=source_pu - 1,
    )
    assert np.hypot(power_mw, reactive_mvar) / 50 / voltage_pu == pytest.approx(1.1, abs=1e-4)
    reactive_current_pu = np.clip(2 * (0.85 - voltage_pu), 0, 1)
    assert reactive_mvar == pytest.approx(50 * voltage_pu * reactive_current_pu, abs=1e-3)


@pytest.mark.parametrize("change_pu", [0.05, -0.2, -0.6])
def test_load_depends_on_voltage_by_its_shares(change_pu):
    signals = ["load.voltagePu", "load.powerMw", "load.reactiveMvar"]
    trace = rig(signals, 1, voltageChange=change_pu, loadStep=10)
    start_pu = trace.iloc[0, 0]
    voltage_pu, power_mw, reactive_mvar = trace.iloc[-1]
    held_pu = max(voltage_pu, 0.7)
    drawn_mw = 30 * (held_pu / start_pu) ** 2 + 50 * held_pu / start_pu + 20 + 10
    assert -power_mw == pytest.approx(drawn_mw * (voltage_pu / held_pu) ** 2, abs=1e-3)
    assert -reactive_mvar == pytest.approx(30 * (voltage_pu / start_pu) ** 2, abs=1e-3)


def test_pmu_reads_a_frequency_step_through_two_lags():
    df_hz = rig(["df"], 0.5, sample_s=0.01, frequencyChange=-0.2)["df"]
    lags = 30 * df_hz.index.to_numpy()
    assert df_hz.to_numpy() == pytest.approx(-0.2 * (1 - (1 + lags) * np.exp(-lags)), abs=1e-3)
