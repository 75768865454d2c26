"""The warnings of a build, which are kept in its FMU so that a cached one repeats them."""

import zipfile
from pathlib import Path

WARNINGS_FILE = "documentation/warnings.txt"


def stored_warnings(fmu: Path) -> list[str]:
    """Return the lines that the exporter left in the FMU."""
    with zipfile.ZipFile(fmu) as archive:
        if WARNINGS_FILE not in archive.namelist():
            return []
        return archive.read(WARNINGS_FILE).decode().splitlines()
