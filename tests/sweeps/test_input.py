"""A wrong sweep is refused whole, before any run."""

import re

import numpy as np
import pytest

import ddfc_fmi
from ddfc_fmi.errors import InputError
from ddfc_fmi.sweeps.axes import make_axes, parse_vary


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("a=1, 2.5,.5,-3e2", [(1,), (2.5,), (0.5,), (-300,)]),
        ("a=load8,'x,y',true", [("load8",), ("x,y",), (True,)]),
        ("parameters.x[1,2]=[1,2],[3,4]", [([1, 2],), ([3, 4],)]),
        (r"grid=C:\grids\a.toml", [(r"C:\grids\a.toml",)]),
        ("a+b=1,2", [(1, 1), (2, 2)]),
        ("a + b=load8:60,load14:40,[1,2]", [("load8", 60), ("load14", 40), ([1, 2], [1, 2])]),
    ],
)
def test_values_are_read_as_typed(text, points):
    (axis,) = make_axes(parse_vary([text]), [])
    assert list(axis.points) == points


def test_numpy_values_become_plain_ones():
    (axis,) = make_axes({"a": np.arange(2)}, [])
    assert [type(value) for (value,) in axis.points] == [int, int]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["a"], "write KEY=A,B,C"),
        (["a="], "a value is missing"),
        (["a=1,,2"], "a value is missing"),
        (["a=1,1.0"], "1 is given twice"),
        (["a=0,1,0,2"], "write decimals with a point"),
        (["a=1", "a=2"], "given twice"),
        (["events.0.value=1", "b+events[0].value=2"], "already varied"),
        (["fixed.x=1"], "already set"),
        (["fixed={x=1}"], "would replace fixed.x"),
        (["a+=1"], "a key is missing"),
        (["a+b=1:2:3"], "3 values for 2 keys"),
        (["seed=1,2"], "use --seeds"),
        (["controllers=agc,droop"], "--controller"),
    ],
)
def test_a_malformed_axis_is_explained(texts, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        make_axes(parse_vary(texts), ["fixed.x"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"vary": {"channel.tie_noise": [1]}}, 'did you mean "tie_noise_mw"'),
        ({"vary": {"parameters.inerta": [1]}}, 'did you mean "inertia"'),
        ({"vary": {"parameters.inertia": [1, "big"]}}, "in the case parameters.inertia=big"),
        ({"vary": {"events.0.input": ["west_load", "east_lod"]}}, 'did you mean "east_load"'),
        ({"vary": {"events.1.value": [1]}}, "not a place in the list"),
        (
            {"vary": {"duration_s": [40, 5], "events.0.at_s": [1, 9]}},
            "in the case duration_s=5, events.0.at_s=9",
        ),
        ({"vary": {"design.gain": 0.1}}, "a list of values is needed"),
        ({"vary": {"design.gain": []}}, "at least one value"),
        ({"controllers": ["data-drivn"]}, 'did you mean "data-driven"'),
        ({"vary": {"a": range(101), "b": range(100)}}, "10,100 combinations; the limit is 10,000"),
        ({"seeds": 50_001}, "100,002 runs; the limit is 100,000"),
        ({"seeds": 0}, "seeds: a whole number from 1"),
        ({"workers": 0}, "workers: a whole number from 1"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:0"}, "either workers"),
        ({"scheduler": ""}, "not an address"),
        ({"scheduler": "127.0.0.1"}, "not an address"),
    ],
)
def test_a_wrong_sweep_leaves_nothing(scenario, tmp_path, arguments, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        ddfc_fmi.sweep(scenario, **arguments, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
