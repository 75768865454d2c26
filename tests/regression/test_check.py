"""A user's own scenario, from its first reference to a failure that says what changed."""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ddfc_fmi import InputError, bundled, check, compare, run

SCENARIO = """
grid = "three-area"
duration_s = 12
controllers = ["droop", "agc"]
events = [{ at_s = 1, input = "load8", value = 60 }]
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    (folder / "mine.toml").write_text(SCENARIO)
    assert check(folder / "mine.toml", update=True, rows=30)
    return folder


@pytest.fixture
def scenario(stored, tmp_path):
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    return tmp_path / "mine.toml"


@pytest.fixture
def reference(scenario):
    return scenario.parent / "references" / "mine"


def test_a_missing_reference_fails_and_is_not_created(ddfc, tmp_path):
    (tmp_path / "mine.toml").write_text(SCENARIO)
    done = ddfc("check", "mine.toml", "--junit", "junit.xml", status=1)
    assert "ddfc check mine.toml --update" in done.stdout
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().get("failures") == "1"
    assert not (tmp_path / "references").exists()


def test_a_reference_is_compact_holds_no_path_and_is_the_same_each_time(scenario, reference):
    before = contents(reference)
    assert sorted(before) == ["agc.csv", "droop.csv", "reference.json"]
    assert before["agc.csv"].count(b"\n") == 1 + 30
    made_by = json.loads(before["reference.json"])["made_by"]
    assert (made_by["seed"], made_by["fmu"]["model"]) == (0, "DDFC.Grids.Operated.ThreeArea")
    assert {"ddfc-fmi", "numpy", "fmpy", "lark"} < set(made_by["tools"])
    assert not set("/\\") & set(json.dumps(made_by))
    assert check(scenario).scenarios[0].changes == ()
    assert check(scenario, update=True)
    assert contents(reference) == before


def test_a_failure_says_what_changed_and_leaves_the_reference(ddfc, tmp_path, scenario, reference):
    before = contents(reference)
    scenario.write_text(SCENARIO + "seed = 3")
    done = ddfc("check", "mine.toml", "--junit", "junit.xml", "--report", "r.html", status=1)
    assert "seed: 0 -> 3" in done.stdout
    assert contents(reference) == before
    (suite,) = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert (suite.get("name"), suite.get("tests"), suite.get("failures")) == ("mine", "2", "1")
    failure = suite.find("testcase[@name='agc']/failure")
    assert "leaves the funnel at t = " in failure.get("message")
    assert "seed: 0 -> 3" in failure.text
    assert (tmp_path / "r.html").read_text("utf-8").count('<div class="chart"') == 1


def test_other_tools_and_sources_are_named_but_fail_nothing(scenario, reference):
    index = json.loads((reference / "reference.json").read_text())
    index["made_by"]["tools"]["numpy"] = "1.0"
    index["made_by"]["fmu"]["modelica_source"] = "old"
    (reference / "reference.json").write_text(json.dumps(index))
    (outcome,) = check(scenario).scenarios
    assert outcome.passed
    assert [line.split(" -> ")[0] for line in outcome.changes] == [
        "fmu.modelica_source: old",
        "numpy: 1.0",
    ]


def test_controllers_that_come_or_go_fail_until_an_update(scenario, reference):
    scenario.write_text(SCENARIO.replace("agc", "ideal"))
    text = str(check(scenario))
    assert "agc: the reference has this controller, but it was not run" in text
    assert "ideal: this controller has no reference" in text
    check(scenario, update=True)
    assert sorted(contents(reference)) == ["droop.csv", "ideal.csv", "reference.json"]


def test_a_run_that_stops_fails_and_never_becomes_a_reference(scenario, reference):
    before, broken = contents(reference), {"parameters.ddfcSolverStep": -1}
    assert "the run stopped at t = " in str(check(scenario, settings=broken))
    assert not check(scenario, settings=broken, update=True)
    assert contents(reference) == before


def test_tolerances_given_with_an_update_are_kept(scenario):
    heavier = {"events.0.value": 60.5}
    assert not check(scenario, settings=heavier)
    check(scenario, update=True, tolerances={"mHz": 5, "MW": 2})
    assert check(scenario, settings=heavier)
    assert not check(scenario, settings=heavier, tolerances={"Hz": 1e-4})


def test_rows_that_a_compact_reference_left_out_are_still_judged(scenario, reference):
    trace = run(scenario, controllers=["droop"]).traces["droop"]
    assert compare(reference / "droop.csv", trace)
    kept = {line.split(",")[0] for line in (reference / "droop.csv").read_text().splitlines()}
    row = next(row for row in range(100, 120) if f"{row / 10:g}" not in kept)
    trace = trace.copy()
    trace.loc[row, "area1.df_hz"] += 0.01
    assert f"leaves the funnel at t = {row / 10:g} s" in str(
        compare(reference / "droop.csv", trace)
    )


def test_a_damaged_or_newer_reference_is_refused(scenario, reference):
    lines = (reference / "agc.csv").read_text().splitlines()
    (reference / "agc.csv").write_text("\n".join(lines[:-5]))
    assert "the trace is long" in str(check(scenario))
    (reference / "agc.csv").write_text("\n".join(line.rpartition(",")[0] for line in lines))
    assert "is gone" in str(check(scenario))
    (reference / "agc.csv").unlink()
    assert "agc.csv: no such file" in str(check(scenario))
    (reference / "reference.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="format version 2 is newer"):
        check(scenario, update=True)


def test_an_update_replaces_no_file_that_is_not_its_own(tmp_path):
    (tmp_path / "mine.toml").write_text(SCENARIO)
    (tmp_path / "results" / "mine").mkdir(parents=True)
    (tmp_path / "results" / "mine" / "agc.csv").write_text("precious")
    outcome = check(tmp_path / "mine.toml", update=True, references=tmp_path / "results")
    assert "is not part of a reference" in str(outcome)
    assert contents(tmp_path / "results" / "mine") == {"agc.csv": b"precious"}
    with pytest.raises(InputError, match="part of the installed package"):
        check("fault", update=True, references=Path(bundled.__file__).parent)
