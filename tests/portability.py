"""What differs between the systems that the tests run on."""

import signal
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from ddfc_fmi.platforms import HERE

WINDOWS = sys.platform == "win32"
CRASH_CAUSE = "code 0xc0000005" if WINDOWS else signal.strsignal(signal.SIGSEGV)
posix_only = pytest.mark.skipif(WINDOWS, reason="it needs POSIX signals or file names")


def _has_binary(package, fmi_major):
    folder = Path(find_spec(package).origin).parent / "resources" / "binaries"
    return any((folder / HERE.folder(fmi_major)).glob(f"*{HERE.suffix}"))


PYTHONFMU_RUNS = _has_binary("pythonfmu", 2) and _has_binary("pythonfmu3", 3)
NO_PYTHONFMU = f"PythonFMU has no binary for {HERE}"
needs_pythonfmu = pytest.mark.skipif(not PYTHONFMU_RUNS, reason=NO_PYTHONFMU)
