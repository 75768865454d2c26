"""The benchmark's plumbing. Its timings are not tested."""

import sys
from types import ModuleType

import pytest

from benchmarks import __main__ as benchmark
from benchmarks import measuring


def test_the_parts_are_found():
    assert {*benchmark.FIRST, "sweep"} <= set(benchmark.parts())


def test_each_part_that_ran_is_kept_and_a_miss_is_reported(tmp_path, monkeypatch, capsys):
    def absent():
        raise measuring.UnavailableError("install it")

    slow, other = ModuleType("slow", "Slow."), ModuleType("other", "Other.")
    slow.measure, other.measure = lambda: [measuring.at_least("Ratio", 49, 50)], absent
    (tmp_path / "other.md").write_text("kept")
    monkeypatch.setattr(benchmark, "parts", lambda: {"slow": slow, "other": other})
    monkeypatch.setattr(sys, "argv", ["benchmarks", "--out", str(tmp_path)])
    assert benchmark.main() == 1
    assert "Not measured: install it" in capsys.readouterr().out
    assert "| Ratio | 49 times | at least 50: **missed** |" in (tmp_path / "slow.md").read_text()
    assert (tmp_path / "other.md").read_text() == "kept"


def test_a_part_says_so_when_openmodelica_is_absent(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENMODELICAHOME", str(tmp_path))
    with pytest.raises(measuring.UnavailableError, match="Install OpenModelica"):
        list(benchmark.parts()["openmodelica"].measure())
