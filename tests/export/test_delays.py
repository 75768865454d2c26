"""delay() in the builtin exporter, against closed forms."""

import math

import pytest
from fmpy.fmi1 import FMICallException

from ddfc_fmi.errors import InputError
from ddfc_fmi.export import build_fmu

CHANNEL = """
    parameter Real lag = 0.0333;
    input Real u(start=2);
    Real late = delay(u, lag), later = delay(late, lag);
    Real area(start=0, fixed=true), wave = delay(sin(time), lag);
    Real varying = delay(time, 0.2 + 0.1*sin(time), 1);
    Real x(start=1, fixed=true), root(start=2);
    discrete Real seen(start=0, fixed=true);
equation
    der(area) = late;
    der(x) = -delay(x, 1);
    root^3 = late^3;
    when late > 3 then seen = time; end when;
"""


@pytest.fixture
def channel(load, source):
    return load(build_fmu(source(CHANNEL)))


@pytest.mark.parametrize("lag", [0, 1e-6, 0.002, 0.0333, 0.1, 0.45])
def test_a_jump_arrives_whole_and_on_time(channel, lag):
    channel.start({"lag": lag}).advance(0.1)
    assert channel["late"] == pytest.approx(2)
    channel["u"] = 5
    if lag:
        assert channel.advance(0.99 * lag)["late"] == pytest.approx(2)
        assert channel.advance(0.02 * lag)["root"] == pytest.approx(5)
        assert channel["later"] == pytest.approx(2)
    channel.advance(2 - channel.time_s)
    assert channel["later"] == pytest.approx(5)
    assert channel["seen"] == pytest.approx(0.1 + lag, abs=1e-8)
    assert channel["area"] == pytest.approx(2 * 2 + 3 * (1.9 - lag), abs=1e-7)
    assert channel["wave"] == pytest.approx(math.sin(2 - lag), abs=1e-5)


def test_a_delayed_state_and_a_varying_delay(channel):
    channel.start().advance(3)
    assert channel["x"] == pytest.approx(-1 / 6, abs=1e-5)  # by the method of steps
    assert channel["varying"] == pytest.approx(2.8 - 0.1 * math.sin(3))


def test_a_stored_state_keeps_what_is_on_its_way(channel):
    channel.start({"lag": 0.5}).advance(1)
    channel["u"] = 7
    state = channel.advance(0.2).fmu.getFMUstate()
    channel["u"] = 3
    first = channel.advance(0.4)["late"], channel.advance(5)["area"]
    channel.fmu.setFMUstate(state)
    channel.fmu.freeFMUstate(state)
    channel.time_s, channel["u"] = 1.2, 3
    assert (channel.advance(0.4)["late"], channel.advance(5)["area"]) == pytest.approx(first)
    assert first[0] == pytest.approx(7)


def test_a_negative_delay_stops_the_start(channel):
    with pytest.raises(FMICallException):
        channel.start({"lag": -1})
    assert "A delay must not be negative" in channel.log[-1]


def test_a_varying_delay_needs_its_limit(source):
    with pytest.raises(InputError, match=r"A\.mo:2: a delay\(\) that varies needs a parameter"):
        build_fmu(source("Real y = delay(time, time/2);"))
