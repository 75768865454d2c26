"""Finding the table in a file: its header rows, its columns with their units, and its data."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.dtypes import StringDType

from ddfc_fmi.errors import InputError
from ddfc_fmi.tables.cells import Cells, decimal_mark, kind_of
from ddfc_fmi.tables.header_units import is_unit, split_unit
from ddfc_fmi.tables.rows import (
    HEAD_ROWS,
    LONG_ROWS,
    Row,
    check_row_count,
    count_values,
    is_comment,
    read_rows,
)

_HEADER_ROWS = 6
_REMARK = re.compile(r"(comment|remark|note|annotation|bemerkung)(s|en)?", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """A column's place from 0, its name, the unit that the file states, and its other names."""

    index: int
    name: str
    unit: str = ""
    aliases: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """Name the column in a message."""
        return f'column "{self.name:.80}"' if self.name else f"column {self.index + 1}"


Report = Callable[[float | None], None]


class SavedTable(Protocol):
    """A file of any format, as named columns of text."""

    path: Path
    columns: list[Column]
    decimal: str | None  # the mark that its first rows show
    cut_lines: list[int]

    def sample(self, column: Column) -> list[str]:
        """Return the first cells of a column."""

    def read(self, columns: Iterable[Column], report: Report) -> dict[Column, Cells]:
        """Read the data of `columns`, once. If that takes long, `report` the share done."""


class Sheet:
    """A table whose header has been read. Its data is read once, for the columns asked for."""

    def __init__(self, path: Path, sheet: str | None = None, encoding: str | None = None) -> None:
        self.path = path
        self._rest = read_rows(path, sheet, encoding)
        head = list(islice(self._rest, HEAD_ROWS))
        if not head:
            raise InputError(f"{path}: the file is empty")
        is_long = len(head) == HEAD_ROWS
        head = _without_counts(head)
        start = _first_data_row(head)
        if start is None:
            limit = f" in its first {HEAD_ROWS} rows, the limit for titles and headers"
            raise InputError(f"{path}: found no rows with a time and numbers{limit * is_long}")
        self._sample = head[start:]
        self._first = [cells for _, cells in self._sample if not is_comment(cells)]
        self._header = [_header_cells(cells) for _, cells in head[:start][-_HEADER_ROWS:]]
        widths = Counter(len(cells) for _, cells in self._sample)
        # A workbook leaves out the empty cells that end a row; in text, such a row was cut off.
        self._least_width = 0 if _is_workbook(path) else widths.most_common(1)[0][0]
        filled = Counter(_filled_width(cells) for _, cells in self._sample).most_common(1)[0][0]
        self.columns = _columns(self._header, filled)
        # Names that hold the separator move every later name onto another column's values.
        widest = max(widths)
        surplus = [x.name for x in self.columns[widest:] if not _REMARK.fullmatch(x.name)]
        if surplus and self._least_width:
            raise InputError(
                f"{path}: the header has {len(self.columns)} cells, but the rows have {widest}; "
                "quote any name that holds the separator, and remove those of absent columns"
            )
        self._least_width = min(self._least_width, len(self.columns))
        self.decimal = decimal_mark(cell for _, cells in self._sample for cell in cells)
        self.cut_lines: list[int] = []

    def sample(self, column: Column) -> list[str]:
        """Return the first cells of a column."""
        index = column.index
        return [cells[index].strip() if index < len(cells) else "" for cells in self._first]

    def read(self, columns: Iterable[Column], report: Report) -> dict[Column, Cells]:
        """Read the data of `columns`. Rows that were cut off are left out, in `cut_lines`."""
        parts: dict[Column, list[np.ndarray]] = {column: [] for column in columns}
        places, lines, total = [column.index for column in parts], [], None
        rows = ((line, [cells[i] for i in places]) for line, cells in self._data_rows())
        while chunk := list(islice(rows, LONG_ROWS)):
            lines.append(np.array([line for line, _ in chunk]))
            check_row_count((len(lines) - 1) * LONG_ROWS + len(chunk), self.path)
            for index, arrays in enumerate(parts.values()):
                text = np.array([cells[index] for _, cells in chunk], dtype=StringDType())
                arrays.append(np.strings.strip(text))
            if len(chunk) == LONG_ROWS:
                total = _line_count(self.path) if total is None else total
                report(min(chunk[-1][0] / total, 1) if total else None)
        if not lines:
            raise InputError(f"{self.path}: found no rows with a time and numbers")
        numbers = np.concatenate(lines)
        return {
            column: Cells(np.concatenate(arrays), numbers, str(self.path), column.label)
            for column, arrays in parts.items()
        }

    def _data_rows(self) -> Iterator[Row]:
        width = len(self.columns)
        headers = {cells[0] for cells in self._header if cells}
        for line, cells in chain(self._sample, self._rest):
            # Joined files repeat their header.
            if is_comment(cells) or (cells[0] in headers and _header_cells(cells) in self._header):
                continue
            if len(cells) > width and _filled_width(cells) > width:
                raise InputError(
                    f"{self.path}: line {line} has {_filled_width(cells)} cells, but the table has "
                    f"{width} columns; does a number hold the separator, as a decimal comma does?"
                )
            if len(cells) >= self._least_width:
                yield line, cells if len(cells) >= width else cells + [""] * (width - len(cells))
            elif cells[0].strip()[:1].isdigit() or count_values(cells) > 1:
                self.cut_lines.append(line)


