"""The report of a design replayed over a recorded event."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ddfc_fmi.report.charts import compared
from ddfc_fmi.report.looks import Look
from ddfc_fmi.report.page import write_page


def write_replay(
    parts: Sequence[pd.DataFrame],
    areas: list[str],
    columns: Mapping[str, str],
    looks: Mapping[str, Look],
    name: str,
    events: Sequence[str],
    measures: Sequence[tuple[list[str], list[list[str]]]],
    final: tuple[list[str], list[list[str]]],
    notes: Sequence[str],
    folder: Path,
) -> None:
    """Write replay.html. `columns` is by controller. Lines break between a record's parts."""
    trace = pd.concat([row for part in parts for row in (part, part[["time"]].tail(1))])
    estimates = {
        name: trace.assign(**{f"{a}.estimate_mw": trace[f"{a}.{column}"] for a in areas})
        for name, column in columns.items()
    }
    recorded, dark = {"recorded": trace}, {"recorded": Look("#333333")}
    figures = {
        "Imbalance estimates": compared(estimates, looks, areas, "estimate_mw", "Deficit, MW"),
        "Frequency": compared(recorded, dark, areas, "df_hz", "Deviation, mHz", 1e3),
        "Tie flows": compared(recorded, dark, areas, "tie_mw", "Export, MW"),
    }
    write_page(
        folder / "replay.html",
        "replay.html",
        title=f"Replay of {name}",
        events=events,
        measures=measures,
        final=final,
        notes=notes,
        figures=list(figures.items()),
    )
