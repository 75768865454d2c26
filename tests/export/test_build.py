"""Finding sources and compilers, the cache, and `ddfc build`."""

import codecs
import math
import subprocess
import sys
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from ddfc_fmi import compiler
from ddfc_fmi.cache import cached_fmu
from ddfc_fmi.errors import InputError, RunError
from ddfc_fmi.export import build_fmu

DECAY = "parameter Real k = 1; output Real x(start=1, fixed=true); equation der(x) = -k*x;"


@pytest.fixture
def library(tmp_path):
    """A package in folders, with one class a file."""
    for name, text in {
        "package.mo": "package Lib end Lib;",
        "Parts/package.mo": "within Lib; package Parts constant Real rate = 2; end Parts;",
        "Parts/Base.mo": f"within Lib.Parts; partial model Base {DECAY} end Base;",
        "Grid.mo": "within Lib; model Grid extends Parts.Base(k=Parts.rate); end Grid;",
        "._Grid.mo": "\0\5 what macOS leaves beside a file",
    }.items():
        path = tmp_path / "Lib" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return tmp_path / "Lib"


def test_a_package_is_found_from_any_of_its_files_and_rebuilt_when_one_changes(library, load):
    fmu = build_fmu(library)
    assert build_fmu(library / "Grid.mo") == build_fmu(library / "package.mo", "Lib.Grid") == fmu
    part = library / "Parts" / "package.mo"
    part.write_text(part.read_text().replace("2", "3"))
    for built, rate in ((fmu, 2), (build_fmu(library), 3)):
        assert load(built).start().advance(1)["x"] == pytest.approx(math.exp(-rate), rel=1e-3)


def test_a_file_may_use_other_libraries_but_not_its_neighbours(library, source, load):
    source("this is not Modelica", name="Broken.mo")
    path = source("extends Lib.Grid;")
    with pytest.raises(InputError, match=r'"Lib\.Grid" is not declared|Lib\.Grid'):
        build_fmu(path)
    assert load(build_fmu(path, libraries=[library])).start()["k"] == 2


def test_a_library_may_be_used_by_a_file_other_than_the_first(library, tmp_path, load):
    (tmp_path / "Mine").mkdir()
    (tmp_path / "Mine" / "package.mo").write_text("package Mine end Mine;")
    (tmp_path / "Mine" / "M.mo").write_text("within Mine; model M extends Lib.Grid; end M;")
    assert load(build_fmu(tmp_path / "Mine", libraries=[library])).start()["k"] == 2


def test_a_file_is_the_same_however_an_editor_saved_it(source, tmp_path):
    path = source(f'Real t(unit="s") = time "Durée µ"; {DECAY}')
    text = path.read_text(encoding="utf-8").replace("\n", "\r\n")
    fmu = build_fmu(path)
    (tmp_path / "a folder").mkdir()
    for data in (codecs.BOM_UTF8 + text.encode(), text.encode("utf-16"), text.encode("cp1252")):
        (tmp_path / "a folder" / "A.mo").write_bytes(data)
        assert build_fmu(tmp_path / "a folder" / "A.mo") == fmu


def test_a_cache_hit_loads_no_heavy_library(source):
    path = source(DECAY)
    script = (
        "import sys; from ddfc_fmi.export import build_fmu; print(build_fmu(sys.argv[1]));"
        "print(*{'lark', 'scipy', 'numpy'} & set(sys.modules))"
    )
    fmu = build_fmu(path)
    output = subprocess.check_output([sys.executable, "-c", script, path], text=True)
    assert output.strip() == str(fmu)


def test_the_cache_builds_once_for_many_and_mends_what_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("DDFC_CACHE_DIR", str(tmp_path))
    builders = []

    def make(path):
        builders.append(threading.get_ident())
        with zipfile.ZipFile(path, "w") as archive:
            time.sleep(0.1)
            archive.writestr("content", "whole")

    def interrupted(path):
        make(path)
        raise KeyboardInterrupt

    with ThreadPoolExecutor(4) as pool:
        (path,) = set(pool.map(lambda _: cached_fmu("key", "A", make), range(4)))
    assert len(builders) == 1
    path.write_bytes(path.read_bytes()[:20])
    with pytest.raises(KeyboardInterrupt):
        cached_fmu("key", "A", interrupted)
    assert zipfile.ZipFile(cached_fmu("key", "A", make)).read("content") == b"whole"
    assert not list(tmp_path.rglob("*.tmp"))


def test_a_cache_that_cannot_be_written_names_the_remedy(source, monkeypatch):
    path = source(DECAY)
    monkeypatch.setenv("DDFC_CACHE_DIR", str(path))
    with pytest.raises(InputError, match="set DDFC_CACHE_DIR"):
        build_fmu(path)


def test_ziglang_builds_where_there_is_no_compiler(source, load, tmp_path, monkeypatch):
    pytest.importorskip("ziglang")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    assert "ziglang" in compiler.find_compiler()
    # The description makes this a source that no other compiler has built.
    fmu = build_fmu(source(f'Real y = sin(x) "For ziglang"; {DECAY}'))
    assert load(fmu).start().advance(1)["y"] == pytest.approx(math.sin(math.exp(-1)), abs=1e-5)


def test_without_any_compiler_the_message_says_how_to_get_one(source, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(RunError, match="pip install ziglang"):
        build_fmu(source("Real neverBuilt = 1;"))
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(InputError, match='CC is "no-such-compiler"'):
        compiler.find_compiler()


def test_a_compilers_diagnostics_are_passed_on(tmp_path):
    (tmp_path / "bad.c").write_text("int f(void) { return missing; }")
    with pytest.raises(RunError, match=r"(?s)failed with status.*bad\.c:1.*missing"):
        compiler.compile_library([tmp_path / "bad.c"], tmp_path / "bad.so")


@pytest.mark.parametrize(
    ("text", "model", "message"),
    [
        ("model One end One; model Two end Two;", None, "name one with --model: One, Two"),
        ("package P end P; // model M", None, "no model in this file"),
        ("model Grid end Grid;", "Gird", 'did you mean "Grid"'),
        ("package P model Grid end Grid; end P;", "Grid", r'did you mean "P\.Grid"'),
        ("model Grid end Grid;", "../x", "not a Modelica name"),
    ],
)
def test_the_model_must_be_named_clearly(tmp_path, text, model, message):
    (tmp_path / "file.mo").write_text(text)
    with pytest.raises(InputError, match=message):
        build_fmu(tmp_path / "file.mo", model)


def test_the_command_copies_the_fmu_and_refuses_bad_input(ddfc, source, tmp_path):
    path = source(DECAY)
    expected = build_fmu(path).read_bytes()
    assert ddfc("build", "A.mo", "--out", "new/a.fmu").stdout.strip().endswith("a.fmu")
    assert (tmp_path / "new" / "a.fmu").read_bytes() == expected
    assert "is an input" in ddfc("build", "A.mo", "--out", "A.mo", status=2).stderr
    assert "ends in .fmu" in ddfc("build", "A.mo", "--out", "B.mo", status=2).stderr
    assert 'did you mean "A.mo"' in ddfc("build", "AA.mo", status=2).stderr
    assert '"builtin"' in ddfc("build", "A.mo", "--exporter", "bultin", status=2).stderr
    assert '"three-area"' in ddfc("build", "three-aera", status=2).stderr
    assert DECAY in path.read_text()
