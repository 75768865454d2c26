"""list, run, collect, design and replay, as a user meets them."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import ddfc_fmi
from ddfc_fmi import InputError

STORED = Path(__file__).with_name("design-v1.json")
SHORT = {"duration_s": 5}


def test_list_names_what_run_accepts(ddfc):
    printed = ddfc("list").stdout
    assert all(name in printed for name in ("ieee68-load-step", "three-area", "data-inverse"))


def test_run_writes_the_documented_files(ddfc, tmp_path):
    text = "<script>alert(1)</script> $x$"
    done = ddfc("run", "load-step-60", "--set", f"description={text}", "--seed", 2)
    out = tmp_path / "results" / "load-step-60"
    assert re.search(r"eps-0\.01 +settled +-\d", done.stdout)
    trace = pd.read_csv(out / "data-driven.csv")
    assert list(trace) == [
        "time",
        *(f"area{i}.{s}" for i in (1, 2, 3) for s in ("df_hz", "tie_mw", "estimate_mw")),
        *(f"ibr{i}.{s}" for i in range(1, 7) for s in ("setpoint_mw", "power_mw")),
    ]
    metrics = json.loads((out / "metrics.json").read_text())
    assert metrics["controllers"]["droop"]["settling_s"] is None
    nadir_mhz = 1e3 * trace.filter(like="df_hz").min().min()
    assert metrics["controllers"]["data-driven"]["nadir_mhz"] == pytest.approx(nadir_mhz)
    report = (out / "report.html").read_text("utf-8")
    assert report.count('<div class="chart"') == 8
    assert "<script>alert" not in report
    assert "&lt;script&gt;" in report

    # The same seed, a step at a time.
    ddfc("collect", "load-step-60", "--seed", 2, "--out", "r.csv")
    assert (tmp_path / "r.csv").read_bytes() == (out / "record.csv").read_bytes()
    tuning = ("--set", "design.history=7", "--set", "design.margin=0.5")
    printed = ddfc("design", "r.csv", "--grid", "three-area", "--out", "d.json", *tuning).stdout
    assert all(word in printed for word in ("Excitation", "Singular", "Held-out", "Inertia"))
    again = ddfc_fmi.run(
        "load-step-60", controllers="data-driven", seed=2, design=tmp_path / "d.json"
    )
    assert again.record is None
    pd.testing.assert_frame_equal(again.traces["data-driven"], trace, atol=1e-4)


LATER = {"layers": None, "inertia_shown": {}}


def test_a_design_of_format_2_opens_whole_and_gains_a_local_layer(tmp_path):
    """Release 15ab1de wrote this file, in its run of load-step-60."""
    path = STORED.with_name("design-v2.json")
    ddfc_fmi.Design.load(path).save(tmp_path / "copy.json")
    copy, stored = (json.loads(x.read_text()) for x in (tmp_path / "copy.json", path))
    areas = {name: area | {"restore_s": 0.6} for name, area in stored["areas"].items()}
    assert copy == stored | {"format_version": 3, "areas": areas} | LATER
    result = ddfc_fmi.run(
        "demo", controllers="data-layered", design=path, settings={"duration_s": 20}
    )
    assert result.design.layers.source == "measured"
    assert result.verdicts["data-layered"].status == "settled"


def test_a_design_of_format_1_opens_whole(tmp_path):
    design = ddfc_fmi.Design.load(STORED)
    design.save(tmp_path / "copy.json")
    copy, stored = (json.loads(path.read_text()) for path in (tmp_path / "copy.json", STORED))
    added = {"confidence": None, "fit": "plain", "bias_mw_per_hz": None, "experiment": "multisine"}
    added |= {"restore_s": 0.6}
    areas = {name: area | added for name, area in stored["areas"].items()}
    assert copy == stored | {"format_version": 3, "areas": areas, "loop": None} | LATER
    result = ddfc_fmi.run("generator-trip", controllers=["data-driven"], design=design)
    assert result.traces["data-driven"]["area2.estimate_mw"].iloc[-1] == pytest.approx(72, abs=3)


def test_a_scenario_that_changes_a_stored_gain_says_so():
    settings = SHORT | {"design.areas.area2.gain": 0.02}
    result = ddfc_fmi.run("fault", controllers=["data-driven"], design=STORED, settings=settings)
    assert result.design.areas["area2"].gain == 0.02
    assert result.design.areas["area1"] == ddfc_fmi.Design.load(STORED).areas["area1"]
    assert "replaced the gains" in result.notes[0]


def test_replay_finds_the_event_in_a_recorded_run():
    trace = ddfc_fmi.run("load-step-60", controllers=["agc"]).traces["agc"]
    last = ddfc_fmi.replay(trace, STORED, "three-area").iloc[-1]
    for key in (".estimate_mw", ".inverse_estimate_mw"):
        assert last.filter(like=key).tolist() == pytest.approx([0, 60, 0], abs=3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"chanel.tie_noise_mw": 1}, 'chanel: unknown key; did you mean "channel"'),
        ({"design.areas.area2.gian": 1}, 'area2.gian: unknown key; did you mean "gain"'),
        ({"design.areas.area9.gain": 1}, 'has no area "area9"'),
        ({"events.0.input": "laod8"}, r'events\[0\].input: .* did you mean "load8"'),
        ({"events[3].value": 1}, '"3" is not a place in the list; it has 0'),
        ({"events.0.until_s": 1}, "must be after at_s"),
        ({"events.0.at_s": 99}, "not before the end of the run"),
        ({"controllers": ["data_driven"]}, 'did you mean "data-driven"'),
        ({"parameters.inertiascale": 1}, 'did you mean "inertiaScale"'),
        ({"duration_s": 6e5}, "the limit is 5,000,000"),
        ({"duration_s": float("nan")}, "duration_s"),
        ({"grid": "three-areas"}, 'did you mean "three-area"'),
        ({"overlays.Record.gain": 0.1}, "choose another name"),
        ({"overlays./tmp/x.gain": 0.1}, "this names a file"),
        ({"probing.duration_s": 2}, "too short.*probe for longer"),
        ({"probing.amplitude_mw": 0}, "too flat.*no probing signal"),
        ({"probing.amplitude_mw": 1e-4}, "too flat.*larger amplitude"),
        ({"channel.frequency_noise_hz": 0.1}, "however little is probed"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        ddfc_fmi.run("load-step-60", settings=SHORT | settings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:200], "not valid JSON"),
        (lambda text: "[]", "not a design"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "upgrade"),
        (lambda text: text.replace('"sample_s": 0.1', '"sample_s": 0.05'), "is for 0.05 s"),
        (lambda text: text.replace("area3", "north"), "is for area1, area2, north"),
        (lambda text: text.replace('"gain": ', '"gain": -'), "areas.area1: the gains"),
        (lambda text: re.sub(r'"rank": \d+', '"rank": 99', text), "areas.area1.evidence"),
    ],
)
def test_bad_designs_are_refused_by_name(tmp_path, change, message):
    (tmp_path / "bad.json").write_text(change(STORED.read_text()))
    with pytest.raises(InputError, match=rf"bad\.json.*{message}"):
        ddfc_fmi.run("load-step-60", design=tmp_path / "bad.json")


def test_no_input_is_overwritten(tmp_path):
    record = tmp_path / "record.csv"
    ddfc_fmi.collect("load-step-60", out=record)
    scenario = tmp_path / "s.toml"
    scenario.write_text('grid = "three-area"')
    with pytest.raises(InputError, match="would be lost"):
        ddfc_fmi.design(record, "three-area", out=record)
    with pytest.raises(InputError, match="would be lost"):
        ddfc_fmi.collect(scenario, out=scenario)
    with pytest.raises(InputError, match="is a file"):
        ddfc_fmi.run("load-step-60", out=record / "out")
    assert len(pd.read_csv(record)) == 101


def test_a_stored_design_is_not_changed_by_a_run_into_its_folder(tmp_path):
    (tmp_path / "design.json").write_bytes(STORED.read_bytes())
    settings = SHORT | {"design.gain": 0.02}
    with pytest.raises(InputError, match="would be lost"):
        ddfc_fmi.run("fault", design=tmp_path / "design.json", settings=settings, out=tmp_path)
    ddfc_fmi.run(
        "fault", controllers=["agc"], design=tmp_path / "design.json", settings=SHORT, out=tmp_path
    )
    assert ddfc_fmi.Design.load(tmp_path / "design.json") == ddfc_fmi.Design.load(STORED)


def test_a_collapse_leaves_a_trace_marked_incomplete(ddfc, tmp_path):
    arguments = ("run", "load-step-60", "--controller", "data-driven", "--out", ".")
    (tmp_path / "data-driven.csv").write_text("from an earlier run")
    done = ddfc(*arguments, "--set", "events.0.value=-900", status=1)
    assert re.search(r"data-driven stopped at t = [\d.]+ s", done.stderr)
    assert len(pd.read_csv(tmp_path / "data-driven.incomplete.csv")) > 20
    assert not (tmp_path / "data-driven.csv").exists()
    assert (tmp_path / "data-driven.earlier.csv").read_text() == "from an earlier run"
    assert "is incomplete" in (tmp_path / "report.html").read_text("utf-8")


def test_bad_input_exits_with_status_2(ddfc):
    assert 'did you mean "load-step-60"' in ddfc("run", "load-step-6", status=2).stderr
