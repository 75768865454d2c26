"""The process that does a Dask worker's jobs: `python -m ddfc_fmi.sweeps.job_process FOLDER`.

While it works it sends beats: where it is, and how long its silence may last before it counts as
hung. Then it sends the job's product, its outcome, or a `RunError`.
"""

import math
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from ddfc_fmi.errors import DdfcError, RunError
from ddfc_fmi.fmi.child_process import connect
from ddfc_fmi.fmi.model_description import describe, library_path
from ddfc_fmi.plant.stepping import steps_in_process
from ddfc_fmi.sweeps.job_outcome import Beat, JobOutcome
from ddfc_fmi.sweeps.jobs import Job

_MIN_START_S = 120.0
"""A job's start includes imports and settling, which a limit on steps is not meant to cover."""


def serve(folder: Path) -> NoReturn:
    """Do each job as it comes. An FMU's bytes come only with its first job."""
    requests, reply = connect(folder)
    while True:
        fmu_name, fmu_data, *parts = requests.get()
        fmu = folder / fmu_name
        try:
            if fmu_data:
                fmu.parent.mkdir(exist_ok=True)
                fmu.write_bytes(fmu_data)
            del fmu_data
            reply(_do(fmu, parts, reply))
        except Exception as error:
            known = isinstance(error, DdfcError)
            reply(RunError(str(error) if known else f"{type(error).__name__}: {error}"))


def _do(fmu: Path, parts: list[bytes | None], send: Callable[[Beat], None]) -> bytes | JobOutcome:
    job: Job
    job, record, design = (pickle.loads(part) if part else None for part in parts)  # type: ignore[assignment]
    description = describe(fmu)
    interface = description.interface(job.grid.interface)
    if not interface.library:
        wanted = library_path(description.major, interface.identifier)
        raise RunError(f"{fmu.name} lacks {wanted}; start the sweep on the workers' platform")
    # Someone else's FMU has a process and a time limit of its own.
    own_fmu = steps_in_process(job.grid, description)
    timeout_s = job.grid.timeout_s if own_fmu else math.inf
    doing = {"record": "while probing", "design": "while designing", "run": "while starting"}

    def beat(stage: str, share: float | None) -> None:
        where = doing[job.kind]
        if job.kind == "run" and share is not None:
            where = f"after t = {share * job.scenario.duration_s:.4g} s"
        send(Beat(where, max(timeout_s, _MIN_START_S) if share is None else timeout_s))

    beat("", None)
    return job.do(fmu, record, design, beat, own_fmu=own_fmu)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
