"""The 68-bus grid against the benchmark's published power flow and inter-area modes."""

import numpy as np
import pandas as pd

from validation.open_loop import modes, simulate

MODEL = "Grids.Ieee68"
MODES = pd.DataFrame(
    {"frequency_hz": [0.314, 0.520, 0.591, 0.779], "damping": [0.335, 0.036, 0.096, 0.034]}
)
# fmt: off
VOLTAGES_PU = [
    1.045, 0.98, 0.983, 0.997, 1.011, 1.05, 1.063, 1.03, 1.025,
    1.01, 1.0, 1.0156, 1.011, 1.0, 1.0, 1.0, 0.94992, 1.00233,
    0.93198, 0.98061, 0.96024, 0.99368, 0.99611, 0.9587, 0.9981, 0.98686, 0.96789,
    0.98973, 0.99209, 0.97618, 0.98381, 0.96988, 0.97381, 0.98003, 1.04302, 0.96064,
    0.95551, 0.98897, 0.99154, 1.04422, 0.99964, 0.99896, 0.97649, 0.97749, 1.04709,
    0.99031, 1.0184, 1.03374, 0.99361, 1.06024, 1.06337, 0.95454, 0.98633, 0.98571,
    0.95712, 0.92084, 0.91019, 0.90903, 0.90375, 0.90617, 0.95565, 0.91215, 0.90965,
    0.83666, 0.91276, 0.9194, 0.92803, 0.94829,
]
ANGLES_DEG = [
    -8.957, -0.9843, 1.6121, 1.6675, -0.6284, 3.8417, 6.03, -2.8418, 2.6516,
    -9.6446, -7.2252, -22.6322, -28.6549, 10.9616, 0.0165, 0.0, -36.0278, -5.8055,
    -4.2641, -5.8752, -7.0547, -1.8018, -2.1614, -9.8775, -10.0003, -11.0202, -12.8579,
    -7.4975, -4.5472, -19.7108, -17.4648, -15.2383, -19.7588, -26.1167, -27.0893, -28.8282,
    -11.7888, -18.7601, -39.291, -13.6407, 9.4267, -0.8438, -37.9097, -37.9872, -29.3633,
    -20.532, -19.4983, -18.3768, -19.8202, -19.0525, -27.2888, -12.8342, -18.938, -11.5378,
    -13.2187, -11.9601, -11.2137, -10.403, -13.3118, -14.0376, -23.2231, -7.3125, -8.3707,
    -8.3778, -8.1855, -10.1917, -11.4306, -10.072,
]
# fmt: on


def power_flow_errors() -> tuple[float, float]:
    """Return the largest error of a bus voltage, in per unit and in degrees."""
    names = [f"bus{bus}.{part}" for part in ("voltagePu", "angle") for bus in range(1, 69)]
    voltages_pu, angles = simulate(MODEL, names).to_numpy().reshape(2, 68)
    return np.abs(voltages_pu - VOLTAGES_PU).max(), np.abs(np.degrees(angles) - ANGLES_DEG).max()


def inter_area_modes() -> pd.DataFrame:
    """Return the swings below 0.9 Hz with impedance loads, and idle governors and batteries."""
    found = modes(MODEL, {"loadCurrentShare": 0, "governorGain": 0, "ibrDroopGain": 0})
    swings = found[found.frequency_hz.between(0.2, 0.9) & (found.damping < 0.4)]
    return swings.reset_index(drop=True)
