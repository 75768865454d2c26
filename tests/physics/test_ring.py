import pytest

from validation.open_loop import Change, simulate
from validation.public_cases import fmu_of_text


def test_a_ring_of_sixty_areas_starts_at_rest_and_carries_a_load_step():
    fmu = fmu_of_text("model Grid extends DDFC.Grids.Ring(n=60); end Grid;")
    df_hz = simulate(fmu, ["df[1]", "df[30]"], 3, [Change("load[30]", 30, at_s=1)])
    assert df_hz.loc[:1].to_numpy() == pytest.approx(0, abs=1e-8)
    assert -0.2 < df_hz["df[30]"].min() < -0.02
