"""How a trace is drawn."""

from typing import Literal, NamedTuple

Dashes = Literal["-", "--", ":", "-."]


class Look(NamedTuple):
    """A line's colour and dashes. One of a higher `layer` is drawn over the others."""

    colour: str
    dashes: Dashes = "-"
    layer: float = 2

    def keywords(self) -> dict[str, object]:
        """Return the look as Matplotlib takes it."""
        return {"color": self.colour, "linestyle": self.dashes, "zorder": self.layer}
