"""`roundlot certify`"""

import logging
import re
import signal
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from gateways.cli.options import TlsKey
from gateways.support import textfiles
from gateways.support.errors import UserError

Names = Annotated[list[str] | None, typer.Option(metavar="ITEM", help="May be repeated, or have commas.")]


def certify(
    listen: Annotated[str, typer.Option(metavar="HOST:PORT", help="Where your client connects.")] = "127.0.0.1:9878",
    comp_id: Annotated[str, typer.Option(metavar="NAME", help="Ours: your client's TargetCompID.")] = "ROUNDLOT",
    only: Names = None,
    skip: Names = None,
    html: Annotated[Path, typer.Option(metavar="FILE", help="Kept up to date as it goes.")] = Path(
        "certification.html"
    ),
    junit: Annotated[Path, typer.Option(metavar="FILE", help="The report for CI.")] = Path("certification.xml"),
    news: Annotated[bool, typer.Option("--news", help="Send each instruction as News too, for a program.")] = False,
    timeout: Annotated[
        float, typer.Option(min=0.1, max=86_400, help="Seconds for you to follow an instruction.")
    ] = 180,
    reply_timeout: Annotated[float, typer.Option(min=0.1, max=3600, help="Seconds for your engine to reply.")] = 5,
    tls_certificate: Annotated[Path | None, typer.Option(metavar="PEM", help="Listen with TLS.")] = None,
    tls_key: TlsKey = None,
) -> None:
    """Lead your own FIX client through a venue's conformance test."""
    from gateways.certification import reports
    from gateways.certification.checklist import Checklist
    from gateways.certification.dialogue import Dialogue
    from gateways.certification.terminal import Terminal
    from gateways.certification.venue import Venue
    from gateways.settings.schema import TlsSettings
    from gateways.support import logs
    from gateways.support.version import version

    checklist = Checklist(_names(only), _names(skip))
    if not re.fullmatch(r"[!-~]{1,64}", comp_id):
        raise UserError("--comp-id must be 1 to 64 printable ASCII characters without spaces")
    if tls_key and not tls_certificate:
        raise UserError("--tls-key goes with --tls-certificate")
    if html.resolve() == junit.resolve() and not html.is_char_device():
        raise UserError("--html and --junit must be different files")
    key = str(tls_key.resolve()) if tls_key else ""
    tls = TlsSettings(certificate=str(tls_certificate.resolve()), key=key) if tls_certificate else None
    logs.configure(logging.CRITICAL)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    build = version()

    with closing(Venue(listen, comp_id, tls)) as venue, closing(Terminal(checklist)) as terminal:

        def show() -> None:
            for path, text in ((html, reports.as_html(checklist, build)), (junit, reports.as_junit(checklist))):
                with textfiles.writing(path) as out:
                    out.write(text)
            terminal.show()

        checklist.on_change = show
        with suppress(KeyboardInterrupt):
            checklist.run(Dialogue(venue, checklist.tell, timeout, reply_timeout, news))
    print(f"{checklist.tally()}. The reports are {html} and {junit}")
    raise typer.Exit(0 if checklist.passed else 1)


def _names(given: list[str] | None) -> list[str]:
    return [name.strip() for each in given or [] for name in each.split(",")]
