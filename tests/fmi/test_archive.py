"""Files that are not runnable FMUs are refused by name, before any of their code runs."""

import zipfile

import pytest

from ddfc_fmi.errors import InputError, RunError
from ddfc_fmi.fmi import archive
from ddfc_fmi.fmi.model_description import describe
from ddfc_fmi.plant import fmu_for
from ddfc_fmi.platforms import HERE
from tests.plant.support import RIG, repack, simulate, with_xml

FMI_1 = """<fmiModelDescription fmiVersion="1.0" modelName="m" modelIdentifier="m" guid="g"
numberOfContinuousStates="0" numberOfEventIndicators="0"><ModelVariables/></fmiModelDescription>"""
CMAKE_PROJECT = f"""
cmake_minimum_required(VERSION 3.20)
project(relay C)
add_library(relay SHARED relay.c)
target_compile_definitions(relay PRIVATE FROM_CMAKE)
set_target_properties(relay PROPERTIES PREFIX "" SUFFIX "{HERE.suffix}")
install(TARGETS relay DESTINATION binaries/{HERE.folder(2)})
"""


@pytest.fixture
def grid(grid_of):
    return grid_of(RIG)


def refusal(grid):
    with pytest.raises(InputError) as caught:
        simulate(grid, [1], [0])
    assert str(caught.value).startswith(str(grid.fmu))
    return str(caught.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b"<html>Sign in</html>", "not a ZIP archive"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
    ],
)
def test_a_file_that_is_no_archive(grid, content, cause):
    grid.fmu.write_bytes(content)
    assert cause in refusal(grid)


def test_a_missing_file_gets_a_suggestion(grid):
    grid.fmu.rename(grid.fmu.with_name("rig2.fmu"))
    assert 'no such FMU; did you mean "rig2.fmu"?' in refusal(grid)


def test_a_truncated_archive(grid):
    grid.fmu.write_bytes(grid.fmu.read_bytes()[:-500])
    assert "the archive is damaged" in refusal(grid)


def test_a_damaged_member(grid, fmus):
    data = repack(fmus / "rig.fmu", grid.fmu, lambda *member: member).read_bytes()
    grid.fmu.write_bytes(data.replace(b"breaker 7", b"breaker 8"))
    assert "the archive is damaged (Bad CRC" in refusal(grid)


@pytest.mark.parametrize("name", ["../out.txt", "a/../../out.txt", "..\\out.txt", "/out", "C:/out"])
def test_a_member_outside_the_folder(grid, name):
    with zipfile.ZipFile(grid.fmu, "a") as zipped:
        zipped.writestr(zipfile.ZipInfo(name), "text")
    assert "would unpack outside the FMU's folder" in refusal(grid)


def test_an_archive_that_unpacks_beyond_the_limit(grid):
    with zipfile.ZipFile(grid.fmu, "a") as zipped:
        zipped.writestr("resources/table.bin", "0")
        zipped.getinfo("resources/table.bin").file_size = 5 * 10**9
    assert "it unpacks to 5,00" in refusal(grid)


def test_too_many_files(grid, monkeypatch):
    monkeypatch.setattr(archive, "MAX_FILES", 3)
    assert "files; the limit is 3" in refusal(grid)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            lambda n, d: (n.replace(HERE.folder(2), "darwin32"), d),
            "wrong platform: it has binaries for darwin32",
        ),
        (
            lambda n, d: (n.replace(f"Rig{HERE.suffix}", f"other{HERE.suffix}"), d),
            f"it lacks binaries/{HERE.folder(2)}/Rig{HERE.suffix}",
        ),
        (lambda n, d: (f"rig/{n}", d), "though it holds 'rig/modelDescription.xml'"),
        (lambda n, d: (n, FMI_1 if n.endswith(".xml") else d), "FMI 1.0 is not supported"),
        (
            lambda n, d: (n, d[:300] if n.endswith(".xml") else d),
            "modelDescription.xml is not valid",
        ),
    ],
)
def test_an_archive_with_the_wrong_contents(grid, fmus, change, cause):
    repack(fmus / "rig.fmu", grid.fmu, change)
    assert cause in refusal(grid)


def test_an_interface_that_the_fmu_lacks(grid_of):
    grid = grid_of('interface = "model-exchange"' + RIG)
    assert "it offers co-simulation, not model-exchange" in refusal(grid)


def test_backslashes_from_a_windows_archiver_are_folders(grid, fmus):
    repack(fmus / "rig.fmu", grid.fmu, lambda name, data: (name.replace("/", "\\"), data))
    assert simulate(grid, [1], [10])[0, 2] == pytest.approx(10)


def test_a_changed_file_is_read_again(grid, fmus):
    assert describe(grid.fmu).model == "Rig"
    with_xml(fmus / "rig.fmu", grid.fmu, ('modelName="Rig"', 'modelName="Newer"'))
    assert describe(grid.fmu).model == "Newer"


@pytest.fixture
def relay(grid_of):
    return grid_of(RIG.replace("rig.fmu", "relay.fmu"))


def test_sources_that_do_not_compile_give_the_compilers_message(relay, fmus):
    repack(fmus / "relay.fmu", relay.fmu, lambda n, d: (n, "#error oops" if n[-1] == "c" else d))
    with pytest.raises(RunError, match=r"did not compile(.|\n)*sources/relay.c.*oops"):
        fmu_for(relay)


def test_sources_must_be_inside_the_archive(relay, fmus):
    with_xml(fmus / "relay.fmu", relay.fmu, ("relay.c", "../../other.c"))
    assert "names '../../other.c', which it lacks" in refusal(relay)


def test_sources_that_need_their_own_cmake_project(relay, fmus):
    guard = b"#ifndef FROM_CMAKE\n#error\n#endif\n"
    repack(fmus / "relay.fmu", relay.fmu, lambda n, d: (n, guard if n[-1] == "c" else d))
    with zipfile.ZipFile(relay.fmu, "a") as zipped:
        zipped.writestr("sources/CMakeLists.txt", CMAKE_PROJECT)
    assert (
        describe(fmu_for(relay)).interface().library
        == f"binaries/{HERE.folder(2)}/relay{HERE.suffix}"
    )
