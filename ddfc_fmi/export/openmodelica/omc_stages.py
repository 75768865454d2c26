"""Telling how far a build has come from the files in its folder, since omc itself is silent."""

import time
from collections.abc import Callable
from pathlib import Path

from ddfc_fmi.export.openmodelica.omc_script import EXPORTED, LOADED

STAGES = ("loading the libraries", "translating the model", "compiling C", "trying the FMU")
LOADING, TRANSLATING, COMPILING, TRYING = range(len(STAGES))


class Stages:
    """Reports each stage with the time at which it began, and the share of C that is compiled."""

    def __init__(self, folder: Path, progress: Callable[[str, float | None], None] | None) -> None:
        self._folder, self._progress = folder, progress
        self._start_s = time.monotonic()
        self._stage, self._label = -1, ""

    def look(self) -> None:
        """Report where omc is now."""
        if not (self._folder / LOADED).exists():
            self.report(LOADING)
            return
        if (self._folder / EXPORTED).exists():
            self.report(TRYING)
            return
        try:
            build = next(self._folder.glob("*.fmutmp/sources/build_cmake*"), None)
        except OSError:  # omc removes its folders as it goes
            build = None
        if build:
            self.report(COMPILING, _share_compiled(build))
        else:
            self.report(TRANSLATING)

    def report(self, stage: int, share: float | None = None) -> None:
        """Report `stage`, unless the build is past it."""
        if stage > self._stage:
            minutes, seconds = divmod(round(time.monotonic() - self._start_s), 60)
            step = f"step {stage + 1} of {len(STAGES)} after {minutes}:{seconds:02}"
            self._stage, self._label = stage, f"OpenModelica, {step}: {STAGES[stage]}"
        if self._progress and stage == self._stage:
            self._progress(self._label, share)


def _share_compiled(build: Path) -> float | None:
    """CMake's makefiles keep the number of their steps, and one file for each that has begun."""
    marks = build / "CMakeFiles" / "Progress"
    try:
        return (len(list(marks.iterdir())) - 1) / int((marks / "count.txt").read_text())
    except (OSError, ValueError, ZeroDivisionError):
        return None
