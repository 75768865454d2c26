"""The data file of a COMTRADE record, in memory that follows its size and not its header's."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.errors import InputError
from ddfc_fmi.tables.cells import Array
from ddfc_fmi.tables.rows import check_row_count

_BINARY = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
_NO_STAMP = 0xFFFFFFFF


class Samples:
    """The rows of a data file. `cfg` is its header, as the package `comtrade` reads it."""

    def __init__(self, cfg: Any, data: bytes, path: Path) -> None:
        self._cfg, self._kind = cfg, cfg.ft.upper()
        self._analog: NDArray[Any]
        self._status: NDArray[Any]
        analogs, claimed = cfg.analog_count, cfg.sample_rates[-1][1]
        if self._kind == "ASCII":
            table = _text_table(data, 2 + analogs + cfg.status_count, claimed, path)
            self._numbers, self._stamps = table[:, 0], table[:, 1]
            self._analog, self._status = table[:, 2 : 2 + analogs], table[:, 2 + analogs :]
        elif self._kind in _BINARY:
            words = -(-cfg.status_count // 16)
            parts = [("u", "<u4", (2,)), ("a", _BINARY[self._kind], (analogs,))]
            row = np.dtype([*parts, ("d", "<u2", (words,))])
            count = min(len(data) // row.itemsize, claimed)
            check_row_count(count, path)
            rows = np.frombuffer(data, row, count)
            self._numbers, self._stamps = rows["u"].T.astype(np.float64)
            self._analog, self._status = rows["a"], rows["d"]
        else:
            raise ValueError(f'"{cfg.ft:.40}" is none of ASCII, {", ".join(_BINARY)}')
        if not len(self._numbers):
            raise InputError(f"{path}: the record has no samples")

    def time_s(self) -> Array:
        """Return each row's time by the sample rates, or by its stamp if the header has none."""
        cfg, time_s = self._cfg, np.full(len(self._numbers), np.nan)
        first, first_s = 1, 0.0
        for rate, last in cfg.sample_rates:
            if rate:
                rows = np.isnan(time_s) if first == 1 else self._numbers > first
                time_s[rows] = first_s + (self._numbers[rows] - first) / rate
                first_s += (last - first) / rate
            first = last
        by_stamp = ~np.isnan(self._stamps) & (self._stamps != _NO_STAMP)
        by_stamp &= np.isnan(time_s) | cfg.timestamp_critical
        time_s[by_stamp] = self._stamps[by_stamp] * cfg.time_base * cfg.timemult
        if not np.isfinite(time_s).all():
            row = np.argmin(np.isfinite(time_s)) + 1
            raise ValueError(f"sample {row} has no time stamp, and the header no sample rate")
        return time_s

    def analog(self, index: int, count: int) -> Array:
        """Return the first values of a channel, and NaN for the mark of a missing one."""
        channel, year = self._cfg.analog_channels[index], self._cfg.rev_year
        raw = self._analog[:count, index].astype(np.float64)
        if self._kind == "FLOAT32":
            is_missing = np.abs(raw) > 3e38
        elif self._kind == "ASCII":
            # An empty field is NaN already. From 2013 it is the only mark, but old writers go on.
            mark = 999999 if year == "1991" else 99999
            is_missing = (raw == mark) & (year != "2013" or channel.cmax <= mark)
        else:
            least = np.iinfo(_BINARY[self._kind]).min
            is_missing = np.equal(raw, -1 if year == "1991" else least)
        return np.asarray(np.where(is_missing, np.nan, channel.a * raw + channel.b))

    def status(self, index: int, count: int) -> NDArray[np.int64]:
        """Return the first values of a status channel. One that is missing counts as set."""
        if self._kind == "ASCII":
            return np.asarray(self._status[:count, index] != 0, np.int64)
        return np.asarray((self._status[:count, index // 16] >> index % 16) & 1, np.int64)


def _text_table(data: bytes, width: int, claimed: int, path: Path) -> Array:
    """Return the rows, with NaN for an empty field, and without a last row that was cut off."""
    data = data.removeprefix(b"\xef\xbb\xbf").translate(None, b" \t\x1a").replace(b"\r", b"\n")
    lines = [line for line in data.split(b"\n") if line][:claimed]
    check_row_count(len(lines), path)
    if lines and lines[-1].count(b",") < width - 1:
        lines.pop()
    for number, line in enumerate(lines, 1):
        if (count := line.count(b",") + 1) < width or (count > width and _surplus(line, width)):
            raise ValueError(f"sample {number} has {count} fields, and the header gives {width}")
    if not lines:
        return np.empty((0, width))
    filled = io.BytesIO(re.sub(rb",(?![^,\n])", b",nan", b"\n".join(lines)))
    try:
        return np.loadtxt(filled, delimiter=",", usecols=range(width), ndmin=2, comments=None)
    except ValueError as error:
        found = re.search(r"string (.*) to float64 at row (\d+), column (\d+)", str(error))
        if found is None:
            raise
        place = f"sample {int(found[2]) + 1}, field {found[3]}"
        raise ValueError(f"{place}: {found[1]:.60} is not a number") from None


def _surplus(line: bytes, width: int) -> bytes:
    return b"".join(line.split(b",")[width:])
