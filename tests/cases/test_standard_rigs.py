"""Standard models on a source of set frequency and voltage, against values worked out by hand."""

import math
from functools import cache

import pytest

from ddfc_fmi.cases.model_table import MODELS
from validation.open_loop import Change, simulate
from validation.public_cases import fmu_of_text

CURVE = {"gv2": 0.2, "pgv2": 0.4, "gv3": 0.7, "pgv3": 0.8, "gv4": 1, "pgv4": 0.95}
# Each starts at 0.6 pu of 100 MVA: its model and data, then its gain and its highest power.
GOVERNORS = {
    "steam": ("TGOV1", {"r": 0.04, "vMax": 0.9}, 25, 0.9),
    "shares": ("IEEEG1", {"k": 20, "k1": 0.2, "k3": 0.6, "pMax": 1}, 16, 0.8),
    "hydro": ("HYGOV", {"r": 0.05, "at": 1.2, "qNl": 0.1, "gMax": 0.9, "dTurb": 0}, 24, 0.96),
    "gas": ("GAST", {"r": 0.05, "at": 0.75}, 20, 0.75),
    "standard": ("IEESGO", {"k1": 15, "pMax": 0.85}, 15, 0.85),
    "curved": ("WSIEG1", {"k": 20, "pMax": 0.8, **CURVE}, 16, 0.85),
    "blocked": ("WSIEG1", {"pMax": 0, "iBlock": 2}, None, 0.6),
    "onPower": ("GGOV1", {"r": 0.05, "tRate": 80, "ldRef": 1.05}, 16, 0.84),
    "onValve": ("GGOV1", {"rSelect": -1, "r": 0.05, "kTurb": 1.5, "vMax": 0.8}, 30, 0.9),
    "onOrder": ("GGOV1", {"rSelect": -2, "r": 0.1, "kTurb": 2, "kpLoad": 0}, 20, 1.6),
    "proportional": ("GGOV1", {"kiGov": 0, "kpGov": 20, "kTurb": 2, "r": 0.025}, 20, 1),
    "integral": ("GGOV1", {"kpGov": 0, "kiGov": 2, "r": 0.05, "kpLoad": 0}, 20, 1.2),
    "reset": ("GGOV1", {"kiMw": 0.003}, 0, 1),
}
DEVICES = {
    "plant": """Renewable plant(dispatchMw=50, redeclare Standard.REECB1 electrical,
        redeclare Standard.REPCA1 plant(fFlag=1, kig=1, dUp=20, dDn=5,
        fdbd1=-0.001, fdbd2=0.002))""",
    "wind": """Renewable wind(dispatchMw=80, converter(lvplSwitch=0, lvpnt1=0.2, lvpnt0=0.1),
        redeclare Standard.REECA1 electrical(vDip=0.9, kqv=2, iMax=1,
        iqFrz=0.1, tHld=0.3, tHld2=0.6))""",
    "battery": "GridFormingBattery battery(ratingMva=40, droop=0.02, setpointMw=100*setpoint)",
    "fixed": "Injection fixed(dispatchMw=30, dispatchMvar=10)",
    "load": "LDFR load(demandMw=100, demandMvar=50, m=2, r=1, n=-1)",
    "shed": "Load shed(demandMw=200, shedShare=relay.share)",
    "relay": """LDSHBL relay(loadMw=200, f1=59.5, t1=0.2, frac1=0.1, f2=59.2, t2=1, frac2=0.2,
        f3=58, frac3=0.3, tb=0.1)""",
}


def _governor_text(label, name, data):
    values = "".join(f"{key}={value}, " for key, value in data.items())
    return f"""
        Standard.{name} {label}({values}baseload=baseload, speedDeviation=speed,
          setpointPu=setpoint, torquePu=0.6, electricalPu={label}Output);
        Real {label}Output(start=0.6, fixed=true);"""


