"""The rows of a CSV file or an Excel sheet, as text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import timedelta
from itertools import islice
from pathlib import Path

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.files import decode, read_bytes
from ddfc_fmi.tables.cells import kind_of

Row = tuple[int, list[str]]  # the line's number, and its cells
Progress = Callable[[str, float | None], None]  # a stage, and the share of it that is done

FILE_LIMIT_MB = 500
ROW_LIMIT = 5_000_000
HEAD_ROWS = 300
LONG_ROWS = 20_000  # from here on, reading takes long enough to show progress
_CELL_LINES = 20  # a quoted cell that runs on for longer has swallowed rows
_SEPARATORS = "\t;|, "  # a tie goes to the first
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_COMMENT = re.compile(r"\s*(```|//|#(?!N/A|[A-Z/0]+[!?]|#))")


def read_rows(path: Path, sheet: str | None, encoding: str | None) -> Iterator[Row]:
    """Yield the rows that hold anything. The content, not the name, decides the format."""
    if not path.exists():
        beside = (other.name for other in path.parent.glob(f"*{path.suffix}") if other.is_file())
        raise InputError(f"{path}: no such file{suggestion(path.name, beside)}")
    data = read_bytes(path, FILE_LIMIT_MB)
    if data.startswith(_OLD_EXCEL):
        raise InputError(
            f"{path}: this is an Excel 97-2003 workbook or one with a password; "
            "save it as .xlsx or CSV"
        )
    if data.startswith(b"FuP_pHyS"):
        raise InputError(
            f"{path}: this is PSS/E's binary channel file; export its channels to .xlsx or CSV"
        )
    if data.startswith(b"\x1f\x8b"):
        raise InputError(f"{path}: this file is compressed with gzip; unpack it first")
    if data.startswith(b"PK\x03\x04"):
        return _workbook_rows(data, path, sheet)
    text = decoded(data, path, encoding)
    if text.count("\n") > ROW_LIMIT:
        head = list(islice(_text_rows(text, path), HEAD_ROWS))
        above = next((i for i, (_, cells) in enumerate(head) if count_values(cells) > 1), len(head))
        check_row_count(text.count("\n") - text.count("\n\n") - above, path)
    return _text_rows(text, path)


def decoded(data: bytes, path: Path, encoding: str | None) -> str:
    """Decode text in the encoding that the user stated, or else in the one it shows."""
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(f"{path}: this is not {encoding} text: {error}") from None
    return decode(data, path)


def check_row_count(count: int, path: Path | str) -> None:
    """Refuse a table of too many rows."""
    if count > ROW_LIMIT:
        raise InputError(f"{path}: too many rows; the limit is {ROW_LIMIT:,} rows, so split it")


def count_values(cells: list[str]) -> int:
    """Count the cells that hold a number or a clock time."""
    return sum(kind_of(cell) in ("number", "clock") for cell in cells)


def _text_rows(text: str, path: Path) -> Iterator[Row]:
    head = list(islice(_lines(text), HEAD_ROWS))
    reader = csv.reader(_lines(text), delimiter=_separator(head), skipinitialspace=True)
    previous = 0
    try:
        for cells in reader:
            if reader.line_num > previous + _CELL_LINES:
                raise csv.Error
            if any(cells) and "".join(cells).strip():
                yield previous + 1, cells
            previous = reader.line_num
    except csv.Error:
        raise InputError(
            f"{path}: line {previous + 1}: a cell does not end; is a closing quote missing?"
        ) from None


def is_comment(cells: list[str]) -> bool:
    """Tell a comment line from a row that starts with a spreadsheet's error mark."""
    return _COMMENT.match(cells[0]) is not None


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _separator(head: list[str]) -> str:
    """Choose the separator that yields the most values."""

    def score(separator: str) -> int:
        lines = (line[:4000] for line in head[-40:])
        rows = (next(csv.reader([line], delimiter=separator), []) for line in lines)
        return sum(count_values(cells) for cells in rows if len(cells) > 1)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    # Spaces also stand inside dates and numbers, so they count only where nothing else does.
    if max(scores[separator] for separator in _SEPARATORS[:-1]) > scores[" "] / 4:
        del scores[" "]
    return max(scores, key=scores.__getitem__)


def _workbook_rows(data: bytes, path: Path, sheet: str | None) -> Iterator[Row]:
    from openpyxl import load_workbook

    try:
        _check_archive(data, path)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        pages = {page.title: page for page in book.worksheets}

        def rows_of(title: str) -> Iterator[Row]:
            pages[title].reset_dimensions()
            for number, values in enumerate(pages[title].iter_rows(values_only=True), 1):
                cells = [_cell_text(value) for value in values]
                if "".join(cells).strip():
                    yield number, cells

        if sheet is None:
            tables = [title for title in pages if _holds_table(rows_of(title))]
            if len(tables) > 1:
                raise InputError(
                    f"{path}: several sheets hold a table ({', '.join(tables)}); "
                    f'put sheet = "{tables[0]}", or another, in a column mapping'
                )
            sheet = (tables or list(pages))[0]
        if sheet not in pages:
            raise InputError(f'{path}: no sheet is named "{sheet}"{suggestion(sheet, pages)}')
        yield from rows_of(sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{path}: the workbook is damaged: {error}") from None


def _check_archive(data: bytes, path: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size_mb = sum(member.file_size for member in archive.infolist()) / 1e6
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{path}: this archive is no .xlsx workbook; save it as .xlsx or CSV")
    if size_mb > FILE_LIMIT_MB:
        raise InputError(
            f"{path}: the workbook unpacks to {size_mb:,.0f} MB; the limit is {FILE_LIMIT_MB} MB"
        )


def _holds_table(rows: Iterator[Row]) -> bool:
    return sum(count_values(cells[:50]) > 1 for _, cells in islice(rows, HEAD_ROWS)) > 2


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        return f"{value:.17e}"  # with an exponent, 1.234 cannot pass for a thousands point
    return "" if value is None else str(value)
