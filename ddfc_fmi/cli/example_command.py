"""`ddfc example`."""

import os
import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def example(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Leave it out to list the examples.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder to copy it to.  [default: NAME]")
    ] = None,
) -> None:
    """Copy an example's files, and print the commands to run on them."""
    from ddfc_fmi.cli.terminal import print_table
    from ddfc_fmi.examples import example

    if name is None:
        listed = example(None, out=out)
        print_table(["Example", "What it is"], list(listed.items()), text_columns=2)
        print("\nCopy one with: ddfc example NAME")
        return
    copy = example(name, out=out)
    folder = f'"{copy.folder}"' if os.name == "nt" else shlex.quote(str(copy.folder))
    commands = [f"cd {folder}"] * (copy.folder.resolve() != Path.cwd()) + list(copy.commands)
    print("\n  ".join([f"Copied {name} to {copy.folder}. Next:", *commands]))
