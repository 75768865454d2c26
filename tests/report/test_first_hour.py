"""The README's ways in and the tutorial, as printed, in an empty folder with only the wheel."""

import json
import os
import re
import shlex
import subprocess
import sys
import sysconfig
import venv
from importlib.metadata import distribution
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
README, TUTORIAL = ((ROOT / page).read_text("utf-8") for page in ("README.md", "docs/tutorial.md"))
WAYS = {
    name: re.findall("`(ddfc .*?)`", cell)
    for name, cell in re.findall(r"^\| \[(.*?)\].*?\| (`ddfc .*)", README, re.MULTILINE)
}


def needed(requirements, extras=()):
    """Yield the installed distributions that pip would bring for these requirements."""
    for wanted in map(Requirement, requirements or ()):
        if not wanted.marker or any(wanted.marker.evaluate({"extra": x}) for x in ("", *extras)):
            yield (found := distribution(wanted.name))
            yield from needed(found.requires, wanted.extras)


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    """A new environment with the wheel, and links to its dependencies but to nothing else."""
    home = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", home]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    venv.create(home / "env", symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": home / "env", "platbase": home / "env"})
    site, python = Path(paths["purelib"]), Path(paths["scripts"], "python")
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index"]
    subprocess.run([*pip, next(home.glob("*.whl"))], check=True, capture_output=True)
    requirements = (next(site.glob("ddfc_fmi-*")) / "METADATA").read_text("utf-8")
    found = needed(re.findall("^Requires-Dist: (.*)", requirements, re.MULTILINE))
    for package in {own.name: own for own in found}.values():
        for name in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            try:
                if not (site / name).exists():
                    (site / name).symlink_to(package.locate_file(name))
            except OSError:
                pytest.skip("this account cannot make symbolic links")
    return python.parent


@pytest.fixture
def typed(scripts, tmp_path):
    def run(line):
        program, *arguments = shlex.split(line)
        done = subprocess.run(
            [scripts / program, *arguments],
            cwd=tmp_path,
            env={key: value for key, value in os.environ.items() if key != "PYTHONPATH"},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
        return done.stdout

    return run


def shedding(folder):
    judged = json.loads((folder / "metrics.json").read_text("utf-8"))["controllers"]
    return {name: own["shedding"] for name, own in judged.items()}


def test_the_readme_has_five_ways_and_nothing_but_the_wheel_is_installed(typed):
    assert len(WAYS) == 5
    script = "import ddfc_fmi, importlib.util as u; print(u.find_spec('pytest'), ddfc_fmi.__file__)"
    assert re.match("None .*site-packages", typed(f'python -c "{script}"'))


@pytest.mark.parametrize("way", WAYS)
def test_a_way_in_runs_as_printed(way, typed, tmp_path, browser, opened):
    printed = "".join(map(typed, WAYS[way]))
    written = shlex.split(WAYS[way][-1])[-1]
    if "ddfc run" in WAYS[way][-1]:
        assert shedding(next(tmp_path.glob("results/*")))["data-layered"] == "clear"
    elif "ddfc replay" in WAYS[way][-1]:
        trace = pd.read_csv(tmp_path / "results/replay/replay.csv", index_col="time")
        assert trace["south.estimate_mw"].loc[9:13].mean() == pytest.approx(25, abs=3)
        if browser:
            with opened(tmp_path / "results/replay/replay.html") as page:
                assert page.locator(".chart").count() == 3
    else:
        assert written in printed
        assert (tmp_path / written).stat().st_size > 500


def test_the_tutorial_runs_as_printed_and_says_what_happens(typed, tmp_path, browser, opened):
    commands = "".join(re.findall("```sh\n(.*?)```", TUTORIAL, re.DOTALL)).splitlines()
    assert commands[0] in README
    printed = "".join(map(typed, commands))
    assert re.search('The conclusion is "(.*?)"', TUTORIAL)[1] in printed
    (answer,) = pd.read_csv(tmp_path / "size" / "size.csv").itertuples()
    stated = re.search(r"about ([\d.]+), or (\d+) MW.*?`(\w+)`", TUTORIAL).groups()
    assert (answer.value, answer.battery_mw) == pytest.approx([*map(float, stated[:2])], rel=0.05)
    assert answer.event == stated[2]
    assert shedding(tmp_path / "sized") == {"droop": "sheds", "data-layered": "clear"}
    for folder in ("results/demo", "size") if browser else ():
        with opened(tmp_path / folder / "report.html") as page:
            for part in (".conclusion", ".assumed"):
                assert page.locator(part).evaluate("x => x.getBoundingClientRect().bottom") < 720
