"""COMTRADE records (IEEE C37.111): a .cfg with its .dat, or a .cff that holds both."""

import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from ddfc_fmi.errors import InputError
from ddfc_fmi.files import read_bytes
from ddfc_fmi.tables.cells import Cells
from ddfc_fmi.tables.header_units import split_unit
from ddfc_fmi.tables.optional_readers import import_reader
from ddfc_fmi.tables.rows import FILE_LIMIT_MB, HEAD_ROWS, check_row_count, decoded
from ddfc_fmi.tables.sheet import Column

_SECTION = re.compile(rb"(?im)^(?:\xef\xbb\xbf)?--- *file type: *([a-z]+)[^\r\n]*--- *\r?\n")
_STATUS_BIT = re.compile(r"S([0-9A-F]|1[0-5])")  # the phase of a bit of a PMU's status word


def comtrade_header(path: Path) -> Path | None:
    """Return the file that describes the record, if `path` is a part of one."""
    if path.suffix.casefold() == ".dat":
        return _beside(path, ".cfg")
    return path if path.suffix.casefold() in (".cfg", ".cff") else None


class ComtradeTable:
    """A record as a `SavedTable` of primary values. A message's line is the sample, from 1."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        self.decimal: str | None = "."
        self.cut_lines: list[int] = []
        comtrade = import_reader("comtrade", "COMTRADE", path)
        header, data = _parts(path)
        text = decoded(header, path, encoding)
        try:
            with warnings.catch_warnings(action="ignore"):
                cfg = comtrade.Cfg(ignore_warnings=True)
                cfg.read(text)
                check_row_count(cfg.sample_rates[-1][1], path)
                if cfg.ft.upper() == "ASCII":  # spaces would hide the mark of a missing value
                    data = data.translate(None, b" \x1a").strip()
                record = comtrade.Comtrade(
                    ignore_warnings=True, use_numpy_arrays=True, use_double_precision=True
                )
                record.read(text, data)
                self._unpack(record)
        except InputError:
            raise
        except Exception as error:  # the reader passes on whatever its conversions raise
            raise InputError(f"{path}: this COMTRADE record is damaged: {error}") from None

    def sample(self, column: Column) -> list[str]:
        """Return the first cells of a column."""
        return list(self._text(column, HEAD_ROWS))

    def read(self, columns: Iterable[Column]) -> dict[Column, Cells]:
        """Read the data of `columns`."""
        lines = np.arange(1, self._count + 1)
        return {
            x: Cells(self._text(x, self._count), lines, str(self.path), x.label) for x in columns
        }

    def _text(self, column: Column, count: int) -> NDArray[Any]:
        values = self._values[column.index][: min(count, self._count)]
        if column.index:
            return values.astype(StringDType())
        return np.strings.add(np.datetime_as_string(values).astype(StringDType()), self._zone)

    def _unpack(self, record: Any) -> None:
        cfg, time_s = record.cfg, np.asarray(record.time)
        # The reader leaves zeros where the data ends before the count that the header gives.
        self._count = len(np.trim_zeros(time_s, "b"))
        if not self._count:
            raise InputError(f"{self.path}: the record has no samples, or no times for them")
        if self._count < len(time_s):
            self.cut_lines.append(self._count + 1)
        start = np.datetime64(cfg.start_timestamp, "us")
        zone = re.fullmatch(r"([+-]?)(\d\d?)(?:h(\d\d)?)?", getattr(cfg, "_time_code", "") or "")
        self._zone = f"{zone[1] or '+'}{zone[2]:0>2}:{zone[3] or '00'}" if zone else ""
        self.columns = [Column(0, "time")]
        self._values: list[NDArray[Any]] = [start + np.round(1e6 * time_s).astype("m8[us]")]
        for channel, values in zip(cfg.analog_channels, record.analog, strict=True):
            is_secondary = channel.pors.upper() == "S" and channel.uu.casefold() != "hz"
            scale = channel.primary / channel.secondary if is_secondary else 1
            aliases = (f"{cfg.station_name} {channel.name}", f"{channel.name} {channel.ph}")
            self._add(
                channel.name, scale * values, channel.uu or split_unit(channel.name)[1], aliases
            )
        words: dict[str, NDArray[Any]] = {}
        for channel, values in zip(cfg.status_channels, record.status, strict=True):
            if match := _STATUS_BIT.fullmatch(channel.ph):
                name = f"{channel.name.rpartition('_')[0]} STAT".strip()
                bit = int(match[1], 16 if len(match[1]) == 1 else 10)
                words[name] = words.get(name, 0) + (values << bit)
            else:
                self._add(channel.name, values)
        for name, values in words.items():
            self._add(name, values)

    def _add(
        self, name: str, values: NDArray[Any], unit: str = "", aliases: tuple[str, ...] = ()
    ) -> None:
        self.columns.append(Column(len(self.columns), name, unit, aliases))
        self._values.append(values)


def _beside(path: Path, suffix: str) -> Path | None:
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


def _parts(path: Path) -> tuple[bytes, bytes]:
    """Return the header and the data."""
    content = read_bytes(path, FILE_LIMIT_MB)
    if path.suffix.casefold() == ".cfg":
        if (data := _beside(path, ".dat")) is None:
            raise InputError(f"{path}: its data, {path.stem}.dat, must be in the same folder")
        return content, read_bytes(data, FILE_LIMIT_MB)
    _, *pieces = _SECTION.split(content)
    sections = dict(zip(map(bytes.upper, pieces[::2]), pieces[1::2], strict=True))
    if not {b"CFG", b"DAT"} <= set(sections):
        raise InputError(f"{path}: this COMTRADE record is damaged: it lacks a CFG or DAT section")
    return sections[b"CFG"].strip() + b"\n", sections[b"DAT"]
