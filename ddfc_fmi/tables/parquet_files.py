"""Parquet files, of which only the wanted columns are loaded."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from ddfc_fmi.errors import InputError
from ddfc_fmi.tables.cells import Cells
from ddfc_fmi.tables.header_units import split_unit
from ddfc_fmi.tables.optional_readers import import_reader
from ddfc_fmi.tables.rows import HEAD_ROWS, LONG_ROWS, check_row_count
from ddfc_fmi.tables.sheet import Column, Report

_NO_TEXT = "(neither text nor a number)"


def is_parquet(path: Path) -> bool:
    """Tell a Parquet file by its first bytes."""
    try:
        with path.open("rb") as file:
            return file.read(5) == b"PAR1\x15" or path.suffix.casefold() == ".parquet"
    except OSError:
        return False  # the reader of text says what is wrong


class ParquetTable:
    """A Parquet file as a `SavedTable`. A message's line is the row, from 1."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.decimal: str | None = "."
        self.cut_lines: list[int] = []
        with self._opened() as file:
            check_row_count(file.metadata.num_rows, path)
            if not file.metadata.num_rows:
                raise InputError(f"{path}: the file has no rows")
            self.columns = [_column(i, field) for i, field in enumerate(file.schema_arrow)]
            self._head = [self._first_cells(file, column) for column in self.columns]

    def sample(self, column: Column) -> list[str]:
        """Return the first cells of a column."""
        return list(self._head[column.index])

    def read(self, columns: Iterable[Column], report: Report) -> dict[Column, Cells]:
        """Read the data of `columns`."""
        columns, found = list(columns), {}
        with self._opened() as file:
            for column in columns:
                text = _text(self._own(file.read([column.name]), column))
                lines = np.arange(1, len(text) + 1)
                found[column] = Cells(text, lines, str(self.path), column.label)
                if len(text) >= LONG_ROWS:
                    report(len(found) / len(columns))
        return found

    def _first_cells(self, file: Any, column: Column) -> list[str]:
        """A column that cannot be decoded is a fault only if it is wanted."""
        count = min(file.metadata.num_rows, HEAD_ROWS)
        try:
            batches = file.iter_batches(HEAD_ROWS, columns=[column.name])
            cells = list(_text(self._own(next(batches), column)))
        except Exception:  # Arrow raises many kinds
            return [_NO_TEXT] * count
        return cells + [""] * (count - len(cells))

    def _own(self, table: Any, column: Column) -> Any:
        """Arrow returns every column of a name, and takes "a.b" for a part of a record "a" too."""
        namesakes = sum(x.name == column.name for x in self.columns[: column.index])
        return table.column(table.schema.get_all_field_indices(column.name)[namesakes])

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        arrow = import_reader("pyarrow", "Parquet", self.path)
        parquet = import_reader("pyarrow.parquet", "Parquet", self.path)
        try:
            with self.path.open("rb") as file:
                yield parquet.ParquetFile(file)
        except (arrow.ArrowException, OSError) as error:
            raise InputError(f"{self.path}: this Parquet file is damaged: {error}") from None


def _column(index: int, field: Any) -> Column:
    stated = (field.metadata or {}).get(b"unit", b"").decode(errors="replace")
    if str(field.type).startswith("duration"):
        stated = field.type.unit
    return Column(index, field.name, stated or split_unit(field.name)[1])


def _text(values: Any) -> NDArray[Any]:
    kind = getattr(values.type, "storage_type", values.type)  # a UUID, for one, is stored as bytes
    if zone := getattr(kind, "tz", None):  # its instants are in UTC already
        values = values.cast(f"timestamp[{kind.unit}]")
    try:
        cells = values.cast("string").fill_null("").to_numpy(zero_copy_only=False)
        text: NDArray[Any] = cells.astype(StringDType())
    except Exception:  # Arrow's, and Python's for text that is not UTF-8
        text = np.empty(0)
    if not len(text) or "binary" in str(kind):  # lists, records and bytes
        return np.full(len(values), _NO_TEXT, dtype=StringDType())
    return np.where(text == "", text, np.strings.add(text, "Z")) if zone else np.strings.strip(text)
