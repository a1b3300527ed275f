"""`roundlot audit`"""

import typer

from gateways.cli.options import Config, DataDir, Partition, warn_if_passed_over
from gateways.support.errors import UserError
from gateways.support.textfiles import printable


def audit(config: Config = None, data_dir: DataDir = None, partition: Partition = "") -> None:
    """Check the retained journal against the rules. Exits with 1 on a violation, and 2 if it cannot be read."""
    from gateways.settings import partitions
    from gateways.settings.loading import load

    warn_if_passed_over(config, data_dir)
    markets = [each.exchange for each in partitions.chosen(load(config, data_dir), partition)]
    clean = [_report(market.data_dir, market.partition and f"{market.partition}: ") for market in markets]
    raise typer.Exit(0 if all(clean) else 1)


def _report(folder: str, heading: str) -> bool:
    import msgspec

    from gateways.audit.journal import audit_journal
    from gateways.support.calendar import from_ns

    try:
        found, commands, trades, reports = audit_journal(folder)
    except (OSError, msgspec.DecodeError) as error:
        raise UserError(f"cannot read the journal in {folder}: {error}") from None
    for violation in found:
        moment = from_ns(violation.time_ns).isoformat(timespec="microseconds")
        typer.echo(printable(f"{moment}  {violation.order}  {violation.rule}: {violation.detail}"))
    verdict = f"{len(found):,} violation{'s' * (len(found) > 1)}" if found else "No violations"
    typer.echo(f"{heading}{verdict} in {commands:,} commands, {trades:,} trades and {reports:,} execution reports.")
    return not found
