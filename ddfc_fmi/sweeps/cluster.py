"""Getting a Dask client: to a cluster of our own on loopback, or to someone's scheduler."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from numbers import Integral

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from distributed.comm.addressing import parse_address, parse_host_port

from ddfc_fmi.errors import InputError, RunError
from ddfc_fmi.study.progress import Progress

MAX_WORKERS = 256
CONNECT_TIMEOUT_S = 10
_LOOPBACK = "127.0.0.1"
_LOCAL_CONFIG = {
    # Dask's watch on itself would take a share of the cores, and its logs grow for hours.
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.log-length": 100,
    "distributed.admin.low-level-log-length": 100,
    "distributed.diagnostics.computations.max-history": 1,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing": False,
    "distributed.worker.profile.enabled": False,
    # What a user has configured for other clusters must not end or refuse this one.
    "distributed.comm.require-encryption": False,
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.worker-ttl": None,
    "distributed.worker.lifetime.duration": None,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


def check_count(name: str, count: object, most: int) -> None:
    """Refuse what is not a whole number from 1 to `most`."""
    if not isinstance(count, Integral) or not 1 <= int(count) <= most:
        raise InputError(f"{name}: a whole number from 1 to {most:,} is needed, not {count!r:.60}")


@dataclass(frozen=True)
class Cluster:
    """Where runs are to be made: in `workers` processes here, or at a scheduler's address."""

    workers: int | None
    scheduler: str | None

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler is not None:
            raise InputError("give either workers, for a local cluster, or a scheduler's address")
        if self.workers is not None:
            check_count("workers", self.workers, MAX_WORKERS)
        if self.scheduler is not None:
            check_address(self.scheduler)

    def connect(self, progress: Progress, most: int) -> AbstractContextManager[Client]:
        """Return a client. A local cluster gets no more than `most` processes."""
        progress("Connecting to the scheduler" if self.scheduler else "Starting the workers", None)
        if self.scheduler:
            return remote_client(self.scheduler)
        return local_client(min(int(self.workers or CPU_COUNT), most, MAX_WORKERS))


@contextmanager
def local_client(workers: int) -> Iterator[Client]:
    """Start a scheduler and a worker in this process, with a thread for each child process.

    Dask's own worker processes would import the caller's script again, and so need a `__main__`
    guard in it.
    """
    with (
        tempfile.TemporaryDirectory(prefix="ddfc-sweep-", ignore_cleanup_errors=True) as scratch,
        dask.config.set(_LOCAL_CONFIG | {"temporary-directory": scratch}),
        LocalCluster(
            n_workers=1,
            threads_per_worker=workers,
            processes=False,
            protocol="tcp://",
            host=_LOOPBACK,
            dashboard_address=None,
            # Even with no dashboard there is an HTTP server, by default on port 8787.
            scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def check_address(address: str) -> None:
    """Refuse what is not a scheduler's address, before any work."""
    try:
        scheme, place = parse_address(address)
        host, _ = parse_host_port(place)
    except ValueError:
        scheme = host = ""
    if not host or scheme not in ("tcp", "tls", "ws", "wss"):
        raise InputError(f'scheduler: "{address}" is not an address such as tcp://HOST:8786')


@contextmanager
def remote_client(address: str) -> Iterator[Client]:
    """Connect to a running scheduler, and check that it and its workers have this release."""
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, RuntimeError, TypeError) as error:
        cause = error.__cause__ or error
        raise RunError(f"{address}: no Dask scheduler answers: {cause}") from None
    with client:
        found = client.run(version, "ddfc-fmi", on_error="return")
        try:
            found["the scheduler"] = client.run_on_scheduler(version, "ddfc-fmi")
        except ImportError as error:
            found["the scheduler"] = error
        wanted = version("ddfc-fmi")
        lines = [
            f"  {name} has {other if isinstance(other, str) else 'none'}"
            for name, other in found.items()
            if other != wanted
        ]
        if lines:
            head = f"{address}: install ddfc-fmi {wanted} throughout the cluster"
            raise RunError("\n".join([head, *lines[:10]]))
        yield client
