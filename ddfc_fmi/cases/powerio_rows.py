"""A case as powerio parses it: tables of rows, in which a key that is missing is an error."""

import io
import json
from pathlib import Path
from typing import Any, NoReturn

import powerio

from ddfc_fmi.errors import InputError, RunError


class CaseRow(dict[str, Any]):
    """powerio may rename keys in any minor version, and no default must then stand in for one."""

    def __missing__(self, key: str) -> NoReturn:
        raise RunError(
            f'powerio {powerio.__version__} gives no "{key}" where ddfc reads one; install ddfc-fmi'
            " again, which brings a version that fits"
        )


def parse(text: str, form: str, path: Path) -> CaseRow:
    """Parse the text of a "psse" or "matpower" case."""
    try:
        module = powerio.parse(io.StringIO(text), format=form)
        serialised = powerio.serialize(module).text or ""
    except powerio.PowerIOError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{error.code}: ')}") from None
    data: CaseRow = json.loads(serialised, object_hook=CaseRow)["value"]["data"]
    return data
