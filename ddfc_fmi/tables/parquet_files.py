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
from ddfc_fmi.tables.rows import HEAD_ROWS, check_row_count
from ddfc_fmi.tables.sheet import Column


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
            self._head = [_text(x) for x in next(file.iter_batches(HEAD_ROWS)).columns]

    def sample(self, column: Column) -> list[str]:
        """Return the first cells of a column."""
        return list(self._head[column.index])

    def read(self, columns: Iterable[Column]) -> dict[Column, Cells]:
        """Read the data of `columns`."""
        with self._opened() as file:
            lines = np.arange(1, file.metadata.num_rows + 1)
            return {
                x: Cells(_text(file.read([x.name]).column(0)), lines, str(self.path), x.label)
                for x in columns
            }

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
    if values.type.num_fields or "binary" in str(values.type):  # lists, records and bytes
        return np.full(len(values), "nested", dtype=StringDType())
    if zone := getattr(values.type, "tz", None):  # its instants are in UTC already
        values = values.cast(f"timestamp[{values.type.unit}]")
    text = values.cast("string").fill_null("").to_numpy(zero_copy_only=False).astype(StringDType())
    return np.where(text == "", text, np.strings.add(text, "Z")) if zone else np.strings.strip(text)
