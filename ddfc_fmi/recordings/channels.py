"""What a grid expects of a recording, and one recorded column on its way to becoming a signal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings.resample import counted
from ddfc_fmi.recordings.stuck_values import resolution
from ddfc_fmi.tables.cells import Array
from ddfc_fmi.tables.column_mapping import ColumnTerm
from ddfc_fmi.tables.timestamps import Origin

FREQUENCY, TIE, SETPOINT = ".df_hz", ".tie_mw", ".setpoint_mw"
_COARSEST_HZ, COARSEST_MW = 0.01, 1.0
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Layout:
    """What a grid expects of a recording. A design needs set-points; a replay can do without."""

    nominal_hz: float
    base_mva: float | None
    areas: Sequence[str]
    tied_areas: Sequence[str]
    ibrs: Sequence[str]
    need_setpoints: bool = True
    open_loop: bool = True  # set-points that move are probing, not a controller's answer
    ibr_areas: Mapping[str, str] = field(default_factory=dict)
    ranges_mw: Mapping[str, float] = field(default_factory=dict)  # from each IBR's min to its max
    inertias_mws: Mapping[str, float] = field(default_factory=dict)  # of areas, where known
    may_be_slower: bool = False  # than the period asked for; the records then keep their own

    @property
    def signals(self) -> list[str]:
        """The columns of a segment, after the time."""
        return [
            *(area + FREQUENCY for area in self.areas),
            *(area + TIE for area in self.areas),
            *(ibr + SETPOINT for ibr in self.ibrs),
        ]


@dataclass(eq=False)
class RecordedChannel:
    """One column at its own rising times: hertz off nominal or megawatts, NaN where it is lost."""

    path: Path
    label: str
    uses: list[tuple[str, int, ColumnTerm]]  # each signal that it is a term of, and which term
    time_s: Array
    origin: Origin
    step_s: float  # between new values
    values: Array
    zeros: Mask  # where the file says exactly 0
    notes: list[str]  # its file's
    unit_size: float = 1.0
    offset: float = 0.0  # what the file's 0 becomes
    causes: list[str] = field(default_factory=list)
    is_held: bool = False

    def is_a(self, kind: str) -> bool:
        """Tell whether the column is a `FREQUENCY`, a `TIE` or a `SETPOINT`."""
        return self.uses[0][0].endswith(kind)

    @cached_property
    def digit(self) -> float:
        """The least change that the meter shows."""
        return resolution(self.values, _COARSEST_HZ if self.is_a(FREQUENCY) else COARSEST_MW)

    def zero(self, term: ColumnTerm) -> float:
        """Return a term's baseline, in the unit of `values`."""
        return 0.0 if term.baseline is None else term.baseline * self.unit_size + self.offset

    def remark(self, text: str) -> None:
        """Note something about the column."""
        self.notes.append(f"{self.label}: {text}")

    def error(self, text: str) -> InputError:
        """Return an error about the column."""
        return InputError(f"{self.path}: {self.label}: {text}")

    def leave_out(self, rows: Mask, cause: str) -> None:
        """Blank `rows`, and note it. `cause` continues "left out 3 values"."""
        rows = rows & ~np.isnan(self.values)
        if rows.any():
            self.values = np.where(rows, np.nan, self.values)
            self.causes.append(f"{counted(rows.sum(), 'value')} {cause}")
            first = "first " * bool(rows.sum() > 1)
            self.remark(f"left out {self.causes[-1]}, {first}at t = {self.time_s[rows][0]:.10g} s")

    def check_enough_is_left(self) -> None:
        """Refuse a column that is mostly lost: what remains is unlikely to be what it seems."""
        lost = np.count_nonzero(np.isnan(self.values))
        if lost > len(self.values) / 2:
            raise self.error(
                f"most of it is unusable, {lost:,} of {len(self.values):,} rows: "
                f"{'; '.join(self.causes) or 'they are empty or marked as lost'}. Is it the right "
                "column, in the right unit? If so, cut the file down to the part that is good"
            )
