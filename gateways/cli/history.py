"""The commands that read the journal, whether or not the server is running."""

import gc
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gateways.cli.options import Config, DataDir, Partition
from gateways.support import textfiles
from gateways.support.errors import UserError

if TYPE_CHECKING:
    from gateways.history.replay import History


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
    what: Annotated[
        Literal["tape", "orders", "trades", "lobster"],
        typer.Argument(help="Trades are by clearing firm. LOBSTER is one symbol's order flow, for a day."),
    ],
    config: Config = None,
    data_dir: DataDir = None,
    partition: Partition = "",
    form: Annotated[Literal["csv", "jsonl"], typer.Option("--format")] = "csv",
    day: Annotated[datetime | None, typer.Option("--date", formats=["%Y-%m-%d"], help="Only this day.")] = None,
    firm: Annotated[str, typer.Option(help="Only this firm's orders, or this firm's or clearing firm's trades.")] = "",
    symbol: Annotated[str, typer.Option(help="Only this symbol.")] = "",
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE")] = None,
) -> None:
    """Write the tape, the orders, the locked-in trades or the order flow of the retained journal."""
    from gateways.history import export as tables
    from gateways.history.replay import histories

    if what == "lobster":
        if not symbol or firm or form != "csv":
            raise UserError("a LOBSTER file is CSV, for one --symbol and all firms")
        _export_lobster(histories(config, data_dir, partition), symbol, _date(day), output)
        return
    source, columns = tables.KINDS[what]
    rows = (row for history in histories(config, data_dir, partition) for row in source(history))
    if symbol:
        rows = (row for row in rows if row["symbol"] == symbol)
    if day is not None:
        rows = (row for row in rows if str(row["time"]).startswith(f"{day:%Y-%m-%d}"))
    if firm:
        rows = (row for row in rows if firm in (row.get("firm", firm), row.get("clearing_firm")))
    with textfiles.writing(output) as out:
        tables.write(out, rows, columns, form == "csv")


def report(
    config: Config = None,
    data_dir: DataDir = None,
    partition: Partition = "",
    session: Annotated[str, typer.Option(help="Its CompID. Needed if several have traded.")] = "",
    day: Annotated[datetime | None, typer.Option("--date", formats=["%Y-%m-%d"], help="Default: its last.")] = None,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE")] = Path("report.html"),
) -> None:
    """Write an HTML page of one session's fills, fill rate, time to fill and cost."""
    from gateways.history import costs
    from gateways.history.replay import histories
    from gateways.history.report import render

    page = render(costs.day_of(histories(config, data_dir, partition), session, _date(day)))
    with textfiles.writing(output) as out:
        out.write(page)
    typer.echo(f"Wrote {output}")


def _export_lobster(histories: "list[History]", symbol: str, date: int, output: Path | None) -> None:
    from gateways.history import lobster

    found = [rows for history in histories if (rows := lobster.messages(history, symbol, date)) is not None]
    if not found:
        raise UserError(f"the journal has no symbol {symbol}")
    if not found[0]:
        raise UserError(f"the journal has no order flow in {symbol}{' on that date' if date else ''}")
    with textfiles.writing(output) as out:
        out.writelines(lobster.lines(found[0]))


def _date(day: datetime | None) -> int:
    return int(f"{day:%Y%m%d}") if day else 0
