"""Open-loop runs of the bundled grids, the same for an FMU from either exporter."""

import pandas as pd

from ddfc_fmi.plant import open_plant
from ddfc_fmi.study.scenario.events import pieces
from ddfc_fmi.study.scenario.sample_times import Clock

SAMPLE_S = 0.1
SETPOINT_AT_S = 8
SETPOINT_MW = 4
FREQUENCY_TOLERANCE_HZ = 1e-3
POWER_TOLERANCE_MW = 0.5


def run(grid, fmu, events, duration_s, parameters=None):
    """Play the events, and at 8 s raise the first IBR's set-point and lower the last one's."""
    clock = Clock(SAMPLE_S)
    rest = [0.0] * len(grid.ibrs)
    moved = [SETPOINT_MW, *rest[2:], -SETPOINT_MW]
    with open_plant(grid, fmu, parameters) as plant:
        rows = [plant.initialize()]
        schedule = pieces(events, plant.rest_inputs, clock)
        for sample in range(clock.samples(duration_s)):
            setpoints = moved if clock.time(sample) >= SETPOINT_AT_S else rest
            for until_s, inputs in next(schedule):
                reading = plant.advance(until_s, setpoints, inputs)
            rows.append(reading)
    columns = [f"{area}.{signal}" for signal in ("df_hz", "tie_mw") for area in grid.areas]
    columns += [f"{ibr}.power_mw" for ibr in grid.ibrs]
    trace = pd.DataFrame([row[: len(columns)] for row in rows], columns=columns)
    trace.insert(0, "time", clock.times(len(rows)))
    return trace


def differences(first, second):
    """Return the largest difference at any sample: of frequency in Hz, and of power in MW."""
    assert list(first.columns) == list(second.columns)
    assert list(first.time) == list(second.time)
    apart = (first - second).abs()
    return tuple(float(apart.filter(like=unit).to_numpy().max()) for unit in ("_hz", "_mw"))


def assert_agree(first, second):
    frequency_hz, power_mw = differences(first, second)
    assert frequency_hz < FREQUENCY_TOLERANCE_HZ
    assert power_mw < POWER_TOLERANCE_MW
