"""Simulation results in the MAT-file layout that Dymola and OpenModelica write."""

import io
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.errors import InputError
from ddfc_fmi.files import read_bytes
from ddfc_fmi.tables.cells import Array
from ddfc_fmi.tables.columns import Numbers
from ddfc_fmi.tables.header_units import split_unit
from ddfc_fmi.tables.rows import FILE_LIMIT_MB
from ddfc_fmi.tables.sheet import Column

# A description ends with "[unit|display unit:#(attributes)]", any part of which may be absent.
_UNIT = re.compile(r"\[([^\[\]|:]*)[^\[\]]*\]$")


def is_mat(path: Path) -> bool:
    """Tell a MAT-file by its name or its first matrix."""
    try:
        with path.open("rb") as file:
            return path.suffix.casefold() == ".mat" or file.read(26)[20:] == b"Aclass"
    except OSError:
        return False  # the reader of tables says what is wrong


class MatResult:
    """The variables of a result file, with aliases and parameters, as columns over its time."""

    def __init__(self, path: Path) -> None:
        from scipy.io import loadmat

        data = read_bytes(path, FILE_LIMIT_MB)
        try:
            with warnings.catch_warnings(action="ignore"):
                self._unpack(loadmat(io.BytesIO(data), chars_as_strings=False), path)
        except InputError:
            raise
        except Exception:  # SciPy raises many kinds on a damaged file
            raise InputError(
                f"{path}: this MAT-file is damaged, cut off, or not a simulation result"
            ) from None

    def read(self, columns: Iterable[Column]) -> Numbers:
        """Return the time and the values of `columns`."""
        values = {column: self._values(*self._places[column.index]) for column in columns}
        units = {column: column.unit for column in values}
        return Numbers(self._time_s, values, units, np.arange(1, len(self._time_s) + 1))

    def _unpack(self, matrices: dict[str, Any], path: Path) -> None:
        kind = _strings(matrices["Aclass"]) if "Aclass" in matrices else [""]
        if kind[0] != "Atrajectory":
            raise InputError(
                f"{path}: this MAT-file is not a simulation result from Dymola or OpenModelica; "
                "save its signals as CSV"
            )

        def matrix(name: str) -> NDArray[Any]:
            return np.asarray(matrices[name].T if kind[3:] == ["binTrans"] else matrices[name])

        if kind[1] == "1.0":  # one table, as Dymola exports plotted signals
            names, self._blocks = _strings(matrix("names")), {2: matrix("data")}
            descriptions = [""] * len(names)
            self._places = [(2, index + 1) for index in range(len(names))]
        else:
            names, descriptions = _strings(matrix("name")), _strings(matrix("description"))
            self._places = [(int(row[0]), int(row[1])) for row in matrix("dataInfo")]
            self._blocks = {block: matrix(f"data_{block}") for block, _ in self._places if block}
        self._main = max(self._blocks)
        if not self._blocks[self._main].size:
            raise InputError(f"{path}: the result has no time points; did the simulation fail?")
        self._time_s: Array = self._blocks[self._main][:, 0].astype(np.float64)
        self.columns = []
        for index, (block, place) in enumerate(self._places):
            if block and abs(place) > self._blocks[block].shape[1]:
                raise IndexError(place)
            if block and names[index].casefold() != "time":
                stated = _UNIT.search(descriptions[index] if descriptions[index:] else "")
                unit = (stated and stated[1].strip()) or split_unit(names[index])[1]
                self.columns.append(Column(index, names[index], unit))

    def _values(self, block: int, place: int) -> Array:
        """Aliases share a column, which a negative place negates; parameters have two rows."""
        table = self._blocks[block]
        values: Array = table[:, abs(place) - 1] if place > 0 else -table[:, -place - 1]
        if block == self._main:
            return values  # a view, in the file's precision: results can hold very many variables
        if (values == values[0]).all():
            return np.broadcast_to(values[0], self._time_s.shape)
        return np.interp(self._time_s, table[:, 0], values)


def _strings(matrix: NDArray[Any]) -> list[str]:
    """Decode a matrix of single bytes, one string a row."""
    codes = np.ascontiguousarray(matrix).view(np.uint32) if matrix.dtype.kind == "U" else matrix
    texts = []
    for row in codes.astype(np.uint8):
        data = row.tobytes().rstrip(b"\0 ")
        try:
            texts.append(data.decode())
        except UnicodeDecodeError:
            texts.append(data.decode("cp1252", errors="replace"))
    return texts
