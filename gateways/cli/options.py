"""Options that several commands share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateways.support.errors import UserError
from gateways.support.packaged import CONFIG_VARIABLE
from gateways.support.textfiles import printable

if TYPE_CHECKING:
    from gateways.settings.schema import ClientTls

WRITTEN_BY_INIT = Path("roundlot.toml")
ABOUT_CONFIG = "The market's configuration."
CONFIG_HELP = f"{ABOUT_CONFIG} Default: ${CONFIG_VARIABLE}, or else the packaged market."
PARTITION_HELP = "Only this partition of a divided market."
DATA_DIR_HELP = "The data directory, in place of the configuration's."

Config = Annotated[
    Path | None,
    typer.Option("--config", "-c", metavar="FILE", envvar=CONFIG_VARIABLE, show_envvar=False, help=CONFIG_HELP),
]
Partition = Annotated[str, typer.Option(metavar="NAME", help=PARTITION_HELP)]
OutputFile = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")]
DataDir = Annotated[Path | None, typer.Option("--data-dir", metavar="DIR", help=DATA_DIR_HELP)]


Tls = Annotated[bool, typer.Option("--tls", help="Speak TLS, and trust the system's authorities.")]
TlsCa = Annotated[Path | None, typer.Option(metavar="PEM", help="Speak TLS, and trust this certificate or authority.")]
TlsCertificate = Annotated[Path | None, typer.Option(metavar="PEM", help="Ours, for an acceptor that wants one.")]
TlsKey = Annotated[Path | None, typer.Option(metavar="PEM", help="Its key, unless that is in the same file.")]


def passed_over(config: Path | None) -> str:
    """A warning, if the file that `init` writes is here and the packaged market is used in its place."""
    if config is not None or not WRITTEN_BY_INIT.is_file():
        return ""
    return (
        f"{WRITTEN_BY_INIT} is here but is not used: "
        f"give --config {WRITTEN_BY_INIT}, or set {CONFIG_VARIABLE}={WRITTEN_BY_INIT}"
    )


def warn_if_passed_over(config: Path | None, data_dir: Path | None) -> None:
    if data_dir is None and (warning := passed_over(config)):
        warn(warning)


def warn(text: str) -> None:
    print(f"roundlot: warning: {printable(text)}", file=sys.stderr)


def client_tls(wanted: bool, ca: Path | None, certificate: Path | None, key: Path | None) -> "ClientTls | None":
    from gateways.settings.schema import ClientTls

    if key and not certificate:
        raise UserError("--tls-key goes with --tls-certificate")
    if not (wanted or ca or certificate):
        return None
    return ClientTls(ca=str(ca or ""), certificate=str(certificate or ""), key=str(key or ""))
