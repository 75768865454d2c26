import os
import subprocess
import sys

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

pytest_plugins = ["tests.plant.fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# Hypothesis also draws numbers from whatever source is imported, which would make the examples
# depend on the tests that ran before. It has no setting for that.
providers._get_local_constants = lambda: providers._local_constants


def pytest_configure(config):
    """Keep built FMUs out of the user's cache, but share them between tests and workers."""
    os.environ.setdefault("DDFC_CACHE_DIR", str(config.rootpath / ".pytest_cache" / "ddfc"))
    # Readline gives pytest-xdist's workers this, and commands would wrap their output to it.
    os.environ.pop("COLUMNS", None)


@pytest.fixture
def ddfc(tmp_path):
    """Run the command line in an empty folder, and check its status and that it kept its calm."""

    def run(*arguments, status=0, env=None):
        done = subprocess.run(
            [sys.executable, "-m", "ddfc_fmi", *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | (env or {}),
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run
