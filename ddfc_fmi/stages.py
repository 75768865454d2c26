"""Numbering the stages of long work for the terminal. Other `progress` callbacks get names only."""

from collections.abc import Callable
from dataclasses import dataclass

_Progress = Callable[[str, float | None], None]


@dataclass
class Numbered:
    """A `progress` callback that puts "[2/5]" before each name, once the work has said so."""

    show: _Progress
    place: str = ""

    def __call__(self, stage: str, share: float | None) -> None:
        self.show(self.place + stage, share)


def begin_stage(progress: _Progress | None, number: int, count: int, name: str = "") -> None:
    """Say that what is reported from now on belongs to stage `number` of `count`."""
    if isinstance(progress, Numbered):
        progress.place = f"[{number}/{count}] "
        if name:
            progress(name, None)
