"""Turning the user's own command into the one that exports with OpenModelica."""

from collections.abc import Sequence

import typer

from ddfc_fmi.errors import DdfcError


def with_own_command(error: DdfcError, app: typer.Typer, arguments: Sequence[str]) -> DdfcError:
    """Let a refusal of the builtin exporter advise this command, if it can choose the exporter."""
    from ddfc_fmi.export.refusal import FLAG, RefusalError

    if not isinstance(error, RefusalError):
        return error
    command = getattr(typer.main.get_command(app), "commands", {}).get(arguments[0])
    options = {name for parameter in getattr(command, "params", ()) for name in parameter.opts}
    if not options & {"--exporter", "--set"}:
        return error
    choice = FLAG if "--exporter" in options else ("--set", "exporter=openmodelica")
    end = arguments.index("--") if "--" in arguments else len(arguments)
    kept = [
        word
        for before, word in zip(["", *arguments], arguments[:end], strict=False)
        if "--exporter" not in (before, word.partition("=")[0])
    ]
    return RefusalError(error.cause, [*kept, *choice, *arguments[end:]])
