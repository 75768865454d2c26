"""Stepping an FMU from the builtin exporter in this process, where it costs least."""

import copy
import threading
from collections import deque
from typing import Any

from ddfc_fmi.fmi import archive
from ddfc_fmi.fmi.builtin_instance import BuiltinInstance
from ddfc_fmi.fmi.child_process import LOG_LINES
from ddfc_fmi.fmi.fmu_warnings import warn_once
from ddfc_fmi.fmi.instance import Setup, load
from ddfc_fmi.fmi.model_description import Description
from ddfc_fmi.scratch import temporary_folder

_lock = threading.Lock()
_loaded: dict[tuple[str, int], Any] = {}
"""One wrapper for each build. Its instances are independent, so they share the binary."""


class LocalRunner:
    """An instance on a binary that is unpacked and loaded once in a process."""

    def __init__(self, fmu: Description, setup: Setup) -> None:
        self._lines: deque[str] = deque(maxlen=LOG_LINES)
        lines = self._lines

        def log(message: str, is_warning: bool) -> None:
            lines.append(message := message.replace("%%", "%"))
            if is_warning:
                warn_once(setup.token, message)

        self._instance = BuiltinInstance(copy.copy(_binary(fmu, setup)), setup, log, lines)
        self.step, self.play = self._instance.step, self._instance.play
        self.close = self._instance.close

    def start(self) -> list[float]:
        return self._instance.start(format_log=False)

    def log(self) -> tuple[str, ...]:
        return tuple(self._lines)


def _binary(fmu: Description, setup: Setup) -> Any:
    key = (fmu.token, fmu.checksum)
    with _lock:
        if key not in _loaded:
            with temporary_folder("ddfc-fmu-") as folder:
                archive.unpack(fmu.path, folder, "binaries/")
                _loaded[key] = load(folder, setup)
        return _loaded[key]