def _is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def _line_count(path: Path) -> int:
    """Count the lines of a text file. A workbook's rows are not known until they are read."""
    if _is_workbook(path):
        return 0
    with path.open("rb") as file:
        return sum(block.count(b"\n") for block in iter(lambda: file.read(2**20), b""))


def _filled_width(cells: Sequence[str]) -> int:
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1].strip()), 0)


def _header_cells(cells: list[str]) -> list[str]:
    """Trim a header row, and undo a comment mark or the apostrophe of `write.inert`."""
    cells = [re.sub(r"^'(?=[=+\-@])", "", " ".join(cell.split())) for cell in cells]
    cells[0] = cells[0].lstrip("#%\ufeff ")
    return _rejoined(cells[: _filled_width(cells)])


def _rejoined(cells: list[str]) -> list[str]:
    """Mend names such as der(w,1) and x[1,2], which a comma without quotes has cut."""

    def depth(text: str) -> int:
        return sum(map(text.count, "([")) - sum(map(text.count, ")]"))

    names: list[str] = []
    for cell in cells:
        if names and depth(names[-1]) > 0:
            names[-1] += f",{cell}"
        else:
            names.append(cell)
    return cells if names and depth(names[-1]) else names


def _without_counts(head: list[Row]) -> list[Row]:
    """Drop a line above the table that counts its rows or columns, or numbers its channels."""
    width = Counter(len(cells) for _, cells in head).most_common(1)[0][0]
    for index, (_, cells) in enumerate(head):
        filled = [cell.strip() for cell in cells[: _filled_width(cells)]]
        narrow = len(cells) < min(width, 3) or (len(filled) == 1 and _is_header(head[index + 1 :]))
        if (narrow and all(map(str.isdecimal, filled))) or _numbers_channels(head, index):
            return head[:index] + head[index + 1 :]
        if count_values(cells) > 1:
            break
    return head


def _numbers_channels(head: list[Row], index: int) -> bool:
    """Tell the row of channel numbers that PSS/E writes above the names."""
    (_, cells), *below = head[index : index + 2]
    names = below[0][1] if below else [""]
    named = [place for place, name in enumerate(names) if name.strip()]
    numbers = {place: cell.strip() for place, cell in enumerate(cells) if cell.strip()}
    if len(named) < 2 or is_comment(names) or count_values(names):
        return False
    is_timeless = numbers.pop(named[0], "0") == "0" and kind_of(names[named[0]]) == "word"
    is_numbered = all(re.fullmatch(r"[1-9]\d*([.,]0*)?", x) for x in numbers.values())
    return is_timeless and bool(numbers) and is_numbered


