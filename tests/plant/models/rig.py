"""A one-area FMI 2 grid with a closed-form response, which misbehaves on request."""

import ctypes
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pythonfmu import Boolean, Fmi2Causality, Fmi2Slave, Fmi2Variability, Integer, Real, String


class Rig(Fmi2Slave):
    """inertia * d(df)/dt = power - load - 100 * df, in MW and Hz."""

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        fixed, discrete = Fmi2Variability.fixed, Fmi2Variability.discrete
        parameters = {"inertia": 200.0, "f0": 60.0, "df0": 0.0, "at": 1.0, "fault": "", "pids": ""}
        self.declare(Fmi2Causality.parameter, fixed, parameters | {"euler": False})
        self.declare(Fmi2Causality.calculatedParameter, fixed, {"tau": 2.0})
        self.declare(Fmi2Causality.input, None, {"u_W": 5e6, "du_pu": 0.0, "load_kW": 2000.0})
        self.declare(Fmi2Causality.input, discrete, {"trip": False, "blocks": 0})
        outputs = ("f_Hz", "df_Hz", "df_mHz", "w", "dw", "f_pu", "df_pu", "p_W", "p_MW", "p_pu")
        self.declare(
            Fmi2Causality.output,
            None,
            dict.fromkeys((*outputs, "longest_step", "v_pu", "v_kV", "steps", "now"), 0.0),
        )

    def declare(self, causality, variability, starts):
        for name, start in starts.items():
            setattr(self, name, start)
            kind = {float: Real, int: Integer, bool: Boolean, str: String}[type(start)]
            self.register_variable(kind(name, causality=causality, variability=variability))

    def exit_initialization_mode(self):
        if self.fault == "licence":
            raise RuntimeError("no licence for GridTool")
        self.publish(self.df0)

    def publish(self, df):
        self.df_Hz, self.df_mHz, self.f_Hz = df, 1e3 * df, self.f0 + df
        self.w, self.dw = math.tau * self.f_Hz, math.tau * df
        self.f_pu, self.df_pu = self.f_Hz / self.f0, df / self.f0
        self.p_MW = self.u_W / 1e6 + 200 * self.du_pu
        self.v_pu, self.v_kV = 1.02 - 0.5 * self.trip, 240 - 23.0 * self.blocks
        self.p_W, self.p_pu = self.p_MW * 1e6, self.p_MW / 200

    def do_step(self, now, step):
        if now != round(now, 6) or now + step != round(now + step, 6):
            print(f"inexact time {now!r} + {step!r}")
            if self.fault == "inexact":
                return False
        self.longest_step = max(self.longest_step, step)
        self.steps, self.now = self.steps + 1, now
        load = self.load_kW / 1e3 - 2 + 30 * self.trip + 4 * self.blocks
        final = (self.u_W / 1e6 - 5 + 200 * self.du_pu - load) / 100
        decay = step * 100 / self.inertia
        self.publish(final + (self.df_Hz - final) * (1 - decay if self.euler else math.exp(-decay)))
        return self.misbehave() if self.fault and now >= self.at else True

    def misbehave(self):
        print("breaker 7 is stuck")
        if self.pids:
            Path("litter.txt").touch()
            tempfile.mkdtemp()
            helper = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(120)"])
            Path(f"{self.pids}.part").write_text(f"{os.getpid()} {helper.pid}")
            Path(f"{self.pids}.part").rename(self.pids)
        if self.fault == "crash" and sys.platform == "win32":
            os._exit(0xC0000005 - 2**32)  # an access violation's status; ctypes would catch one
        elif self.fault == "crash":
            ctypes.string_at(0)
        elif self.fault == "exit":
            os._exit(3)
        elif self.fault == "hang":
            time.sleep(120)
        elif self.fault == "raise":
            raise ArithmeticError("singular matrix")
        elif self.fault in ("nan", "1e160"):
            self.publish(float(self.fault))
        return self.fault != "stop"
