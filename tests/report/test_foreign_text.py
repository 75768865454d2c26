import re

import pytest

from ddfc_fmi.report.page import add_legend, inline_image, new_figure, plain


@pytest.mark.filterwarnings("error")
def test_labels_that_the_font_lacks_are_text_in_the_page():
    figure, (panel,) = new_figure()
    panel.plot([0, 1], label=plain("华北<b>$"))
    panel.set_title("東京.df_hz", loc="left")
    panel.set_ylabel("ひがし")
    panel.set_xticks([0, 1], ["서울", "Zürich"])
    add_legend(figure)
    labels = re.findall(r">([^<]+)</text>", inline_image(figure, ""))
    assert sorted(labels) == sorted(["华北&lt;b&gt;$", "東京.df_hz", "ひがし", "서울"])


def test_a_figure_in_latin_script_is_a_plain_image():
    figure, (panel,) = new_figure()
    panel.set_title("Zürich, Δf")
    assert inline_image(figure, "").startswith("<img")
