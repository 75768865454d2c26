"""A Python child process that can be lost at any moment and leaves nothing behind.

The child is `python -m MODULE FOLDER`. Objects pass as pickles on two pipes of their own, so
nothing that it prints can disturb them; the last lines that it prints are kept. On Windows, a
thread that waited on standard input would also hold up the loading of any library that looks at it.
"""

import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any, NoReturn

from ddfc_fmi.errors import RunError
from ddfc_fmi.fmi.pipe_ends import handed_over, handing_over
from ddfc_fmi.scratch import new_folder

LOG_LINES = 12

_GRACE_S = 2.0
_POLL_S = 0.2
_LINE_BYTES = 1000
_GONE = object()


class ChildLostError(Exception):
    """No reply came. `status` is the exit status, negative for a signal, or None if it lives."""

    def __init__(self, status: int | None, hung: bool) -> None:
        super().__init__(status, hung)
        self.status, self.hung = status, hung


class Child:
    """A process with a `folder` of its own, which also holds its working and temporary files."""

    def __init__(self, module: str, environment: Mapping[str, str] | None = None) -> None:
        self._lines: deque[str] = deque(maxlen=LOG_LINES)
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        started: list[subprocess.Popen[bytes]] = []
        try:
            self.folder = new_folder("ddfc-fmu-")
            with ExitStack() as childs_ends:
                asked, self._requests = _pipe()
                replies, answering = _pipe()
                childs_ends.enter_context(asked)
                childs_ends.enter_context(answering)
                # This runs at `close`, or failing that when the object is dropped or Python exits.
                self._clean_up = weakref.finalize(
                    self, _clean_up, started, self._requests, self.folder
                )
                _thread(_read_replies, replies, self._replies)
                ends = [asked.fileno(), answering.fileno()]
                started.append(_spawn(module, self.folder, environment or {}, ends))
        except OSError as error:
            raise RunError(f"a worker process could not be started: {error}") from None
        self._process = started[0]
        self._logger = _thread(_read_log, self._process.stdout, self._lines)

    def send(self, request: object) -> None:
        """Send a request. If the child is gone, the next `receive` says so."""
        data = pickle.dumps(request)
        with suppress(OSError, ValueError):
            self._requests.write(data)
            self._requests.flush()

    def receive(self, timeout_s: float) -> Any:
        """Return the next reply, or raise a `ChildLostError`."""
        deadline = time.monotonic() + timeout_s
        while True:
            # A process that the child started may keep the pipe open after the child's end.
            ended = self._process.returncode is not None
            try:
                reply = self._replies.get(timeout=_POLL_S)
            except queue.Empty:
                if not ended:
                    if self._process.poll() is None and time.monotonic() > deadline:
                        raise ChildLostError(None, hung=True) from None
                    continue
                reply = _GONE
            if reply is not _GONE:
                return reply
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_GRACE_S)
            raise ChildLostError(self._process.returncode, hung=False)

    def close(self) -> None:
        """End the child and all that it started, and remove its folder. Any thread may call it."""
        self._clean_up()

    def log(self) -> tuple[str, ...]:
        """Return the last lines that the child printed; call it after `close`."""
        self._logger.join(_GRACE_S)
        return tuple(self._lines.copy())


def connect(folder: Path) -> tuple[queue.SimpleQueue[Any], Callable[[object], None]]:
    """In the child, return the queue of requests and the function that replies.

    From here on, the child removes `folder` and ends as soon as its parent is gone.
    """
    reading, writing = handed_over()
    incoming, outgoing = os.fdopen(reading, "rb"), os.fdopen(writing, "wb")
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:  # a thread notices the parent's end even while an FMU hangs
        try:
            while True:
                requests.put(pickle.load(incoming))
        finally:
            _abandoned(folder)

    def reply(answer: object) -> None:
        try:
            outgoing.write(pickle.dumps(answer))
            outgoing.flush()
        except OSError:
            _abandoned(folder)

    _thread(listen)
    return requests, reply


def _thread(target: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=target, args=arguments, daemon=True)
    thread.start()
    return thread


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    reading, writing = os.pipe()
    return os.fdopen(reading, "rb"), os.fdopen(writing, "wb")


def _spawn(
    module: str, folder: Path, environment: Mapping[str, str], ends: list[int]
) -> subprocess.Popen[bytes]:
    scratch = folder / "scratch"
    scratch.mkdir()
    own = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch))
    own["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    # subprocess, because a daemonic process such as Dask's worker may not use multiprocessing.
    # -u unbuffers C's streams too, so that the last words before a crash arrive.
    return subprocess.Popen(
        [sys.executable, "-u", "-P", "-m", module, str(folder)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        cwd=scratch,
        # Ctrl-C is for the parent alone, which then ends the child.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        **handing_over(ends, {**os.environ, **own, **environment}),
    )


def _read_replies(stream: IO[bytes], replies: queue.SimpleQueue[Any]) -> None:
    with stream, suppress(Exception):  # a dying child may send anything
        while True:
            replies.put(pickle.load(stream))
    replies.put(_GONE)


def _read_log(stream: IO[bytes], lines: deque[str]) -> None:
    with stream:
        while data := stream.readline(_LINE_BYTES):
            text = data.decode(errors="replace")
            if line := "".join(c if c.isprintable() else " " for c in text).rstrip():
                lines.append(line)


def _clean_up(processes: list[subprocess.Popen[bytes]], requests: IO[bytes], folder: Path) -> None:
    try:
        for process in processes:
            _kill_with_children(process)
            process.wait()
        with suppress(OSError):
            requests.close()
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _kill_with_children(process: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        _kill_descendants(process.pid)
        process.kill()
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)


def _kill_descendants(pid: int) -> None:
    import psutil

    with suppress(psutil.Error):
        descendants = psutil.Process(pid).children(recursive=True)
        for descendant in descendants:
            with suppress(psutil.Error):
                descendant.kill()
        psutil.wait_procs(descendants, _GRACE_S)  # until then, they hold their files


def _abandoned(folder: Path) -> NoReturn:
    try:
        shutil.rmtree(folder, ignore_errors=True)
        if sys.platform == "win32":
            _kill_descendants(os.getpid())
        elif os.getpgrp() == os.getpid():
            os.killpg(os.getpid(), signal.SIGKILL)  # with any process that this one started
    finally:
        os._exit(1)
