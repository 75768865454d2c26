"""How a result shows itself in a notebook: a heading, a few sentences, its warnings and a table."""

from collections.abc import Sequence

from markupsafe import Markup

_MOST_LINES = 12
_MOST_ROWS = 30
_LINE = Markup('<p style="white-space:pre-wrap">{}</p>')
_WARNING = Markup('<p style="border-left:4px solid #e69f00;padding-left:.6em">Warning: {}</p>')


def notebook_html(
    heading: str,
    lines: Sequence[str] = (),
    warnings: Sequence[str] = (),
    table: tuple[Sequence[str], Sequence[Sequence[str]]] | None = None,
) -> str:
    """Return the HTML of a `_repr_html_`. All arguments are plain text, and long lists are cut."""
    parts = [Markup("<p><strong>{}</strong></p>").format(heading)]
    parts += map(_LINE.format, shortened(lines))
    parts += map(_WARNING.format, shortened(warnings))
    if table and table[1]:
        header, rows = table
        body = Markup().join(_row("td", row) for row in rows[:_MOST_ROWS])
        whole = Markup("<table><thead>{}</thead><tbody>{}</tbody></table>")
        parts.append(whole.format(_row("th", header), body))
        if len(rows) > _MOST_ROWS:
            parts.append(_LINE.format(f"and {len(rows) - _MOST_ROWS:,} more rows"))
    return f"<div>{''.join(parts)}</div>"


def shortened(lines: Sequence[str]) -> list[str]:
    """Keep the first few lines, and say how many more there are."""
    more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], *[f"and {more:,} more"] * (more > 0)]


def _row(tag: str, cells: Sequence[str]) -> Markup:
    inner = Markup().join(Markup("<{0}>{1}</{0}>").format(tag, cell) for cell in cells)
    return Markup("<tr>{}</tr>").format(inner)
