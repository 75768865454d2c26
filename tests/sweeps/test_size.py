"""Sizing on a grid whose answers follow from a balance of power."""

import pandas as pd
import pytest

import ddfc_fmi
from ddfc_fmi import InputError
from ddfc_fmi.cli import app
from ddfc_fmi.study.progress import silent
from ddfc_fmi.sweeps.job_outcome import JobOutcome
from ddfc_fmi.sweeps.plan import make_plan
from ddfc_fmi.sweeps.sizing.answer import Answer
from ddfc_fmi.sweeps.sizing.question import Question
from ddfc_fmi.sweeps.sizing.result import Sizing, table
from ddfc_fmi.sweeps.sizing.search import Finding, Search
from tests.sweeps.support import entries

MODEL = """
model Isle "An area whose load resists with 100 MW/Hz, and a battery of 10 MW"
  parameter Real inertia = 200;
  parameter Real batteryScale = 1;
  input Real u, load, trip_a, trip_b, trip_c, trip_d, trip_e, trip_f;
  output Real f(start = 0, fixed = true);
equation
  inertia * der(f) = u - load - 100 * f
    - 5 * trip_a - 20 * trip_b - 10 * trip_c - 80 * trip_d - 60 * trip_e - 30 * trip_f;
end Isle;
"""
GRID = """
modelica = "Isle.mo"
nominal_hz = 50
parameters.batteryScale = 1.0
areas.isle.frequency = { variable = "f", unit = "Hz" }
inputs.load = { variable = "load", unit = "MW" }
""" + "".join(f'inputs.trip_{x}.variable = "trip_{x}"\n' for x in "abcdef")
BATTERY = """
[ibrs.bess]
area = "isle"
setpoint = { variable = "u", unit = "MW" }
min_mw = -10
max_mw = 10
scale = "batteryScale"
"""
SCENARIO = """
grid = "isle.toml"
duration_s = 30
controllers = ["fast-droop"]
services.full_hz = 0.2
events = [{ at_s = 1, input = "trip_a", value = 1 }]
"""


def write_study(folder):
    (folder / "Isle.mo").write_text(MODEL)
    (folder / "isle.toml").write_text(GRID + BATTERY)
    (folder / "trip.toml").write_text(SCENARIO)
    return folder / "trip.toml"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("size"))


@pytest.fixture(scope="module")
def sized(study):
    arguments = {"controllers": ["fast-droop", "droop"], "out": study.parent / "out", "workers": 1}
    return ddfc_fmi.size(study, shed_hz=49.5, **arguments), arguments


def test_the_battery_covers_what_the_load_does_not(sized):
    result, arguments = sized
    found, idle = pd.read_csv(arguments["out"] / "size.csv").to_dict("records")
    assert list(found) == ["controller", "value", "battery_mw", "event", "nadir_hz"]
    assert 30 <= found["battery_mw"] <= 30.6  # 80 MW, less 100 MW/Hz over 0.5 Hz
    assert found["value"] == pytest.approx(found["battery_mw"] / 10)
    assert found["event"] == "trip_d"
    assert found["nadir_hz"] == pytest.approx(50 - (80 - found["battery_mw"]) / 100, abs=1e-4)
    (area,) = result.areas.itertuples()
    assert area.peak_mw == pytest.approx(found["battery_mw"])
    assert area.energy_mwh == pytest.approx(found["battery_mw"] * 29 / 3600, rel=0.03)
    confirmed = result.runs[result.runs["value"] == found["value"]]
    assert list(confirmed["shedding"]) == ["clear"] * 6
    assert pd.isna(idle["value"])
    assert "no size of battery" in result.sentences[1]
    assert result.sentences[0] in (arguments["out"] / "report.html").read_text("utf-8")


def test_a_search_resumes_and_makes_only_the_runs_that_it_lacks(study, sized):
    result, arguments = sized
    journal, before = arguments["out"] / "sweep.jsonl", entries(arguments["out"])
    lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join(lines[:9] + lines[10:-2]))
    again = ddfc_fmi.size(study, shed_hz=49.5, **arguments)
    pd.testing.assert_frame_equal(again.runs, result.runs)
    assert sorted(entries(arguments["out"])) == sorted(before)
    with pytest.raises(InputError, match="holds a different sweep"):
        ddfc_fmi.sweep(study, **arguments)


