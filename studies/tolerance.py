"""Sweep load-step-60 over delay and noise, and redraw the figure of sweeps.md."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import ddfc_fmi
from ddfc_fmi.files import replacing
from studies.pages import DOCS

TUNED, SLOW = "model-based, 1.3 Hz", "model-based, 0.2 Hz"
COLUMNS = ["data-driven", "data-inverse", TUNED, SLOW, "agc"]
DELAYS_S = [0.1, 0.3, 1, 2, 4, 8]
NOISE_FACTORS = [0, 1, 2, 3, 5, 8]
SEEDS = 20
VARY = {
    "channel.measurement_delay_s+channel.command_delay_s": DELAYS_S,
    "channel.tie_noise_mw+channel.frequency_noise_hz": [(2 * k, 6e-5 * k) for k in NOISE_FACTORS],
}


def measure() -> pd.DataFrame:
    """Run the scenario as it is, and model-based also with its default bandwidth."""
    names = ["data-driven", "data-inverse", "model-based", "agc"]
    sweep = partial(ddfc_fmi.sweep, "load-step-60", vary=VARY, seeds=SEEDS)
    tuned = sweep(controllers=names).runs.replace({"controller": {"model-based": TUNED}})
    slow = sweep(controllers=["model-based"], settings={"design.model_bandwidth_hz": 0.2}).runs
    return pd.concat([tuned, slow.assign(controller=SLOW)], ignore_index=True)


def draw(runs: pd.DataFrame) -> Figure:
    """Return two maps for each controller: how many seeds settle, and how soon."""
    figure = Figure(figsize=(10.4, 4.8), dpi=100, layout="constrained")
    panels = figure.subplots(2, len(COLUMNS), sharex=True, sharey=True)
    for name, (upper, lower) in zip(COLUMNS, panels.T, strict=True):
        own = runs[runs["controller"] == name]
        cells = [own["channel.tie_noise_mw"], own["channel.measurement_delay_s"]]
        settled = (own["status"] == "settled").groupby(cells).sum().unstack()
        # A run that never settles counts as slower than all that do.
        median_s = own["settling_s"].fillna(np.inf).groupby(cells).median().unstack()
        for panel, table, shades, colours in (
            (upper, settled, settled / SEEDS, "Blues"),
            (lower, median_s, (1 - median_s / 60).clip(lower=0), "Greens"),
        ):
            panel.imshow(shades, cmap=colours, vmin=0, vmax=1.25, origin="lower", aspect="auto")
            for (y, x), value in np.ndenumerate(table):
                text = f"{value:.0f}" if np.isfinite(value) else "-"
                colour = "white" if shades.iloc[y, x] > 0.7 else "black"
                panel.text(x, y, text, ha="center", va="center", fontsize=9, color=colour)
            panel.set_xticks(range(table.shape[1]), [f"{delay_s:g}" for delay_s in table.columns])
            panel.set_yticks(range(table.shape[0]), [f"{noise_mw:g}" for noise_mw in table.index])
        upper.set_title(name, fontsize=11)
        lower.set_xlabel("Delay each way, s")
    for row, title in zip(
        panels, (f"Seeds of {SEEDS} that settle", "Median settling time, s"), strict=True
    ):
        row[0].set_ylabel("Tie noise, MW")
        row[-1].set_ylabel(title, fontweight="bold")
        row[-1].yaxis.set_label_position("right")
    return figure


def save(figure: Figure) -> None:
    with replacing(DOCS / "tolerance.png") as path:
        figure.savefig(path, format="png")
        with Image.open(path) as image:
            few_colours = image.convert("RGB").quantize(128)
        few_colours.save(path, "png", optimize=True)


if __name__ == "__main__":
    runs = measure()
    save(draw(runs))
    print(pd.crosstab([runs["controller"], runs["channel.tie_noise_mw"]], runs["status"]))
