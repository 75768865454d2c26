"""Stepping someone else's FMU in a worker process, so that a crash or a hang ends only that."""

import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ddfc_fmi.errors import SimulationError
from ddfc_fmi.plant import archive
from ddfc_fmi.plant.description import Description
from ddfc_fmi.plant.instance import NS_PER_S, Setup
from ddfc_fmi.plant.local import LOG_LINES

_MIN_START_S = 30.0
"""Starting includes Python's own, which a short limit on steps is not meant to cover."""
_FAREWELL_S = 2.0
_POLL_S = 0.2
_LINE_BYTES = 1000
_GONE = object()


class RemoteRunner:
    """An instance in a fresh process and folder of its own, both gone after `close`."""

    def __init__(self, fmu: Description, setup: Setup, timeout_s: float) -> None:
        self._setup, self._timeout_s = setup, timeout_s
        self._now_ns = setup.start_ns
        self._idle = False
        self._lines: deque[str] = deque(maxlen=LOG_LINES)
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        folder = Path(tempfile.mkdtemp(prefix="ddfc-fmu-"))
        processes: list[subprocess.Popen[bytes]] = []
        # This runs at `close`, or failing that when the runner is dropped or Python exits.
        self._clean_up = weakref.finalize(self, _clean_up, processes, folder)
        try:
            archive.unpack(fmu.path, folder / "fmu")
            processes.append(_spawn(folder))
        except BaseException:
            self._clean_up()
            raise
        self._process = process = processes[0]
        self._threads = [
            threading.Thread(target=_read_log, args=(process.stderr, self._lines), daemon=True),
            threading.Thread(
                target=_read_replies, args=(process.stdout, self._replies), daemon=True
            ),
        ]
        for thread in self._threads:
            thread.start()

    def start(self) -> list[float]:
        return self._ask(self._setup, max(self._timeout_s, _MIN_START_S))

    def step(self, until_ns: int, inputs: Sequence[float] | None) -> list[float]:
        values = self._ask((until_ns, inputs), self._timeout_s)
        self._now_ns = until_ns
        return values

    def close(self) -> None:
        try:
            if self._idle:  # let it return a licence and finish its files
                with suppress(SimulationError):
                    self._ask(None, _FAREWELL_S)
        finally:
            self._idle = False
            self._clean_up()

    def log(self) -> tuple[str, ...]:
        """Return the last lines that the FMU logged or printed; call it after `close`."""
        self._threads[0].join(_FAREWELL_S)
        return tuple(self._lines.copy())

    def _ask(self, request: object, timeout_s: float) -> list[float]:
        self._idle = False
        assert self._process.stdin
        with suppress(OSError):  # a dead worker is explained below
            self._process.stdin.write(pickle.dumps(request))
            self._process.stdin.flush()
        reply = self._wait(timeout_s)
        if isinstance(reply, SimulationError):
            raise reply
        self._idle = True
        values: list[float] = reply
        return values

    def _wait(self, timeout_s: float) -> Any:
        deadline = time.monotonic() + timeout_s
        cause = f"the FMU hung: no answer in {timeout_s:g} s; if it is only slow, raise timeout_s"
        while time.monotonic() < deadline:
            try:
                reply = self._replies.get(timeout=_POLL_S)
            except queue.Empty:
                if self._process.poll() is None:
                    continue
                reply = _GONE  # a child of the FMU's keeps the pipe open
            if reply is not _GONE:
                return reply
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_FAREWELL_S)
            cause = _obituary(self._process.returncode)
            break
        raise SimulationError(cause, self._now_ns / NS_PER_S)


def _spawn(folder: Path) -> subprocess.Popen[bytes]:
    """Start a worker whose working and temporary folder is inside `folder`."""
    scratch = folder / "scratch"
    scratch.mkdir()
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch))
    environment["PYTHONPATH"] = os.pathsep.join(str(Path(p).absolute()) for p in sys.path)
    # subprocess, because a daemonic process such as Dask's worker may not use multiprocessing.
    # -u unbuffers C's streams too, so that the last words before a crash arrive.
    return subprocess.Popen(
        [sys.executable, "-u", "-P", "-m", "ddfc_fmi.plant.worker", str(folder)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        cwd=scratch,
        env=environment,
        start_new_session=True,
    )


def _read_replies(stream: IO[bytes], replies: queue.SimpleQueue[Any]) -> None:
    with stream, suppress(Exception):  # a dying worker may send anything
        while True:
            replies.put(pickle.load(stream))
    replies.put(_GONE)


def _read_log(stream: IO[bytes], lines: deque[str]) -> None:
    with stream:
        while data := stream.readline(_LINE_BYTES):
            text = data.decode(errors="replace")
            if line := "".join(c if c.isprintable() else " " for c in text).rstrip():
                lines.append(line)


def _obituary(status: int | None) -> str:
    if status is None:
        return "the FMU broke the connection to its process"
    if status < 0:
        return f"the FMU crashed ({signal.strsignal(-status) or f'signal {-status}'})"
    if status >= 0xC0000000:  # a Windows exception
        return f"the FMU crashed (code {status:#x})"
    return f"the FMU ended its process with exit status {status}"


def _clean_up(processes: list[subprocess.Popen[bytes]], folder: Path) -> None:
    try:
        for process in processes:
            _kill_with_children(process)
            process.wait()
            assert process.stdin
            with suppress(OSError):
                process.stdin.close()
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _kill_with_children(process: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        import psutil

        with suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                child.kill()
        process.kill()
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
