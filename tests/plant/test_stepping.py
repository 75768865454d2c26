"""Other tools' FMUs, stepped in hertz and megawatts and compared with closed-form responses."""

import math
import multiprocessing
import shutil
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm

from ddfc_fmi.errors import InputError, SimulationError
from ddfc_fmi.fmi.exact_time import exact
from ddfc_fmi.plant import fmu_for, open_plant
from ddfc_fmi.study.scenario.sample_times import Clock
from tests.plant.support import CHAIN, CHAIN_A, CHAIN_B, LINES, RIG, edited, simulate, with_xml

TIMES_S = np.arange(1, 21) * 0.1
ARRAYS = """
fmu = "arrays.fmu"
nominal_hz = 50
areas.a.frequency = { variable = "f[1]", unit = "Hz" }
areas.b.frequency = { variable = "f[2]", unit = "Hz" }
inputs = { trip.variable = "trip", taps.variable = "taps" }

[ibrs.second]
area = "a"
setpoint = { variable = "u[2]", unit = "MW" }
power = { variable = "p[2, 2]", unit = "MW" }
min_mw = -9
max_mw = 9
"""
RELAY = """
fmu = "relay.fmu"
nominal_hz = 50
areas.a.frequency = { variable = "df", unit = "Hz" }
ibrs.u = { area = "a", setpoint = { variable = "u", unit = "MW" }, min_mw = -9, max_mw = 9 }
"""


def first_order_hz(surplus_mw, time_s=TIMES_S, lag_s=2.0):
    return surplus_mw / 100 * (1 - np.exp(-np.maximum(time_s, 0) / lag_s))


def test_every_unit_gives_the_same_hertz_and_megawatts(grid_of):
    frequencies = {"f_Hz": "Hz", "df_Hz": "Hz", "df_mHz": "mHz", "w": "rad/s", "dw": "rad/s"}
    frequencies |= {"f_pu": "pu", "df_pu": "pu"}
    powers = ['"p_W", unit = "W"', '"p_MW", unit = "MW"', '"p_pu", unit = "pu"']
    powers += ['"p_pu", unit = "pu", base_mva = 400, sign = -1', '"p_W", unit = "kW"']
    powers += ['"p_MW", unit = "GW"', '"p_MW", unit = "MW"']
    text = RIG + "".join(
        f'[areas.{name}]\nfrequency = {{ variable = "{name}", unit = "{unit}" }}\n'
        f"ties = [{{ variable = {power} }}]\n"
        for (name, unit), power in zip(frequencies.items(), powers, strict=True)
    )
    rows = simulate(grid_of(text), TIMES_S, [10.0])
    np.testing.assert_allclose(rows[:, :8], np.tile(first_order_hz(10), (8, 1)).T, atol=1e-12)
    np.testing.assert_allclose(rows[-1, 8:17], [0, 10, 10, 10, -20, 1e4, 1e4, 10, 10], rtol=1e-12)
    assert np.isnan(rows[:, 17:]).all()


def test_weights_incremental_setpoints_and_imbalance(grid_of):
    mean = '[{ variable = "w", unit = "rad/s", weight = 3 }, { variable = "f0", unit = "Hz" }]'
    text = edited(
        RIG,
        ('{ variable = "f_Hz", unit = "Hz" }', mean),
        ("[ibrs.", 'imbalance = { variable = "load_kW", unit = "kW" }\n[ibrs.'),
        ('"u_W", unit = "W", absolute = true', '"du_pu", unit = "pu"'),
    )
    rows = simulate(grid_of(text), TIMES_S, [10.0], {"load": 5})
    np.testing.assert_allclose(rows[:, 0], 0.75 * first_order_hz(7), atol=1e-12)
    np.testing.assert_allclose(rows[-1, 1:], [0, 10, 3])


def test_inputs_are_held_and_keep_their_types(grid_of):
    grid = grid_of(RIG + "[parameters]\ninertia = 1e-3\nblocks = 1")
    with open_plant(grid, grid.fmu) as plant:
        assert plant.rest_inputs == {"load": 2, "trip": 0, "blocks": 1}
        assert plant.initialize()[:3] == [0, 0, 0]
        assert plant.advance(1, [0], {"trip": 1.0})[0] == pytest.approx(-0.34)
        assert plant.advance(2, [0], {"blocks": 3.0})[0] == pytest.approx(-0.42)
        assert plant.advance(3, [2])[0] == pytest.approx(-0.40)
        for inputs, message in (
            ({"trip": 0.5}, "inputs.trip: a Boolean takes true or false"),
            ({"blocks": 1.5}, "inputs.blocks: a whole number"),
            ({"blocks": 2.0**31}, "inputs.blocks: a whole number that fits"),
            ({"laod": 1}, 'did you mean "load"'),
        ):
            with pytest.raises(InputError, match=message):
                plant.advance(4, [0], inputs)


