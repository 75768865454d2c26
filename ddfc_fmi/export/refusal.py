"""What to do next when the builtin exporter refuses valid Modelica."""

import shlex
import subprocess
import sys
from collections.abc import Sequence

from ddfc_fmi.errors import InputError, RunError

FLAG = ("--exporter", "openmodelica")


class RefusalError(InputError):
    """A refusal, with the arguments of the `ddfc` command that uses OpenModelica instead."""

    def __init__(self, cause: str, arguments: Sequence[str]) -> None:
        super().__init__(cause, arguments)
        self.cause, self.arguments = cause, arguments

    def __str__(self) -> str:
        from ddfc_fmi.export.openmodelica.omc_export import HOW_TO_GET, find_omc

        try:
            find_omc()
        except RunError:
            return f"{self.cause}\nOpenModelica was not found. {HOW_TO_GET}"
        join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
        return (
            f"{self.cause}\nOpenModelica is installed, so run:\n  ddfc {join(self.arguments)}\n"
            'To use it for every run, put exporter = "openmodelica" in the grid map.'
        )
