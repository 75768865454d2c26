"""The bundled grids: their start, their solver step, and the truth of their grid maps."""

import pytest
from fmpy.fmi1 import FMICallException

from ddfc_fmi.plant.gridmap import load_grid
from validation.grids import GRIDS, SCENARIOS, drift_mhz, model_of, step_halving_mhz
from validation.open_loop import Change, description_of, modes, simulate

PLANTS = {
    "three-area": [["g1"], ["g2", "g3"], ["g4", "g5"]],
    "three-area-renewables": [["g1"], ["g2", "g3"], ["condenser"]],
    "ieee68": [
        [f"g{number}" for number in numbers]
        for numbers in (range(1, 10), range(10, 14), [14], [15], [16])
    ],
}
EDITS = {
    "three-area": {"demand8": 165, "dispatchG3": 150, "dispatchWt4": 60, "inertiaScale": 0.7},
    "three-area-renewables": {"demand14": 150, "dispatchIbr5": 10},
    "ieee68": {"demand33": 300, "dispatchG11": 1100},
}


def variables_of(grid):
    return [variable.name for variable in description_of(model_of(grid)).modelVariables]


@pytest.mark.parametrize("name", GRIDS)
def test_grid_stays_flat_for_a_minute(name):
    assert drift_mhz(name) < 0.01


@pytest.mark.parametrize("name", GRIDS)
def test_grid_stays_flat_after_editing_loads_and_dispatch(name):
    assert drift_mhz(name, EDITS[name]) < 0.01


def test_the_slack_takes_up_an_edited_load():
    signals = ["area2.load2.powerMw", "g1.machine.powerMw", "g2.machine.powerMw"]
    before, after = (
        simulate("Grids.ThreeArea", signals, parameters=edit).iloc[0]
        for edit in ({}, {"demand8": 145})
    )
    load_mw, slack_mw, other_mw = after - before
    assert (load_mw, other_mw) == pytest.approx((-20, 0), abs=1e-6)
    assert slack_mw == pytest.approx(20, abs=1.5)  # and the change in losses


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"demand8": 230}, "turbine's limits"),
        ({"dispatchIbr1": 60}, "inverter's limits"),
        ({"dispatchWt2": 130}, "rated power"),
    ],
)
def test_a_start_beyond_a_units_limits_is_refused_with_the_cause(edit, cause, capfd):
    with pytest.raises(FMICallException):
        simulate("Grids.ThreeArea", [], parameters=edit)
    assert cause in capfd.readouterr().out


@pytest.mark.parametrize("model", ["Grids.ThreeArea", "Grids.ThreeAreaRenewables"])
def test_stabilisers_give_every_mode_5_percent_damping(model):
    assert modes(model).damping.min() > 0.05


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_halving_the_solver_step_changes_little(scenario):
    assert 0 < step_halving_mhz(scenario) < 0.5


@pytest.mark.parametrize("name", GRIDS)
def test_map_states_the_data_of_the_modelica_model(name):
    grid = load_grid(name)
    data = simulate(model_of(grid), variables_of(grid)).iloc[0]
    for ibr_name, ibr in grid.ibrs.items():
        stated = [data[f"{ibr_name}.{key}"] for key in ("dispatchMw", "minMw", "maxMw")]
        assert [ibr.dispatch_mw, ibr.min_mw, ibr.max_mw] == stated
        assert data[ibr.power.variable] == pytest.approx(ibr.dispatch_mw, abs=1e-6)

    def total(units, first, second):
        return sum(data[f"{unit}.{first}"] * data[f"{unit}.{second}"] for unit in units)

    for (area_name, area), plants in zip(grid.areas.items(), PLANTS[name], strict=True):
        damping_mw = total(plants, "machine.d", "machine.baseMva")
        damping_mw += total(grid.ibrs_in(area_name), "droopGain", "ratingMva")
        governor_mw = total(plants, "governor.gain", "ratingMva")
        assert area.model.inertia_mws == pytest.approx(
            total(plants, "machine.h", "machine.baseMva")
        )
        assert area.model.damping_mw_per_hz == pytest.approx(damping_mw / 60, rel=1e-5)
        assert area.model.governor_mw_per_hz == pytest.approx(governor_mw / 60, rel=1e-5)
        for plant in plants:
            assert area.model.reheat_s == data[f"{plant}.governor.reheatTime"]
            assert area.model.high_pressure_share == data[f"{plant}.governor.highPressureShare"]


