"""A small grid and scenario, and ways to watch a sweep from outside."""

import shutil
import time
from contextlib import suppress
from pathlib import Path

import psutil

GRID = """
modelica = "Pair.mo"
nominal_hz = 50
timeout_s = {timeout_s}

[areas.west]
frequency = { variable = "df1", unit = "Hz" }
ties = [{ variable = "tie", unit = "MW" }]

[areas.east]
frequency = { variable = "df2", unit = "Hz" }
ties = [{ variable = "tie", unit = "MW", sign = -1 }]

[ibrs]
one = { area = "west", setpoint = { variable = "u1", unit = "MW" }, min_mw = -90, max_mw = 90 }
two = { area = "east", setpoint = { variable = "u2", unit = "MW" }, min_mw = -90, max_mw = 90 }

[inputs]
west_load = { variable = "load1", unit = "MW", area = "west" }
east_load = { variable = "load2", unit = "MW", area = "east" }
"""
SCENARIO = """
grid = "pair.toml"
duration_s = 40
controllers = ["droop", "data-driven"]
channel.tie_noise_mw = 0.5
probing.duration_s = 20
events = [{ at_s = 1, input = "west_load", value = 20 }]
"""
DELAYS = "channel.measurement_delay_s+channel.command_delay_s"
# One sweep, which each way of running it must reproduce to the byte.
USUAL = {"vary": {DELAYS: [0.1, 0.4], "events.0.value": [10, 20, 30]}, "seeds": 10}
USUAL_FLAGS = ("--vary", f"{DELAYS}=0.1,0.4", "--vary", "events.0.value=10,20,30", "--seeds", "10")
USUAL_RUNS = 120


def write_study(folder, timeout_s=60):
    """Write the model, its map and a scenario, and return the scenario's path."""
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(Path(__file__).with_name("Pair.mo"), folder)
    (folder / "pair.toml").write_text(GRID.replace("{timeout_s}", str(timeout_s)))
    (folder / "step.toml").write_text(SCENARIO)
    return folder / "step.toml"


def entries(folder):
    """Return the journal's whole lines, but for its header."""
    with suppress(FileNotFoundError):
        return (folder / "sweep.jsonl").read_bytes().split(b"\n")[1:-1]
    return []


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
