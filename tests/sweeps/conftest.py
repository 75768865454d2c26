import pytest
from filelock import FileLock

import ddfc_fmi
from tests.sweeps.support import USUAL, write_study


@pytest.fixture
def scenario(tmp_path):
    return write_study(tmp_path / "study")


@pytest.fixture(scope="session")
def usual(tmp_path_factory):
    """The folder of the usual sweep, made in one go by one worker."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if base.name.startswith("popen-") else base) / "usual-sweep"
    folder.mkdir(exist_ok=True)
    with FileLock(folder / "lock"):
        if not (folder / "out" / "report.html").exists():
            ddfc_fmi.sweep(write_study(folder), **USUAL, workers=1, out=folder / "out")
    return folder / "out"
