"""`ddfc inspect`: the facts, the search and the draft."""

import tomllib
import zipfile

import pytest

from ddfc_fmi import InputError, inspect_fmu
from ddfc_fmi.plant import fmu_for, open_plant
from ddfc_fmi.plant.gridmap import load_grid
from ddfc_fmi.platforms import HERE
from tests.plant.support import UTILITY, repack, with_xml
from tests.portability import needs_pythonfmu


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
    here = f"binaries/{HERE.folder(2)}"
    other = repack(fmus / "rig.fmu", tmp_path / "o.fmu", lambda n, d: here not in n and (n, d))
    result = inspect_fmu(other)
    assert not result.can_run
    assert "wrong platform" in result.verdict
    assert result.variables


@needs_pythonfmu
def test_only_a_start_runs_the_binary(fmus, tmp_path, ddfc):
    broken = repack(
        fmus / "rig.fmu", tmp_path / "b.fmu", lambda n, d: (n, "" if HERE.suffix in n else d)
    )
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
@needs_pythonfmu
def test_every_draft_is_a_valid_map_of_its_fmu(fmus, tmp_path, name):
    inspect_fmu(fmus / f"{name}.fmu", draft=tmp_path / "draft.toml")
    grid = load_grid(tmp_path / "draft.toml")
    assert open_plant(grid, fmu_for(grid)).notes == []


def test_odd_names_stay_text_in_a_draft(fmus, tmp_path):
    odd = with_xml(fmus / "utility.fmu", tmp_path / "o.fmu", ("north.pmu", "a&quot;\\&#10;[x]#é"))
    inspect_fmu(odd, draft=tmp_path / "draft.toml")
    area = next(iter(tomllib.loads((tmp_path / "draft.toml").read_text("utf-8"))["areas"].values()))
    assert area["frequency"]["variable"] == 'a"\\\n[x]#é.w'


def test_a_draft_never_replaces_a_file(fmus, tmp_path):
    (tmp_path / "mine.toml").write_text("an hour's work")
    with pytest.raises(InputError, match="this file exists"):
        inspect_fmu(fmus / "rig.fmu", draft=tmp_path / "mine.toml")
    assert (tmp_path / "mine.toml").read_text() == "an hour's work"


def machine(name, inertia_s):
    """A machine and its governor, named and labelled as OpenModelica exports OpenIPSL's."""
    return [
        (f"der({name}.w)", "local", 'unit="Hz"', "der(Machine speed deviation)"),
        (f"der({name}.Epq)", "local", 'unit="Hz"', "der(q-axis voltage)"),
        (f"{name}.w", "local", 'unit="1"', "Machine speed deviation"),
        (f"{name}.delta", "local", 'unit="rad"', "Rotor angle"),
        (f"{name}.SPEED", "local", "", "Machine speed deviation from nominal [pu]"),
        (f"{name}Governor.SPEED", "local", "", ""),
        (f"{name}.H", "parameter", f'start="{inertia_s}"', ""),
        (f"{name}.M_b", "parameter", 'start="9e8"', ""),
    ]


LIBRARY_GRID = [
    *machine("g1.g1", 6.5),
    *machine("g4.gENSAL", 6),
    ("SysData.fn", "parameter", 'start="60" unit="Hz"', "System frequency"),
    *((f"Line7_8_{n}.{x}", "local", 'unit="W"', "") for n in (1, 2) for x in ("P12", "P21")),
]


def drafted(tmp_path, variables, aliases=None):
    references = {name: number for number, (name, *_) in enumerate(variables)}
    references |= {alias: references[name] for alias, name in (aliases or {}).items()}
    listed = "".join(
        f'<ScalarVariable name="{name}" valueReference="{references[name]}" causality="{kind}" '
        f'variability="{"fixed" if kind == "parameter" else "continuous"}" description="{about}">'
        f"<Real {attributes}/></ScalarVariable>"
        for name, kind, attributes, about in variables
    )
    with zipfile.ZipFile(tmp_path / "grid.fmu", "w") as archive:
        archive.writestr(
            "modelDescription.xml",
            '<fmiModelDescription fmiVersion="2.0" modelName="M" guid="1">'
            f'<CoSimulation modelIdentifier="M"/><ModelVariables>{listed}</ModelVariables>'
            "<ModelStructure/></fmiModelDescription>",
        )
    inspect_fmu(tmp_path / "grid.fmu", draft=tmp_path / "draft.toml")
    text = (tmp_path / "draft.toml").read_text("utf-8")
    assert "der(" not in text
    return tomllib.loads(text), text


def test_a_library_grid_is_drafted_as_one_area_of_machine_speeds(tmp_path):
    draft, text = drafted(tmp_path, LIBRARY_GRID)
    speeds = [
        {"variable": "g1.g1.SPEED", "unit": "pu", "weight": 5850},
        {"variable": "g4.gENSAL.SPEED", "unit": "pu", "weight": 5400},
    ]
    assert (draft["nominal_hz"], draft["areas"]) == (60, {"area1": {"frequency": speeds}})
    assert '#   { variable = "Line7_8_2.P12", unit = "W", sign = 1 },' in text
    assert "P21" not in text


def test_inner_meters_and_devices_are_found_and_an_unknown_area_is_left_blank(tmp_path):
    added = [
        *((f"{x}Pmu.deviationHz", "local", 'unit="Hz"', "") for x in ("west", "east")),
        ("west.pll.inner.deviationHz", "local", 'unit="Hz"', ""),
        *((f"{x}Mw", "input", 'start="0"', "") for x in ("west", "other", "load")),
        *((f"{x}.setpointMw", "local", 'unit="MW"', "") for x in ("west", "other")),
        ("west.powerMw", "local", 'unit="MW"', ""),
    ]
    aliases = {"west.setpointMw": "westMw", "other.setpointMw": "otherMw"}
    draft, _ = drafted(tmp_path, LIBRARY_GRID + added, aliases)
    assert draft["areas"] == {
        x: {"frequency": {"variable": f"{x}Pmu.deviationHz", "unit": "Hz"}}
        for x in ("west", "east")
    }
    assert {name: x["area"] for name, x in draft["ibrs"].items()} == {
        "west_mw": "west",
        "other_mw": "?",
    }
    assert draft["ibrs"]["west_mw"]["power"] == {"variable": "west.powerMw", "unit": "MW"}
    assert list(draft["inputs"]) == ["load_mw"]


def test_outputs_named_as_in_the_library_make_areas_and_a_tie(tmp_path):
    outputs = [(f"SPEED{n}", "output", "", "") for n in (1, 2)]
    outputs += [("windSpeed", "output", "", ""), ("P12", "output", 'unit="W"', "")]
    draft, _ = drafted(tmp_path, LIBRARY_GRID + outputs)
    assert draft["areas"] == {
        f"area{n}": {
            "frequency": {"variable": f"SPEED{n}", "unit": "pu"},
            "ties": [{"variable": "P12", "unit": "W", "sign": sign}],
        }
        for n, sign in ((1, 1), (2, -1))
    }
