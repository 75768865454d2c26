"""What every report shares: the template environment, figure style and inline images."""

import base64
import hashlib
import io
from collections.abc import Sequence
from datetime import date
from functools import cache
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ddfc_fmi.files import write_text
from ddfc_fmi.report.fitting import fitting_columns
from ddfc_fmi.report.foreign_text import left_to_the_browser, overlaid
from ddfc_fmi.version import __version__

# Okabe and Ito's palette, which readers with a colour-vision deficiency can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#000000")

Table = tuple[list[str], list[list[str]]]
"""A header and rows, as text."""

_WIDTH_IN = 9.6
_DPI = 125
_TABLE_CHARACTERS = 104  # what fits across a printed page


def write_page(path: Path, template: str, **context: object) -> None:
    """Render a file of `templates/` to `path`. The base template needs a `title`."""
    write_text(path, _environment().get_template(template).render(context))


def new_figure(
    rows: int = 1, columns: int = 1, *, row_height_in: float = 2.2, share_x: bool = True
) -> tuple[Figure, list[Axes]]:
    """Return a page-wide figure and its axes, row by row, with room above for `add_legend`.

    The margins are fixed because a layout engine would draw the figure twice.
    """
    height_in = rows * row_height_in + 0.7
    figure = Figure(figsize=(_WIDTH_IN, height_in), dpi=_DPI)
    grid = figure.subplots(rows, columns, sharex=share_x, squeeze=False)
    figure.subplots_adjust(
        left=0.09,
        right=0.985,
        bottom=0.5 / height_in,
        top=1 - 0.6 / height_in,
        hspace=(0.4 if share_x else 0.8) / (row_height_in - 0.4),
        wspace=0.11 * columns,
    )
    axes: list[Axes] = list(grid.flat)
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS * 2, linestyle=[s for s in ("-", "--") for _ in COLOURS])
        panel.grid(color="#e4e7eb", linewidth=0.7)
        panel.set_axisbelow(True)
        panel.margins(x=0)
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=9)
    return figure, axes


def add_legend(figure: Figure) -> None:
    """Put one legend above the panels, with each label once."""
    handles = {
        label: handle
        for panel in figure.axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if handles:
        columns = min(len(handles), 7)
        figure.legend(
            handles.values(), handles, loc="upper center", ncols=columns, frameon=False, fontsize=9
        )


def plain(text: object) -> str:
    """Make a user's text safe as a label: not read as mathtext, nor hidden from a legend."""
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def inline_image(figure: Figure, alt: str) -> Markup:
    """Draw `figure` once and return it as an `<img>` element that holds its own data."""
    canvas = FigureCanvasAgg(figure)
    with left_to_the_browser(figure) as labels:
        canvas.draw()  # type: ignore[no-untyped-call]
    pixels = canvas.buffer_rgba()  # type: ignore[no-untyped-call]
    image = Image.frombuffer("RGBA", canvas.get_width_height(), pixels).convert("RGB")
    file = io.BytesIO()
    image.save(file, "png", compress_level=3)
    data = base64.b64encode(file.getvalue()).decode("ascii")
    element = Markup('<img alt="{}" src="data:image/png;base64,{}">').format(alt, data)
    return overlaid(element, labels, image.size) if labels else element


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("ddfc_fmi.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "version": __version__,
        "today": date.today,
        "chart_scripts": _chart_scripts,
        "fitting_columns": _fitting_columns,
    }
    return environment


def _fitting_columns(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int
) -> list[list[int]]:
    return fitting_columns(header, rows, text_columns, _TABLE_CHARACTERS, gap=1)


@cache
def _chart_scripts() -> dict[str, Markup]:
    """Return Plotly's script and ours by their digests, for a policy that lets no other run."""
    sources = (
        files("plotly") / "package_data" / "plotly.min.js",
        files("ddfc_fmi.report") / "templates" / "charts.js",
    )
    texts = [source.read_text("utf-8") for source in sources]
    return {
        base64.b64encode(hashlib.sha256(text.encode()).digest()).decode(): Markup(text)
        for text in texts
    }
