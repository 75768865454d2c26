"""Comparing two traces, from files or from DataFrames."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.regression.alignment import aligned
from ddfc_fmi.regression.comparison import Comparison, compare_traces
from ddfc_fmi.regression.references import stored_beside
from ddfc_fmi.regression.tolerances import COMPARE_DEFAULTS, TIME_TOLERANCE_S, Tolerances, matches
from ddfc_fmi.tables.column_mapping import MappingSource, load_mapping
from ddfc_fmi.tables.read_trace import TraceFile, TraceSource


def compare(
    reference: TraceSource,
    trace: TraceSource,
    *,
    tolerances: Mapping[str, float] | None = None,
    time_tolerance_s: float = TIME_TOLERANCE_S,
    signals: Iterable[str] = (),
    columns: MappingSource = None,
    reference_columns: MappingSource = None,
    report: Path | str | None = None,
    align: str = "auto",
) -> Comparison:
    """Check that every signal of `reference` is in `trace`, inside a funnel around it.

    Each is a CSV, Excel or MAT file, or a DataFrame with a `time` column. `tolerances` are
    absolute, by unit, signal name or pattern: `{"mHz": 0.5, "*.tie_mw": 2}`. `signals` limits
    the comparison to some names or patterns. `columns` and `reference_columns` are column
    mappings for the two sides, and `report` is an HTML file to write. `align` is "clock",
    "first-row", or "auto": by the clocks if both sides have them and the runs overlap.
    """
    allowed = Tolerances(dict(tolerances or {}), COMPARE_DEFAULTS, time_tolerance_s)
    mapping, mapping_name = load_mapping(columns)
    reference_file = TraceFile(reference, load_mapping(reference_columns)[0])
    known = reference_file.names
    for name in mapping.signals:
        if name not in known:
            hint = suggestion(name, known)
            raise InputError(f"{mapping_name}: signals.{name}: not in the reference{hint}")
    expected = reference_file.read(_chosen(known, signals, reference_file.path))
    allowed.check_keys(known, (signal.unit for signal in expected.signals.values()))
    if stored := stored_beside(reference_file.path):
        expected = stored.with_slack(reference_file.path.stem, expected)
    trace_file = TraceFile(trace, mapping)
    found = aligned(expected, trace_file.read(list(expected.signals)), align)
    comparison = compare_traces(expected, found, allowed)
    if report is not None:
        from ddfc_fmi.regression.comparison_report import Section, write_comparisons

        section = Section(f"{trace_file.path} against {reference_file.path}", comparison)
        summary = str(comparison).splitlines()[0]
        write_comparisons(Path(report), "Comparison with a reference", summary, [section])
    return comparison


def _chosen(names: list[str], patterns: Iterable[str], path: Path) -> list[str]:
    patterns = [patterns] if isinstance(patterns, str) else list(patterns)
    if not names:
        raise InputError(f"{path}: the reference has no signals")
    for pattern in patterns:
        if not any(matches(pattern, name) for name in names):
            raise InputError(f'{path}: no signal matches "{pattern}"{suggestion(pattern, names)}')
    return [name for name in names if not patterns or any(matches(p, name) for p in patterns)]
