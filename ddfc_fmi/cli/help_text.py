"""Help that never breaks a line inside a name such as data-layered or --event-in."""

from typing import Any

from typer.core import TyperCommand

_UNBROKEN = "\N{NON-BREAKING HYPHEN}"


class WholeWords(TyperCommand):
    """Click wraps at hyphens, so the help is laid out with hyphens that it does not know."""

    def get_help(self, ctx: Any) -> str:
        for owner in (self, *self.params):
            if text := getattr(owner, "help", None):
                vars(owner)["help"] = text.replace("-", _UNBROKEN)
        return super().get_help(ctx).replace(_UNBROKEN, "-")
