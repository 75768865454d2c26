import csv

import numpy as np
import pandas as pd

from ddfc_fmi.report.page import add_legend, inline_image, new_figure, plain, write_page
from ddfc_fmi.tables.read_trace import TraceFile
from ddfc_fmi.tables.write_csv import write_csv


def test_numbers_keep_their_digits_and_time_keeps_all(tmp_path):
    frame = pd.DataFrame({"time": [86400.123456789, 0.57], "x": [-0.0, 1 / 3], "y": [np.nan, 1e-9]})
    write_csv(frame, tmp_path / "new" / "a.csv", digits=4)
    text = (tmp_path / "new" / "a.csv").read_text()
    assert text == "time,x,y\n86400.123456789,0,\n0.57,0.3333,1e-09\n"


def test_text_is_never_a_formula_and_names_read_back(tmp_path):
    frame = pd.DataFrame({"cause": ["=1+1", "@A1", "-5", 'a,"b"\nc', None]})
    write_csv(frame, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="") as file:
        assert [row[0] for row in csv.reader(file)][1:] == ["'=1+1", "'@A1", "-5", 'a,"b"\nc', ""]
    write_csv(pd.DataFrame({"time": [0.0, 1.0], "=a.df_hz": [0.0, 1.0]}), tmp_path / "b.csv")
    assert TraceFile(tmp_path / "b.csv").names == ["=a.df_hz"]


def test_a_page_shows_text_as_text(tmp_path):
    write_page(tmp_path / "page.html", "base.html", title="<script>&")
    assert "<h1>&lt;script&gt;&amp;</h1>" in (tmp_path / "page.html").read_text()


def test_a_figure_takes_any_label_and_carries_its_own_data():
    figure, axes = new_figure(2)
    for panel in axes:
        panel.plot([0, 1], label=plain(r"_$\broken{$"))
    add_legend(figure)
    assert len(figure.legends[0].texts) == 1
    assert inline_image(figure, '"').startswith('<img alt="&#34;" src="data:image/png;base64,iVBOR')
