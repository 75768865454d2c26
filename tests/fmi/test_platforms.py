"""Binaries for other systems, and what other systems need of the workers and of scratch folders."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from ddfc_fmi import InputError, compiler, export_controller, platforms
from ddfc_fmi.fmi.child_process import Child
from ddfc_fmi.platforms import Platform
from tests.deploy.support import RELEASED_DESIGN
from tests.fmi.test_failures import eventually

NOISY_WORKER = """
import os, sys
from pathlib import Path
print("a line at import, as FMPy prints on ARM Linux", flush=True)
from ddfc_fmi.fmi.child_process import connect
requests, reply = connect(Path(sys.argv[1]))
os.write(1, b"\\x80\\x04 and bytes from C\\n")
reply(2 * requests.get())
requests.get()
"""
KILLED = """
import os
from ddfc_fmi import scratch
scratch.NEEDS_SWEEPER = True
print(scratch.new_folder("ddfc-test-"), flush=True)
os._exit(9)
"""


@pytest.mark.parametrize(
    ("platform", "fmi2", "fmi3"),
    [
        (Platform("x86_64", "windows"), "win64", "x86_64-windows"),
        (Platform("x86_64", "linux"), "linux64", "x86_64-linux"),
        (Platform("aarch64", "linux"), "aarch64-linux", "aarch64-linux"),
        (Platform("aarch64", "darwin"), "aarch64-darwin", "aarch64-darwin"),
    ],
)
def test_an_arm_binary_is_not_filed_under_an_x86_name(platform, fmi2, fmi3):
    assert (platform.folder(2), platform.folder(3)) == (fmi2, fmi3)


@pytest.mark.filterwarnings("ignore:The whole loop was not measured")
def test_an_export_holds_a_binary_for_each_processor_asked_for(tmp_path):
    fmu = export_controller(
        RELEASED_DESIGN, "three-area", out=tmp_path / "control.fmu", platforms="linux-arm,macos"
    )
    with zipfile.ZipFile(fmu) as archive:
        found = {
            name.split("/")[1]: platforms.processors_of(archive.read(name))
            for name in archive.namelist()
            if name.startswith("binaries/")
        }
    assert found["aarch64-linux"] == found["aarch64-darwin"] == {"aarch64"}
    assert found["darwin64"] == {"aarch64", "x86_64"}


def test_a_misspelt_platform_gets_a_suggestion():
    with pytest.raises(InputError, match=r'"widows".*windows'):
        platforms.named("linux,widows")


def test_backslashes_in_a_windows_compiler_command_are_kept(monkeypatch):
    monkeypatch.setattr(compiler, "HERE", Platform("x86_64", "windows"))
    assert compiler._words(r'"C:\Program Files\zig.exe" cc') == [r"C:\Program Files\zig.exe", "cc"]


def test_what_a_worker_prints_does_not_disturb_its_replies(tmp_path):
    (tmp_path / "noisy.py").write_text(NOISY_WORKER)
    child = Child("noisy", {"PYTHONPATH": str(tmp_path)})
    try:
        child.send(21)
        assert child.receive(60) == 42
    finally:
        child.close()
    assert "a line at import" in child.log()[0]


def test_the_sweeper_removes_the_folder_of_a_process_that_was_killed():
    done = subprocess.run([sys.executable, "-c", KILLED], capture_output=True, text=True)
    assert done.returncode == 9
    assert eventually(lambda: not Path(done.stdout.strip()).exists())
