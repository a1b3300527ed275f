"""`roundlot audit`"""

import typer

from gateways.cli.options import Config, DataDir
from gateways.errors import UserError
from gateways.textfiles import printable


def audit(config: Config = None, data_dir: DataDir = None) -> None:
    """Check the retained journal against the rules. Exits with 1 on a violation, and 2 if it cannot be read."""
    import msgspec

    from gateways.audit.journal import audit_journal
    from gateways.calendar import from_ns
    from gateways.settings.loading import load

    folder = load(config, data_dir).exchange.data_dir
    try:
        found, commands, trades, reports = audit_journal(folder)
    except (OSError, msgspec.DecodeError) as error:
        raise UserError(f"cannot read the journal in {folder}: {error}") from None
    for violation in found:
        moment = from_ns(violation.time_ns).isoformat(timespec="microseconds")
        typer.echo(printable(f"{moment}  {violation.order}  {violation.rule}: {violation.detail}"))
    verdict = f"{len(found):,} violation{'s' * (len(found) > 1)}" if found else "No violations"
    typer.echo(f"{verdict} in {commands:,} commands, {trades:,} trades and {reports:,} execution reports.")
    raise typer.Exit(1 if found else 0)
