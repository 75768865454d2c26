import re
import zipfile
from itertools import islice

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import ddfc_fmi
from ddfc_fmi import Controller, InputError, bundled, export_controller
from ddfc_fmi.control.law.scheme import Scheme
from tests.deploy.support import CONTROLLERS, RELEASED_DESIGN, Stepped, rough_samples, setpoints

SAMPLES = list(rough_samples(500))


@pytest.fixture
def fmu(tmp_path):
    return export_controller(RELEASED_DESIGN, "three-area", out=tmp_path / "control.fmu")


def edited_grid(tmp_path, edit):
    text = (bundled.GRIDS / "three-area.toml").read_text()
    (tmp_path / "grid.toml").write_text(edit(text), encoding="utf-8")
    return tmp_path / "grid.toml"


@pytest.mark.parametrize("scenario", bundled.names(bundled.SCENARIOS))
def test_the_fmu_and_python_agree_on_a_scenarios_measurements(scenario, tmp_path, monkeypatch):
    runs, update = {}, Scheme.update

    def spy(scheme, *measured):
        outputs = update(scheme, *measured)
        runs.setdefault(scheme, []).append((measured, outputs))
        return outputs

    with monkeypatch.context() as patch:
        patch.setattr(Scheme, "update", spy)
        result = ddfc_fmi.run(scenario, controllers=["data-adaptive"])
    # With ambient load there is also a run without the event, which moves the set-points less.
    seen = max(runs.values(), key=lambda run: np.abs([outputs[1] for _, outputs in run]).sum())
    channel, areas = result.scenario.channel, result.grid.areas
    samples = [[dict(zip(areas, x, strict=False)) for x in measured] for measured, _ in seen]
    for name in CONTROLLERS:
        options = {
            "controller": name,
            "delay_s": channel.measurement_delay_s + channel.command_delay_s,
            "settings": {"channel.screening": "strict"} if channel.has_faults else {},
        }
        given = result.design, result.scenario.grid
        wanted = setpoints(Controller(*given, **options), samples)
        fmu = export_controller(*given, **options, out=tmp_path / "control.fmu")
        assert np.abs(wanted).max() > 0.5 or scenario == "fault"
        found = setpoints(Stepped(fmu, step_s=result.design.sample_s).start(), samples)
        assert np.abs(found - wanted).max() < 1e-6
    assert np.abs(wanted - [outputs[1] for _, outputs in seen]).max() < 1e-6


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize("allocator", ["optimal", "participation"])
def test_they_agree_with_weights_energy_outages_and_support(allocator, controller, tmp_path):
    weights = iter([1, 3, 0, 2, 5, 1, 4, 4, 1])
    grid = edited_grid(
        tmp_path,
        lambda text: re.sub(
            "max_mw = 50",
            lambda _: (
                f"max_mw = 50\nparticipation = {(w := next(weights))}"
                + ("\nenergy_mwh = 0.05" if w > 1 else "")
            ),
            text,
        ),
    )
    options = {"settings": {"allocator": allocator}, "controller": controller}
    fmu = export_controller(RELEASED_DESIGN, grid, **options, out=tmp_path / "c.fmu")
    wanted = setpoints(Controller(RELEASED_DESIGN, grid, **options), SAMPLES)
    assert np.abs(setpoints(Stepped(fmu).start(), SAMPLES) - wanted).max() < 1e-6


def test_it_is_valid_and_self_contained(fmu):
    assert validate_fmu(str(fmu)) == []
    with zipfile.ZipFile(fmu) as archive:
        assert {"sources/controller.c", "sources/law.h"} < set(archive.namelist())
        law = archive.read("sources/law.h").decode()
    assert "alloc" not in re.sub(r"\w+_\d+", "", law)


def test_parameters_act_as_the_same_settings_do(fmu, tmp_path):
    grid = edited_grid(tmp_path, lambda text: text.replace("max_mw = 50", "max_mw = 31", 1))
    settings = {"design.areas.area2.inverse_gain": 0.1, "activation_mw": 20}
    wanted = setpoints(Controller(RELEASED_DESIGN, grid, settings=settings), SAMPLES)
    parameters = {"ibr1.max_mw": 31, "area2.inverse_gain": 0.1, "activation_mw": 20}
    assert np.abs(setpoints(Stepped(fmu, parameters).start(), SAMPLES) - wanted).max() < 1e-6
    assert np.abs(setpoints(Stepped(fmu).start(), SAMPLES) - wanted).max() > 1


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [({"ibr1.max_mw": 1}, "enclose zero"), ({"area1.inverse_gain": 2}, "inverse_gain) must be")],
)
def test_an_impossible_parameter_is_refused(fmu, parameters, cause):
    stepped = Stepped(fmu, parameters)
    with pytest.raises(FMICallException):
        stepped.start()
    assert cause in stepped.log[-1]


def test_a_saved_state_goes_on_alike_in_another_instance(fmu):
    first, second = Stepped(fmu).start(), Stepped(fmu).start()
    setpoints(first, SAMPLES[:230])
    saved, second.time_s = first.fmu.serializeFMUstate(first.fmu.getFMUstate()), first.time_s
    wanted = setpoints(first, SAMPLES[230:])
    second.fmu.setFMUstate(second.fmu.deSerializeFMUstate(saved))
    assert (setpoints(second, SAMPLES[230:]) == wanted).all()


