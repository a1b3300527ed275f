"""The commands that read the journal, whether or not the server is running."""

import gc
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from gateways.cli.options import Config, DataDir, Partition
from gateways.support import textfiles
from gateways.support.errors import UserError


def explain(
    client_id: Annotated[str, typer.Argument(metavar="CLORDID", help="Of the order, or of a replace or cancel of it.")],
    config: Config = None,
    data_dir: DataDir = None,
    partition: Partition = "",
    session: Annotated[str, typer.Option(help="Only this session's, if several have used the ClOrdID.")] = "",
    as_json: Annotated[bool, typer.Option("--json", help="For a program to read.")] = False,
) -> None:
    """Tell why an order did what it did."""
    import msgspec

    from gateways.history import explain as stories
    from gateways.history.replay import histories
    from gateways.history.story import as_text

    gc.disable()
    told = [
        s for history in histories(config, data_dir, partition) for s in stories.explain(history, client_id, session)
    ]
    if not told:
        whose = f" from {session}" if session else ""
        raise UserError(
            f"the journal has no request{whose} with the ClOrdID {client_id}. "
            "A message that the session layer rejected (35=3) never became one"
        )
    typer.echo(msgspec.json.encode(told) if as_json else "\n\n\n".join(map(as_text, told)))


def export(
    what: Annotated[Literal["tape", "orders", "trades"], typer.Argument(help="Trades are by clearing firm.")],
    config: Config = None,
    data_dir: DataDir = None,
    partition: Partition = "",
    form: Annotated[Literal["csv", "jsonl"], typer.Option("--format")] = "csv",
    day: Annotated[datetime | None, typer.Option("--date", formats=["%Y-%m-%d"], help="Only this day.")] = None,
    firm: Annotated[str, typer.Option(help="Only this firm's orders, or this firm's or clearing firm's trades.")] = "",
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE")] = None,
) -> None:
    """Write the tape, the orders or the locked-in trades of the retained journal."""
    from gateways.history import export as tables
    from gateways.history.replay import histories

    source, columns = tables.KINDS[what]
    rows = (row for history in histories(config, data_dir, partition) for row in source(history.replay()))
    if day is not None:
        rows = (row for row in rows if str(row["time"]).startswith(f"{day:%Y-%m-%d}"))
    if firm:
        rows = (row for row in rows if firm in (row.get("firm", firm), row.get("clearing_firm")))
    with textfiles.writing(output) as out:
        tables.write(out, rows, columns, form == "csv")
