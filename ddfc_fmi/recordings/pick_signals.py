"""Finding a grid's signals among the columns of recorded files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatchcase

from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings.channels import FREQUENCY, SETPOINT, TIE, Layout
from ddfc_fmi.tables.column_mapping import ColumnMap, Term
from ddfc_fmi.tables.columns import find_column, require_column
from ddfc_fmi.tables.sheet import Column
from ddfc_fmi.tables.timed_tables import TimedTable

_OTHER_NAMES = {FREQUENCY: ("df", "frequency", "freq", "f"), TIE: ("tie",), SETPOINT: ("setpoint",)}

Key = tuple[str, int]  # a signal, and the number of one of its terms


@dataclass(frozen=True, eq=False)
class Picked:
    """The terms that one file holds."""

    table: TimedTable
    terms: dict[Key, tuple[Term, Column]]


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
            terms[name, 0] = Term(column=column.index + 1), column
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
        lines = [f"no column for {', '.join(map(with_hint, required))}"]
        if layout.need_setpoints and 0 < len(unset) == len(layout.ibrs):
            lines.insert(0, "the record holds no probing signal, and a design needs one")
            lines[-1] += ". If it holds an event, name its area with --event-in"
        listed = ", ".join(name or "(unnamed)" for name in names[:12]) + ", ..." * (len(names) > 12)
        raise InputError(
            f"{source}: {': '.join(lines)}\n{'Their' if files[1:] else 'Its'} columns are "
            f"{listed}. If they hold these signals under other names, give a column mapping."
        )
    return [f"no column for {', '.join(map(with_hint, unset))}; taken as unchanged"] * bool(unset)


def _is_in(term: Term, table: TimedTable) -> bool:
    names = (table.path.name.casefold(), table.path.stem.casefold())
    return term.file is None or any(fnmatchcase(name, term.file.casefold()) for name in names)


def _unmapped(table: TimedTable, signal: str, layout: Layout, alone: bool) -> Column | None:
    owner, _, suffix = signal.rpartition(".")
    words = _OTHER_NAMES[f".{suffix}"]
    names = [signal, *(f"{owner}.{word}" for word in words)]
    is_named = re.search(
        rf"(?<![^\W_]){re.escape(owner)}(?![^\W_])", table.path.stem, re.IGNORECASE
    )
    if (signal.endswith(FREQUENCY) and len(layout.areas) == 1) or (is_named and not alone):
        names += words
    return next(filter(None, (find_column(table.columns, n, table.path) for n in names)), None)
