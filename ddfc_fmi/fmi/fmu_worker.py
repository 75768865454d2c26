"""The process that runs someone else's FMU, which its parent unpacks into FOLDER/fmu."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from ddfc_fmi.errors import SimulationError
from ddfc_fmi.fmi.child_process import connect
from ddfc_fmi.fmi.fmu_warnings import Seen, Warned
from ddfc_fmi.fmi.instance import CoSimulation, Instance, Setup, load
from ddfc_fmi.fmi.model_description import CO_SIMULATION


def serve(folder: Path) -> NoReturn:
    """Answer a `Setup` and then each step with the values read, or with a `SimulationError`.

    None asks for the instance to be released.
    """
    requests, reply = connect(folder)
    instance = None
    while True:
        request = requests.get()
        try:
            if instance is None:
                instance = _instance(folder / "fmu", request, reply)
                reply(instance.start(format_log=True))
            elif request:
                reply(instance.step(*request))
            else:
                instance.close()
                reply([])
        except SimulationError as error:
            reply(error)
        except Exception as error:
            reply(SimulationError(f"the FMU could not be run: {error!r}"))


def _instance(folder: Path, setup: Setup, send: Callable[[object], None]) -> Instance:
    seen = Seen()

    def log(message: str, is_warning: bool) -> None:
        os.write(2, message.rstrip().encode(errors="replace") + b"\n")
        if is_warning and seen.is_new(message):
            send(Warned(message))

    if setup.interface.kind == CO_SIMULATION:
        return CoSimulation(load(folder, setup), setup, log)
    try:
        from ddfc_fmi.fmi.model_exchange import ModelExchange
    except OSError:
        raise SimulationError(
            "FMPy has no solver for model exchange on this platform; export it for co-simulation"
        ) from None
    return ModelExchange(load(folder, setup), setup, log)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
