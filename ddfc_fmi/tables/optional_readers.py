"""Importing the readers that are installed only on request."""

from importlib import import_module
from pathlib import Path
from typing import Any

from ddfc_fmi.errors import InputError


def import_reader(module: str, file_format: str, path: Path) -> Any:
    """Import `module`, or say which extra reads the file."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{path}: reading {file_format} needs the package {module.partition('.')[0]}; "
            'install it with: pip install "ddfc-fmi[formats]"'
        ) from None
