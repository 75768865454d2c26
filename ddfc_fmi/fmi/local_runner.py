"""Stepping an FMU from the builtin exporter in this process, where it costs least."""

import atexit
import copy
import shutil
import tempfile
import threading
from collections import deque
from pathlib import Path
from typing import Any

from ddfc_fmi.fmi import archive
from ddfc_fmi.fmi.child_process import LOG_LINES
from ddfc_fmi.fmi.instance import CoSimulation, Setup, load
from ddfc_fmi.fmi.model_description import Description

_lock = threading.Lock()
_loaded: dict[tuple[str, int], Any] = {}
"""One wrapper for each build. Its instances are independent, so they share the binary."""


class LocalRunner:
    """An instance on a binary that is unpacked and loaded once in a process."""

    def __init__(self, fmu: Description, setup: Setup) -> None:
        self._lines: deque[str] = deque(maxlen=LOG_LINES)
        self._instance = CoSimulation(copy.copy(_binary(fmu, setup)), setup, self._lines.append)
        self.step = self._instance.step
        self.close = self._instance.close

    def start(self) -> list[float]:
        return self._instance.start(format_log=False)

    def log(self) -> tuple[str, ...]:
        return tuple(line.replace("%%", "%") for line in self._lines)


def _binary(fmu: Description, setup: Setup) -> Any:
    key = (fmu.token, fmu.checksum)
    with _lock:
        if key not in _loaded:
            folder = Path(tempfile.mkdtemp(prefix="ddfc-fmu-"))
            try:
                archive.unpack(fmu.path, folder)
                _loaded[key] = load(folder, setup)
            finally:
                shutil.rmtree(folder, ignore_errors=True)
            if folder.exists():  # Windows keeps the file of a loaded library
                atexit.register(_unload, _loaded[key], folder)
        return _loaded[key]


def _unload(wrapper: Any, folder: Path) -> None:
    wrapper.freeLibrary()
    shutil.rmtree(folder, ignore_errors=True)
