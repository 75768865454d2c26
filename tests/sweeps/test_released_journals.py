"""Journals that release 0.1.0 wrote, and 0.2.0 for a bundled grid."""

import json
from pathlib import Path

import pytest

import ddfc_fmi
from tests.sweeps.support import entries

RELEASED = Path(__file__).with_name("released")
VARIED = {"vary": {"events.0.value": [10, 20]}, "workers": 1}


def restore(name, folder, lines=None):
    held = (RELEASED / f"{name}.jsonl").read_bytes().splitlines(keepends=True)
    (folder / "sweep.jsonl").write_bytes(b"".join(held[:lines]))
    return {run["run"]: run["numbers"]["nadir_mhz"] for run in map(json.loads, held[1:])}


@pytest.mark.parametrize(
    ("name", "options"),
    [("varied", VARIED), ("stored-design", {"design": RELEASED / "design.json"})],
)
def test_a_finished_one_opens_whole_and_says_who_made_it(scenario, tmp_path, name, options):
    nadirs = restore(name, tmp_path)
    result = ddfc_fmi.sweep(scenario, **options, out=tmp_path)
    assert result.runs["nadir_mhz"].to_dict() == nadirs
    assert len(entries(tmp_path)) == len(nadirs)
    assert "0.1.0 began this sweep" in result.notes[-1]


def test_an_interrupted_one_resumes(scenario, tmp_path):
    nadirs = restore("varied", tmp_path, lines=3)
    runs = ddfc_fmi.sweep(scenario, **VARIED, out=tmp_path).runs
    assert runs["nadir_mhz"].to_dict() == pytest.approx(nadirs, abs=0.1)


@pytest.mark.parametrize("settings", [{"duration_s": 41}, {"recipe": "field"}])
def test_another_scenario_is_still_refused(scenario, tmp_path, settings):
    restore("varied", tmp_path)
    with pytest.raises(ddfc_fmi.InputError, match="the scenario differs"):
        ddfc_fmi.sweep(scenario, **VARIED, settings=settings, out=tmp_path)


def test_one_on_a_bundled_grid_opens_though_its_map_gained_keys_but_not_on_another(tmp_path):
    def sweep(**settings):
        options = {"controllers": "droop", "seeds": 2, "out": tmp_path}
        return ddfc_fmi.sweep("load-step-60", settings={"duration_s": 4, **settings}, **options)

    nadirs = restore("bundled", tmp_path)
    assert sweep().runs["nadir_mhz"].to_dict() == nadirs
    with pytest.raises(ddfc_fmi.InputError, match="the grid map differs"):
        sweep(grid="three-area-renewables")
