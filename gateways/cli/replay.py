"""The commands that read a recording."""

import math
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from gateways.cli.options import ABOUT_CONFIG, Tls, TlsCa, TlsCertificate, TlsKey, client_tls
from gateways.support.errors import UserError

SLOWEST = 0.001
LONGEST_WAIT_S = 86_400


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A LOBSTER message file, or quotes by exchange.")],
    speed: Annotated[
        float | None, typer.Option(metavar="FACTOR", help="1 is real time, 60 a minute a second. Default: flat out.")
    ] = None,
    wait: Annotated[float, typer.Option(metavar="SECONDS", help="Time for your client to log on first.")] = 0,
    symbol: Annotated[str, typer.Option(help="Play the file under this symbol.")] = "",
    config: Annotated[
        Path | None,
        typer.Option(
            "--config", "-c", metavar="FILE", help=f"{ABOUT_CONFIG} It gives the ports, rules, clock and venues."
        ),
    ] = None,
    connect: Annotated[str, typer.Option(metavar="HOST:PORT", help="A FIX acceptor, not a private exchange.")] = "",
    sender: Annotated[str, typer.Option(help="Our SenderCompID. Default: REPLAY, or CLIENT1 with --connect.")] = "",
    target: Annotated[str, typer.Option(help="The exchange's CompID. Default: that of the configuration.")] = "",
    fix_version: Annotated[str, typer.Option(help="4.2, 4.4 or 5.0SP2.")] = "4.4",
    password_env: Annotated[str, typer.Option(metavar="NAME", help="The variable that holds our password.")] = "",
    tls: Tls = False,
    tls_ca: TlsCa = None,
    tls_certificate: TlsCertificate = None,
    tls_key: TlsKey = None,
    sizes: Annotated[
        str, typer.Option(metavar="shares|lots", help="What a quote file's sizes count. Default: as the file suggests.")
    ] = "",
    at_least: Annotated[
        int | None, typer.Option(metavar="N", help="Exit with 1 if fewer executions are reproduced.")
    ] = None,
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the journal here, for explain, export, report and audit.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Play recorded orders into an exchange, or recorded quotes through its away venues."""
    import logging

    import msgspec
    import uvloop

    from gateways.replay import environment, files, orders, quotes
    from gateways.support import logs
    from gateways.support.textfiles import printable

    if speed is not None and not SLOWEST <= speed < math.inf:
        raise UserError(f"--speed must be {SLOWEST} or more: 1 is real time. Leave it out to play flat out")
    if not 0 <= wait <= LONGEST_WAIT_S:
        raise UserError(f"--wait must be from 0 to {LONGEST_WAIT_S:,} seconds")
    if password_env and not os.environ.get(password_env):
        raise UserError(f"--password-env: the environment variable {password_env} is not set")
    if data_dir is not None and connect:
        raise UserError("--data-dir keeps the journal of a private exchange, and --connect uses none")
    if data_dir is not None and (data_dir / "journal").exists():
        raise UserError(f"--data-dir: {data_dir} has a journal already, and a replay starts from an empty market")
    options = environment.Options(
        config=config,
        connect=environment.address(connect),
        sender=environment.name("--sender", sender or ("CLIENT1" if connect else "REPLAY")),
        target=target and environment.name("--target", target),
        version=environment.begin_string(fix_version),
        password=os.environ.get(password_env, ""),
        speed=speed,
        wait_s=wait,
        announce=lambda text: print(text, file=sys.stderr, flush=True),
        data_dir=data_dir and data_dir.resolve(),
        tls=client_tls(tls, tls_ca, tls_certificate, tls_key),
    )
    if sizes not in ("", "shares", "lots"):
        raise UserError("--sizes must be shares or lots")
    recording = files.read(file, symbol and environment.name("--symbol", symbol), sizes)
    logs.configure(logging.ERROR)
    result: orders.OrdersResult | quotes.QuotesResult
    if isinstance(recording, files.OrderFlow):
        result = uvloop.run(orders.play(recording, options))
    elif at_least is not None:
        raise UserError(f"--at-least counts executions, and {file} holds quotes")
    else:
        result = uvloop.run(quotes.play(recording, options))
    print(msgspec.json.encode(result).decode() if as_json else "\n".join(map(printable, result.lines())))
    if isinstance(result, orders.OrdersResult) and result.reproduced < (at_least or 0):
        print(f"roundlot: {result.reproduced:,} executions reproduced, and {at_least:,} are due", file=sys.stderr)
        raise typer.Exit(1)


def calibrate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A LOBSTER message file.")],
    symbol: Annotated[str, typer.Option(help="Default: the one in the file's name, or ACME.")] = "",
    seed: Annotated[int, typer.Option(help="Of the simulated market that is compared with it.")] = 1,
) -> None:
    """Fit an instrument's simulated flow to a recording, and print real beside simulated."""
    import logging

    import uvloop

    from gateways.replay import calibration, environment, files
    from gateways.support import logs

    recording = files.read(file, symbol and environment.name("--symbol", symbol))
    if not isinstance(recording, files.OrderFlow):
        raise UserError(f"{file} holds quotes, and calibrate needs a LOBSTER message file")
    logs.configure(logging.ERROR)
    print("\n".join(uvloop.run(calibration.fit(recording, seed)).lines()))