@pytest.mark.parametrize("name", GRIDS)
def test_each_area_balances_its_power_after_a_step_in_every_ibr_and_load(name):
    """This fails if the map or the model puts a load, an IBR or a tie in the wrong area."""
    grid = load_grid(name)
    loads = {key: entry for key, entry in grid.inputs.items() if entry.is_power}
    step_mw = {key: 5 + k / 5 for k, key in enumerate(loads)}
    changes = [Change(entry.variable, step_mw[key]) for key, entry in loads.items()]
    step_mw |= {key: 5 + k for k, key in enumerate(grid.ibrs)}
    changes += [Change(ibr.setpoint.variable, step_mw[key]) for key, ibr in grid.ibrs.items()]
    trace = simulate(model_of(grid), variables_of(grid), 120, changes, sample_s=120)
    end = trace.iloc[-1] - trace.iloc[0]

    def drawn_mw(key):
        bus = int(key.removeprefix("load"))
        ring = f"area{(bus + 5) // 6}.load{(bus - 1) % 6 + 1}"
        return -end[f"consumer{bus}.powerMw" if name == "ieee68" else f"{ring}.powerMw"]

    for area_name, area in grid.areas.items():
        own = [key for key, entry in loads.items() if entry.area == area_name]
        added_mw = sum(step_mw[key] for key in own)
        assert end[area.imbalance[0].variable] == pytest.approx(added_mw, abs=0.01)
        ibr_mw = sum(step_mw[ibr] for ibr in grid.ibrs_in(area_name))
        stiffness = area.model.damping_mw_per_hz + area.model.governor_mw_per_hz
        made_mw = ibr_mw - stiffness * end[area.frequency[0].variable]
        losses_mw = made_mw - sum(map(drawn_mw, own)) - end[area.ties[0].variable]
        assert abs(losses_mw) < 5  # less than any one step


@pytest.mark.parametrize("name", GRIDS)
def test_a_trip_or_a_fall_in_the_wind_is_a_deficit_in_its_own_area_alone(name):
    grid = load_grid(name)
    imbalances = {key: area.imbalance[0].variable for key, area in grid.areas.items()}
    for key, entry in grid.inputs.items():
        if key.startswith("trip_"):
            unit = f"{key.removeprefix('trip_')}.machine.powerMw"
            change, duration_s = Change(entry.variable, 1), 0.01
        elif key.startswith("wind"):
            unit = f"wt{['wind1', 'wind5', 'wind11', 'wind17'].index(key) + 1}.powerMw"
            change, duration_s = Change(entry.variable, -0.5), 10
        else:
            continue
        signals = [unit, *imbalances.values()]
        trace = simulate(model_of(grid), signals, duration_s, [change], sample_s=duration_s)
        lost_mw = trace[unit].iloc[0] - trace[unit].iloc[-1]
        assert lost_mw > 5, key
        for area, signal in imbalances.items():
            assert trace[signal].iloc[-1] == pytest.approx(
                lost_mw * (area == entry.area), abs=0.1
            ), key


def test_three_area_grid_rides_through_the_fault():
    fault = Change("fault10", 1, until_s=0.1)
    trace = simulate("Grids.ThreeArea", ["area2.bus4.voltagePu", "df[2]"], 40, [fault])
    voltage_pu = trace["area2.bus4.voltagePu"]
    assert voltage_pu[0.1] < 0.02
    assert voltage_pu[1.0:].min() > 0.95
    assert trace.iloc[-1].tolist() == pytest.approx(trace.iloc[0].tolist(), abs=1e-3)
