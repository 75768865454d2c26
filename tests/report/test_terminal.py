"""The command line at 80 columns."""

import re
from pathlib import Path

import pytest
from typer.main import get_command

import ddfc_fmi
from ddfc_fmi import InputError
from ddfc_fmi.cli import app
from ddfc_fmi.cli.terminal import print_table

COMMANDS = get_command(app).commands


@pytest.fixture
def narrow(monkeypatch, capsys, tmp_path):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.chdir(tmp_path)

    def ddfc(*words):
        app([*words], prog_name="ddfc", standalone_mode=False)
        printed = capsys.readouterr()
        assert max(map(len, printed.out.splitlines())) <= 80
        return printed

    return ddfc


def test_the_scores_are_one_table_and_the_stages_are_counted(narrow):
    printed = narrow("run", "load-step-60", "--controller", "droop", "--controller", "data-inverse")
    table, conclusion = printed.out.split("\n\n")[:2]
    assert re.search(r"^data-inverse +settled +-\d", table, re.MULTILINE)
    assert all(word in table for word in ("Nadir", "RoCoF", "Settling", "Final", "Energy"))
    assert printed.out.count("Controller") == 1
    assert conclusion.startswith("No load would be shed.")
    assert "Added load at bus 8, 60 MW, at 2 s." in " ".join(conclusion.split())
    stages = re.findall(r"^\[(\d)/5\] ", printed.err, re.MULTILINE)
    assert stages == sorted(stages)
    assert set(stages) == set("12345")


def test_a_table_breaks_no_word(narrow, capsys):
    rows = [["a.very.long.variable.name" * 2, "under-frequency " * 9, "1,234.5"]]
    print_table(["Variable", "Description", "Start, MW"], rows, text_columns=2)
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 80
    assert sorted(printed.split("─")[-1].split()) == sorted(" ".join(rows[0]).split())


def test_help_is_whole(narrow):
    listed = " ".join(narrow("-h").out.split())
    for name, command in COMMANDS.items():
        assert command.help.splitlines()[0] in listed
        printed = narrow(name, "-h").out
        assert printed == narrow(name, "--help").out
        for text in filter(None, (getattr(option, "help", None) for option in command.params)):
            assert " ".join(text.split()) in " ".join(printed.split())


def test_the_reference_has_every_command_and_flag():
    page = (Path(__file__).parents[2] / "docs" / "reference.md").read_text("utf-8")
    for name, command in COMMANDS.items():
        row = re.search(rf"^\| \[?`{name}\b.*", page, re.MULTILINE)[0]
        flags = {flag for option in command.params for flag in option.opts if flag[:2] == "--"}
        assert set(re.findall(r"`(--[\w-]+)`", row)) == flags, name


def test_every_example_is_listed_and_copied_whole(narrow):
    folders = [x for x in (Path(__file__).parents[2] / "examples").iterdir() if x.is_dir()]
    assert sorted(ddfc_fmi.example()) == sorted(folder.name for folder in folders)
    assert all(folder.name in narrow("example").out for folder in folders)
    for folder in folders:
        copy = ddfc_fmi.example(folder.name)
        assert list(copy.folder.iterdir())
        assert all(x.read_bytes() == (folder / x.name).read_bytes() for x in copy.folder.iterdir())
    printed = narrow("example", "own-grid", "--out", "my grid").out
    assert re.search(r"cd .my grid.\n +ddfc run load-step\.toml", printed)


def test_an_example_replaces_no_edited_file(narrow):
    ddfc_fmi.example("own-grid")
    Path("own-grid/load-step.toml").unlink()
    Path("own-grid/two-areas.toml").write_text("mine")
    with pytest.raises(InputError, match=r"two-areas\.toml: .* --out"):
        ddfc_fmi.example("own-grid")
    assert Path("own-grid/two-areas.toml").read_text() == "mine"
    assert not Path("own-grid/load-step.toml").exists()
    with pytest.raises(InputError, match='did you mean "recordings"'):
        ddfc_fmi.example("recording")
