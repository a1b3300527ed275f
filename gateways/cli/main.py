"""`roundlot`"""

import os
import sys
from typing import Annotated

import typer

from gateways.cli import audit, certify, ctl, fix, history, load, manual, market, replay, reproduce, script
from gateways.cli.usage import Commands
from gateways.support.errors import UserError
from gateways.support.output import open_standard_streams
from gateways.support.textfiles import printable

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    no_args_is_help=True,
    epilog="New here? Run `roundlot demo`, then read `roundlot manual getting-started`.",
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"terminal_width": 110, "max_content_width": 110, "help_option_names": ["-h", "--help"]},
)
for command in (
    market.serve,
    market.demo,
    market.init,
    market.check_config,
    ctl.ctl,
    market.venues,
    script.script,
    certify.certify,
    load.load,
    replay.replay,
    replay.calibrate,
    history.explain,
    history.export,
    history.report,
    audit.audit,
    reproduce.reproduce,
    fix.decode,
    fix.dictionary,
    fix.fields,
    manual.manual,
):
    app.command(context_settings=ctl.CONTEXT if command is ctl.ctl else None)(command)


def _show_version(asked: bool) -> None:
    if asked:
        from gateways.support.version import version

        typer.echo(version())
        raise typer.Exit


@app.callback()
def _roundlot(
    version: Annotated[
        bool, typer.Option("--version", is_eager=True, callback=_show_version, help="Show the version and the build.")
    ] = False,
) -> None:
    """A US market in a box: a FIX exchange, its away venues, and the routing between them."""


def main() -> None:
    open_standard_streams()
    try:
        app(prog_name="roundlot")
    except UserError as error:
        print(f"roundlot: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
