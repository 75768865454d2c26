"""Results of different scenario files do not replace each other unless asked to."""

import json
import shutil
from pathlib import Path

import pytest

from ddfc_fmi import InputError
from ddfc_fmi.cli import app
from ddfc_fmi.cli.default_folder import scenario_folder
from ddfc_fmi.output_folder import OutputFolder


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    for seed, name in enumerate(["a", "b", "old/b"]):
        (folder := tmp_path / "project" / name).mkdir(parents=True)
        (folder / "study.toml").write_text(f'grid = "three-area"\nduration_s = 1\nseed = {seed}')
    monkeypatch.chdir(tmp_path / "project")


def run(scenario, out=None):
    with scenario_folder(out, scenario) as folder, OutputFolder(folder, ["report.html"]) as output:
        output.stage.mkdir(parents=True)
        (output.stage / "report.html").write_text(scenario)
    return folder.name


def reports():
    return {path.parent.name: path.read_text() for path in Path("results").glob("*/report.html")}


def test_the_command_keeps_two_imports_apart_and_says_where(capsys):
    for name in "ab":
        app(["run", f"{name}/study.toml", "--controller", "droop"], standalone_mode=False)
    seeds = {
        folder.name: json.loads((folder / "metrics.json").read_bytes())["seed"]
        for folder in Path("results").iterdir()
    }
    assert seeds == {"study": 0, "b-study": 1}
    assert capsys.readouterr().out.endswith(f"Report: {Path('results/b-study/report.html')}\n")


def test_each_file_keeps_its_folder_however_it_is_named_or_the_project_moves(monkeypatch):
    names = ["a/study.toml", "b/study.toml", "old/b/study.toml"]
    assert [run(name) for name in names] == ["study", "b-study", "b-study-2"]
    monkeypatch.chdir(shutil.copytree(".", "../moved"))
    assert run(str(Path("old/../a/study.toml").absolute())) == "study"
    shutil.rmtree("results/study")
    assert run("b/study.toml") == "b-study"


def test_results_that_the_user_renamed_are_left_alone():
    run("a/study.toml")
    Path("results/study").rename("results/study-before")
    assert run("a/study.toml") == "study"


def test_a_copy_of_a_bundled_scenario_is_another_file():
    shutil.copy("a/study.toml", "a/load-step-60.toml")
    assert [run("load-step-60"), run("a/load-step-60.toml")] == ["load-step-60", "a-load-step-60"]


def test_a_study_that_is_still_running_has_its_folder():
    with scenario_folder(None, "a/study.toml"):
        assert run("b/study.toml") == "b-study"


def test_results_that_were_sent_there_or_that_a_release_left_are_copied_first():
    run("a/study.toml")
    run("b/study.toml", out=Path("results/study"))
    run("a/study.toml")
    run("a/study.toml")
    assert reports() == {"study": "a/study.toml", "study.earlier": "b/study.toml"}


def test_a_refused_run_leaves_nothing():
    with pytest.raises(InputError, match="unknown key"):
        app(["run", "a/study.toml", "--set", "nonsense=1"], standalone_mode=False)
    assert not Path("results").exists()
