"""The fixture as users meet it: in a suite of their own, found through the entry point."""

import subprocess
import sys

SUITE = """
def test_load_step(ddfc_check):
    ddfc_check("step.toml")
"""
SCENARIO = """
grid = "three-area"
duration_s = 5
controllers = ["droop"]
events = [{ at_s = 1, input = "load8", value = 60 }]
"""


def pytest_in(folder, *arguments):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:hypothesispytest", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    return done.returncode, done.stdout + done.stderr


def test_a_users_suite_stores_passes_and_fails(tmp_path):
    suite = tmp_path / "studies"
    suite.mkdir()
    (suite / "test_grid.py").write_text(SUITE)
    (suite / "step.toml").write_text(SCENARIO)
    status, output = pytest_in(tmp_path, "--ddfc-update")
    assert status == 0, output
    assert (suite / "references" / "step" / "droop.csv").is_file()

    (suite / "test_more.py").write_text(
        SUITE.replace('.toml"', '.toml", settings={"events.0.value": 61}')
        + SUITE.replace("load_step", "new").replace('.toml"', '.toml", references="other"')
    )
    status, output = pytest_in(tmp_path)
    assert status == 1
    assert "2 failed, 1 passed" in output
    assert "scenario.events[0].value: 60.0 -> 61.0" in output
    assert "no reference is stored" in output
    assert not (suite / "other").exists()


def test_the_plugin_loads_no_heavy_library():
    code = "import sys, ddfc_fmi.pytest_plugin; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "pydantic", "fmpy", "typer"} & set(loaded)
