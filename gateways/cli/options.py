"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateways.support.errors import UserError

if TYPE_CHECKING:
    from gateways.settings.schema import ClientTls

Config = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", help="Without it, the packaged default market.")
]
Partition = Annotated[str, typer.Option(metavar="NAME", help="Only this partition of a divided market.")]
DataDir = Annotated[Path | None, typer.Option("--data-dir", metavar="DIR", help="Overrides the configuration's.")]


Tls = Annotated[bool, typer.Option("--tls", help="Speak TLS, and trust the system's authorities.")]
TlsCa = Annotated[Path | None, typer.Option(metavar="PEM", help="Speak TLS, and trust this certificate or authority.")]
TlsCertificate = Annotated[Path | None, typer.Option(metavar="PEM", help="Ours, for an acceptor that wants one.")]
TlsKey = Annotated[Path | None, typer.Option(metavar="PEM", help="Its key, unless that is in the same file.")]


def client_tls(wanted: bool, ca: Path | None, certificate: Path | None, key: Path | None) -> "ClientTls | None":
    from gateways.settings.schema import ClientTls

    if key and not certificate:
        raise UserError("--tls-key goes with --tls-certificate")
    if not (wanted or ca or certificate):
        return None
    return ClientTls(ca=str(ca or ""), certificate=str(certificate or ""), key=str(key or ""))
