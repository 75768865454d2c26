import json
from pathlib import Path

import pandas as pd
import pytest

import ddfc_fmi
from ddfc_fmi.study.results import report as run_report

SHORT = {"duration_s": 4}


def run(out, controllers, **options):
    return ddfc_fmi.run("load-step-60", controllers=controllers, settings=SHORT, out=out, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture(autouse=True)
def quick_report(monkeypatch):
    monkeypatch.setattr(run_report, "write_run_page", lambda path, page: path.write_text("page"))


@pytest.fixture
def earlier(tmp_path):
    run(tmp_path, ["droop", "data-driven"])
    (tmp_path / "mine.csv").write_text("mine")
    return contents(tmp_path)


def test_files_that_a_run_does_not_replace_cannot_pass_for_its_own(earlier, tmp_path):
    result = run(tmp_path, ["droop"])
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        *("data-driven.earlier.csv", "design.earlier.json", "droop.csv", "metrics.json"),
        *("mine.csv", "record.earlier.csv", "report.html"),
    ]
    assert (tmp_path / "data-driven.earlier.csv").read_bytes() == earlier["data-driven.csv"]
    assert "data-driven.earlier.csv" in result.notes[-1]


def test_a_run_on_the_folders_own_design_keeps_its_record(earlier, tmp_path):
    run(tmp_path, ["droop", "data-driven"], design=tmp_path / "design.json")
    assert contents(tmp_path).keys() == earlier.keys()


def test_a_failed_report_leaves_no_earlier_one_beside_the_new_traces(
    earlier, tmp_path, monkeypatch
):
    def fail(path, page):
        raise MemoryError

    monkeypatch.setattr(run_report, "write_run_page", fail)
    with pytest.raises(MemoryError):
        run(tmp_path, ["droop"], seed=9)
    now = contents(tmp_path)
    assert {name for name in now if ".earlier." not in name} == {
        *("droop.csv", "metrics.json", "mine.csv")
    }
    assert json.loads(now["metrics.json"])["seed"] == 9
    assert now["metrics.earlier.json"] == earlier["metrics.json"]


def test_a_locked_file_leaves_the_earlier_run_whole_and_loses_nothing(
    earlier, tmp_path, monkeypatch
):
    locked, replace = tmp_path / "droop.csv", Path.replace

    def as_on_windows(source, target):
        if locked in (source, target):
            raise PermissionError(13, "It is being used by another process", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(ddfc_fmi.InputError, match=r"droop\.csv: cannot be replaced") as caught:
        run(tmp_path, ["droop", "agc"])
    assert contents(tmp_path) == earlier
    kept = Path(str(caught.value).rpartition(" are in ")[2])
    assert sorted(contents(kept)) == ["agc.csv", "droop.csv", "metrics.json", "report.html"]


def test_ctrl_c_keeps_the_controllers_that_had_finished(earlier, tmp_path):
    def interrupt(stage, share):
        if stage == "Running data-driven":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, ["agc", "data-driven", "droop"], progress=interrupt)
    metrics = json.loads((tmp_path / "metrics.json").read_text())["controllers"]
    assert [entry["status"] for entry in metrics.values()] == ["complete", *["incomplete"] * 2]
    assert pd.read_csv(tmp_path / "agc.csv")["time"].iloc[-1] == 4
    assert not {"droop.csv", "data-driven.csv"} & contents(tmp_path).keys()
