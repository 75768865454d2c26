"""Three real events, read from the folder that DDFC_EVENTS names. No setting is fitted to them."""

import os
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd

import ddfc_fmi
from studies.pages import markdown
from studies.simulated_trips import ISLAND

FOLDER = Path(os.environ.get("DDFC_EVENTS", "no folder"))


class Known(NamedTuple):
    """What was published of an event: the time and size of its first loss, and the inertia."""

    clock: str
    loss_mw: float
    inertia_mws: float


KNOWN = {
    "gb-2019-08-09": Known("2019-08-09 15:52:33", 1521, 215e3),  # the middle of 1,481 to 1,561 MW
    "gb-2023-12-22": Known("2023-12-22 13:09:51", 1000, 161e3),
    "nordic-2026-06-01": Known("2026-06-01 17:44:06.5", 1090, 169.6e3),
}
GB_2019, GB_2023, NORDIC = KNOWN
_FOLDER = TemporaryDirectory()
GRID = Path(_FOLDER.name, "grid.toml")
GRID.write_text(ISLAND)


def record(name: str, lead_s: float | None = None) -> pd.DataFrame:
    """Return an event's record: whole, or from `lead_s` before the loss."""
    table = pd.read_csv(FOLDER / f"{name}.csv").set_axis(["time", "frequency"], axis=1)
    since_s = (pd.to_datetime(table["time"]) - pd.Timestamp(KNOWN[name].clock)).dt.total_seconds()
    return table if lead_s is None else table[since_s >= -lead_s]


@cache
def design_of(name: str, lead_s: float | None = None) -> ddfc_fmi.Design:
    """Return the design from a British event, or one with the published Nordic inertia."""
    if name != NORDIC:
        return ddfc_fmi.design(record(name, lead_s), GRID, event_mw=KNOWN[name].loss_mw)
    from scipy.signal import lsim

    # A step test on one mass with that inertia, 1 % of load per hertz of 40 GW, and the 3,600 MW/Hz
    # of a reserve of 1,450 MW that is fully used in 0.4 Hz, behind a lag of 8 s.
    inertia, time_s = KNOWN[name].inertia_mws / 25, np.arange(700) / 10
    system = [-8, -1], [8 * inertia, inertia + 8 * 400, 4000]
    df_hz = lsim(system, 1000 * (time_s >= 10), time_s, interp=False)[1]
    test = pd.DataFrame({"time": time_s, "frequency [Hz]": (50 + df_hz).round(5)})
    return ddfc_fmi.design(test, GRID, event_mw=1000)


def events_of(name: str, source: str, lead_s: float | None = None) -> list[dict]:
    """Return the events that the design of `source` finds in the record of `name`."""
    return ddfc_fmi.replay(record(name, lead_s), design_of(source, lead_s), GRID).attrs["events"]


def first_loss(name: str, events: list[dict]) -> dict:
    """Return the one event within 1.5 s of the published time."""
    at = pd.Timestamp(KNOWN[name].clock)
    (event,) = (x for x in events if abs(pd.Timestamp(x["clock"]) - at).total_seconds() <= 1.5)
    return event


def table() -> str:
    """Format each event's published size beside the replay's."""
    rows = []
    for name, source in ((GB_2019, GB_2023), (GB_2023, GB_2019), (NORDIC, NORDIC)):
        event, known = first_loss(name, events_of(name, source)), KNOWN[name]
        found = "{size_mw:,.0f} ({size_low_mw:,.0f} to {size_high_mw:,.0f})".format(**event)
        design = "The published inertia" if name == NORDIC else f"The event of {source[3:7]}"
        grid = f"{'Nordic' if name == NORDIC else 'Great Britain'}, {known.clock[:10]}"
        error = f"{100 * (event['size_mw'] / known.loss_mw - 1):+.0f} %"
        rows.append([grid, design, f"{known.loss_mw:,}", found, error])
    return markdown(["Event", "Design from", "Known, MW", "Replay, MW", "Error"], rows, 2)
