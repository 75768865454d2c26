import os

import pytest

from ddfc_fmi.errors import RunError
from ddfc_fmi.export.openmodelica.omc_export import find_omc


@pytest.fixture(scope="session")
def omc():
    """Every test that needs OpenModelica asks for this, so that CI can insist on running it."""
    try:
        return find_omc()
    except RunError as error:
        if os.environ.get("DDFC_REQUIRE_OMC"):
            pytest.fail(f"DDFC_REQUIRE_OMC is set, but {error}")
        pytest.skip("OpenModelica is not installed: put omc on the PATH or set OPENMODELICAHOME")
