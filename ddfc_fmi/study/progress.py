"""How long work says where it is."""

from collections.abc import Callable

Progress = Callable[[str, float | None], None]
"""Called with the name of a stage and the share of it that is done, or None if unknown."""


def silent(stage: str, share: float | None) -> None:
    """Report nothing."""
