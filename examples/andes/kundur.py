"""Probe, design and control ANDES' own Kundur case, with no FMU. Needs `pip install andes`."""

from collections import deque
from pathlib import Path

import andes
import numpy as np
import pandas as pd

import ddfc_fmi

GRID = Path(__file__).with_name("kundur.toml")
SAMPLE_S, DELAY_SAMPLES = 0.1, 4
BUSES = {"west_battery": 7, "east_battery": 8, "load_step": 8}


class Kundur:
    """The case with a battery in each area, read with noise as deviations from the start."""

    def __init__(self):
        case = andes.get_case("kundur/kundur_full.xlsx")
        self.system = system = andes.load(case, setup=False, no_output=True, default_config=True)
        for name, bus in BUSES.items():
            system.add("PQ", {"idx": name, "bus": bus, "Vn": 230, "p0": 0, "q0": 0})
        system.setup()
        system.Toggle.u.v[:] = 0  # the case's own line trip
        system.PQ.config.update(p2p=1, p2z=0)  # constant power, so that a set-point is a power
        system.PFlow.run()
        system.TDS.config.update(no_tqdm=1, tstep=SAMPLE_S / 2, criteria=0)
        system.TDS.init()
        ends = zip(system.Line.bus1.v, system.Line.bus2.v, strict=True)
        self.ties = [index for index, pair in enumerate(ends) if pair == (7, 8)]
        self.rest_mw, self.samples = self.exports_mw(), 0
        self.noise = np.random.default_rng(0)

    def exports_mw(self):
        line = self.system.Line
        return 100 * np.array([line.a1.e[self.ties].sum(), line.a2.e[self.ties].sum()])

    def read(self):
        speeds = self.system.GENROU.omega.v.reshape(2, 2).mean(axis=1)
        df_hz = 60 * (speeds - 1) + self.noise.normal(0, 1e-4, 2)
        tie_mw = self.exports_mw() - self.rest_mw + self.noise.normal(0, 0.5, 2)
        return {"west": df_hz[0], "east": df_hz[1]}, {"west": tie_mw[0], "east": tie_mw[1]}

    def advance(self, injections_mw):
        for name, power_mw in injections_mw.items():
            self.system.PQ.set("Ppf", name, attr="v", value=-power_mw / 100)
        self.samples += 1
        self.system.TDS.config.tf = self.samples * SAMPLE_S
        if not self.system.TDS.run(no_summary=True):
            raise RuntimeError(f"ANDES stopped at {self.system.dae.t} s")


def probe(duration_s=40):
    """Play a sum of sines on each battery, on tones of its own, and return the record."""
    grid, rows = Kundur(), []
    harmonics = {"west_battery": [1, 3, 7, 12, 19, 29], "east_battery": [2, 5, 9, 15, 23, 34]}
    for time_s in np.arange(round(duration_s / SAMPLE_S)) * SAMPLE_S:
        df_hz, tie_mw = grid.read()
        setpoints_mw = {
            ibr: sum(4 * (-1) ** k * np.sin(2 * np.pi * n * time_s / 40) for k, n in enumerate(own))
            for ibr, own in harmonics.items()
        }
        signals = {"df_hz": df_hz, "tie_mw": tie_mw, "setpoint_mw": setpoints_mw}
        row = {f"{name}.{kind}": x for kind, own in signals.items() for name, x in own.items()}
        rows.append({"time": time_s} | row)
        grid.advance(setpoints_mw)
    return pd.DataFrame(rows)


def load_step(controller, duration_s=20):
    """Add 100 MW of load in the east at 1 s, and return the east's frequency deviations."""
    grid, east_hz = Kundur(), []
    on_the_way = deque([{}] * DELAY_SAMPLES)
    for sample in range(round(duration_s / SAMPLE_S)):
        df_hz, tie_mw = grid.read()
        on_the_way.append(controller.step(df_hz, tie_mw) if controller else {})
        grid.advance(on_the_way.popleft() | {"load_step": -100 * (sample * SAMPLE_S >= 1)})
        east_hz.append(df_hz["east"])
    return np.array(east_hz)


def main():
    andes.config_logger(stream_level=40, file=False)
    delay_s = DELAY_SAMPLES * SAMPLE_S
    design = ddfc_fmi.design(probe(), GRID, settings={"design.delay_s": delay_s})
    controller = ddfc_fmi.Controller(design, GRID, delay_s=delay_s)
    for name, used in (("droop", None), ("data-adaptive", controller)):
        df_mhz = 1e3 * load_step(used)
        print(f"{name}: nadir {df_mhz.min():.1f} mHz, final {df_mhz[-20:].mean():.1f} mHz")
    for area, estimate_mw in controller.estimates_mw.items():
        print(f"{area}: imbalance {estimate_mw:.1f} MW")


if __name__ == "__main__":
    main()
