"""Finding a grid's signals among the columns of recorded files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatchcase

from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings.channels import FREQUENCY, SETPOINT, TIE, Layout
from ddfc_fmi.tables.column_mapping import ColumnMap, ColumnTerm
from ddfc_fmi.tables.columns import find_column, require_column
from ddfc_fmi.tables.sheet import Column
from ddfc_fmi.tables.timed_tables import TimedTable

_OTHER_NAMES = {FREQUENCY: ("df", "frequency", "freq", "f"), TIE: ("tie",), SETPOINT: ("setpoint",)}
_ANGLE = re.compile(r"ang(le)?(?![a-z])|phasor|\b(deg|rad)\b", re.IGNORECASE)
_LISTED = 16

Key = tuple[str, int]  # a signal, and the number of one of its terms


@dataclass(frozen=True, eq=False)
class Picked:
    """The terms that one file holds."""

    table: TimedTable
    terms: dict[Key, tuple[ColumnTerm, Column]]


def pick(table: TimedTable, layout: Layout, mapping: ColumnMap, *, alone: bool) -> Picked:
    """Find what the file holds. Unless it is `alone`, its name can say whose signals they are."""
    terms = {}
    for name in layout.signals:
        if name in mapping.signals:
            for number, term in enumerate(mapping.signals[name]):
                if _is_in(term, table) and (
                    x := find_column(table.columns, term.column, table.path)
                ):
                    terms[name, number] = term, x
        elif column := _unmapped(table, name, layout, alone):
            terms[name, 0] = ColumnTerm(column=column.index + 1), column
    return Picked(table, terms)


def measurements(layout: Layout, mapping: ColumnMap) -> set[Key]:
    """Return the terms that no record can do without."""
    names = [area + FREQUENCY for area in layout.areas] + [x + TIE for x in layout.tied_areas]
    return {(name, i) for name in names for i in range(len(mapping.signals.get(name, [name])))}


def check_whole(files: Sequence[Picked], layout: Layout, mapping: ColumnMap) -> list[str]:
    """Refuse files that do not hold every signal between them; return a note on set-points."""
    found = {key for file in files for key in file.terms}
    source = ", ".join(str(file.table.path) for file in files)
    has_setpoints = any(name.endswith(SETPOINT) for name, _ in found)
    for name, terms in mapping.signals.items():
        lacking = [term for number, term in enumerate(terms) if (name, number) not in found]
        is_optional = name.endswith(SETPOINT) and layout.open_loop and not layout.need_setpoints
        if lacking and (has_setpoints or not is_optional):
            tables = [file.table for file in files if _is_in(lacking[0], file.table)]
            if not tables:
                raise InputError(f'{source}: no file is named like "{lacking[0].file}", for {name}')
            columns = [column for table in tables for column in table.columns]
            require_column(
                columns, lacking[0].column, tables[0].path if len(tables) < 2 else source, name
            )
    untied = {area + TIE for area in layout.areas if area not in layout.tied_areas}
    given = untied | {name for name, terms in mapping.signals.items() if not terms}
    absent = [name for name in layout.signals if (name, 0) not in found and name not in given]
    names = [column.name for file in files for column in file.table.columns]
    used = {column.name for file in files for _, column in file.terms.values()}
    spare = {name.casefold(): name for name in names if name not in used}
    unset = [name for name in absent if name.endswith(SETPOINT)]

    def with_hint(name: str) -> str:
        close = get_close_matches(name.casefold(), spare, n=1, cutoff=0.8)
        return f'{name} (did you mean "{spare[close[0]]}"?)' if close else name

    # Only a record of an event may do without set-points in a design, and then without any.
    are_needed = layout.need_setpoints or (layout.open_loop and has_setpoints)
    if required := [name for name in absent if are_needed or name not in unset]:
        lines = [f"{source}: no column for {', '.join(map(with_hint, required))}"]
        own = (x for file in files for x in file.table.signals if x.name not in used)
        unmapped = list(dict.fromkeys(column.name or f"({column.label})" for column in own))
        if unmapped:
            listed = ", ".join(unmapped[:_LISTED])
            listed += f" and {len(unmapped) - _LISTED:,} more" * (len(unmapped) > _LISTED)
            lines.append(
                f"Not mapped: {listed}. If these hold the signals under other names, give a "
                "column mapping with --columns."
            )
        has_angles = any(_ANGLE.search(name) for name in unmapped)
        if has_angles and any(name.endswith(TIE) for name in required):
            lines.append(
                'Phasors can give a power there: { voltage = ["V", "V angle"], current = '
                '["I", "I angle"] }'
            )
        if has_angles and any(name.endswith(FREQUENCY) for name in required):
            lines.append('An angle can give a frequency: { column = "V angle", unit = "deg" }')
        if layout.need_setpoints and 0 < len(unset) == len(layout.ibrs):
            lines.append(
                "Without set-points the record holds no probing signal, and a design needs one. "
                "If it holds an event, name its area with --event-in."
            )
        raise InputError("\n".join(lines))
    return [f"no column for {', '.join(map(with_hint, unset))}; taken as unchanged"] * bool(unset)


def _is_in(term: ColumnTerm, table: TimedTable) -> bool:
    names = (table.path.name.casefold(), table.path.stem.casefold())
    return term.file is None or any(fnmatchcase(name, term.file.casefold()) for name in names)


def _unmapped(table: TimedTable, signal: str, layout: Layout, alone: bool) -> Column | None:
    owner, _, suffix = signal.rpartition(".")
    words = _OTHER_NAMES[f".{suffix}"]
    names = [signal, *(f"{owner}.{word}" for word in words)]
    is_named = re.search(
        rf"(?<![^\W_]){re.escape(owner)}(?![^\W_])", table.path.stem, re.IGNORECASE
    )
    is_only = len(layout.ibrs if signal.endswith(SETPOINT) else layout.areas) == 1
    is_spare = signal.endswith(TIE) and not layout.tied_areas
    if (is_only and not is_spare) or (is_named and not alone):
        names += words
    if layout.signals[0] == signal and len(layout.areas) == len(table.signals) == 1 and alone:
        names.append("value")  # as in an operator's download of the frequency
    return next(filter(None, (find_column(table.columns, n, table.path) for n in names)), None)
