"""Temporary folders that go when this process does, on Windows too.

Windows removes no library that is loaded and no folder that a process works in, so a process there
cannot clear up after itself. A small second one waits for its end, however that comes, and does.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO

NEEDS_SWEEPER = sys.platform == "win32"

_PATIENCE_S = 30.0
"""How long the sweeper waits for other processes to let go of a folder."""
_lock = threading.Lock()


def new_folder(prefix: str) -> Path:
    """Make a temporary folder, which the caller should remove when it can."""
    folder = Path(tempfile.mkdtemp(prefix=prefix)).resolve()
    if NEEDS_SWEEPER:
        with _lock, suppress(OSError):  # the work can do without
            _sweeper().write(json.dumps(str(folder)).encode() + b"\n")
    return folder


@contextmanager
def temporary_folder(prefix: str) -> Iterator[Path]:
    """Yield a new folder and remove it; what is still in use goes when this process ends."""
    folder = new_folder(prefix)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@cache
def _sweeper() -> IO[bytes]:
    """Start the sweeper, out of the console's reach, and return the pipe that names folders."""
    reading, writing = os.pipe()
    try:
        _started.append(
            subprocess.Popen(
                [sys.executable, "-I", "-S", __file__],
                stdin=reading,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd=Path(sys.executable).anchor,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        )
    finally:
        os.close(reading)
    return os.fdopen(writing, "wb", buffering=0, closefd=False)


_started: list[subprocess.Popen[bytes]] = []
"""Kept, since Python warns of a process that is dropped while it runs."""


def _sweep() -> None:
    folders = [Path(json.loads(line)) for line in sys.stdin.buffer]  # until the parent is gone
    deadline = time.monotonic() + _PATIENCE_S
    while (folders := list(filter(Path.exists, folders))) and time.monotonic() < deadline:
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)
        time.sleep(0.1)


if __name__ == "__main__":
    _sweep()
