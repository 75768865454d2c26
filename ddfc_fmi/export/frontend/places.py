"""Where something is written, and the errors that say so."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ddfc_fmi.errors import InputError

USE_OPENMODELICA = "export the model with --exporter openmodelica"


class Place(NamedTuple):
    """A line of a source file, or with line 0 the whole file. It prints as "file:line"."""

    path: Path
    line: int = 0

    def __str__(self) -> str:
        return f"{self.path}:{self.line}" if self.line else str(self.path)

    @property
    def short(self) -> str:
        """The form without a folder, for messages inside an FMU."""
        return str(Place(Path(self.path.name), self.line))


class UnsupportedError(InputError):
    """Valid Modelica that is beyond the builtin exporter."""


def unsupported(place: Place | str, construct: str, remedy: str = "") -> UnsupportedError:
    """Return the error for valid Modelica that is beyond the builtin exporter."""
    advice = f"{remedy}, or {USE_OPENMODELICA}" if remedy else USE_OPENMODELICA
    return UnsupportedError(f"{place}: the builtin exporter does not support {construct}; {advice}")


def mistake(place: Place, cause: str) -> InputError:
    """Return the error for something that is not valid Modelica."""
    return InputError(f"{place}: {cause}")


class InvalidError(Exception):
    """A mistake found where its place is not known. The expression around it adds the place."""


class BeyondError(Exception):
    """The same, for a construct that is not supported. The arguments are `unsupported`'s."""


@contextmanager
def placed(place: Place) -> Iterator[None]:
    """Give a place to the errors that lack one."""
    try:
        yield
    except InvalidError as error:
        raise mistake(place, str(error)) from None
    except BeyondError as error:
        raise unsupported(place, *error.args) from None