def test_the_command_draws_a_curve_and_says_when_none_is_needed(study, tmp_path, capsys):
    flags = "--shed-hz 49.5 --events load --vary events.0.value=40,70,90 --workers 1 --out"
    app(["size", str(study), *flags.split(), str(tmp_path)], standalone_mode=False)
    sizes = pd.read_csv(tmp_path / "size.csv")
    assert list(sizes["events.0.value"]) == [40, 70, 90]
    assert list(sizes["battery_mw"]) == pytest.approx([0, 20.2, 40.4], rel=0.011)
    assert "no battery is needed" in capsys.readouterr().out


def test_an_answer_that_rests_on_the_end_of_the_run_is_doubted(study):
    result = ddfc_fmi.size(
        study, shed_hz=49.5, events="trip_d", parameter="inertia", controllers="droop",
        settings={"duration_s": 3}, workers=1,
    )  # fmt: skip
    assert 203.9 <= result.sizes["value"][0] <= 208  # 0.8 (1 - exp(-200 / inertia)) = 0.5
    assert "still falling" in result.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shed_hz": 59.5}, "a little under the grid's 50 Hz"),
        ({"events": "tripp_*"}, 'no input of the grid map matches "tripp_'),
        ({"events": "load"}, "one value of the event .1. cannot serve both"),
        ({"parameter": "inertai"}, "inertia"),
        ({"parameter": "u"}, "is no parameter"),
        ({"range": (2, 1)}, "LOW < HIGH"),
        ({"vary": {"parameters.batteryScale": [1, 2]}}, "it is the parameter to be sized"),
        ({"settings": {"events": []}}, "sizing needs an event"),
    ],
)
def test_bad_input_is_refused_before_any_run(study, tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        ddfc_fmi.size(study, **{"shed_hz": 49.5, "out": tmp_path / "out"} | arguments)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("duration_s", "warns"), [(3, True), (30, False)])
def test_a_sweep_doubts_a_clear_run_that_ends_in_a_fall(study, duration_s, warns):
    """With 60 MW lost the frequency would settle 0.6 Hz low, and with 20 MW only 0.2."""
    vary, settings = {"events.0.input": ["trip_b", "trip_e"]}, {"duration_s": duration_s}
    result = ddfc_fmi.sweep(
        study, vary=vary, controllers="droop", shed_hz=49.5, settings=settings, workers=1
    )
    assert list(result.ranking["shedding"]) == ["clear" if warns else "sheds", "clear"]
    assert any("in 1 of the runs" in note for note in result.notes) == warns


def test_answers_say_which_events_they_leave_out(study):
    """trip_b, the second to be run, slips whatever the size unless the controller is agc."""
    plan = make_plan(study, {}, 1, ["fast-droop"], {}, None, silent)
    question = Question(plan.cases[0], {}, {}, "batteryScale", None, None, 49.5)

    def answer(name, depth_at):
        own = Answer(question, name, Search(question.events, question.ladder))
        while trials := own.search.wanted():
            for trial in trials:
                depth = depth_at(trial.value)
                found = Finding("clear" if depth < 1 else "sheds", depth)
                if trial.event == "trip_b" and name != "agc":
                    found = Finding("out-of-step")
                own.search.found[trial] = found
                own.outcomes[trial] = JobOutcome("settled", numbers={"lowest_hz": 50 - depth / 2})
        return own

    result = Sizing(
        [
            answer("agc", lambda value: 3 / (1 + value)),
            answer("fast-droop", lambda _: 0.5),
            answer("droop", lambda _: 2),
        ],
        plan,
    )
    assert [row[-1] for row in table(result)[1]] == ["0", "1", "at least 1"]
    assert "5 of the 6 events" in result.sentences[1]
    assert "all events that stay in step" in result.sentences[2]
    assert "at least 1 loses synchronism" in result.sentences[2]
    (unlike,) = [line for line in result.warnings if "cannot be compared" in line]
    assert "fast-droop" in unlike
    assert "trip_b" in unlike