def _is_header(rows: list[Row]) -> bool:
    return bool(rows) and not count_values(rows[0][1])


def _first_data_row(head: list[Row]) -> int | None:
    """Find where the rows start to look like the one that holds the most values."""
    kinds = [[] if is_comment(cells) else list(map(kind_of, cells[:60])) for _, cells in head]
    places = [[i for i, kind in enumerate(row) if kind in ("number", "clock")] for row in kinds]
    usual = max(reversed(places), key=len)
    if len(usual) < 2:
        # Only the times are left where every value is missing.
        below = [i for i, row in enumerate(kinds) if places[i] and "word" not in row]
        return below[0] if below and below[0] > 0 and len(kinds[below[0]]) > 1 else None

    def counts(index: int) -> Counter[str]:
        return Counter(kinds[index][i] for i in usual if i < len(kinds[index]))

    def is_data(index: int, least: int) -> bool:
        found = counts(index)
        # "ID,101,102" describes the columns, but "about 0.1,2,3" is data with a fault to report.
        labelled = usual[0] == 0 and kinds[index][:1] == ["word"]
        labelled = labelled and not re.search(r"\b\d", head[index][1][0])
        values = found["number"] + found["clock"]
        return values >= least and found["word"] < values and not labelled

    start = next((i for i in range(len(head)) if is_data(i, max(2, len(usual) // 2))), None)
    while start and start > 1 and is_data(start - 1, 1):
        start -= 1
    return start


def _columns(header: list[list[str]], data_width: int) -> list[Column]:
    """Name the columns. Of several header rows, the one that tells most of them apart leads."""
    if not header or (data_width > 1 and all(len(cells) < 2 for cells in header)):  # only titles
        return [Column(index, "") for index in range(data_width)]

    def distinct(cells: list[str]) -> int:
        return len({cell for cell in cells if cell and not _is_unit(cell)})

    lead = max(reversed(range(len(header))), key=lambda row: distinct(header[row]))
    names = header[lead]
    # A tag's name may stand over its time column alone, with "Time, Value" in the row below.
    below = header[-1]
    if lead < len(header) - 1 and len(below) == data_width and "" in names and all(below):
        names = _under_tags(names, below) or names
    # Titles and export details fill fewer cells than the rows that describe the columns.
    others = [
        cells
        for row, cells in enumerate(header)
        if row > lead or (row < lead and sum(map(bool, cells)) > max(2, len(names) / 2))
    ]
    unit_rows = [cells for cells in others if _is_unit_row(cells)]
    columns, group = [], ""
    for index, name in enumerate(names):
        stated = [cells[index] for cells in unit_rows if cells[index:] and cells[index]]
        aliases = [cells[index] for cells in others if cells[index:] and cells not in unit_rows]
        aliases += [f"{name} {alias}" for alias in aliases if alias]
        if lead > 0:  # a merged cell above names its whole group
            group = "".join(header[lead - 1][index : index + 1]) or group
            aliases.append(f"{group} {name}")
        unit = stated[0].strip("[]() ") if stated else ""
        unit = unit if unit not in ("", "-") else split_unit(name)[1]
        columns.append(Column(index, name, unit, tuple(filter(None, aliases))))
    return columns


def _under_tags(tags: list[str], below: list[str]) -> list[str]:
    """Give each tag's name to its value column, if `below` repeats Time and Value for each."""
    size = len(below) // sum(map(bool, tags))
    if size < 2 or below != below[:size] * sum(map(bool, tags)) or "time" not in below[0].lower():
        return []
    names = below.copy()
    names[1::size] = filter(None, tags)
    return names


def _is_unit(cell: str) -> bool:
    return (len(cell) > 1 and is_unit(cell)) or cell[:1] + cell[-1:] in ("[]", "()")


def _is_unit_row(cells: list[str]) -> bool:
    if cells[:1] in (["s"], ["Unit"], ["Units"]) or any(map(_is_unit, cells)):
        return True
    return "V" in cells and all(is_unit(cell) for cell in cells[1:] if cell)
