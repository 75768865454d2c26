"""Results made from stated traces, with no simulation."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from tomlkit import dumps

from ddfc_fmi import Result
from ddfc_fmi.study.results.scores import score
from ddfc_fmi.study.scenario.schema import load_scenario

TIME_S = np.arange(601) / 10
SINCE_S = np.maximum(TIME_S - 2, 0)


def dip(depth_hz, at_s=2.0):
    """A fall that is deepest `at_s` after the event, and then dies away."""
    return -depth_hz * SINCE_S / at_s * np.exp(1 - SINCE_S / at_s)


def result_of(curves, areas=2, ibrs=2, title="Island", notes=(), **settings):
    """The first area follows each controller's curve, and each IBR gives 36 MW from 2 s to 12 s."""
    names = [f"area{k}" for k in range(areas)]
    grid = {
        "title": title,
        "nominal_hz": 50,
        "areas": {
            name: {
                "ties": True,
                "description": title,
                "neighbours": sorted({names[k - 1], names[(k + 5) % areas]} - {name}),
            }
            for k, name in enumerate(names)
        },
        "ibrs": {
            f"ibr{k}": {"area": names[k % areas], "min_mw": -50, "max_mw": 50} for k in range(ibrs)
        },
        "inputs": {"trip": {"variable": "u", "area": "area0", "description": f"Trip at {title}"}},
    }
    study = {"grid": "grid.toml", "events": [{"at_s": 2, "input": "trip", "value": 1}]}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.toml").write_text(dumps(grid), "utf-8")
        Path(folder, "study.toml").write_text(dumps(study), "utf-8")
        scenario, grid = load_scenario(Path(folder, "study.toml"), settings)
    traces = {}
    for controller, df_hz in curves.items():
        given_mw = 36.0 * (controller != "droop") * ((TIME_S >= 2) & (TIME_S < 12))
        columns = {"time": TIME_S} | {f"{ibr}.setpoint_mw": given_mw for ibr in grid.ibrs}
        for k, name in enumerate(names):
            columns[f"{name}.df_hz"] = df_hz * (0.99 if k else 1)
            columns[f"{name}.tie_mw"] = 100 * df_hz * (-1 / (areas - 1) if k else 1)
            columns[f"{name}.estimate_mw"] = given_mw
        traces[controller] = pd.DataFrame(columns)
    scores = pd.DataFrame({name: score(x, [2], 0.015) for name, x in traces.items()}).T
    return Result(traces, scores, {}, tuple(notes), None, None, scenario, grid, Path())
