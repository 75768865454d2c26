"""Every run refuses a map that the FMU's start values contradict, and notes what is off."""

import pytest

from ddfc_fmi import InputError, collect, run
from ddfc_fmi.plant import fmu_for, open_plant
from ddfc_fmi.plant.gridmap import load_grid
from tests.plant.support import RIG, edited

FREQUENCY = '{ variable = "f_Hz", unit = "Hz" }'
# Left alone, frequency sinks by 0.1 Hz and the battery's droop takes it from 10 to 30 MW.
DRIFTING = """
model Drifting
  input Real u;
  output Real f(start = 50, fixed = true);
  output Real p = 10 + u - 200 * (f - 50);
equation
  100 * der(f) = p - 30;
end Drifting;
"""
DRIFTING_MAP = """
modelica = "Drifting.mo"
nominal_hz = 50
areas.a.frequency = { variable = "f", unit = "Hz" }

[ibrs.battery]
area = "a"
setpoint = { variable = "u", unit = "MW" }
power = { variable = "p", unit = "MW" }
dispatch_mw = 10
min_mw = -50
max_mw = 50
"""


def notes(grid):
    with open_plant(grid, fmu_for(grid)) as plant:
        plant.initialize()
        return plant.notes


@pytest.mark.parametrize("command", [run, collect])
def test_radians_read_as_hertz_stop_a_study(grid_file, tmp_path, command):
    grid_file(edited(RIG, ('"f_Hz"', '"w"')))
    (tmp_path / "study.toml").write_text('grid = "grid.toml"\ncontrollers = ["droop"]')
    message = 'grid.toml: areas.island.frequency: "w" starts at 376.991; that is nominal in "rad/s"'
    with pytest.raises(InputError, match=message):
        command(tmp_path / "study.toml")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('"f_Hz"', '"f_pu"'), 'nominal in "pu", not in "Hz"'),
        (("nominal_hz = 60", "nominal_hz = 50"), 'that is 60 Hz in "Hz"'),
        (('"f_Hz"', '"p_MW"'), "neither nominal nor zero"),
        ((FREQUENCY, FREQUENCY + '\nvoltage = { variable = "v_kV" }'), "which is 240 pu"),
        ((FREQUENCY, FREQUENCY + '\nvoltage = { variable = "dw", unit = "V" }'), "which is 0 pu"),
    ],
)
def test_a_start_value_that_contradicts_the_map(grid_of, change, message):
    with pytest.raises(InputError, match=message):
        notes(grid_of(edited(RIG, change)))


def test_a_right_map_has_no_notes_and_a_wrong_dispatch_has(grid_of):
    assert notes(grid_of(RIG)) == []
    assert notes(grid_of(edited(RIG, ("dispatch_mw = 5", "dispatch_mw = 20")))) == [
        "ibrs.battery.setpoint: it starts at 5 MW, but dispatch_mw is 20"
    ]


def test_a_run_says_when_settling_leaves_a_device_far_from_its_dispatch(tmp_path):
    (tmp_path / "Drifting.mo").write_text(DRIFTING)
    (tmp_path / "grid.toml").write_text(DRIFTING_MAP)
    assert notes(load_grid(tmp_path / "grid.toml")) == []
    (tmp_path / "grid.toml").write_text("settle_s = 10" + DRIFTING_MAP)
    (tmp_path / "study.toml").write_text('grid = "grid.toml"\ncontrollers = ["droop"]')
    said = "\n".join(notes(load_grid(tmp_path / "grid.toml")))
    assert "areas.a.frequency: settling leaves it -100 mHz from nominal" in said
    assert "ibrs.battery.power: settling takes it from 10 to 30 MW, but dispatch_mw is 10" in said
