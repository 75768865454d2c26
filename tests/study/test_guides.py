"""The manual's commands and programs, run as they are printed."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import ddfc_fmi
from ddfc_fmi.study.scenario import schema as scenario
from tests.portability import needs_pythonfmu

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def final(path):
    trace = pd.read_csv(path)
    return trace[trace["time"] > trace["time"].iloc[-1] - 10].mean()


@needs_pythonfmu
def test_the_guide_to_fmus(ddfc, tmp_path):
    printed = ""
    for line in "".join(blocks("docs/fmus.md", "sh")).splitlines():
        program, *arguments = shlex.split(line)
        if program == "python":
            subprocess.run([sys.executable, *arguments], cwd=tmp_path, check=True)
        else:
            printed += ddfc(*arguments).stdout
    assert "0 failed, 0 with a warning" in printed
    assert "bridged 1 gap" in printed
    assert "split the record" in printed
    results = tmp_path / "results"
    assert final(results / "load-step" / "droop.csv")["north.df_hz"] < -0.03
    for name in ("load-step", "field-design"):
        end = final(results / name / "data-layered.csv")
        assert end["north.df_hz"] == pytest.approx(0, abs=0.005)
        assert end.filter(like="estimate_mw").tolist() == pytest.approx([40, 0], abs=3)
    replayed = pd.read_csv(results / "replay" / "replay.csv", index_col="time").loc[9:13].mean()
    assert replayed.filter(like=".estimate_mw").tolist() == pytest.approx([0, 25], abs=3)
    schedule = pd.read_csv(tmp_path / "schedule.csv")
    assert schedule.filter(like="absolute_mw").iloc[-1].tolist() == [10, 0, 50]


def test_another_package_adds_an_estimator(ddfc, tmp_path):
    example = ROOT / "examples" / "estimator"
    assert blocks("docs/architecture.md", "python") == [(example / "ddfc_swing.py").read_text()]
    assert blocks("docs/architecture.md", "toml")[0] in (example / "pyproject.toml").read_text()
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=example, check=True, capture_output=True)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), tmp_path / "site", "zip")
    installed = {"PYTHONPATH": str(tmp_path / "site")}
    assert "swing" in ddfc("list", env=installed).stdout
    ddfc("run", "load-step-60", "--controller", "swing", "--out", ".", env=installed)
    assert final(tmp_path / "swing.csv")["area2.estimate_mw"] == pytest.approx(60, abs=3)

    (tmp_path / "site" / "ddfc_swing.py").write_text("raise OSError('no licence')")
    done = ddfc("run", "load-step-60", "--controller", "swing", status=1, env=installed)
    assert '"swing" (ddfc_swing:SwingEstimator) in area1: OSError: no licence' in done.stderr


@pytest.mark.parametrize("page", ["README.md", "docs/reference.md"])
def test_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    assert "nadir_mhz" in capsys.readouterr().out


def test_the_manual_names_every_public_name_and_scenario_key():
    api, keys = (
        (ROOT / "docs" / page).read_text("utf-8") for page in ("reference.md", "scenarios.md")
    )
    assert [name for name in ddfc_fmi.__all__ if not re.search(rf"`{name}\b", api)] == []
    tables = (
        scenario.Scenario,
        scenario.Channel,
        scenario.Event,
        scenario.Probing,
        scenario.Tuning,
    )
    missing = [
        key
        for table in tables
        for key in table.model_fields
        if not re.search(rf"`\[*(\w+\.)?{key}\b", keys)
    ]
    assert missing == []
    scenario.Scenario.model_validate(tomllib.loads(blocks("docs/scenarios.md", "toml")[0]))


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            file = page.parent / target if target else page
            assert file.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
                slugs = [
                    re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
                ]
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"
