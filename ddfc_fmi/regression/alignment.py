"""Putting a trace on the time axis of its reference."""

from dataclasses import replace

import numpy as np

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.tables.read_trace import Trace
from ddfc_fmi.tables.timestamps import DATED, DAY_S, TIME_OF_DAY, Origin, offsets_s

ALIGNMENTS = ("auto", "clock", "first-row")
_ZONE_STEP_S, _FURTHEST_ZONE_S = 1800, 14 * 3600


def aligned(reference: Trace, trace: Trace, align: str) -> Trace:
    """Return `trace` in the reference's seconds, with a note unless the two simply agree.

    Clocks are trusted unless the runs share no moment, and so plainly started at different times.
    """
    if align not in ALIGNMENTS:
        raise InputError(f'align: "{align}" is unknown{suggestion("", ALIGNMENTS)}')
    has_clock = [x.origin.kind != Origin.kind for x in (reference, trace)]
    first_s = float(reference.time_s[0] - trace.time_s[0])
    offset_s = _offset_s(reference.origin, trace.origin) if all(has_clock) else None

    def moved(by_s: float, note: str) -> Trace:
        time_s = np.round(trace.time_s + by_s, 9) if by_s else trace.time_s
        return replace(trace, time_s=time_s, notes=[*trace.notes, *filter(None, [note])])

    def overlaps(by_s: float) -> bool:
        (start_s, end_s), (own_start_s, own_end_s) = (x.time_s[[0, -1]] for x in (reference, trace))
        return bool(own_start_s + by_s <= end_s and own_end_s + by_s >= start_s)

    if align == "first-row":
        return moved(first_s, "aligned the first rows")
    if offset_s is None:
        if align == "clock":
            raise InputError("--align clock needs clock times of one kind in both files")
        note = "the files have no clock in common, so a clock counts from its first row"
        return moved(0, note * any(has_clock))
    zone_s = _ZONE_STEP_S * round(offset_s / _ZONE_STEP_S)
    may_be_zone = reference.origin.zone != trace.origin.zone and abs(zone_s) <= _FURTHEST_ZONE_S
    if may_be_zone and overlaps(offset_s - zone_s) and not overlaps(offset_s):
        zones = f"their time zones to be {abs(zone_s) / 3600:g} h apart"
        return moved(offset_s - zone_s, f"aligned by the clocks, taking {zones}")
    late_s = offset_s - first_s
    apart = f"the trace starts {abs(late_s):,.10g} s {'later' if late_s > 0 else 'earlier'}"
    if align == "clock" or overlaps(offset_s):
        note = f"aligned by the clocks, by which {apart}; --align first-row ignores them"
        return moved(offset_s, note * bool(late_s))
    return moved(
        first_s,
        f"aligned the first rows, since by the clocks {apart} and the runs do not overlap; "
        "--align clock trusts the clocks",
    )


def _offset_s(reference: Origin, trace: Origin) -> float | None:
    """Return how long after the reference's time 0 the trace's is, if their clocks tell."""
    origins = [reference, trace]
    if {reference.kind, trace.kind} == {DATED, TIME_OF_DAY}:
        origins = [Origin(TIME_OF_DAY, (x.readings_s[0] % DAY_S,)) for x in origins]
    elif reference.kind != trace.kind:
        return None
    first_s, second_s = offsets_s(origins, ["the reference", "the trace"])
    return second_s - first_s
