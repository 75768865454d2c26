"""The `ddfc` command. Each command imports what it needs when it runs, so help is instant."""

import gc
import io
import os
import signal
import sys
from typing import Annotated

import typer

from ddfc_fmi.blas import ONE_THREAD
from ddfc_fmi.cli import (
    build_command,
    check_command,
    compare_command,
    example_command,
    export_command,
    import_command,
    inspect_command,
    list_command,
    recording_commands,
    run_commands,
    size_command,
    sweep_command,
    verify_command,
)
from ddfc_fmi.cli.help_text import WholeWords
from ddfc_fmi.cli.other_exporter import with_own_command
from ddfc_fmi.cli.prose import say
from ddfc_fmi.errors import DdfcError, InputError
from ddfc_fmi.input_files import keeping_inputs
from ddfc_fmi.version import __version__

app = typer.Typer(
    help="Data-driven fast frequency control for power grids, co-simulated through FMI.",
    epilog="To start, run: ddfc run demo",
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ddfc-fmi {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


# Commands, in the order of the help text.
app.command("list")(list_command.list_bundled)
app.command()(example_command.example)
app.command("import")(import_command.import_case)
app.command()(run_commands.run)
app.command()(size_command.size)
app.command()(run_commands.collect)
app.command()(recording_commands.design)
app.command()(recording_commands.replay)
app.command()(export_command.export)
app.command()(build_command.build)
app.command()(inspect_command.inspect)
app.command()(verify_command.verify)
app.command()(compare_command.compare)
app.command()(check_command.check)
app.command()(sweep_command.sweep)
for _command in app.registered_commands:
    assert _command.callback
    _command.cls = WholeWords
    _command.short_help = str(_command.callback.__doc__).partition("\n")[0]  # or it is cut short
    _command.callback = keeping_inputs(_command.callback)


def main() -> None:
    """Run the command line: status 0 is success, 1 a failed run or check, 2 bad input."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    if ONE_THREAD.keys().isdisjoint(os.environ):
        os.environ.update(ONE_THREAD)
    gc.set_threshold(20_000)  # imports make many objects, and little garbage
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every console can print users' names
    try:
        app(prog_name="ddfc")
    except DdfcError as error:
        say(f"error: {with_own_command(error, app, sys.argv[1:])}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # or Python spends half a second on them as it exits
