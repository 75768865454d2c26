"""The worker process in which omc runs and its FMU is tried.

omc starts a shell, CMake, make and C compilers; OMPython waits for ever on an omc that has died;
and the FMU prints from C and may crash. So all of them run under a worker with a process group of
its own, which ends with its caller however the caller ends.
"""

import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import psutil

TRIAL_LIMIT_S = 600
TOOLCHAIN = "toolchain.cmake"
LOOK_EVERY_S = 0.2


def run_worker(folder: Path, *arguments: str, meanwhile: Callable[[], None]) -> tuple[int, str]:
    """Run the worker in `folder`, and return its exit status and all that it printed.

    `meanwhile` is called several times a second until the worker ends.
    """
    # Temporary files of omc, OMPython and the C compiler go when the folder goes.
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
    environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    with tempfile.TemporaryFile() as log:
        with subprocess.Popen(
            [sys.executable, "-P", __file__, *arguments],
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,
        ) as worker:
            try:
                while (status := worker.poll()) is None:
                    meanwhile()
                    with suppress(subprocess.TimeoutExpired):
                        worker.wait(LOOK_EVERY_S)
            finally:
                _kill_family(worker.pid)
                worker.wait()
        log.seek(0)
        output = log.read().decode(errors="replace")
    if status < 0:
        output += f"\nThe process was ended by a signal: {signal.strsignal(-status)}."
    return status, output


def _kill_family(pid: int) -> None:
    if sys.platform == "win32":
        with suppress(psutil.Error):
            worker = psutil.Process(pid)
            for process in [*worker.children(recursive=True), worker]:
                with suppress(psutil.Error):
                    process.kill()
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def _follow_caller(lifeline: int) -> None:
    """End everything when the caller's end of the pipe closes, as it does if it is killed."""
    os.read(lifeline, 1)
    _kill_family(os.getpid())


def _give_up(cause: str) -> NoReturn:
    print(f"\n{cause}", flush=True)
    os._exit(1)


def omc_environment(omc: Path) -> dict[str, str]:
    """Return what omc needs set. A conda environment keeps its C compiler and CMake beside it."""
    folders = os.get_exec_path()
    beside = [] if str(omc.parent) in folders else [str(omc.parent)]
    return {"OPENMODELICAHOME": str(omc.parents[1]), "PATH": os.pathsep.join([*beside, *folders])}


def _compile(omc: str, script: str) -> None:
    os.environ.update(omc_environment(Path(omc)))
    os.environ["HOME"] = os.environ["APPDATA"] = str(Path.cwd())
    os.environ["CMAKE_TOOLCHAIN_FILE"] = str(Path(TOOLCHAIN).absolute())
    os.environ.pop("CC", None)  # it is in the toolchain file
    if sys.platform != "win32" and os.geteuid() == 0:  # omc refuses to be a server for root
        if status := subprocess.call([omc, "--locale=C", script]):
            _give_up(f"omc ended early, with status {status}.")
        return

    from OMPython import OMCSessionLocal

    logging.getLogger("OMPython").setLevel(logging.CRITICAL)
    finished = threading.Event()
    threading.Thread(target=_watch_server, args=(finished,), daemon=True).start()
    session = OMCSessionLocal()
    for line in Path(script).read_text(encoding="utf-8").split("\n"):
        if line:
            session.sendExpression(line, parsed=False)
    finished.set()
    del session  # quits the server, and waits for it


def find_server(parent: psutil.Process) -> psutil.Process | None:
    """Return the child that is omc. On Windows OMPython first starts another, `cmd /c ver`."""
    for child in parent.children():
        with suppress(psutil.Error):
            # One that has died already keeps its name, but not its arguments.
            if Path(child.name()).stem == "omc" or "--interactive=zmq" in child.cmdline():
                return child
    return None


def _watch_server(finished: threading.Event) -> None:
    while not (server := find_server(psutil.Process())):
        time.sleep(0.05)
    with suppress(psutil.NoSuchProcess):
        while server.status() != psutil.STATUS_ZOMBIE:
            time.sleep(LOOK_EVERY_S)
    if not finished.is_set():
        logs = (path.read_text(errors="replace") for path in Path().glob("openmodelica.*.log"))
        _give_up("".join(logs) + "\nomc ended early.")


def _try(fmu: str, own_result: str, warning: str) -> None:
    from ddfc_fmi.export.openmodelica.omc_trial import try_fmu

    limit = threading.Timer(TRIAL_LIMIT_S, _give_up, [f"No step ended in {TRIAL_LIMIT_S} s."])
    limit.daemon = True
    limit.start()
    Path(warning).write_text(try_fmu(fmu, Path(own_result)), encoding="utf-8")


def _main(task: str, *arguments: str) -> None:
    # Nothing that the worker starts may read the pipe.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_follow_caller, args=(lifeline,), daemon=True).start()
    try:
        if task == "compile":
            _compile(*arguments)
        else:
            _try(*arguments)
    except Exception as error:  # FMPy raises plain Exceptions
        _give_up(str(error))


if __name__ == "__main__":
    _main(*sys.argv[1:])
