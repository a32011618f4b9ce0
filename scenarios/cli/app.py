"""The list of commands."""

from typing import Annotated

import typer

from scenarios.cli import inputs, inspecting, running
from scenarios.cli.options import flattened

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        from simcore.files import product_version

        print("coflowlab", product_version())
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate coflow scheduling on parallel switches. Try: coflowlab run"""


for _command in (
    *(running.run, running.compare, running.sweep, running.reproduce),
    *(
        inspecting.events,
        inspecting.explain,
        inspecting.verify,
        inspecting.report,
        inspecting.export,
    ),
    *(inputs.describe, inputs.convert, inputs.policies),
):
    app.command()(flattened(_command))
