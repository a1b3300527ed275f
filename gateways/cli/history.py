"""The commands that read the journal, whether or not the server is running."""

import gc
import json
from datetime import datetime
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gateways.cli.options import Config, DataDir, OutputFile, Partition, warn, warn_if_passed_over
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
    from gateways.history.story import as_text

    gc.disable()
    told = [
        s for history in _histories(config, data_dir, partition) for s in stories.explain(history, client_id, session)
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
        typer.Argument(
            metavar="WHAT", help="Trades are by clearing firm. LOBSTER is one symbol's order flow, for a day."
        ),
    ],
    config: Config = None,
    data_dir: DataDir = None,
    partition: Partition = "",
    form: Annotated[Literal["csv", "jsonl"], typer.Option("--format", help="jsonl is one JSON object a line.")] = "csv",
    day: Annotated[datetime | None, typer.Option("--date", formats=["%Y-%m-%d"], help="Only this day.")] = None,
    firm: Annotated[str, typer.Option(help="Only this firm's orders, or this firm's or clearing firm's trades.")] = "",
    session: Annotated[str, typer.Option(help="Only this session's orders or trades.")] = "",
    symbol: Annotated[str, typer.Option(help="Only this symbol.")] = "",
    output: OutputFile = None,
) -> None:
    """Write the tape, the orders, the locked-in trades or the order flow of the retained journal."""
    from gateways.history import export as tables

    if what == "lobster":
        if not symbol or firm or session or form != "csv":
            raise UserError("a LOBSTER file is CSV, for one --symbol and all firms")
        _export_lobster(_histories(config, data_dir, partition), symbol, _date(day), output)
        return
    if what == "tape" and session:
        raise UserError("the tape names no session: export trades for that")
    if what == "tape" and firm:
        warn("the tape names no firm, so --firm is ignored: export trades for that")
    if output is not None and output.suffix in (".jsonl", ".json") and form == "csv":
        warn(f"{output} is written as CSV: give --format jsonl for JSON")
    source, columns = tables.KINDS[what]
    rows = (row for history in _histories(config, data_dir, partition) for row in source(history))
    if symbol:
        rows = (row for row in rows if row["symbol"] == symbol)
    if day is not None:
        rows = (row for row in rows if str(row["time"]).startswith(f"{day:%Y-%m-%d}"))
    if firm:
        rows = (row for row in rows if firm in (row.get("firm", firm), row.get("clearing_firm")))
    if session:
        rows = (row for row in rows if row["session"] == session)
    with textfiles.writing(output) as out:
        first = list(islice(rows, 1))
        tables.write(out, chain(first, rows), columns, form == "csv")
    if not first and (symbol or firm or session or day):
        warn("no row matches. Names must be given exactly, capitals included")


def report(
    config: Config = None,
    data_dir: DataDir = None,
    partition: Partition = "",
    session: Annotated[str, typer.Option(help="Its CompID. Needed if several have traded.")] = "",
    day: Annotated[datetime | None, typer.Option("--date", formats=["%Y-%m-%d"], help="Default: its last.")] = None,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page.")] = Path("report.html"),
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON, and write no page.")] = False,
) -> None:
    """Write an HTML page of one session's fills, fill rate, time to fill and cost."""
    from gateways.history import costs
    from gateways.history.report import as_numbers, render

    found = costs.day_of(_histories(config, data_dir, partition), session, _date(day))
    if as_json:
        typer.echo(json.dumps(as_numbers(found), indent=2))
        return
    page = render(found)
    with textfiles.writing(output) as out:
        out.write(page)
    typer.echo(f"Wrote {output}")


def _histories(config: Path | None, data_dir: Path | None, partition: str) -> "list[History]":
    from gateways.history.replay import histories

    warn_if_passed_over(config, data_dir)
    return histories(config, data_dir, partition)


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
