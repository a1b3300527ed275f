"""The command that runs a load test."""

import os
from pathlib import Path
from typing import Annotated

import typer

from gateways.cli.options import ABOUT_CONFIG, Tls, TlsCa, TlsCertificate, TlsKey, client_tls
from gateways.support.errors import UserError


def load(
    file: Annotated[Path | None, typer.Argument(metavar="PROFILE", help="TOML. Options override it.")] = None,
    sessions: Annotated[int | None, typer.Option(metavar="N", help="4 unless told.")] = None,
    rate: Annotated[float | None, typer.Option(metavar="R", help="Requests a second in all; 1000 unless told.")] = None,
    duration: Annotated[float | None, typer.Option(metavar="S", help="Seconds; 10 unless told.")] = None,
    symbol: Annotated[
        list[str] | None, typer.Option(metavar="NAME=PRICE", help="May be repeated; ACME=50.00 unless told.")
    ] = None,
    sync: Annotated[str | None, typer.Option(metavar="fsync|os", help="The private exchange's journal.")] = None,
    connect: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="A FIX acceptor. Without it, a private exchange.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", metavar="FILE", help=f"{ABOUT_CONFIG} Trade there, as its sessions."),
    ] = None,
    sender: Annotated[
        str | None, typer.Option(metavar="IDS", help="SenderCompIDs: a pattern, CLIENT{n} unless told, or A,B,C.")
    ] = None,
    target: Annotated[str | None, typer.Option(metavar="ID", help="TargetCompID; ROUNDLOT unless told.")] = None,
    fix_version: Annotated[str | None, typer.Option(metavar="4.2|4.4|5.0SP2", help="4.4 unless told.")] = None,
    password_env: Annotated[str | None, typer.Option(metavar="NAME", help="The variable with the password.")] = None,
    tls: Tls = False,
    tls_ca: TlsCa = None,
    tls_certificate: TlsCertificate = None,
    tls_key: TlsKey = None,
    alone: Annotated[bool, typer.Option("--alone", help="Nobody else trades there: buys must equal sells.")] = False,
    timeout: Annotated[float | None, typer.Option(metavar="S", help="For logons and answers; 10 unless told.")] = None,
    min_rate: Annotated[float | None, typer.Option(metavar="R", help="Fail below this many answers a second.")] = None,
    max_p50_ms: Annotated[float | None, typer.Option(metavar="MS", help="Fail above this median latency.")] = None,
    max_p99_ms: Annotated[float | None, typer.Option(metavar="MS", help="Fail above this p99.")] = None,
    max_p999_ms: Annotated[float | None, typer.Option(metavar="MS", help="Fail above this p99.9.")] = None,
    max_reject_percent: Annotated[float | None, typer.Option(metavar="P", help="Fail above this share.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a report with plots.")] = None,
) -> None:
    """Send orders at a set rate and measure the answers. Exits with 1 if a check or a threshold fails."""
    import logging

    import msgspec

    from gateways.cli.market import allow_many_connections
    from gateways.fix.tls import trusting
    from gateways.load import configured, page, profile, run, summary
    from gateways.settings import loading
    from gateways.support import logs, textfiles

    if html is not None and (html.is_dir() or not os.access(html if html.exists() else html.parent, os.W_OK)):
        raise UserError(f"cannot write {html}: name a file in a folder that exists and may be written to")
    options: dict[str, object] = {
        "sessions": sessions,
        "rate": rate,
        "duration": duration,
        "symbols": profile.symbols_from(symbol) if symbol else None,
        "sync": sync,
        "connect": connect,
        "sender": sender,
        "target": target,
        "fix_version": fix_version and fix_version.upper().removeprefix("FIX."),
        "password_env": password_env,
        "alone": alone or None,
        "timeout": timeout,
    }
    thresholds = {
        "min_rate": min_rate,
        "max_p50_ms": max_p50_ms,
        "max_p99_ms": max_p99_ms,
        "max_p999_ms": max_p999_ms,
        "max_reject_percent": max_reject_percent,
    }
    secure = client_tls(tls, tls_ca, tls_certificate, tls_key)
    market = None if config is None else loading.load(config)
    if market is not None:
        if connect or target:
            raise UserError("--config names the market: leave out --connect and --target")
        options |= configured.aimed_at(market, profile.symbols_from(symbol or []))
        secure = trusting(market.fix.tls, secure)
    options["tls"] = secure and msgspec.to_builtins(secure)
    chosen = profile.read(file, options, thresholds)
    passwords = {} if market is None else configured.take_sessions(chosen, market, sender is not None)
    logs.configure(logging.WARNING)
    allow_many_connections()
    result = run.run(chosen, passwords)
    print(msgspec.json.format(msgspec.json.encode(result)).decode() if json else summary.text(result), flush=True)
    if html is not None:
        with textfiles.writing(html) as out:
            out.write(page.render(result))
    if not result.passed:
        raise typer.Exit(1)
