"""Fitting a table to the width of a page or a terminal, without breaking a word or a number."""

from collections.abc import Sequence
from math import ceil

from rich.cells import cell_len

_PROSE = 24  # a text column may wrap once it is wider than this


def least_widths(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int
) -> list[int]:
    """Return the characters that each column needs, if headings and prose wrap between words."""
    widths = []
    for k, heading in enumerate(header):
        cells = [str(row[k]) for row in rows]
        whole = max(map(cell_len, cells), default=0)
        words = " ".join([str(heading), *cells]).split()
        longest = max(map(cell_len, words), default=0)
        widths.append(max(longest, min(whole, _PROSE) if k < text_columns else whole))
    return widths


def fitting_columns(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int, width: int, gap: int
) -> list[list[int]]:
    """Deal the columns evenly into as few tables as fit, each led by the text columns."""
    needs = [least + gap for least in least_widths(header, rows, text_columns)]
    leading, rest = list(range(len(header))[:text_columns]), range(text_columns, len(header))
    tables = [[*leading, *rest]]
    for size in (ceil(len(rest) / count) for count in range(1, len(rest) + 1)):
        tables = [[*leading, *rest[k : k + size]] for k in range(0, len(rest), size)]
        if all(sum(needs[k] for k in table) <= width + gap for table in tables):
            break
    return tables
