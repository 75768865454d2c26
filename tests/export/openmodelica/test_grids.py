"""A bundled scenario through a real omc. `make exporters` compares all of them."""

import json

import pandas as pd
import pytest

from studies.exporters import LIMIT_MHZ, SCORES
from tests.export.openmodelica import open_loop

pytestmark = pytest.mark.usefixtures("omc")


def test_the_loop_closes_on_an_openmodelica_fmu(ddfc, tmp_path):
    traces, scores = {}, {}
    for exporter in ("builtin", "openmodelica"):
        done = ddfc(
            *("run", "load-step-60", "--controller", "data-driven"),
            *("--exporter", exporter, "--out", exporter),
        )
        assert "LOG_" not in done.stdout + done.stderr
        traces[exporter] = pd.read_csv(tmp_path / exporter / "data-driven.csv")
        metrics = json.loads((tmp_path / exporter / "metrics.json").read_text("utf-8"))
        scores[exporter] = [metrics["controllers"]["data-driven"][name] for name in SCORES]
    assert scores["openmodelica"] == pytest.approx(scores["builtin"], abs=LIMIT_MHZ)
    frequency_hz, _ = open_loop.differences(*traces.values())
    print(f"closed loop: {1e3 * frequency_hz:.3f} mHz")
    assert 0 < frequency_hz < LIMIT_MHZ / 1e3
    assert traces["openmodelica"]["area2.estimate_mw"].iloc[-1] == pytest.approx(60, abs=3)
