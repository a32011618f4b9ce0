"""The list of commands."""

from typing import Annotated

import typer

from scenarios.cli.commands.compare import compare
from scenarios.cli.commands.compile import compile
from scenarios.cli.commands.convert import convert
from scenarios.cli.commands.describe import describe
from scenarios.cli.commands.diff import diff
from scenarios.cli.commands.events import events
from scenarios.cli.commands.explain import explain
from scenarios.cli.commands.export import export
from scenarios.cli.commands.plot import plot
from scenarios.cli.commands.policies import policies
from scenarios.cli.commands.report import report
from scenarios.cli.commands.reproduce import reproduce
from scenarios.cli.commands.run import run
from scenarios.cli.commands.shrink import shrink
from scenarios.cli.commands.sweep import sweep
from scenarios.cli.commands.table import table
from scenarios.cli.commands.verify import verify
from scenarios.cli.commands.worst_case import worst_case
from scenarios.cli.help_panels import PanelledCommand
from scenarios.cli.option_groups import flattened

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        from simcore.storage.saved_folder import product_version

        print("coflowlab", product_version())
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate coflow scheduling on parallel switches. Try: coflowlab run"""


COMMANDS = (
    run,
    compare,
    sweep,
    diff,
    shrink,
    worst_case,
    reproduce,
    events,
    explain,
    verify,
    report,
    plot,
    table,
    export,
    describe,
    convert,
    policies,
    compile,
)
for _command in COMMANDS:
    app.command(cls=PanelledCommand)(flattened(_command))