@cache
def governors():
    declared = (_governor_text(label, *rig[:2]) for label, rig in GOVERNORS.items())
    outputs = (f"0.05*der({label}Output) = {label}.powerPu - {label}Output;" for label in GOVERNORS)
    return fmu_of_text(f"""
        model Grid
          import DDFC.Standard;
          inner DDFC.System system;
          parameter Real baseload = 0;
          input Real speed(start=0);
          input Real setpoint(start=0);
          {"".join(declared)}
        equation
          {" ".join(outputs)}
        end Grid;""")


@cache
def settled(speed=0.0, setpoint=0.0, baseload=0):
    changes = [Change("speed", speed), Change("setpoint", setpoint)]
    powers = [f"{label}.powerPu" for label in GOVERNORS]
    trace = simulate(
        governors(), powers, 400, changes, parameters={"baseload": baseload}, sample_s=400
    )
    return dict(zip(GOVERNORS, trace.iloc[-1], strict=True))


def declared(label):
    name, data = GOVERNORS[label][:2]
    columns = [column for column in MODELS[name].columns.split() if not column.startswith("_")]
    values = simulate(governors(), [f"{label}.{column}" for column in columns]).iloc[0]
    return MODELS[name].steady({**dict(zip(columns, values, strict=True)), **data}, 100, 60)


def test_every_governor_has_a_rig():
    rows = {name for name, row in MODELS.items() if row.role == "governor"}
    assert {rig[0] for rig in GOVERNORS.values()} == rows


@pytest.mark.parametrize("label", GOVERNORS)
def test_a_governor_settles_at_the_droop_and_the_limit_that_its_row_declares(label):
    gain, highest = GOVERNORS[label][2:]
    response = declared(label)
    assert response.highest_pu == pytest.approx(highest)
    assert settled(speed=-0.1)[label] == pytest.approx(highest, abs=1e-3)
    if gain is not None:
        assert response.gain_pu == pytest.approx(gain)
        assert settled(speed=-0.004)[label] == pytest.approx(0.6 + 0.004 * gain, abs=1e-4)


@pytest.mark.parametrize("label", [label for label in GOVERNORS if label != "blocked"])
def test_a_set_point_raises_the_steady_power_by_as_much(label):
    assert declared(label).follows_setpoint
    assert settled(setpoint=0.1)[label] == pytest.approx(0.7, abs=1e-4)


@pytest.mark.parametrize("label", [label for label in GOVERNORS if label != "reset"])
def test_a_baseloaded_governor_cannot_rise_and_with_2_cannot_fall(label):
    assert settled(speed=-0.004, baseload=1)[label] == pytest.approx(0.6)
    assert settled(speed=0.004, baseload=1)[label] < 0.55
    assert settled(speed=0.004, baseload=2)[label] == pytest.approx(0.6)


@cache
def devices():
    return fmu_of_text(f"""
        model Grid
          import DDFC.Standard;
          extends DDFC.Standard.Parts.PartialCase(loadPowerShare=0.5, loadReactivePowerShare=1);
          inner DDFC.System system(frameSpeedDeviation=speed);
          model Source
            DDFC.Interfaces.Terminal terminal;
            input Real voltage;
          equation
            terminal.vRe = voltage;
            terminal.vIm = 0;
          end Source;
          input Real speed(start=0);
          input Real sag(start=0);
          input Real setpoint(start=0);
          Source source(voltage=1 - sag);
          {" ".join(f"Standard.{text};" for text in DEVICES.values())}
        equation
          {" ".join(f"connect({name}.terminal, source.terminal);" for name in DEVICES)}
        end Grid;""")


def final(signals, *changes):
    return list(simulate(devices(), signals, 20, changes, sample_s=1).iloc[-1])


@pytest.mark.parametrize(
    ("speed", "power_mw"), [(-0.012, 50 + 100 * 20 * 0.010), (0.011, 50 - 100 * 5 * 0.010)]
)
def test_repca1_rises_by_dup_and_falls_by_ddn_beyond_each_edge_of_its_deadband(speed, power_mw):
    assert final(["plant.powerMw"], Change("speed", speed)) == pytest.approx([power_mw], abs=0.01)