def test_an_areas_voltage_is_its_lowest_in_per_unit(grid_of):
    area = '[areas.{}]\nfrequency = {{ variable = "f_Hz", unit = "Hz" }}\nvoltage = [{}]\n'.format
    text = RIG + area(
        "a", '{ variable = "v_pu" }, { variable = "v_kV", unit = "kV", base_kv = 230 }'
    )
    grid = grid_of(text + area("b", '{ variable = "v_kV", unit = "kV" }'))
    with open_plant(grid, grid.fmu) as plant:
        plant.initialize()
        np.testing.assert_allclose(plant.voltages_pu(), [np.nan, 1.02, 1])
        assert len(plant.advance(1, [0], {"blocks": 2})) == 10
        np.testing.assert_allclose(plant.voltages_pu(), [np.nan, 194 / 230, 194 / 240])
        plant.advance(2, [0], {"trip": 1})
        np.testing.assert_allclose(plant.voltages_pu(), [np.nan, 0.52, 194 / 240])


def test_a_runs_parameters_override_the_maps(grid_of):
    grid = grid_of(RIG + "[parameters]\ninertia = 50")
    rows = simulate(grid, TIMES_S, [10], parameters={"inertia": 100})
    np.testing.assert_allclose(rows[:, 0], first_order_hz(10, lag_s=1), atol=1e-12)


def test_time_and_deviations_count_from_the_end_of_settling(grid_of):
    rows = simulate(grid_of("settle_s = 4.03" + RIG), TIMES_S, [0], parameters={"df0": 1})
    np.testing.assert_allclose(rows[:, 0], math.exp(-2.015) * np.expm1(-TIMES_S / 2), atol=1e-12)


def test_the_fmu_sees_exact_decimal_times_and_the_finer_step(grid_of):
    text = "step_s = 0.004\nsettle_s = 0.1" + edited(RIG, ('"p_MW"', '"longest_step"'))
    assert 57 * 0.01 != 0.57
    rows = simulate(grid_of(text), np.arange(1, 101) * 0.01, [1], parameters={"fault": "inexact"})
    assert rows[-1, 0] == pytest.approx(first_order_hz(1, 1.0))
    assert rows[-1, 2] == pytest.approx(0, abs=1e-12)  # no longer than while settling


def test_a_fixed_step_is_honoured(grid_of, tmp_path):
    grid = grid_of(edited(RIG, ('"p_MW"', '"longest_step"')))
    with_xml(
        shutil.copy(grid.fmu, tmp_path / "plain.fmu"),
        grid.fmu,
        ('canHandleVariableCommunicationStepSize="true"', ""),
        ("<ModelVariables>", '<DefaultExperiment stepSize="0.02"/><ModelVariables>'),
    )
    with open_plant(grid, grid.fmu) as plant:
        plant.initialize()
        assert plant.advance(0.3, [10])[::2] == pytest.approx([first_order_hz(10, 0.3), 0.02])
        with pytest.raises(InputError, match=r"fixed steps of 0.02 s, so it cannot stop at 0.35 s"):
            plant.advance(0.35, [10])


@pytest.mark.parametrize(
    ("seconds", "fraction"),
    [
        *((x, "1/240") for x in (1 / 240, 0.00416667, 0.004166666)),
        (0.1 + 0.2, "3/10"),
        (1 / 15360, "1/15360"),
        *((float(x), x) for x in ("0.57", "0.00417", "0.333", "1e-7", "100.001", "0.100001")),
    ],
)
def test_a_step_is_the_fraction_that_its_digits_stand_for(seconds, fraction):
    assert exact(seconds) == Fraction(fraction)


def test_sample_times_are_exact_at_thirty_a_second():
    assert Clock(1 / 30).times(9000).tolist() == [k / 30 for k in range(9000)]


COUNTING = edited(
    RIG, ('"p_MW"', '"steps"'), ("[ibrs.", 'ties = { variable = "now", unit = "MW" }\n[ibrs.')
)


