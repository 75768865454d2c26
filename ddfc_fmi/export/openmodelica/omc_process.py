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
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import psutil

TRIAL_STEP_S = 0.01
TRIAL_LIMIT_S = 600

# This file of the FMU only sets names and start values, once, yet optimising it takes longer than
# all the rest of the build.
_TOOLCHAIN = """\
file(GLOB ddfc_tables "${CMAKE_SOURCE_DIR}/*_init_fmu.c")
if(ddfc_tables)
  set_source_files_properties(${ddfc_tables} PROPERTIES COMPILE_OPTIONS -O0)
endif()
"""


def run_worker(folder: Path, *arguments: str) -> tuple[int, str]:
    """Run the worker in `folder`, and return its exit status and all that it printed."""
    # Temporary files of omc, OMPython and the C compiler go when the folder goes.
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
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
                status = worker.wait()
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


def _compile(omc: str, script: str) -> None:
    os.environ["OPENMODELICAHOME"] = str(Path(omc).parents[1])
    os.environ["HOME"] = os.environ["APPDATA"] = str(Path.cwd())
    toolchain = Path("toolchain.cmake").absolute()
    toolchain.write_text(_TOOLCHAIN, encoding="utf-8")
    os.environ.setdefault("CMAKE_TOOLCHAIN_FILE", str(toolchain))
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


def _watch_server(finished: threading.Event) -> None:
    while not (children := psutil.Process().children()):
        time.sleep(0.05)
    with suppress(psutil.NoSuchProcess):
        while children[0].status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    if not finished.is_set():
        logs = (path.read_text(errors="replace") for path in Path().glob("openmodelica.*.log"))
        _give_up("".join(logs) + "\nomc ended early.")


def _try(fmu: str) -> None:
    """Validate the FMU, start it and take one step with its inputs at their start values."""
    import numpy as np
    from fmpy import simulate_fmu
    from fmpy.validation import validate_fmu

    if problems := validate_fmu(fmu):
        _give_up("\n".join(["It is not a valid FMU:", *problems]))
    limit = threading.Timer(TRIAL_LIMIT_S, _give_up, [f"No step ended in {TRIAL_LIMIT_S} s."])
    limit.daemon = True
    limit.start()
    result = simulate_fmu(
        fmu,
        validate=False,
        fmi_type="CoSimulation",
        start_time=0,
        stop_time=TRIAL_STEP_S,
        output_interval=TRIAL_STEP_S,
    )
    if broken := [name for name in result.dtype.names if not np.isfinite(result[name][-1])]:
        _give_up(f"After one step these outputs are not finite: {', '.join(broken)}.")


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
