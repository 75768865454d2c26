"""Random mixes of known, unknown and missing models settle where a hand calculation says.

`DDFC_RANDOM_CASES=60 pytest tests/cases/test_settled_frequency.py` tries more of them.
"""

import math
import os
import random
import re
from dataclasses import dataclass

import pytest

from tests.cases.small_case import GENROU, SEXS, Generator, after_the_trip, imported

ROUND = "6 0.04 0.8 0.06 4 0 1.8 1.7 0.3 0.5 0.25"
MACHINES = [
    GENROU,
    "'GENSAL' ID 6 0.05 0.08 4 0 1 0.65 0.32 0.24 0.15 0.1 0.3",
    f"'GENQEC' ID 1 {ROUND} 0.25 0.15 0.05 0.3 0",
    f"'GENDCO' ID {ROUND} 0.15 0 0 0.1",
    "'GENTRA' ID 6 3 0 1.8 1.7 0.3 0 0 0",
]
# Whatever governor comes with these, they keep their power.
NO_MACHINES = [
    None,
    "'USRMDL' ID 'MYGEN' 1 1 0 2 2 0 5 0",
    "'WT4G1' ID 0.02 0.02 0.4 0.9 1.11 1.2 2 2 0.02",
    "'REGCA1' ID 1 0.02 10 0.9 0.4 1.22 1.2 0.8 0.4 -1.3 0.02 0.7 100 -100 0.7",
]
EXCITERS = [SEXS, "'ESAC8B' ID 0 80 5 10 0.2 1 0 35 0 1.2 1 6.5 0.3 9 3"]
# Each record, with its steady gain, its most power and its deadband, from droop r and limit m.
GOVERNORS = [
    lambda r, m: (f"'TGOV1' ID {r} 0.4 {m} 0 2 6 0", 1 / r, m, 0),
    lambda r, m: (f"'GAST' ID {r} 0.4 0.1 3 {m} 2 1.2 0 0", 1 / r, m, 0),
    lambda r, m: (
        f"'IEEEG1' ID 0 0 {1 / r} 0.1 0 0.2 0.2 -0.5 {m} 0 0.3 0.3 0 6 0.7 0 0 0 0 0 0 0",
        *(1 / r, m, 0),
    ),
    lambda r, m: (
        f"'HYGOV' ID {r} 0.3 4 0.05 0.4 0.2 {m} 0 1 1.2 0 0.05",
        *(1.2 / r, 1.2 * (m - 0.05), 0),
    ),
    lambda r, m: (f"'IEESGO' ID 0.1 0 0.2 0.25 6 0.5 {1 / r} 0.7 0.4 {m} 0", 1 / r, m, 0),
    lambda r, m: (f"'IEESGO' ID 0.1 0 0.2 0.25 6 0.5 0 0.7 0.4 {m} 0", 0, m, 0),
    lambda r, m: (f"'IEEEG2' ID {1 / r} 20 4 0.5 {m} 0 1", 1 / r, m, 0),
    lambda r, m: (
        f"'IEEEG3' ID 0.2 0.04 0.2 -0.2 {m} 0 {r} 0.3 4 1 0.5 1 1.5 1.1",
        1.1 / r,
        1.1 * m,
        0,
    ),
    lambda r, m: (f"'TGOV2' ID {r} 0.4 {m} 0 0.3 6 0 0.1 0.1 1 2", 1 / r, m, 0),
    lambda r, m: (f"'DEGOV1' ID 0 0.01 0.02 0.2 20 0.25 0.01 0.04 0.02 {m} 0 {r} 0.1", 1 / r, m, 0),
    lambda r, m: (f"'TGOV1D' ID {r} 0.4 {m} 0 2 6 0 0.0006 -0.0006 0", 1 / r, m, 0.0006),
    lambda r, m: (f"'USRMDL' ID 'MYGOV' 5 0 0 2 1 0 {r} {m}", 0, m, 0),
    lambda r, m: (None, 0, m, 0),
]


@dataclass
class Drawn:
    generator: Generator
    spins: bool
    gain: float = 0
    most_pu: float = math.inf
    band_pu: float = 0

    def power_mw(self, fall_pu):
        """Return the electrical power at rest. A rotor balances torques, not powers."""
        mw, mva = self.generator.mw, self.generator.mva
        if not self.spins:
            return mw
        ordered_mw = mw + mva * self.gain * max(fall_pu - self.band_pu, 0)
        return min(ordered_mw, mw if self.generator.baseload else max(mw, mva * self.most_pu)) / (
            1 - fall_pu
        )


def draw(rng):
    mva = rng.choice([80, 150, 300])
    mw = round(mva * rng.uniform(0.3, 0.7))
    droop, most_pu = (
        rng.choice([0.04, 0.05, 0.08]),
        round(mw / mva + rng.choice([-0.05, 0.02, 0.3]), 3),
    )
    governor, *stated = rng.choice(GOVERNORS)(droop, most_pu)
    spins = rng.random() < 0.75
    source = rng.choice(MACHINES if spins else NO_MACHINES)
    records = tuple(filter(None, (source, rng.choice(EXCITERS), governor)))
    baseload = rng.choice([0, 0, 0, 0, 0, 0, 1, 2])
    return Drawn(
        Generator(mw, mva, records, wind=int(source is None), baseload=baseload), spins, *stated
    )


@pytest.mark.parametrize("seed", range(int(os.environ.get("DDFC_RANDOM_CASES", 4))))
def test_the_settled_frequency_is_that_of_the_stated_droops_and_headroom(tmp_path, seed):
    rng = random.Random(seed)
    anchor = Generator(100, 600, (GENROU, SEXS, "'TGOV1' ID 0.05 0.4 1 0 2 6 0"))
    units = [Drawn(anchor, True, 20, 1), *(draw(rng) for _ in range(10))]
    tripped = Generator(220, 400)
    case = imported(tmp_path, tripped, *(unit.generator for unit in units), stand_ins=True)

    demand_mw = tripped.mw + sum(unit.generator.mw for unit in units)
    falls_pu = (step * 1e-6 for step in range(50_000))
    by_hand_hz = 60 * next(x for x in falls_pu if sum(u.power_mw(x) for u in units) >= demand_mw)

    assert -after_the_trip(case, 300)["df[1]"].iloc[-1] == pytest.approx(by_hand_hz, rel=0.005)
    said_mhz = re.search(r"settle about (\d+) mHz", case.scenario.read_text("utf-8"))[1]
    assert float(said_mhz) == pytest.approx(1000 * by_hand_hz, abs=1)
