"""Labels in scripts that Matplotlib's font lacks, such as Chinese and Japanese.

The browser draws them over the figure. The reader's machine has fonts for the reader's language;
the one that made the report may have none.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from markupsafe import Markup
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.text import Text

_LABEL = Markup(
    '<text transform="translate({:.1f} {:.1f}) rotate({:g})" text-anchor="{}" font-size="{:.1f}" '
    'fill="{}" dominant-baseline="central">{}</text>'
)
_OVERLAID = Markup(
    '<div style="position:relative;width:fit-content">{}<svg viewBox="0 0 {} {}" '
    'style="position:absolute;inset:0;width:100%;overflow:visible">{}</svg></div>'
)


@contextmanager
def left_to_the_browser(figure: Figure) -> Iterator[list[Markup]]:
    """Hide such labels while the figure is drawn, then fill the yielded list with their SVG."""
    hidden = [text for text in figure.findobj(Text) if text.get_visible() and _lacks_glyphs(text)]
    for text in hidden:
        text.set_alpha(0)
    labels: list[Markup] = []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield labels
        labels += [_label(text, figure) for text in hidden]


def overlaid(image: Markup, labels: Sequence[Markup], size_px: tuple[int, int]) -> Markup:
    """Lay the labels over an image, so that both scale together."""
    return _OVERLAID.format(image, *size_px, Markup().join(labels))


def _lacks_glyphs(text: Text) -> bool:
    if text.get_text().isascii():
        return False
    font = get_font(findfont(text.get_fontproperties()))
    return not all(font.get_char_index(ord(c)) for c in text.get_text() if c != "\n")


def _label(text: Text, figure: Figure) -> Markup:
    box, turn = text.get_window_extent(), text.get_rotation()
    sides = {"left": (box.x0, "start"), "right": (box.x1, "end")}
    middle = (box.x0 + box.x1) / 2, "middle"
    x, anchor = middle if turn else sides.get(text.get_horizontalalignment(), middle)
    y = figure.bbox.height - (box.y0 + box.y1) / 2
    size_px = float(text.get_fontsize()) * figure.dpi / 72
    words = text.get_text().replace(r"\$", "$")
    return _LABEL.format(x, y, -turn, anchor, size_px, to_hex(text.get_color()), words)
