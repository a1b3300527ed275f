"""The commands that read the journal, whether or not the server is running."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from gateways import textfiles
from gateways.cli.options import Config, DataDir


def export(
    what: Annotated[Literal["tape", "orders", "trades"], typer.Argument(help="Trades are by clearing firm.")],
    config: Config = None,
    data_dir: DataDir = None,
    form: Annotated[Literal["csv", "jsonl"], typer.Option("--format")] = "csv",
    day: Annotated[datetime | None, typer.Option("--date", formats=["%Y-%m-%d"], help="Only this day.")] = None,
    firm: Annotated[str, typer.Option(help="Only this firm's orders, or this firm's or clearing firm's trades.")] = "",
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE")] = None,
) -> None:
    """Write the tape, the orders or the locked-in trades of the retained journal."""
    from gateways.history import export as tables
    from gateways.history.replay import History
    from gateways.settings.loading import load

    source, columns = tables.KINDS[what]
    rows = source(History(load(config, data_dir).exchange.data_dir).replay())
    if day is not None:
        rows = (row for row in rows if str(row["time"]).startswith(f"{day:%Y-%m-%d}"))
    if firm:
        rows = (row for row in rows if firm in (row.get("firm", firm), row.get("clearing_firm")))
    with textfiles.writing(output) as out:
        tables.write(out, rows, columns, form == "csv")
