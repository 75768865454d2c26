import pytest

from ddfc_fmi.errors import RunError
from ddfc_fmi.export.openmodelica.omc_export import find_omc


@pytest.fixture(scope="session")
def omc():
    try:
        return find_omc()
    except RunError:
        pytest.skip("OpenModelica is not installed: put omc on the PATH or set OPENMODELICAHOME")
