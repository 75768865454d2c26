"""Grid maps for the test FMUs, and small tools to vary them."""

import zipfile
from pathlib import Path

import numpy as np

from ddfc_fmi.plant import fmu_for, open_plant

MODELS = Path(__file__).parent / "models"
EXAMPLE = Path(__file__).parents[2] / "examples" / "utility"

RIG = """
fmu = "rig.fmu"
nominal_hz = 60
base_mva = 200

[areas.island]
frequency = { variable = "f_Hz", unit = "Hz" }

[ibrs.battery]
area = "island"
setpoint = { variable = "u_W", unit = "W", absolute = true }
power = { variable = "p_MW", unit = "MW" }
dispatch_mw = 5
min_mw = -50
max_mw = 50

[inputs]
load = { variable = "load_kW", unit = "kW" }
trip = { variable = "trip" }
blocks = { variable = "blocks" }
"""
UTILITY = (EXAMPLE / "utility.toml").read_text()

# Three areas in a row, as an exact linear system: frequencies in Hz, then two line flows in MW.
LINES = np.array([[1.0, 0.0], [-1.0, 1.0], [0.0, -1.0]])
PER_INERTIA = np.diag(1 / np.array([200.0, 120.0, 300.0]))
DAMPING = 100 * np.eye(3) + 40 * LINES @ LINES.T
CHAIN_A = np.block(
    [[-PER_INERTIA @ DAMPING, -PER_INERTIA @ LINES], [1500 * LINES.T, np.zeros((2, 2))]]
)
CHAIN_B = np.vstack([PER_INERTIA, np.zeros((2, 3))])
CHAIN = """
fmu = "chain.fmu"
nominal_hz = 50

[areas.a]
frequency = { variable = "df1", unit = "Hz" }
ties = [{ variable = "line1", unit = "MW" }]

[areas.b]
frequency = { variable = "df2", unit = "Hz" }
ties = [{ variable = "line1", unit = "MW", sign = -1 }, { variable = "line2", unit = "MW" }]

[areas.c]
frequency = { variable = "df3", unit = "Hz" }
ties = [{ variable = "line2", unit = "MW", sign = -1 }]

[ibrs]
one = { area = "a", setpoint = { variable = "u1", unit = "MW" }, min_mw = -60, max_mw = 60 }
two = { area = "b", setpoint = { variable = "u2", unit = "MW" }, min_mw = -60, max_mw = 60 }

[inputs]
load_c = { variable = "u3", unit = "MW", sign = -1, area = "c" }
"""


def edited(text, *changes):
    """Apply (old, new) pairs, each of which must match."""
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    return text


def block(page, language):
    """Return the first block of code in a page of the manual."""
    text = (EXAMPLE.parents[1] / "docs" / page).read_text(encoding="utf-8")
    return text.split(f"```{language}\n")[1].split("```")[0]


def repack(source, target, change):
    """Copy an FMU, passing each member through `change(name, data)`, which may return None."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            if member := change(name, old.read(name)):
                new.writestr(*member)
    return target


def with_xml(source, target, *changes):
    def change(name, data):
        return name, edited(data.decode(), *changes) if name == "modelDescription.xml" else data

    return repack(source, target, change)


def simulate(grid, times_s, setpoints_mw, inputs=None, parameters=None):
    """Hold the set-points and inputs from time 0, and return a row of readings for each time."""
    with open_plant(grid, fmu_for(grid), parameters) as plant:
        plant.initialize()
        return np.array([plant.advance(float(t), setpoints_mw, inputs) for t in times_s])
