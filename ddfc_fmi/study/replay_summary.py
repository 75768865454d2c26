"""A replay's events in words and as a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ddfc_fmi.study.imbalance_steps import BEFORE_S, FALL_S, SETTLED_S, ImbalanceEvent

_ROWS = {
    "Frequency before, Hz": "{before_hz:.3f}",
    "Nadir or peak, Hz": "{nadir_hz:.3f}",
    "  reached after, s": "{nadir_after_s:.1f}",
    "RoCoF, Hz/s": "{rocof_hz_per_s:.3f}",
    "  over, s": "{rocof_window_s:.3g}",
    "Settled frequency, Hz": "{settled_hz:.3f}",
    f"  from {SETTLED_S[0]:g} s until, s": "{settled_until_s:.0f}",
    "Response, MW per 0.1 Hz": "{response_mw_per_tenth_hz:,.1f}",
    "Inertia, MW s": "{inertia_mws:,.0f}",
    "  95 % interval": "{inertia_low_mws:,.0f} to {inertia_high_mws:,.0f}",
}
_MOST_COLUMNS = 4
_EVENT_HZ, _AFTERMATH_S = 0.05, 120.0  # wander moves the frequency less; an event does, for so long


def headlines(events: Sequence[ImbalanceEvent]) -> list[str]:
    """Return a sentence or two for each event, or one that says there is none."""
    lines = []
    for event in events:
        what = "a brief disturbance that left no imbalance"
        if event["lasting"]:
            low, high = sorted(abs(x or 0) for x in (event["size_low_mw"], event["size_high_mw"]))
            what = (
                f"a {'deficit' if event['size_mw'] > 0 else 'surplus'} of "
                f"{_mw(event['size_mw'])} MW (95 % interval {_mw(low)} to {_mw(high)})"
            )
        when = f"t = {event['time_s']:.10g} s"
        when = f"{event['clock']} ({when})" if event["clock"] else when
        line = f"Event at {when} in {event['area']}: {what}."
        for time_s, size_mw in event["answers"]:
            line += (
                f" About {_mw(size_mw)} MW answered it after {time_s - event['time_s']:.0f} s, as "
                "a reserve, shedding or the event's end would."
            )
        lines.append(line)
    return lines or ["No sudden event stands out from the noise."]


def event_tables(events: Sequence[ImbalanceEvent]) -> list[tuple[list[str], list[list[str]]]]:
    """Format the lasting events as tables with a column for each, a few to a table."""
    lasting, tables = [event for event in events if event["lasting"]], []
    for first in range(0, len(lasting), _MOST_COLUMNS):
        own = lasting[first : first + _MOST_COLUMNS]
        header = ["Event", *(f"{event['area']}, {event['time_s']:.10g} s" for event in own)]
        tables.append((header, [[name, *(_cell(x, e) for e in own)] for name, x in _ROWS.items()]))
    return tables


def table_notes(events: Sequence[ImbalanceEvent], tied: Sequence[str]) -> list[str]:
    """Say what windows the tables use, and what frequency alone cannot show."""
    areas = {event["area"] for event in events if event["lasting"]}
    windows = (
        f"the frequency before an event is the mean of {BEFORE_S:g} s, or of 1 s soon after "
        f"another event. The RoCoF is the steepest in the first {FALL_S:g} s. The response is the "
        "size, less what ties and IBRs brought, over the fall to the settled frequency. A dash "
        "means that another event, or the record's end, came too soon"
    )
    alone = (
        "frequency alone shows mainly the ratio of an event's size to the inertia, so both lean on "
        "the design's. If you know the size, ddfc design --event-mw gives that day's inertia"
    )
    return [windows] * bool(areas) + [alone] * bool(areas - set(tied))


def unlisted_moves(
    part: pd.DataFrame, events: Sequence[ImbalanceEvent], tied: Sequence[str]
) -> list[str]:
    """Say so if the frequency moved as in an event, in an unbroken part that lists none before."""
    time_s = part["time"].to_numpy()
    df_hz = part.filter(regex=r"\.df_hz$").to_numpy().mean(axis=1)
    moves_hz = np.abs(np.interp(time_s + FALL_S, time_s, df_hz) - df_hz)
    for event in events:
        after_s = time_s - event["time_s"]
        moves_hz[(after_s > -2 * FALL_S) & (after_s < _AFTERMATH_S)] = 0
    if moves_hz.max() < _EVENT_HZ:
        return []
    cause = "an event beyond the ties" if tied else "a gradual loss, or one at the record's edge,"
    return [
        f"the frequency moved by {1e3 * moves_hz.max():.0f} mHz in {FALL_S:g} s from t = "
        f"{time_s[moves_hz.argmax()]:.10g} s, where no event is listed; {cause} or the IBRs could "
        "do that"
    ]


def _cell(form: str, event: ImbalanceEvent) -> str:
    try:
        return form.format(**{key: value for key, value in event.items() if value is not None})
    except KeyError:
        return "-"


def _mw(size_mw: float) -> str:
    return f"{abs(size_mw):,.{0 if abs(size_mw) >= 100 else 1 if abs(size_mw) >= 1 else 3}f}"
