"""Turning Rumoca's refusals into messages about the user's own files."""

from pathlib import Path

from ddfc_fmi.errors import InputError


def explain(
    message: str, entry: Path, model: str, copies: dict[str, tuple[Path, str]]
) -> InputError:
    """Return the error for Rumoca's `message`. `copies` maps the files it read to the user's."""
    for copy, (path, _) in copies.items():
        message = message.replace(copy, str(path))
    return InputError(f"{entry}: {message}")
