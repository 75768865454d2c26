"""Grid maps as people write and save them, and what is said when they are wrong."""

import hashlib

import pytest

from ddfc_fmi import bundled
from ddfc_fmi.errors import InputError
from ddfc_fmi.fmi.variables import nearest
from ddfc_fmi.plant import fmu_for, open_plant
from ddfc_fmi.plant.build_fmu import build
from ddfc_fmi.plant.gridmap import load_grid
from ddfc_fmi.stable_json import stable_json
from tests.plant.support import CHAIN, RIG, UTILITY, block, edited


@pytest.mark.parametrize("name", bundled.names(bundled.GRIDS))
def test_bundled_maps_load_by_name(name):
    grid = load_grid(name)
    assert grid.name == name
    assert grid.modelica.exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_map_saved_on_windows_reads_the_same(grid_file, encoding):
    text = 'description = "Réseau\u00a0Nord"' + RIG
    path = grid_file(text)
    clean = load_grid(path)
    pasted = edited(text, (" = 60", "\u00a0=\u00a060"), ('"rig.fmu"', r"'.\rig.fmu'"))
    path.write_bytes(pasted.replace("\n", "\r\n").encode(encoding))
    assert load_grid(path) == clean
    assert clean.description == "Réseau\u00a0Nord"


def test_paths_are_relative_to_the_map_and_dotted_parameters_are_joined(grid_file, tmp_path):
    grid_file(RIG + '[parameters]\ngen1.shaft.H = 5\n"gen2.H" = [1, 2]')
    grid = load_grid("grid.toml", base=tmp_path)
    assert grid.fmu == tmp_path / "rig.fmu"
    assert grid.parameters == {"gen1.shaft.H": 5, "gen2.H": [1, 2]}


def test_a_map_needs_a_model_only_to_be_simulated(grid_file):
    path = grid_file(edited(RIG, ('fmu = "rig.fmu"', "")))
    grid = load_grid(path)
    assert list(grid.areas) == ["island"]
    for needs_one in (lambda: fmu_for(grid), lambda: build(path)):
        with pytest.raises(InputError, match=r"grid\.toml: this map names no model.*give either"):
            needs_one()


def test_the_manuals_map_fits_the_example_fmu(grid_of):
    grid = grid_of(block("grid-map.md", "toml"))
    assert open_plant(grid, grid.fmu).rest_inputs == {"north_load": 0}


def test_neighbours_default_to_every_other_area_with_ties(grid_of):
    grid = grid_of(edited(CHAIN, ("[areas.a]", '[areas.a]\nneighbours = ["b"]')))
    assert [grid.neighbours_of(area) for area in "abc"] == [["b"], ["a", "c"], ["a", "b"]]
    assert [grid.ibrs_in(area) for area in "abc"] == [["one"], ["two"], []]


MISTAKES = [
    ("nominal_hz", "nominal_Hz", 'nominal_Hz: unknown key; did you mean "nominal_hz"?'),
    ("absolute", "absolut", 'ibrs.battery.setpoint.absolut: unknown key; did you mean "absolute"?'),
    ('variable = "f_Hz"', 'varible = "f_Hz"', 'unknown key; did you mean "variable"?'),
    ("max_mw = 50", "max_mw = 50\nsettle_s = 3", "settle_s: this key belongs at the top"),
    ('unit = "Hz"', 'unit = "hz"', 'not a unit of frequency; did you mean "Hz"?'),
    ('unit = "kW"', 'unit = "kw"', 'inputs.load.unit: "kw" is not a unit of power'),
    ('area = "island"', 'area = "iland"', 'no area is named "iland"; did you mean "island"?'),
    ("dispatch_mw = 5", "", "ibrs.battery: an absolute set-point needs dispatch_mw"),
    ("dispatch_mw = 5", "dispatch_mw = 70", "dispatch_mw (70) must lie between"),
    ("nominal_hz = 60", "nominal_hz = nan", "nominal_hz: input should be a finite number"),
    ("nominal_hz = 60", "nominal_hz = 60 Hz", "give the number alone"),
    ("min_mw = -50", "min_mw = -50,5", "decimal point"),
    ("absolute = true", "absolute = True", "lower case"),
    ('"rig.fmu"', r'"C:\Users\rig.fmu"', "forward slashes"),
    ('"rig.fmu"', r'"models\rig.fmu"', "forward slashes"),
    ('"rig.fmu"', "\u201crig.fmu\u201d", "straight quotes"),
    ('fmu = "rig.fmu"', 'fmu = "rig.fmu"\nmodelica = "M.mo"', '"package.mo", not both'),
    ('fmu = "rig.fmu"', 'model = "M"', "model: this key goes with modelica, which is missing"),
    ('fmu = "rig.fmu"', 'fmu = "rig.fmu"\nmodel = "M"', "model: this key goes with modelica"),
    ('{ variable = "f_Hz", unit = "Hz" }', '"f_Hz"', "areas.island.frequency: a table is needed"),
    (
        '"f_Hz"',
        '"F_hz"',
        'areas.island.frequency: the FMU has no variable "F_hz"; did you mean "f_Hz"',
    ),
    ('"u_W"', '"p_W"', 'setpoint: "p_W" is not an input (its causality is output); did you mean'),
    ('"load_kW"', '"u_W"', 'inputs.load: "u_W" is already driven by ibrs.battery.setpoint'),
    ('"p_MW"', '"trip"', '"trip" has type Boolean, but a real number is needed'),
    ("[inputs]", "[parameters]\ninertai = 1\n[inputs]", 'did you mean "inertia"?'),
    ("[inputs]", "[parameters]\ntau = 1\n[inputs]", "parameters.tau: the FMU calculates this"),
    ("[inputs]", "[parameters]\nf_Hz = 1\n[inputs]", "a result of the FMU, not a parameter"),
    ("[inputs]", '[parameters]\nf0 = "60"\n[inputs]', "a finite number is needed, not '60'"),
    ("[inputs]", "[parameters]\nf0 = [1]\n[inputs]", "takes one value, not a list"),
]


