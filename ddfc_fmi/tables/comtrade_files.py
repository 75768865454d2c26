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
from ddfc_fmi.tables.cells import Array, Cells
from ddfc_fmi.tables.comtrade_samples import Samples
from ddfc_fmi.tables.header_units import split_unit
from ddfc_fmi.tables.optional_readers import import_reader
from ddfc_fmi.tables.rows import FILE_LIMIT_MB, HEAD_ROWS, LONG_ROWS, decoded
from ddfc_fmi.tables.sheet import Column, Report

_SECTION = re.compile(rb"(?im)^(?:\xef\xbb\xbf)?--- *file type: *([a-z]+)[^\r\n]*--- *\r?\n")
_STATUS_BIT = re.compile(r"S([0-9A-F]|1[0-5])")  # the phase of a bit of a PMU's status word


def comtrade_header(path: Path) -> Path | None:
    """Return the file that describes the record, if `path` is a part of one."""
    if path.suffix.casefold() == ".dat":
        return _beside(path, ".cfg")
    return path if path.suffix.casefold() in (".cfg", ".cff") else None


def meter_of(name: str) -> str:
    """Return the station that a channel's name starts with, as in "EAST:F" or "EAST_F"."""
    return name.rpartition(":" if ":" in name else "_")[0].strip()


class ComtradeTable:
    """A record as a `SavedTable` of primary values. A message's line is the sample, from 1."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        self.decimal: str | None = "."
        comtrade = import_reader("comtrade", "COMTRADE", path)
        header, data = _parts(path)
        text = decoded(header, path, encoding)
        try:
            _check_channel_count(text)
            with warnings.catch_warnings(action="ignore"):
                self._cfg = cfg = comtrade.Cfg(ignore_warnings=True)
                cfg.read(text)
            self._samples = Samples(cfg, data, path)
            offsets = np.round(1e6 * self._samples.time_s()).astype("m8[us]")
        except InputError:
            raise
        except Exception as error:  # the reader passes on whatever its conversions raise
            raise InputError(f"{path}: this COMTRADE record is damaged: {error}") from None
        self._times = np.datetime64(cfg.start_timestamp, "us") + offsets
        self.cut_lines = [len(offsets) + 1] * (len(offsets) < cfg.sample_rates[-1][1])
        zone = re.fullmatch(r"([+-]?)(\d\d?)(?:h(\d\d)?)?", getattr(cfg, "_time_code", "") or "")
        self._zone = f"{zone[1] or '+'}{zone[2]:0>2}:{zone[3] or '00'}" if zone else ""
        self.columns = [Column(0, "time")]
        for channel in cfg.analog_channels:
            aliases = (f"{cfg.station_name} {channel.name}", f"{channel.name} {channel.ph}")
            self._add(channel.name, channel.uu or split_unit(channel.name)[1], aliases)
        self._bits: dict[int, dict[int, int]] = {}  # each status column's channel for each bit
        self._add_statuses()

    def sample(self, column: Column) -> list[str]:
        """Return the first cells of a column."""
        return list(self._text(column, HEAD_ROWS))

    def read(self, columns: Iterable[Column], report: Report) -> dict[Column, Cells]:
        """Read the data of `columns`."""
        columns, lines, found = list(columns), np.arange(1, len(self._times) + 1), {}
        for x in columns:
            found[x] = Cells(self._text(x, len(lines)), lines, str(self.path), x.label)
            if len(lines) >= LONG_ROWS:
                report(len(found) / len(columns))
        return found

    def _text(self, column: Column, count: int) -> NDArray[Any]:
        if not column.index:
            times = np.datetime_as_string(self._times[:count])
            return np.strings.add(times.astype(StringDType()), self._zone)
        if bits := self._bits.get(column.index):
            word = np.sum([self._samples.status(x, count) << bit for bit, x in bits.items()], 0)
            return np.asarray(word).astype(StringDType())
        return self._primary(column.index - 1, count).astype(StringDType())

    def _primary(self, index: int, count: int) -> Array:
        channel, values = self._cfg.analog_channels[index], self._samples.analog(index, count)
        if channel.pors.upper() == "S" and channel.uu.casefold() != "hz":
            return values * (channel.primary / channel.secondary if channel.secondary else np.nan)
        return values

    def _add_statuses(self) -> None:
        """Gather each PMU's bits into its own status word. A bit that comes again starts one."""
        words: dict[str, list[dict[int, int]]] = {}
        for index, channel in enumerate(self._cfg.status_channels):
            if match := _STATUS_BIT.fullmatch(channel.ph):
                bit = int(match[1], 16 if len(match[1]) == 1 else 10)
                own = words.setdefault(meter_of(channel.name), [{}])
                own += [{}] * (bit in own[-1])
                own[-1][bit] = index
            else:
                self._bits[self._add(channel.name)] = {0: index}
        for meter, own in words.items():
            for number, bits in enumerate(own, 1):
                name = f"{meter} STAT {number if own[1:] else ''}".strip()
                first = self._cfg.status_channels[min(bits.values())].name
                aliases = ("STAT", f"{meter} STAT", f"{first.rpartition('_')[0]} STAT")
                self._bits[self._add(name, aliases=aliases)] = bits

    def _add(self, name: str, unit: str = "", aliases: tuple[str, ...] = ()) -> int:
        self.columns.append(Column(len(self.columns), name, unit, aliases))
        return len(self.columns) - 1


def _check_channel_count(header: str) -> None:
    """The reader reserves memory for as many channels as the second line claims."""
    lines = header.split("\n")
    claimed = max(map(int, re.findall(r"\d+", "".join(lines[1:2]))), default=0)
    if claimed > len(lines):
        raise ValueError(f"line 2 counts {claimed:,} channels, but it has {len(lines):,} lines")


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
