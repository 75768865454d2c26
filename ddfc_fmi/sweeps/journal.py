"""The finished runs of a sweep, a line each, from which an interrupted one resumes."""

import json
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from ddfc_fmi.errors import InputError, RunError
from ddfc_fmi.files import write_text
from ddfc_fmi.sweeps.identity import differences, upgrade_notes
from ddfc_fmi.sweeps.job_outcome import STATUSES, JobOutcome

NAME = "sweep.jsonl"
FORMAT_VERSION = 1
_ELSEWHERE = "choose another folder"

Key = int | str
"""A run's number in a sweep, or its name in a search."""


class Journal:
    """A header that identifies the sweep, then runs in the order in which they finished."""

    def __init__(self, file: BinaryIO, notes: tuple[str, ...]) -> None:
        self._file, self._start, self.notes = file, file.tell(), notes
        # A kill can tear the last line. Ending it here keeps it from spoiling the next.
        file.seek(-1, os.SEEK_END)
        if file.read(1) != b"\n":
            self._append(b"\n")

    def add(self, run: Key, outcome: JobOutcome) -> None:
        self._append(json.dumps({"run": run} | asdict(outcome)).encode() + b"\n")

    def read(self) -> Iterator[tuple[Key, JobOutcome]]:
        """Yield each whole entry. A damaged one is passed over, so its run is made again."""
        self._file.seek(self._start)
        for line in self._file:
            try:
                entry = json.loads(line)
                run = entry["run"]
                numbers = {key: float(value) for key, value in entry["numbers"].items()}
                outcome = JobOutcome(entry["status"], entry["cause"], numbers, tuple(entry["log"]))
            except (ValueError, TypeError, KeyError, AttributeError):
                continue
            if outcome.status in STATUSES and isinstance(run, Key):
                yield run, outcome

    def _append(self, data: bytes) -> None:
        try:
            with Path(self._file.name).open("ab") as file:
                file.write(data)
        except OSError as error:
            raise RunError(f"{self._file.name}: cannot be written: {error.strerror}") from None


@contextmanager
def open_journal(
    out: str | Path | None, identity: Mapping[str, str], outputs: Iterable[str]
) -> Iterator[Journal]:
    """Take a folder for this sweep, unless another sweep or other `outputs` are in it."""
    if out is None:
        with (
            tempfile.TemporaryDirectory(prefix="ddfc-sweep-") as scratch,
            open_journal(scratch, identity, ()) as journal,
        ):
            yield journal
        return
    folder = Path(out)
    path, lock = folder / NAME, FileLock(folder / ".sweep.lock", timeout=0)
    for name in outputs:
        if (folder / name).exists() and not path.exists():
            raise InputError(f"{folder}: its {name} is not this sweep's; {_ELSEWHERE}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another sweep is running in this folder") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    try:
        if not path.exists():
            header = {"format": "ddfc-sweep", "format_version": FORMAT_VERSION, "sweep": identity}
            write_text(path, json.dumps(header) + "\n")
        with _opened(path) as file:
            notes = _check_header(file.readline(), identity, path)
            yield Journal(file, notes)
    finally:
        lock.release()


def _opened(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _check_header(line: bytes, identity: Mapping[str, str], path: Path) -> tuple[str, ...]:
    try:
        header = json.loads(line)
        is_newer = header["format_version"] > FORMAT_VERSION
        held = {} if is_newer else dict(header["sweep"])
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{path}: line 1: this is no sweep's journal; {_ELSEWHERE}") from None
    if is_newer:
        raise InputError(
            f"{path}: format_version: {header['format_version']} is newer than this release reads "
            f"({FORMAT_VERSION}); upgrade ddfc-fmi"
        )
    if lines := differences(held, identity):
        head = f"{path.parent}: it holds a different sweep; {_ELSEWHERE}"
        raise InputError("\n  ".join([head, *lines]))
    return upgrade_notes(held, identity)
