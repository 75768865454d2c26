import numpy as np


class SwingEstimator:
    """Fit inertia and damping to the record, and filter the power that they leave unexplained."""

    def __init__(self, area):
        self.sample_s = area.sample_s
        moves = np.column_stack([np.diff(area.df_hz) / area.sample_s, area.df_hz[1:]])
        self.inertia, self.damping = np.linalg.lstsq(moves, area.net_injection_mw)[0]
        self.last_hz = self.imbalance_mw = 0.0

    def update(self, net_injection_mw, df_hz):
        taken_mw = self.inertia * (df_hz - self.last_hz) / self.sample_s + self.damping * df_hz
        self.last_hz = df_hz
        self.imbalance_mw += self.sample_s * (net_injection_mw - taken_mw - self.imbalance_mw)
        return self.imbalance_mw
