"""Progress and tables on the terminal. Users' text is never read as markup."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from ddfc_fmi.report.fitting import fitting_columns, least_widths
from ddfc_fmi.stages import Numbered

_GAP = 2


def print_table(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    text_columns: int = 1,
    optional: Sequence[str] = (),
) -> None:
    """Print a table whose first `text_columns` are left-aligned and the rest right-aligned.

    No word or number is broken. A narrow terminal loses the `optional` columns, in that order,
    and then gets several tables.
    """
    console, rows = Console(), list(rows)
    width = console.width if console.is_terminal or "COLUMNS" in os.environ else 200
    spare = [heading for heading in optional if heading in header]
    while len(tables := fitting_columns(header, rows, text_columns, width, _GAP)) > 1 and spare:
        gone = header.index(spare.pop(0))
        header, *rows = ([*row[:gone], *row[gone + 1 :]] for row in (header, *rows))
    least = least_widths(header, rows, text_columns)
    for index, columns in enumerate(tables):
        cells = [[row[k] for k in columns] for row in (header, *rows)]
        widths = _widths(cells, [least[k] for k in columns], width)
        table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), pad_edge=False, show_edge=False)
        for k, own in zip(columns, widths, strict=True):
            justify: Literal["left", "right"] = "left" if k < text_columns else "right"
            table.add_column(Text(header[k]), justify=justify, width=own)
        for row in cells[1:]:
            table.add_row(*map(Text, row))
        if index:
            console.print()
        console.width = sum(widths) + _GAP * len(widths)
        console.print(table)


def _widths(cells: Sequence[Sequence[str]], least: list[int], width: int) -> list[int]:
    """Share out the room that is left, first to the columns that need little to stop wrapping."""
    wanted = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    room, widths = width - sum(least) - _GAP * (len(least) - 1), list(least)
    if room < 0:  # prose gives way, down to its longest word
        words = [
            max(map(cell_len, " ".join(c).split()), default=0) for c in zip(*cells, strict=True)
        ]
        for k in reversed(range(len(least))):
            widths[k] = max(least[k] + min(room, 0), words[k])
            room += least[k] - widths[k]
        return widths
    for k in sorted(range(len(least)), key=lambda k: wanted[k] - least[k]):
        widths[k] = min(wanted[k], least[k] + room)
        room -= widths[k] - least[k]
    return widths


@contextmanager
def progress() -> Iterator[Callable[[str, float | None], None]]:
    """Yield `report(stage, share done or None)`: a bar on a terminal, else a line per stage."""
    console = Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = (SpinnerColumn(), label, BarColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task, current = bar.add_task("", total=None), ""

        def report(stage: str, share: float | None) -> None:
            nonlocal task, current
            if stage != current:
                bar.remove_task(task)
                task, current = bar.add_task(stage, total=None), stage
                if not console.is_terminal:
                    console.print(Text(stage), soft_wrap=True)
            if share is not None:
                bar.update(task, total=1, completed=min(share, 0.999))

        yield Numbered(report)
