"""A measurement channel as an FMU: it adds the offsets of noise.json, and delays by two steps."""

import json
from collections import deque
from pathlib import Path

from pythonfmu import Fmi2Causality, Fmi2Slave, Real


class Channel(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.late, self.noise = deque([[0.0] * 6] * 2), None
        for kind, causality in (("u", Fmi2Causality.input), ("y", Fmi2Causality.output)):
            for index in range(6):
                setattr(self, f"{kind}{index}", 0.0)
                self.register_variable(Real(f"{kind}{index}", causality=causality))

    def do_step(self, now_s, step_s):
        self.noise = self.noise or json.loads(Path(self.resources, "noise.json").read_text())
        errors = self.noise[round(now_s / step_s)]
        self.late.append([getattr(self, f"u{k}") + error for k, error in enumerate(errors)])
        for index, value in enumerate(self.late.popleft()):
            setattr(self, f"y{index}", value)
        return True
