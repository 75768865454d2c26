import pytest

from tests.export.openipsl import speeds


@pytest.fixture(scope="session")
def libraries():
    return speeds.find_libraries() or pytest.skip(speeds.MISSING)