def test_repca1s_record_ends_with_ddn_and_then_dup():
    row = MODELS["REPCA1"]
    values = dict(zip(row.columns.split(), [1] * 32 + [5, 20], strict=True))
    assert (values["dDn"], values["dUp"]) == (5, 20)
    assert row.steady(values, 100, 50).gain_pu == 20


def test_reeca1_supports_a_dip_and_then_holds_its_currents_for_thld_and_thld2():
    orders = ["wind.electrical.reactiveOrderPu", "wind.electrical.activeOrderPu"]
    trace = simulate(devices(), orders, 3, [Change("sag", 0.05, 0, 0.5), Change("sag", 0.4, 1, 2)])
    left = math.sqrt(1 - 0.8**2)
    expected = {
        0.4: (0, 0.8 / 0.95),
        1.9: (0.8, left),
        2.2: (0.1, left),
        2.5: (0, left),
        2.8: (0, 0.8),
    }
    for time_s, currents in expected.items():
        assert list(trace.loc[time_s]) == pytest.approx(currents, abs=1e-3)


def test_reeca1_limits_each_current_by_its_table_of_voltages():
    table = {
        "vp1": 0.5,
        "ip1": 0.2,
        "vp2": 0.9,
        "ip2": 1,
        "vq1": 0.2,
        "iq1": 0.1,
        "vq2": 1,
        "iq2": 0.9,
    }
    trace = simulate(
        devices(),
        ["wind.electrical.reactiveOrderPu", "wind.electrical.activeOrderPu"],
        1,
        [Change("sag", 0.4)],
        parameters={f"wind.electrical.{name}": value for name, value in table.items()},
    )
    assert list(trace.iloc[-1]) == pytest.approx([0.5, 0.4])


@pytest.mark.parametrize(
    ("change", "power_mw"),
    [
        (Change("speed", 0), 0),
        (Change("speed", -0.005), 40 * 0.005 / 0.02),
        (Change("setpoint", -0.25), -25),
        (Change("setpoint", 0.6), 40),
        (Change("speed", 0.03), -40),
    ],
)
def test_a_grid_forming_battery_follows_its_droop_and_set_point_within_its_rating(change, power_mw):
    assert final(["battery.powerMw"], change) == pytest.approx([power_mw], abs=0.01)


@pytest.mark.parametrize(("sag", "power_mw"), [(0.2, 30), (0.65, 30 * (0.35 / 0.7) ** 2)])
def test_an_injection_keeps_its_power_at_any_frequency_and_down_to_a_low_voltage(sag, power_mw):
    changes = Change("sag", sag), Change("speed", -0.01)
    assert final(["fixed.powerMw"], *changes) == pytest.approx([power_mw])


def test_ldfr_raises_each_part_of_a_load_to_its_own_power_of_the_frequency():
    drawn = final(["load.powerMw", "load.reactiveMvar"], Change("speed", -0.02), Change("sag", 0.1))
    assert drawn == pytest.approx([-(50 * 0.98**2 + 50 * 0.9 * 0.98), -50 / 0.98])


def test_ldshbl_sheds_after_its_timer_and_breaker_and_for_good():
    """The frequency steps to 59 Hz, and the relay reads it through a lag of 0.04 s."""
    signals = ["relay.shedMw", "shed.powerMw"]
    changes = [Change("speed", -1 / 60, 1, 1.15), Change("speed", -1 / 60, 2, 4)]
    trace = simulate(devices(), signals, 5, changes, sample_s=0.005)
    shed_mw = trace["relay.shedMw"]
    assert sorted(set(shed_mw.round(6))) == [0, 20, 60]
    for mw, fall_hz, timer_s in ((20, 0.5, 0.2), (60, 0.8, 1)):
        due_s = 2 - 0.04 * math.log(1 - fall_hz) + timer_s + 0.1
        assert 0 <= (shed_mw > mw - 1).idxmax() - due_s <= 0.005
    assert list(trace.iloc[-1]) == pytest.approx([60, -140])
