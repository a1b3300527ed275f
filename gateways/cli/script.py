"""`roundlot script`"""

import logging
import os
import textwrap
from pathlib import Path
from typing import Annotated

import typer

from gateways.cli.options import Tls, TlsCa, TlsCertificate, TlsKey, client_tls
from gateways.support import packaged, textfiles
from gateways.support.errors import UserError

REMOTE = "With --connect: "


def script(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE|DIR", help="Without any, the packaged examples.")
    ] = None,
    only: Annotated[str, typer.Option(metavar="TEXT", help="Only scenarios with this in their title.")] = "",
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")] = None,
    timeout: Annotated[float, typer.Option(min=0.01, max=3600, help="Seconds to wait for a message.")] = 5.0,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where an outside client connects.")
    ] = "127.0.0.1:9878",
    connect: Annotated[str, typer.Option(metavar="HOST:PORT", help="A running FIX acceptor.")] = "",
    target: Annotated[str, typer.Option(help=f"{REMOTE}its CompID.")] = "ROUNDLOT",
    sender: Annotated[
        list[str] | None, typer.Option(metavar="NAME=COMPID", help=f"{REMOTE}the CompID of a scenario's session.")
    ] = None,
    fix_version: Annotated[str, typer.Option(help=f"{REMOTE}4.2, 4.4 or 5.0SP2.")] = "4.4",
    admin: Annotated[str, typer.Option(metavar="HOST:PORT", help=f"{REMOTE}Roundlot's HTTP API.")] = "",
    tls: Tls = False,
    tls_ca: TlsCa = None,
    tls_certificate: TlsCertificate = None,
    tls_key: TlsKey = None,
) -> None:
    """Play scenarios, each on a fresh private exchange. Reads ROUNDLOT_PASSWORD and ROUNDLOT_TOKEN with --connect."""
    from gateways.admin.client import AdminClient
    from gateways.fix.tls import client_context
    from gateways.scenarios import suite
    from gateways.scenarios.environment import Remote, version_named
    from gateways.settings.addresses import parse_address
    from gateways.support import logs

    logs.configure(logging.CRITICAL)
    remote, context = None, client_context(client_tls(tls, tls_ca, tls_certificate, tls_key))
    if context is not None and not connect:
        raise UserError("TLS is for an acceptor that is already running, and needs --connect")
    if connect:
        if not all("=" in pair for pair in sender or []):
            raise UserError("--sender takes NAME=COMPID, such as A=CLIENT1")
        senders, password = dict(pair.split("=", 1) for pair in sender or []), os.environ.get("ROUNDLOT_PASSWORD", "")
        token = os.environ.get("ROUNDLOT_TOKEN", "")
        if not password.isprintable():
            raise UserError("the environment variable ROUNDLOT_PASSWORD must hold the password, on one line")
        if admin and not (token.isascii() and token.isprintable()):
            raise UserError("the environment variable ROUNDLOT_TOKEN must hold the token, in printable ASCII")
        if not all(name.isascii() and name.isprintable() for name in (target, *senders.values())):
            raise UserError("the CompIDs of --target and --sender must be printable ASCII")
        try:
            api = AdminClient(parse_address(admin), token) if admin else None
            remote = Remote(parse_address(connect), target, senders, version_named(fix_version), password, api, context)
        except ValueError as error:
            raise UserError(str(error)) from None
    scenarios = [s for s in suite.collect(paths or [packaged.CONFIG / "scenarios"]) if only.lower() in s.title.lower()]
    if not scenarios:
        raise UserError(f"no scenario has {only} in its title")
    results = []
    for scenario in scenarios:
        results.append(result := suite.play(scenario, remote, timeout, listen))
        label = "FAILED" if result.outcome == "failed" else result.outcome
        print(f"{label:8}{textfiles.printable(f'{scenario.path.stem}: {scenario.title}')}", flush=True)
        if result.detail:
            print(textwrap.indent(result.detail, " " * 8))
    if junit is not None:
        with textfiles.writing(junit) as out:
            out.write(suite.junit_of(results))
    passed, failed, skipped = ([r.outcome for r in results].count(word) for word in ("passed", "failed", "skipped"))
    print(f"{passed} passed, {failed} failed" + (f", {skipped} skipped" if skipped else ""))
    raise typer.Exit(1 if failed or not passed else 0)
