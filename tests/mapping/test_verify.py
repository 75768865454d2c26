"""`ddfc verify` passes a right map, and names the place and the kind of each mistake."""

import pytest

from ddfc_fmi import verify_grid
from ddfc_fmi.mapping.verify import verification
from ddfc_fmi.plant.start_checks import MapCheck
from tests.plant.support import CHAIN, RIG, UTILITY, edited

# Each IBR costs a run, so most cases keep only the first.
NORTH_ONLY = UTILITY.split("[ibrs.south_battery]")[0]
FIRST_ONLY = edited(CHAIN, ("two = ", "# two = "))


def swapped(one, other):
    return (one, "\0"), (other, one), ("\0", other)


def failures(path):
    result = verify_grid(path)
    found = [f"{c.subject}: {c.message}" for c in result.checks if c.status == "failed"]
    assert result.passed == (not found)
    return "\n".join(found)


def test_a_failed_check_is_status_1(grid_file, ddfc):
    done = ddfc("verify", grid_file(edited(NORTH_ONLY, ("settle_s = 2", ""))), status=1)
    assert "the start is not steady: raise settle_s" in done.stdout


@pytest.mark.parametrize("text", [RIG, CHAIN], ids=["single area", "an area with no IBR"])
def test_other_shapes_pass(grid_file, text):
    assert not failures(grid_file(text))


@pytest.mark.parametrize(
    ("text", "changes", "finding"),
    [
        (NORTH_ONLY, [(", sign = -1", "")], "another sign on areas.north.ties or areas.south.ties"),
        (NORTH_ONLY, [('"kW", sign', '"MW", sign')], "another unit on areas.north.ties or areas.s"),
        (NORTH_ONLY, [('h.pmu.w", unit = "rad/s', 'h.pmu.w", unit = "Hz')], 'nominal in "rad/s"'),
        (NORTH_ONLY, swapped("north.pmu", "south.pmu"), "the areas' frequencies are swapped"),
        (NORTH_ONLY, [('area = "north"', 'area = "south"')], "place this IBR in north"),
        (UTILITY, swapped('"north.bess.P"', '"south.bess.P"'), "their variables are swapped"),
        (RIG, [("nominal_hz = 60", "nominal_hz = 50")], 'that is 60 Hz in "Hz": check nominal_hz'),
        (RIG, [('"MW" }', '"MW", sign = -1 }')], "sign of the set-point or of the power"),
        (RIG, [('"MW" }', '"kW" }')], "check the units of the set-point and the power"),
        (RIG, [('"u_W", unit = "W", absolute = true', '"du_pu", unit = "MW"')], "ends the run"),
        (
            FIRST_ONLY,
            [('"u1", unit = "MW"', '"u1", unit = "MW", sign = -1')],
            "ibrs.one: it moves the",
        ),
        (FIRST_ONLY, [('"u1", unit = "MW"', '"u1", unit = "GW"')], "no grid responds like that"),
        (
            FIRST_ONLY,
            [('"df3", unit = "Hz"', '"df3", unit = "rad/s"')],
            "as far as c; one of them has",
        ),
        (
            FIRST_ONLY,
            [('"line2", unit = "MW", sign = -1', '"line2", unit = "MW"')],
            "on areas.c.ties",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_mistake_is_caught(grid_file, monkeypatch, text, changes, finding):
    skipped = MapCheck("ok", "solver step", "its two runs would only slow this test")
    monkeypatch.setattr(verification, "check_solver_step", lambda grid, fmu: skipped)
    assert finding in failures(grid_file(edited(text, *changes)))


# A machine against an infinite bus, which swings at 1.6 Hz, and a battery with a lag.
SWING = """
model Swing
  parameter Real lag = 0.05;
  input Real u;
  output Real df(start = 0, fixed = true);
  output Real p(start = 0, fixed = true);
  Real line(start = 0, fixed = true);
equation
  lag * der(p) = u - p;
  100 * der(df) = p - line - 50 * df;
  der(line) = 10000 * df;
end Swing;
"""
SWING_MAP = """
modelica = "Swing.mo"
nominal_hz = 50
areas.a.frequency = { variable = "df", unit = "Hz" }

[ibrs.battery]
area = "a"
setpoint = { variable = "u", unit = "MW" }
power = { variable = "p", unit = "MW" }
min_mw = -50
max_mw = 50

[parameters]
"""


@pytest.mark.parametrize(
    ("parameters", "status", "finding"),
    [
        ("", "ok", "halving it from 5 ms changes frequency by 0.0"),
        ("ddfcSolverStep = 0.05", "failed", "set parameters.ddfcSolverStep = 0.025 or less"),
        ("lag = 1e-9", "ok", "halving it from 5 ms"),
        ("ddfcTolerance = 1e-4", "ok", "tightening ddfcTolerance from 0.0001 to 6.25e-06 changes"),
    ],
    ids=["short enough", "too long", "a fast lag", "error control"],
)
def test_halving_the_solver_step(tmp_path, parameters, status, finding):
    (tmp_path / "Swing.mo").write_text(SWING)
    (tmp_path / "grid.toml").write_text(SWING_MAP + parameters)
    check = verify_grid(tmp_path / "grid.toml").checks[-1]
    assert (check.subject, check.status) == ("solver step", status)
    assert finding in check.message


@pytest.mark.parametrize(("setting", "status"), [("", "failed"), ("step_s = 0.001", "ok")])
def test_an_fmu_that_takes_one_euler_step_a_call_needs_step_s(grid_file, setting, status):
    path = grid_file(setting + RIG + "[parameters]\ninertia = 10\neuler = true")
    assert verify_grid(path).checks[-1].status == status