@pytest.mark.parametrize(("old", "new", "message"), MISTAKES)
def test_a_mistake_gets_one_message_with_file_place_and_remedy(
    grid_file, tmp_path, old, new, message
):
    path = grid_file(edited(RIG, (old, new)))
    with pytest.raises(InputError) as caught:
        open_plant(load_grid(path), tmp_path / "rig.fmu")
    assert message in str(caught.value)
    assert str(caught.value).count(f"{path}: ") == 1


def test_per_unit_power_needs_a_base(grid_of):
    with pytest.raises(InputError, match=r'ibrs.solar.setpoint: a power in "pu" needs base_mva'):
        grid_of(edited(UTILITY, ("base_mva = 100", "")))


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        ("f", r'"f" is an array; the elements are "f\[1\]" to "f\[2\]"'),
        ("f[0]", r'no element "f\[0\]"'),
        ("p[4]", r'the elements are "p\[1,1\]" to "p\[2,3\]"'),
    ],
)
def test_array_elements_count_from_one(grid_of, variable, message):
    signal = f'{{ variable = "{variable}", unit = "Hz" }}'
    grid = grid_of(f'fmu = "arrays.fmu"\nnominal_hz = 50\nareas.a.frequency = {signal}')
    with pytest.raises(InputError, match=message):
        open_plant(grid, grid.fmu)


def test_a_declared_unit_that_disagrees_is_reported(grid_of):
    agreeing = grid_of(UTILITY)
    assert open_plant(agreeing, agreeing.fmu).notes == []
    grid = grid_of(edited(UTILITY, ('"north.bess.P", unit = "kW"', '"north.bess.P", unit = "W"')))
    (note,) = open_plant(grid, grid.fmu).notes
    assert note.startswith('ibrs.north_battery.power: the map says W, but the FMU declares "north')


def test_a_suggestion_among_many_thousands():
    names = [f"zone{z}.bus{b}.{q}" for z in range(50) for b in range(200) for q in ("v", "freq")]
    assert nearest("zone31.bus177.frq", names) == '; did you mean "zone31.bus177.freq"?'


def test_an_eastern_code_page_is_refused_unless_only_comments_use_it(grid_file):
    path = grid_file(RIG)
    clean = load_grid(path)
    path.write_bytes(f"# Северная зона{RIG}".encode("cp1251"))
    assert load_grid(path) == clean
    path.write_bytes(f'description = "Северная зона"{RIG}'.encode("cp1251"))
    with pytest.raises(InputError, match="line 1: unknown encoding; save the file as UTF-8"):
        load_grid(path)


def test_unused_keys_leave_a_maps_fingerprint_as_it_was_released(grid_of):
    def fingerprint(*changes):
        dump = stable_json(grid_of(edited(CHAIN, *changes)), "grid", {"fmu"})
        return hashlib.sha256(dump.encode()).hexdigest()[:16]

    released = "782a01df169875c5"  # from commit 431c4e1
    assert fingerprint() == released
    assert fingerprint(("[areas.a]", "[areas.a]\nbias_mw_per_hz = 250")) != released
    assert fingerprint(("max_mw = 60", "max_mw = 60, energy_mwh = 1")) != released
    with pytest.raises(InputError, match=r"areas.a.bias_mw_per_hz: .* positive number"):
        fingerprint(("[areas.a]", "[areas.a]\nbias_mw_per_hz = -25"))


def test_an_ibrs_limits_follow_the_parameter_that_sizes_it(grid_of):
    def sizes(grid):
        battery = grid.ibrs["battery"]
        return battery.min_mw, battery.max_mw, battery.energy_mwh

    text = edited(RIG, ("max_mw = 50", 'max_mw = 50\nenergy_mwh = 8\nscale = "size"'))
    grid = grid_of(text + "[parameters]\nsize = 2")
    assert sizes(grid) == sizes(grid.sized({"other": 3})) == (-100, 100, 16)
    assert sizes(grid.sized({"size": 0.5}).sized({"size": 0.5})) == (-25, 25, 4)
    with pytest.raises(InputError, match=r"ibrs.battery, sized by size: dispatch_mw \(5\) must"):
        grid.sized({"size": 0.01})
    with pytest.raises(InputError, match="must be above 0"):
        grid.sized({"size": 0})
    with pytest.raises(InputError, match=r'scale: \[parameters\] must give "size" a value'):
        grid_of(text)


def test_a_map_for_recordings_needs_no_variables_but_one_with_a_model_does(grid_file):
    text = "nominal_hz = 50\n[areas.north]\nties = true\n[areas.island]\n"
    text += '[ibrs.battery]\narea = "north"\nmin_mw = -5\nmax_mw = 5\n'
    grid = load_grid(grid_file(text))
    assert [bool(area.ties) for area in grid.areas.values()] == [True, False]
    with pytest.raises(InputError, match="names no model of the grid"):
        fmu_for(grid)
    with pytest.raises(InputError, match=r"areas\.north\.frequency"):
        load_grid(grid_file('fmu = "rig.fmu"\n' + text))
