"""Progress and tables on the terminal. Users' text is never read as markup."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from math import ceil
from typing import Literal

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

_GAP = 3


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int = 1
) -> None:
    """Print a table whose first `text_columns` are left-aligned and the rest right-aligned.

    On a narrow terminal it is cut into several, so that no number is broken.
    """
    console, rows = Console(), list(rows)
    if not console.is_terminal:
        console.width = 200
    for index, columns in enumerate(_fitting(header, rows, text_columns, console.width)):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for k in columns:
            justify: Literal["left", "right"] = "left" if k < text_columns else "right"
            table.add_column(Text(header[k]), justify=justify, overflow="fold")
        for row in rows:
            table.add_row(*(Text(row[k]) for k in columns))
        if index:
            console.print()
        console.print(table)


def _fitting(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int, width: int
) -> list[list[int]]:
    """Deal the columns evenly into as few tables as fit, each led by the text columns."""
    cells = [[cell_len(cell) + _GAP for cell in row] for row in (header, *rows)]
    needs = [max(column) for column in zip(*cells, strict=True)]
    leading, rest = list(range(len(header))[:text_columns]), range(text_columns, len(header))
    if sum(needs[:text_columns]) > width / 2:  # long text folds in any case
        return [[*leading, *rest]]
    for size in (ceil(len(rest) / count) for count in range(1, len(rest) + 1)):
        tables = [[*leading, *rest[k : k + size]] for k in range(0, len(rest), size)]
        if all(sum(needs[k] for k in table) <= width + _GAP for table in tables):
            return tables
    return [[*leading, *rest]]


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

        yield report
