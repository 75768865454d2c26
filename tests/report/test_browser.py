"""The reports in a real browser. test_first_hour.py opens those of the other commands."""

import numpy as np
import pandas as pd
import pytest

import ddfc_fmi
from tests.report.support import TIME_S, dip, result_of

HOSTILE = '<img src="http://x.invalid/a"></script><b>%{y}$x$ 华北'
RANGES = "chart => [chart._fullLayout.xaxis.range, chart._fullLayout.xaxis2.range]"


def test_a_plot_zooms_shows_values_and_hides_a_line(opened, tmp_path):
    result = result_of({"droop": dip(1.2), "data-layered": dip(0.25)}, title=HOSTILE)
    with opened(result.save(tmp_path)) as page:
        assert page.locator("h1").inner_text().startswith(HOSTILE)
        chart = page.locator("h2:text-is('Frequency') + figure .chart")
        assert HOSTILE in chart.locator(".annotation-text").first.text_content()
        chart.scroll_into_view_if_needed()
        box = chart.locator(".nsewdrag").first.bounding_box()

        def point_at(time_s):
            page.mouse.move(box["x"] + box["width"] * time_s / 60, box["y"] + 60, steps=3)

        point_at(4)
        chart.locator(".hoverlayer", has_text="49.75").wait_for()
        assert "droop : 48.8" in chart.locator(".hoverlayer").text_content()
        page.mouse.down()
        point_at(20)
        page.mouse.up()
        assert chart.evaluate(RANGES) == [pytest.approx([4, 20], abs=0.2)] * 2
        lines = chart.locator(".scatterlayer .trace")
        assert lines.count() == 4
        chart.locator(".legend .traces", has_text="droop").locator(".legendtoggle").click()
        lines.nth(2).wait_for(state="detached")
        assert lines.count() == 2


def test_the_first_screen_of_16_areas_and_150_ibrs_has_the_answer(opened, tmp_path):
    result = result_of({"droop": dip(1.2), "data-layered": dip(0.25)}, areas=16, ibrs=150)
    with opened(result.save(tmp_path)) as page:
        said = page.locator(".conclusion").inner_text()
        assert said.startswith("Load would be shed under droop, but not under data-layered.")
        assumed = page.locator(".assumed")
        assert "reaches 49 Hz" in assumed.inner_text()
        assert assumed.evaluate("list => list.getBoundingClientRect().bottom") < 720
        assert (page.locator(".area").count(), page.locator(".tie").count()) == (16, 32)
        assert "Trip at Island at 2 s" in page.locator(".area").first.text_content()
        assert "25 MW in" in page.locator(".diagram").text_content()


def test_a_comparison_fills_its_funnel_and_marks_what_leaves_it(opened, tmp_path):
    reference = pd.DataFrame({"time": TIME_S, "a.df_hz": dip(0.1)})
    trace = reference.assign(**{"a.df_hz": dip(0.1) + 0.002 * np.isin(TIME_S, [10, 11])})
    assert not ddfc_fmi.compare(reference, trace, report=tmp_path / "report.html")
    with opened(tmp_path / "report.html") as page:
        panel = page.locator(".subplot.x2y2")
        assert panel.locator(".point").count() == 2
        heights = panel.locator(".js-fill").evaluate_all("all => all.map(x => x.getBBox().height)")
        assert max(heights) > 50


def test_a_sweep_leads_with_load_shedding(opened, tmp_path):
    vary, settings = {"events.0.input": ["trip_g2", "trip_g3"]}, {"duration_s": 10}
    ddfc_fmi.sweep(
        "demo", vary=vary, controllers=["droop"], settings=settings, workers=1, out=tmp_path
    )
    with opened(tmp_path / "report.html") as page:
        assert "shed" in page.locator(".conclusion").inner_text()
        assert page.locator(".assumed").evaluate("x => x.getBoundingClientRect().bottom") < 720
