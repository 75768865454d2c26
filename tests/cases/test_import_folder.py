"""An import never writes over a user's edits."""

import re
from contextlib import suppress

import pytest

from ddfc_fmi import InputError, import_case
from ddfc_fmi.cases import import_folder
from tests.cases.support import FILES


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def edit(path):
    path.write_bytes(path.read_bytes() + b"\n\n")


def test_files_that_were_not_edited_follow_a_new_import(tmp_path):
    import_case(*FILES, out=tmp_path / "again")
    import_case(*FILES, out=tmp_path / "again", batteries_mw={102: 50})
    import_case(*FILES, out=tmp_path / "fresh", batteries_mw={102: 50})
    assert contents(tmp_path / "again") == contents(tmp_path / "fresh")


@pytest.mark.parametrize("name", ["Grid.mo", "grid.toml", "study.toml"])
def test_an_edit_is_kept_or_stops_the_import(tmp_path, name):
    import_case(*FILES, out=tmp_path)
    edit(tmp_path / name)
    before = contents(tmp_path)
    assert import_case(*FILES, out=tmp_path).kept == (tmp_path / name,)
    with pytest.raises(InputError, match=f"would replace {name}.*nothing was written"):
        import_case(*FILES, out=tmp_path, batteries_mw={102: 50}, battery_kind="grid-forming")
    assert contents(tmp_path) == before


def test_a_file_that_no_import_wrote_is_the_users(tmp_path):
    (tmp_path / "grid.toml").write_text("mine")
    with pytest.raises(InputError, match=r"grid\.toml"):
        import_case(*FILES, out=tmp_path)
    assert contents(tmp_path) == {"grid.toml": b"mine"}


def test_a_damaged_receipt_loses_no_edit(tmp_path):
    edit(import_case(*FILES, out=tmp_path).scenario)
    (tmp_path / ".ddfc-import.json").write_text("[")
    with pytest.raises(InputError, match=r"study\.toml"):
        import_case(*FILES, out=tmp_path)


def test_line_ends_that_git_changed_are_no_edit(tmp_path):
    path = import_case(*FILES, out=tmp_path).grid
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert import_case(*FILES, out=tmp_path, batteries_mw={102: 50}).kept == ()


def killed_before(count, monkeypatch, folder, mw):
    """Import, and stop dead before the write of this number. Say whether that came."""
    writes, write_text = iter(range(count)), import_folder.write_text

    def dying(path, text):
        if next(writes, None) is None:
            raise SystemExit
        write_text(path, text)

    with monkeypatch.context() as patch, suppress(SystemExit):
        patch.setattr(import_folder, "write_text", dying)
        import_case(*FILES, out=folder, batteries_mw={102: mw})
        return False
    return True


def test_an_import_killed_at_any_point_leaves_nothing_that_runs_and_disagrees(
    tmp_path, monkeypatch
):
    import_case(*FILES, out=tmp_path / "fresh", batteries_mw={102: 200})
    for count in range(5):
        folder = tmp_path / str(count)
        import_case(*FILES, out=folder, batteries_mw={102: 200})
        for mw in (5, 7):  # twice over
            assert killed_before(count, monkeypatch, folder, mw)
            if (folder / "grid.toml").exists():
                rating = re.search(r"ratingMva=(\d+)", (folder / "Grid.mo").read_text("utf-8"))[1]
                assert f"max_mw = {rating}.0" in (folder / "grid.toml").read_text("utf-8")
        assert import_case(*FILES, out=folder, batteries_mw={102: 200}).kept == ()
        assert contents(folder) == contents(tmp_path / "fresh")
