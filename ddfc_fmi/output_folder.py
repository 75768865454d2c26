"""Writing several files so that a folder holds one run, and never a mixture of two."""

import secrets
import shutil
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from ddfc_fmi.errors import InputError
from ddfc_fmi.input_files import check_not_input, is_input

SOURCE = ".ddfc-source"  # in a default folder, the files that its results were made from


class OutputFolder:
    """Write a run's files into `stage`; they enter the folder together when the block ends.

    They do so after an error too, since what was finished is worth keeping. If one cannot enter,
    none does, and they stay in `stage`. Other files in the folder are left alone, and
    so are the command's inputs.

    Args:
        summaries: The files that make a run look whole. They leave first and enter last.
        earlier: Names the other files of the run that the folder may hold. Those that this run
            does not write become NAME.earlier.EXT, and so do all if this run lacks a summary.
        keep_unfinished: False drops what was staged if the block fails.
    """

    def __init__(
        self,
        folder: Path,
        summaries: Sequence[str],
        earlier: Callable[[], Iterable[str]] = tuple,
        *,
        keep_unfinished: bool = True,
    ) -> None:
        self.folder = folder
        self.stage = folder / f"unfinished-{secrets.token_hex(3)}"
        self.set_aside: list[str] = []
        self._summaries, self._earlier = summaries, earlier
        self._keep_unfinished = keep_unfinished

    def __enter__(self) -> Self:
        for name in self._summaries:
            check_not_input(self.folder / name)
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if self.stage.is_dir():
            names = [path.name for path in self.stage.iterdir()]
            if names and (error is None or self._keep_unfinished):
                self._publish(sorted(names, key=lambda name: name in self._summaries))
            shutil.rmtree(self.stage, ignore_errors=True)

    def _publish(self, names: list[str]) -> None:
        folder, dropped = self.folder, self.stage / ".replaced"
        replaced = names if set(self._summaries) <= set(names) else []
        moves, set_aside = [], []
        for name in dict.fromkeys([*self._summaries, *self._earlier(), *names]):
            old = folder / name
            if old.is_file() and (name in names or not is_input(old)):
                aside = dropped / name if name in replaced else _earlier_name(old)
                if aside.is_file():
                    moves.append((aside, dropped / aside.name))
                moves.append((old, aside))
                set_aside += [] if name in replaced else [aside.name]
        moves += [(self.stage / name, folder / name) for name in names]
        if lost := next((source for source, _ in moves if is_input(source)), None):
            raise InputError(
                f"{lost}: this file is an input, and would be lost. The folder is as it was, and "
                f"this run's files are in {self.stage}"
            )
        if (folder / SOURCE).is_file():
            moves.insert(0, (folder / SOURCE, dropped / SOURCE))
        try:
            dropped.mkdir()
            _move_all_or_none(moves)
        except OSError as error:
            with suppress(OSError):
                dropped.rmdir()
            raise InputError(
                f"{folder / Path(error.filename or '').name}: cannot be replaced: "
                f"{error.strerror or error}. If a program has it open, close it. The folder is as "
                f"it was, and this run's files are in {self.stage}"
            ) from None
        self.set_aside = set_aside


def _earlier_name(path: Path) -> Path:
    return path.with_suffix(f".earlier{path.suffix}")


def _move_all_or_none(moves: Sequence[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            with suppress(OSError):
                target.replace(source)
        raise
