"""An FMU from the builtin exporter steps in this process."""

import gc
import math
import tempfile
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from ddfc_fmi.errors import SimulationError
from ddfc_fmi.plant import fmu_for, open_plant, stepping
from ddfc_fmi.plant.gridmap import load_grid

MODEL = """
model Island
  parameter Real inertia = 200;
  input Real u;
  output Real df(start = 0, fixed = true);
equation
  inertia * der(df) = u - 100 * df;
  assert(df < 0.5, "over 100 % of the limit");
end Island;
"""
MAP = """
modelica = "Island.mo"
model = "Island"
nominal_hz = 50
areas.a.frequency = { variable = "df", unit = "Hz" }
ibrs.u = { area = "a", setpoint = { variable = "u", unit = "MW" }, min_mw = -99, max_mw = 99 }
"""


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    folder = tmp_path_factory.mktemp("island")
    (folder / "Island.mo").write_text(MODEL)
    (folder / "grid.toml").write_text(MAP)
    grid = load_grid(folder / "grid.toml")
    return grid, fmu_for(grid)


def final_hz(island, inertia, samples=200):
    with open_plant(*island, {"inertia": inertia}) as plant:
        plant.initialize()
        return [plant.advance(k / samples, [10])[0] for k in range(1, samples + 1)][-1]


def test_plants_in_threads_are_independent_and_need_no_worker(island, monkeypatch, tmp_path):
    monkeypatch.delattr(stepping, "RemoteRunner")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    inertias = [100, 200, 300, 400]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda inertia: final_hz(island, inertia), inertias))
    assert results == pytest.approx([-0.1 * math.expm1(-100 / m) for m in inertias], rel=1e-4)
    assert not list(tmp_path.iterdir())


def test_a_failed_step_has_its_time_and_log_and_closing_twice_is_safe(island):
    with open_plant(*island) as plant:
        plant.initialize()
        plant.advance(1, [0])
        with pytest.raises(SimulationError, match="over 100 % of the limit") as caught:
            plant.advance(9, [90])
        plant.close()
    assert caught.value.time_s == 1


def test_memory_stays_flat_over_thousands_of_plants(island):
    def resident_mb(runs):
        for _ in range(runs):
            final_hz(island, 200, samples=1)
        gc.collect()
        return psutil.Process().memory_info().rss / 1e6

    before_mb = resident_mb(300)
    assert resident_mb(3000) - before_mb < 2
