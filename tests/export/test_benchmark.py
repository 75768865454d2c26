"""The benchmark's plumbing. Its timings are not tested."""

import sys
from types import ModuleType

import pytest

from benchmarks import __main__ as benchmark
from benchmarks import measuring


def test_the_parts_are_found_and_the_manual_has_room_for_them():
    assert {*benchmark.FIRST, "sweep"} <= set(benchmark.parts())
    assert benchmark.END in benchmark.PAGE.read_text(encoding="utf-8")


def test_an_update_replaces_the_parts_that_ran_and_reports_a_miss(tmp_path, monkeypatch, capsys):
    def absent():
        raise measuring.UnavailableError("install it")

    slow, other = ModuleType("slow", "Slow."), ModuleType("other", "Other.")
    slow.measure, other.measure = lambda: [measuring.at_least("Ratio", 49, 50)], absent
    page = tmp_path / "speed.md"
    page.write_text(f"<!-- slow -->\nold\n\n<!-- other -->\nkept\n\n{benchmark.END}\nmethod")
    monkeypatch.setattr(benchmark, "PAGE", page)
    monkeypatch.setattr(benchmark, "parts", lambda: {"slow": slow, "other": other})
    monkeypatch.setattr(sys, "argv", ["benchmarks", "--update"])
    assert benchmark.main() == 1
    assert "Not measured: install it" in capsys.readouterr().out
    text = page.read_text()
    assert "| Ratio | 49 times | at least 50: **missed** |" in text
    assert "old" not in text
    assert text.endswith(f"kept\n\n{benchmark.END}\nmethod")


def test_a_part_says_so_when_openmodelica_is_absent(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENMODELICAHOME", str(tmp_path))
    with pytest.raises(measuring.UnavailableError, match="Install OpenModelica"):
        list(benchmark.parts()["openmodelica"].measure())
