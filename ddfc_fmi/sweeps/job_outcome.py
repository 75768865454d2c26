"""What a job reports. Dask's workers import this module, so it needs nothing heavy."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

Status = Literal["settled", "unsettled", "unstable", "refused", "failed", "crashed", "hung"]
STATUSES: tuple[Status, ...] = get_args(Status)


@dataclass(frozen=True)
class JobOutcome:
    """A run's row. `log` holds the FMU's last lines, which may differ from one try to the next."""

    status: Status
    cause: str = ""
    numbers: dict[str, float] = field(default_factory=dict)
    log: tuple[str, ...] = ()


class Beat(NamedTuple):
    """A sign of life: where a job is, and how long it may take to give the next sign."""

    where: str
    timeout_s: float
