"""Showing what an FMU logs as a warning once, though a study starts it many times."""

import logging
import re
import threading
from typing import NamedTuple

MOST_WARNINGS = 20

_TIME = re.compile(r"\b(?:t|time) ?=? ?-?\d[\d.e+-]*", re.IGNORECASE)
_log = logging.getLogger(__name__)


class Warned(NamedTuple):
    """A worker's message that comes ahead of its reply."""

    text: str


class Seen:
    """Remembers the first few warnings, whatever times they name."""

    def __init__(self) -> None:
        self._known: set[str] = set()
        self._lock = threading.Lock()

    def is_new(self, text: str) -> bool:
        key = _TIME.sub("", text)
        with self._lock:
            if key in self._known or len(self._known) >= MOST_WARNINGS:
                return False
            self._known.add(key)
            return True


_seen: dict[str, Seen] = {}


def warn_once(token: str, text: str) -> None:
    """Log a warning of the FMU with this token, unless this process has done so already."""
    if _seen.setdefault(token, Seen()).is_new(text):
        printable = "".join(c if c.isprintable() else " " for c in text[:1000])
        _log.warning("warning: the FMU says: %s", printable.strip())