def test_any_communication_step_keeps_the_sample_times(fmu):
    wanted = setpoints(Stepped(fmu).start(), SAMPLES)
    fine = Stepped(fmu).start()
    found = [[fine.step(*sample, step_s=s) for s in (0.03, 0.001, 0.069)] for sample in SAMPLES]
    assert (np.array(found) == wanted[:, None]).all()
    assert ["inputs of area 1 have been lost" in line for line in fine.log] == [True]
    held = setpoints(Stepped(fmu).start(), [sample for sample in SAMPLES for _ in range(3)])
    coarse = Stepped(fmu).start()
    assert (np.array([coarse.step(*x, step_s=0.3) for x in SAMPLES]) == held[2::3]).all()
    assert sum("longer than a sample" in line for line in coarse.log) == 1


def test_a_whole_frequency_is_refused_unless_its_rest_is_stated(fmu):
    whole = [[{k: 60 + x for k, x in df_hz.items()}, *rest] for df_hz, *rest in SAMPLES[:40]]
    with pytest.raises(InputError, match="whole frequency"):
        Controller(RELEASED_DESIGN, "three-area").step(*whole[0])
    with pytest.raises(FMICallException):
        Stepped(fmu).start().step(*whole[0])
    stated = Stepped(fmu, {f"area{k}.rest_hz": 60 for k in (1, 2, 3)}).start()
    wanted = setpoints(Stepped(fmu).start(), SAMPLES[:40])
    assert np.abs(setpoints(stated, whole) - wanted).max() < 1e-6


def test_it_stops_at_the_stop_time(fmu):
    stepped = Stepped(fmu, stop_s=0.2).start()
    setpoints(stepped, SAMPLES[:2])
    with pytest.raises(FMICallException):
        stepped.step(*SAMPLES[2])


def test_enabling_makes_no_bump_and_nothing_winds_up(fmu):
    stepped, python = Stepped(fmu).start(), Controller(RELEASED_DESIGN, "three-area")
    areas = ["area1", "area2", "area3"]
    sample = dict.fromkeys(areas, 0.0), dict.fromkeys(areas, 0.0) | {"area2": -30.0}
    enables = [False] * 300 + [True] * 5
    totals = [sum(stepped.step(*sample, enable=on)) for on in enables]
    assert totals == pytest.approx([sum(python.step(*sample, enable=x).values()) for x in enables])
    assert totals[:300] == [0] * 300
    assert totals[300:] == pytest.approx([0.6, 1.2, 1.8, 2.4, 3.0], abs=0.05)


def test_one_area_has_only_its_own_ports(tmp_path):
    options = {"area": "area2", "controller": "data-inverse"}
    stepped = Stepped(
        export_controller(RELEASED_DESIGN, "three-area", **options, out=tmp_path / "a.fmu")
    )
    assert {name.partition(".")[0] for name in stepped.references if "df_hz" in name} == {"area2"}
    alone = setpoints(stepped.start(), SAMPLES)
    whole = Controller(
        RELEASED_DESIGN, "three-area", controller="data-inverse", settings={"coordinator": False}
    )
    grid = whole._grid
    own = [list(grid.ibrs).index(ibr) for ibr in grid.ibrs_in("area2")]
    assert np.abs(setpoints(whole, SAMPLES)[:, own] - alone).max() < 1e-6


def test_users_names_stay_text(tmp_path):
    name = '東京"*/ \\n<&'
    grid = edited_grid(tmp_path, lambda text: text.replace("[ibrs.ibr1]", f"[ibrs.'{name}']"))
    stepped = Stepped(export_controller(RELEASED_DESIGN, grid, out=tmp_path / "1 st.fmu")).start()
    assert f"{name}.setpoint_mw" in stepped.references
    assert np.abs(setpoints(stepped, islice(SAMPLES, 60))).max() > 1
    block = export_controller(RELEASED_DESIGN, grid, out=tmp_path / "C.mo").read_text("utf-8")
    assert '"東京\\"*/ \\\\n<&: Change from dispatch"' in block


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"controller": "agc"}, '"agc" cannot be deployed'),
        ({"delay_s": 0.25}, "not a whole number of the design's samples"),
        ({"delay_s": -1}, "seconds from 0 to 50"),
        ({"area": "area4"}, 'has no area "area4"'),
        ({"settings": {"seed": 1}}, "the controller has no such key"),
        ({"out": "c.zip"}, r"name a \.fmu file"),
        ({"out": "my block.mo"}, "a Modelica name"),
        ({"grid": "ieee68"}, "the design is for area1, area2, area3"),
    ],
)
def test_refusals(options, message, tmp_path):
    given = {"grid": "three-area", "out": "c.fmu"} | options
    with pytest.raises(InputError, match=message):
        export_controller(RELEASED_DESIGN, **given | {"out": tmp_path / given["out"]})
    assert list(tmp_path.iterdir()) == []


def test_the_python_controller_names_a_missing_or_unknown_area():
    controller = Controller(RELEASED_DESIGN, "three-area")
    df_hz, tie_mw, _ = SAMPLES[0]
    with pytest.raises(InputError, match='df_hz: "area2" is missing'):
        controller.step({"area1": 0}, tie_mw)
    with pytest.raises(InputError, match='tie_mw: no area is named "Area 1"'):
        controller.step(df_hz, tie_mw | {"Area 1": 0})
