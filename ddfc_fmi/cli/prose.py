"""Printing sentences so that a terminal breaks their lines between words."""

import os
import shutil
import sys
import textwrap
from typing import TextIO


def say(text: str, file: TextIO | None = None) -> None:
    """Print `text`. A line that is a command stays whole, as does all that goes to a file."""
    file = file or sys.stdout
    if file.isatty() or "COLUMNS" in os.environ:
        width = shutil.get_terminal_size().columns
        text = "\n".join(_wrapped(line, width) for line in text.split("\n"))
    print(text, file=file)


def _wrapped(line: str, width: int) -> str:
    words = line.lstrip()
    if len(line) <= width or words.startswith("ddfc "):
        return line
    return textwrap.fill(
        line,
        width,
        subsequent_indent=" " * (len(line) - len(words)),
        break_long_words=False,
        break_on_hyphens=False,
    )
