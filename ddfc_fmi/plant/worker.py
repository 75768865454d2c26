"""The process that runs someone else's FMU: `python -m ddfc_fmi.plant.worker FOLDER`.

Requests and replies are pickles on the standard input and output it was started with. Whatever
the FMU prints or logs goes to standard error.
"""

import os
import pickle
import queue
import shutil
import signal
import sys
import threading
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

from ddfc_fmi.errors import SimulationError
from ddfc_fmi.plant.description import CO_SIMULATION
from ddfc_fmi.plant.instance import CoSimulation, Instance, Setup, load


def serve(folder: Path) -> NoReturn:
    """Answer a `Setup` and then each step with the values read, or a `SimulationError`."""
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests, folder), daemon=True).start()
    instance = None
    while True:
        request = requests.get()
        reply: object = None
        try:
            if isinstance(request, Setup):
                instance = _instance(folder / "fmu", request)
                reply = instance.start(format_log=True)
            elif instance and request:
                reply = instance.step(*request)
            elif instance:
                instance.close()
        except SimulationError as error:
            reply = error
        except Exception as error:
            reply = SimulationError(f"the FMU could not be run: {error!r}")
        try:
            replies.write(pickle.dumps(reply))
            replies.flush()
        except OSError:
            _abandoned(folder)


def _instance(folder: Path, setup: Setup) -> Instance:
    def log(message: str) -> None:
        os.write(2, message.rstrip().encode(errors="replace") + b"\n")

    if setup.interface.kind == CO_SIMULATION:
        return CoSimulation(load(folder, setup), setup, log)
    try:
        from ddfc_fmi.plant.exchange import ModelExchange
    except OSError:
        raise SimulationError(
            "FMPy has no solver for model exchange on this platform; export it for co-simulation"
        ) from None
    return ModelExchange(load(folder, setup), setup, log)


def _listen(incoming: BinaryIO, requests: queue.SimpleQueue[Any], folder: Path) -> None:
    """Pass requests on from a thread, which notices a dead parent even while the FMU hangs."""
    try:
        while True:
            requests.put(pickle.load(incoming))
    finally:
        _abandoned(folder)


def _abandoned(folder: Path) -> NoReturn:
    shutil.rmtree(folder, ignore_errors=True)
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGKILL)  # with any process that the FMU started
    os._exit(1)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
