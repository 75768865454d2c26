"""What a result says of itself: its conclusion, its short forms and its plot."""

import base64
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import ddfc_fmi
from ddfc_fmi import InputError
from ddfc_fmi.report.charts import Line, Panel, chart
from ddfc_fmi.report.looks import Look
from tests.report.support import SINCE_S, dip, result_of


def test_the_conclusion_has_the_event_the_nadir_the_gain_and_the_cost(tmp_path):
    result = result_of({"droop": dip(1.2), "agc": dip(0.9), "data-layered": dip(0.25)})
    # 0.25 x exp(1 - x) falls to 0.015 at x = 5.52. Two IBRs give 36 MW for 10 s: 0.2 MWh.
    assert result.conclusion == (
        "Load would be shed under droop, but not under agc or data-layered. Trip at Island at 2 s. "
        "Under data-layered the lowest frequency is 49.750 Hz (in area0), 750 mHz above the "
        "shedding threshold of 49 Hz. The frequency stays 950 mHz higher than under droop alone "
        "(48.800 Hz) and is back within 15 mHz of nominal after 11.1 s; this takes up to 72 MW "
        "from the IBRs, and 0.2 MWh over the 60 s."
    )
    result.save(tmp_path)
    metrics = json.loads((tmp_path / "metrics.json").read_text("utf-8"))
    droop = metrics["controllers"]["droop"]
    assert (metrics["shed_hz"], droop["lowest_hz"], droop["shedding"]) == (49, 48.8, "sheds")


@pytest.mark.parametrize(
    ("df_hz", "settings", "start", "inside"),
    [
        (dip(0.25), {}, "No load would be shed.", "750 mHz above"),
        (dip(0.25), {"shed_hz": 49.8}, "Load would be shed under agc.", "50 mHz below"),
        (dip(-0.25), {}, "No load would be shed.", "the highest is 50.250 Hz"),
        (-0.01 * SINCE_S, {}, "It is not known whether", "still falling at the end"),
        (-0.5 * (1 - np.exp(-SINCE_S / 8)), {}, "No load would be shed.", "does not return"),
        (0.002 * SINCE_S * np.sin(3 * SINCE_S), {}, "It is not known whether", "is swinging"),
    ],
)
def test_only_a_run_that_shows_it_is_called_clear(df_hz, settings, start, inside):
    said = result_of({"agc": df_hz}, **settings).conclusion
    assert said.startswith(start)
    assert inside in said


@pytest.mark.parametrize("rows", [0, 1, 25])
def test_a_run_that_stopped_early_is_never_clear(rows, tmp_path):
    whole = result_of({"agc": dip(0.25)})
    traces, failures = {"agc": whole.traces["agc"][:rows]}, {"agc": "at 2.4 s: it crashed"}
    result = replace(whole, traces=traces, failures=failures, scores=whole.scores * np.nan)
    headline = "It is not known whether load would be shed under agc."
    assert headline in result.save(tmp_path).read_text("utf-8")
    assert headline in result._repr_html_()


@pytest.mark.parametrize("shed_hz", [59.5, 0.5])
def test_a_threshold_of_another_grid_or_a_deviation_is_refused(shed_hz):
    with pytest.raises(InputError, match="shed_hz"):
        result_of({}, shed_hz=shed_hz)


def test_short_forms_show_warnings_as_text():
    result = result_of({"droop": dip(1.2)}, 16, 150, "<i>", notes=["<b>odd"] * 500)
    assert max(map(len, repr(result).splitlines())) <= 80
    assert "warning: <b>odd" in repr(result)
    html = result._repr_html_()
    assert "Warning: &lt;b&gt;odd" in html
    assert "<b>" not in html
    assert "<i>" not in html
    assert max(len(html), len(repr(result))) < 4000


def test_every_class_of_result_has_both_short_forms():
    names = (
        "Check Comparison Design Example ImportedCase Inspection Result Sizing Sweep Verification"
    )
    for name in names.split():
        assert {"__repr__", "_repr_html_"} <= vars(getattr(ddfc_fmi, name)).keys(), name


def test_the_inspection_of_a_large_fmu_is_short():
    inspection = ddfc_fmi.inspect_fmu(ddfc_fmi.build("three-area"))
    assert len(repr(inspection.variables)) > 100_000
    assert len(repr(inspection)) < 600
    assert "more rows" in inspection._repr_html_()
    assert len(inspection._repr_html_()) < 8000


def test_the_plot_is_in_hertz_with_the_threshold():
    result, axes = result_of({"droop": dip(1.2), "agc": dip(0.25)}), Figure().subplots(2)
    assert result.plot(ax=axes[0]) is axes[0]
    lowest = {line.get_label(): min(line.get_ydata()) for line in axes[0].lines}
    assert lowest == pytest.approx({"droop": 48.8, "agc": 49.75, "Shedding threshold": 49})
    assert max(result.plot("ibr0.setpoint_mw", ax=axes[1]).lines[1].get_ydata()) == 36
    with pytest.raises(InputError, match=r'did you mean "area0\.df_hz"'):
        result.plot("area0.df")


def test_a_long_line_keeps_its_extremes_and_its_gaps():
    time_s = np.arange(2_000_003) / 50
    hz = np.full(len(time_s), 50.0)
    hz[[777_777, 1_000_001, 1_500_000]] = 49.123456, np.nan, 50.5
    element = chart([Panel("", "Hz", [Line("a", time_s, hz, Look("#000000"))])], "")
    (line,) = json.loads(re.search('json">(.*)</script>', element)[1])["data"]
    x, y = (np.frombuffer(base64.b64decode(line[k]["bdata"]), line[k]["dtype"]) for k in "xy")
    assert len(x) < 160_000
    assert (np.nanmin(y), np.nanmax(y)) == pytest.approx((49.123456, 50.5), abs=1e-5)
    marked = [*x[np.isnan(y)], x[np.nanargmin(y)], x[-1]]
    assert marked == pytest.approx(time_s[[1_000_001, 777_777, -1]], abs=0.005)
