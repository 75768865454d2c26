"""`ddfc inspect`: the facts, the search and the draft."""

import pytest

from ddfc_fmi import InputError, inspect_fmu
from ddfc_fmi.plant import fmu_for, open_plant
from ddfc_fmi.plant.gridmap import load_grid
from tests.plant.support import UTILITY, repack, with_xml


def names(fmu, search):
    return [variable.name for variable in inspect_fmu(fmu, search=search).variables]


def test_search_by_words_and_by_pattern(fmus):
    fmu = fmus / "utility.fmu"
    assert names(fmu, "FREQUENCY south") == ["south.pmu.w"]
    assert names(fmu, "battery input") == ["north.bess.Pref", "south.bess.Pref"]
    assert names(fmu, "*.h") == ["hydro.H", "steam.H"]


def test_thousands_of_signals_make_a_short_list(fmus, ddfc, tmp_path):
    many = "".join(
        f'<ScalarVariable name="bus[{k}].v" valueReference="{k}" causality="output"><Real/>'
        "</ScalarVariable>"
        for k in range(100, 5100)
    )
    with_xml(
        fmus / "rig.fmu", tmp_path / "big.fmu", ("</ModelVariables>", f"{many}</ModelVariables>")
    )
    text = ddfc("inspect", "big.fmu").stdout
    assert "2.0, co-simulation" in text
    assert "more; narrow the list with --search" in text
    assert len(text.splitlines()) < 80
    assert names(tmp_path / "big.fmu", "bus[4242]*") == ["bus[4242].v"]


def test_it_says_whether_the_fmu_runs_here(fmus, tmp_path):
    assert "once its C sources are compiled" in inspect_fmu(fmus / "chain.fmu").verdict
    windows = repack(fmus / "rig.fmu", tmp_path / "w.fmu", lambda n, d: "linux" not in n and (n, d))
    result = inspect_fmu(windows)
    assert not result.can_run
    assert "wrong platform" in result.verdict
    assert result.variables


def test_only_a_start_runs_the_binary(fmus, tmp_path, ddfc):
    broken = repack(fmus / "rig.fmu", tmp_path / "b.fmu", lambda n, d: (n, "" if ".so" in n else d))
    assert inspect_fmu(broken).can_run
    assert (
        "no: the FMU's binary cannot be loaded"
        in ddfc("inspect", broken, "--start", status=1).stdout
    )


def test_the_draft_of_the_example_finds_its_signals(grid_of, ddfc, tmp_path):
    corrected = grid_of(UTILITY)
    ddfc("inspect", "utility.fmu", "--start", "--draft", "maps/draft.toml")
    draft = load_grid(tmp_path / "maps" / "draft.toml")

    def mapped(grid):
        return [(signal.variable, signal.unit) for _, signal in grid.signals()]

    assert mapped(draft) == mapped(corrected)
    assert (draft.fmu, draft.nominal_hz, list(draft.areas)) == (
        corrected.fmu,
        50,
        ["north", "south"],
    )
    assert [ibr.area for ibr in draft.ibrs.values()] == ["north", "south", "south"]
    for line in draft.path.read_text().splitlines():
        if line.startswith(("nominal_hz", "frequency", "setpoint", "min_mw", "area ")):
            assert "# GUESS" in line


@pytest.mark.parametrize("name", ["rig", "arrays", "chain", "relay"])
def test_every_draft_is_a_valid_map_of_its_fmu(fmus, tmp_path, name):
    inspect_fmu(fmus / f"{name}.fmu", draft=tmp_path / "draft.toml")
    grid = load_grid(tmp_path / "draft.toml")
    assert open_plant(grid, fmu_for(grid)).notes == []


def test_odd_names_stay_text_in_a_draft(fmus, tmp_path):
    odd = with_xml(fmus / "utility.fmu", tmp_path / "o.fmu", ("north.pmu", "a&quot;\\&#10;[x]#é"))
    inspect_fmu(odd, draft=tmp_path / "draft.toml")
    area = next(iter(load_grid(tmp_path / "draft.toml").areas.values()))
    assert area.frequency[0].variable == 'a"\\\n[x]#é.w'


def test_a_draft_never_replaces_a_file(fmus, tmp_path):
    (tmp_path / "mine.toml").write_text("an hour's work")
    with pytest.raises(InputError, match="this file exists"):
        inspect_fmu(fmus / "rig.fmu", draft=tmp_path / "mine.toml")
    assert (tmp_path / "mine.toml").read_text() == "an hour's work"
