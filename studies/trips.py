"""Designs from simulated trips of known size, and replays of other days' trips with them.

`python -m studies.trips` rewrites the tables of docs/recordings.md. Give a first seed and a count,
under `FIRST_SEED`, to tune on other grids and only print.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import ddfc_fmi
from studies import real_trips
from studies.pages import fill, markdown
from studies.simulated_trips import ISLAND, TIED, Day, draw_day, draw_grid, records

FIRST_SEED, COUNT, HOURS = 50_000, 200, 20
_NEAR_S = 1.5  # a loss is found if a deficit is listed this near its time
_BATCH = 25


def draw(seed: int) -> list[Day]:
    """Return the one to three days from which a grid is designed, and then the day to replay."""
    rng = np.random.default_rng(seed)
    grid = draw_grid(rng)
    return [draw_day(grid, rng) for _ in range(rng.integers(1, 4) + 1)]


def measure(seeds: Sequence[int], hours: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a row for each grid, and one for each replayed loss.

    The first `hours` grids also replay an hour of wander.
    """
    grids, losses = [], []
    with TemporaryDirectory() as folder:
        for first in range(0, len(seeds), _BATCH):
            drawn = {seed: draw(seed) for seed in seeds[first : first + _BATCH]}
            made = iter(records([day for days in drawn.values() for day in days]))
            calm = {s: replace(d[-1], losses=(), seconds=3600) for s, d in drawn.items()}
            calm = {seed: day for seed, day in calm.items() if seed in seeds[:hours]}
            hour = dict(zip(calm, records([*calm.values()]) if calm else (), strict=True))
            for seed, days in drawn.items():
                path = Path(folder, "grid.toml")
                path.write_text(TIED if days[0].grid.tied else ISLAND)
                row, own = _one_grid(days, [next(made) for _ in days], hour.get(seed), path)
                about = {"seed": seed, "sample_s": days[0].grid.sample_s, "tied": days[0].grid.tied}
                grids.append(about | row)
                losses += [about | loss for loss in own]
    return pd.DataFrame(grids), pd.DataFrame(losses)


def _one_grid(
    days: list[Day], frames: list[pd.DataFrame], hour: pd.DataFrame | None, grid: Path
) -> tuple[dict[str, object], list[dict[str, object]]]:
    *known, today = days
    try:
        design = ddfc_fmi.design(frames[:-1], grid, event_mw=[x.losses[0][1] for x in known])
        events = ddfc_fmi.replay(frames[-1], design, grid).attrs["events"]
    except ddfc_fmi.InputError as error:
        return {"refused": str(error)}, [{"found": False} for _ in today.losses]
    fitted, losses = design.diagnostics().iloc[0], []
    inertia_mws = np.mean([day.grid.inertia_mws for day in known])
    for at_s, loss_mw, _ in today.losses:
        near = (x for x in events if abs(x["time_s"] - at_s) <= _NEAR_S and x["size_mw"] > 0)
        losses.append({"found": (event := next(near, None)) is not None})
        if event:
            events.remove(event)
            losses[-1] |= {
                "error": event["size_mw"] / loss_mw - 1,
                "width": (event["size_high_mw"] - event["size_low_mw"]) / 2 / event["size_mw"],
                "size_held": event["size_low_mw"] <= loss_mw <= event["size_high_mw"],
                "inertia_held": (
                    event["inertia_low_mws"] <= today.grid.inertia_mws <= event["inertia_high_mws"]
                ),
            }
    row = {
        "refused": None,
        "false": bool(events),
        "design_error": fitted["inertia_mws"] / inertia_mws - 1,
        "design_held": fitted["inertia_low_mws"] <= inertia_mws <= fitted["inertia_high_mws"],
    }
    if hour is not None:
        row["in_an_hour"] = len(ddfc_fmi.replay(hour, design, grid).attrs["events"])
    return row, losses


def table(grids: pd.DataFrame, losses: pd.DataFrame) -> str:
    """Format the results for all grids, and for each kind."""
    kinds = {
        "All": lambda x: x,
        "20 to 200 ms": lambda x: x[x["sample_s"] < 0.5],
        "0.5 and 1 s": lambda x: x[x["sample_s"] >= 0.5],
        "With a tie": lambda x: x[x["tied"]],
    }

    def column(grids: pd.DataFrame, losses: pd.DataFrame) -> dict[str, str]:
        def count(flags: pd.Series) -> str:
            return f"{flags.dropna().astype(int).sum()} of {flags.count()}"

        return {
            "Grids refused": count(grids["refused"].notna()),
            "Losses found": count(losses["found"]),
            "Records with a false event": count(grids["false"]),
            "Size: median error": f"{100 * losses['error'].abs().median():.0f} %",
            "Size: median interval": f"±{100 * losses['width'].median():.0f} %",
            "Size inside its interval": count(losses["size_held"]),
            "The day's inertia inside its interval": count(losses["inertia_held"]),
            "Design's inertia: median error": f"{100 * grids['design_error'].abs().median():.0f} %",
            "Design's inertia inside its interval": count(grids["design_held"]),
        }

    columns = pd.DataFrame({name: column(of(grids), of(losses)) for name, of in kinds.items()})
    return markdown(["", *kinds], columns.itertuples())


def main() -> None:
    first, count = map(int, sys.argv[1:] or (FIRST_SEED, COUNT))
    grids, losses = measure(range(first, first + count), 0 if sys.argv[1:] else HOURS)
    text = table(grids, losses)
    if not sys.argv[1:]:
        hours = grids["in_an_hour"].dropna()
        text += f"\nEvents in {len(hours)} separate hours of wander alone: {hours.sum():.0f}.\n"
        real = {"real": real_trips.table()} if real_trips.FOLDER.is_dir() else {}
        fill("recordings.md", {"trips": text} | real)
    print(text, *grids["refused"].dropna(), sep="\n")


if __name__ == "__main__":
    main()
