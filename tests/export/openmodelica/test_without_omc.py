"""What the exporter does before it needs a compiler."""

import re
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ddfc_fmi.errors import InputError
from ddfc_fmi.export.openmodelica.omc_process import find_server
from ddfc_fmi.export.openmodelica.omc_script import quoted, script, toolchain


def test_a_missing_compiler_says_how_to_get_it(ddfc, tmp_path):
    bare = {"PATH": str(tmp_path), "OPENMODELICAHOME": ""}
    done = ddfc("build", "three-area", "--exporter", "openmodelica", status=1, env=bare)
    assert "omc was not found" in done.stderr
    assert "https://openmodelica.org/download/" in done.stderr


def test_a_wrong_home_is_named(ddfc, tmp_path):
    wrong = {"OPENMODELICAHOME": str(tmp_path)}
    done = ddfc("run", "load-step-60", "--exporter", "openmodelica", status=1, env=wrong)
    assert f"OPENMODELICAHOME is {tmp_path}, which has no bin/omc" in done.stderr


@given(st.text(st.sampled_from('"\\\n\rnr;) é')))
def test_any_text_becomes_one_modelica_string_on_one_line(text):
    body = re.fullmatch(r'"((?:[^"\\\n\r]|\\["\\nr])*)"', quoted(text))[1]
    assert re.sub(r"\\(.)", lambda m: {"n": "\n", "r": "\r"}.get(m[1], m[1]), body) == text


@pytest.mark.parametrize("name", ["", "My Grid", "Grid)", "Lib.", "Lib.model", "Grid\n"])
def test_a_model_name_must_be_a_modelica_name(name):
    with pytest.raises(InputError, match="is not a Modelica name"):
        script(Path("Grid.mo"), name, [], {})


@pytest.mark.parametrize("library", ["lib/Missing.mo", 'Modelica "4"', "package"])
def test_a_library_must_be_a_file_or_a_name(library):
    with pytest.raises(InputError, match="neither a file nor a name"):
        script(Path("Grid.mo"), "Grid", [library], {})


def test_the_server_is_told_from_a_helper_that_started_before_it():
    waiting = [sys.executable, "-c", "import sys; sys.stdin.read()"]
    with subprocess.Popen([*waiting, "/c", "ver"], stdin=subprocess.PIPE):
        assert find_server(psutil.Process()) is None
        with subprocess.Popen([*waiting, "--interactive=zmq"], stdin=subprocess.PIPE) as server:
            assert find_server(psutil.Process()).pid == server.pid


def test_cmake_reads_the_compiler_word_for_word(tmp_path):
    words = [str(tmp_path / "Program Files" / "cc"), r"-IC:\new\${HOME}", '-DNAME="a b"']
    show = 'foreach(word IN LISTS CMAKE_C_COMPILER)\nmessage("${word}")\nendforeach()'
    (tmp_path / "show.cmake").write_text(toolchain(words) + show)
    command = [sys.executable, "-m", "cmake", "-P", "show.cmake"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stderr.splitlines() == [Path(words[0]).as_posix(), *words[1:]]
