"""`roundlot reproduce`"""

import traceback
from pathlib import Path
from typing import Annotated

import typer

from gateways.support.textfiles import printable


def reproduce(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="From the faults folder of a data directory.")],
) -> None:
    """Run again what raised an internal error. Exits with 1 if the market still raises."""
    from gateways.recovery import reproduction

    found = reproduction.read(file)
    market = reproduction.market_of(found)
    for line in [f"Recorded: {found.error}", *[f"Request: {found.request}"] * bool(found.request)]:
        typer.echo(printable(line))
    try:
        reproduction.run(market, found.commands)
    except Exception:
        typer.echo("\n".join(map(printable, traceback.format_exc().splitlines())))
        raise typer.Exit(1) from None
    typer.echo("The market raises nothing now. The fault is mended, or lay in reading the request or in answering it.")