@pytest.mark.parametrize(("stated", "per_s"), [(repr(1 / 240), 240), ("0.0142857", 70)])
def test_a_fixed_step_that_is_no_whole_nanosecond_stays_exact(grid_of, tmp_path, stated, per_s):
    grid = grid_of(COUNTING)
    with_xml(
        shutil.copy(grid.fmu, tmp_path / "plain.fmu"),
        grid.fmu,
        ('canHandleVariableCommunicationStepSize="true"', ""),
        ("<ModelVariables>", f'<DefaultExperiment stepSize="{stated}"/><ModelVariables>'),
    )
    _, last_start_s, steps, _ = simulate(grid, Clock(0.1).times(601)[1:], [0])[-1]
    assert (steps, last_start_s) == (60 * per_s, (60 * per_s - 1) / per_s)


@pytest.mark.parametrize("step", [repr(1 / 120), '"1/120"', "0.008333"])
def test_a_longest_step_leaves_no_sliver_in_a_sample(grid_of, step):
    assert simulate(grid_of(f"step_s = {step}" + COUNTING), TIMES_S, [0])[-1, 2] == 240


def test_time_zero_is_the_fmus_start_time_plus_the_settling(grid_of, tmp_path):
    grid = grid_of("settle_s = 0.2" + COUNTING)
    experiment = '<DefaultExperiment startTime="100.1"/><ModelVariables>'
    with_xml(shutil.copy(grid.fmu, tmp_path / "a.fmu"), grid.fmu, ("<ModelVariables>", experiment))
    with pytest.raises(SimulationError, match=r"at t = 0.7 s"):
        simulate(grid, TIMES_S, [0], parameters={"fault": "stop", "at": 101})


def test_fmi3_arrays_and_discrete_inputs(grid_of):
    parameters = {"gain": [1, 5, 1], "u[3]": 4}
    rows = simulate(grid_of(ARRAYS), [1, 2], [2], {"trip": 1, "taps": 7}, parameters)
    # The first frequency is 1 mHz * u[1] * u[3] * t: driving u[2] left its neighbours alone.
    np.testing.assert_allclose(rows[-1, :5], [0.008, -0.93, 0, 0, 10])


@pytest.mark.parametrize(("ending", "cause"), [(1, "asked to end"), (2, "discarded the step")])
def test_an_unfinished_fmi3_step_ends_the_run(grid_of, ending, cause):
    with pytest.raises(SimulationError, match=rf"at t = 0.2 s: the FMU {cause}"):
        simulate(grid_of(ARRAYS), TIMES_S, [0], parameters={"ending": ending})


def test_source_only_fmi3_model_exchange_matches_the_matrix_exponential(grid_of):
    grid = grid_of(CHAIN)
    original = grid.fmu.read_bytes()
    hold = expm(0.1 * np.block([[CHAIN_A, CHAIN_B], [np.zeros((3, 8))]]))[:5]
    state = np.zeros(5)
    with open_plant(grid, fmu_for(grid)) as plant:
        plant.initialize()
        for k, powers in enumerate(np.random.default_rng(0).uniform(-20, 20, (40, 3)), 1):
            reading = plant.advance(k * 0.1, powers[:2], {"load_c": -powers[2]})
            state = hold @ np.concatenate([state, powers])
            np.testing.assert_allclose(reading[:3], state[:3], atol=1e-6)
            np.testing.assert_allclose(reading[3:6], LINES @ state[3:], atol=1e-3)
    assert grid.fmu.read_bytes() == original


def test_fmi2_model_exchange_handles_time_and_state_events(grid_of):
    times_s = np.arange(1, 41) * 0.1
    shed_s = 0.57 + 2 * math.log(2)
    expected = first_order_hz(-10, times_s - 0.57) + first_order_hz(10, times_s - shed_s)
    np.testing.assert_allclose(simulate(grid_of(RELAY), times_s, [0])[:, 0], expected, atol=1e-6)


def test_an_error_inside_the_solver_comes_with_the_formatted_log(grid_of):
    with pytest.raises(SimulationError, match='fmi2GetDerivatives returned "error"') as caught:
        simulate(grid_of(RELAY), TIMES_S, [600])
    assert caught.value.log[-1] == "600 MW is too much for bus 4"


def _final_hz(grid, fmu):
    with open_plant(grid, fmu) as plant:
        plant.initialize()
        return plant.advance(2, [10])[0]


def test_a_daemonic_process_needs_only_a_copy_of_the_fmu(grid_of, tmp_path):
    grid = grid_of(RIG)
    copy = grid.fmu.rename(tmp_path / "sent.bin")
    grid.path.unlink()
    with multiprocessing.get_context("spawn").Pool(1) as pool:  # its processes are daemonic
        assert pool.apply(_final_hz, (grid, copy)) == pytest.approx(first_order_hz(10, 2.0))
