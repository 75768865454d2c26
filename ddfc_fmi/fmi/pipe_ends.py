"""Handing a child process pipes of its own, apart from the streams that anything may print to."""

import os
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

_VARIABLE = "DDFC_PIPES"


def handing_over(ends: Sequence[int], environment: dict[str, str]) -> dict[str, Any]:
    """Return the arguments with which `Popen` passes on these descriptors and no others."""
    options: dict[str, Any]
    if sys.platform == "win32":
        import msvcrt

        ends = [msvcrt.get_osfhandle(end) for end in ends]
        for handle in ends:
            os.set_handle_inheritable(handle, True)
        options = {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": ends})}
    else:
        options = {"pass_fds": ends}
    return options | {"env": environment | {_VARIABLE: " ".join(map(str, ends))}}


def handed_over() -> list[int]:
    """In the child, return those descriptors, which its own children will not get."""
    ends = [int(word) for word in os.environ.pop(_VARIABLE).split()]
    if sys.platform == "win32":
        import msvcrt

        ends = [msvcrt.open_osfhandle(handle, 0) for handle in ends]
    for end in ends:
        os.set_inheritable(end, False)
    return ends
