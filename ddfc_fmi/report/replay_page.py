"""The report of a design replayed over a recorded event."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ddfc_fmi.report.page import inline_image, write_page
from ddfc_fmi.report.panels import compared


def write_replay(
    parts: Sequence[pd.DataFrame],
    areas: list[str],
    name: str,
    events: Sequence[str],
    final: tuple[list[str], list[list[str]]],
    notes: Sequence[str],
    folder: Path,
) -> None:
    """Write replay.html. The lines break between the parts of a record."""
    trace = pd.concat([row for part in parts for row in (part, part[["time"]].tail(1))])
    inverse = trace.assign(**{f"{a}.estimate_mw": trace[f"{a}.inverse_estimate_mw"] for a in areas})
    estimates, recorded = {"data-driven": trace, "data-inverse": inverse}, {"recorded": trace}
    figures = {
        "Imbalance estimates": compared(estimates, areas, "estimate_mw", "Deficit, MW"),
        "Frequency": compared(recorded, areas, "df_hz", "Deviation, mHz", 1e3),
        "Tie flows": compared(recorded, areas, "tie_mw", "Export, MW"),
    }
    write_page(
        folder / "replay.html",
        "replay.html",
        title=f"Replay of {name}",
        events=events,
        final=final,
        notes=notes,
        figures=[(title, inline_image(figure, title)) for title, figure in figures.items()],
    )
