"""Recovery: the latest snapshot, then the commands after it, checked against what was recorded."""

from array import array

import msgspec

from exchange import sequencer
from exchange.commands import Configure
from exchange.configuration.rules import rules_from
from exchange.market import Market
from exchange.snapshots.restore import restore
from gateways.journal import snapshots
from gateways.journal.directory import DataDirectory
from gateways.journal.journal import Journal
from gateways.journal.log import FileLog
from gateways.journal.records import Commit
from gateways.support.errors import UserError

COMMITS = msgspec.msgpack.Decoder(Commit)


def recover(directory: DataDirectory, files: FileLog) -> tuple[Market, Journal]:
    """It writes and sends nothing. In particular, a replayed child order is never sent again."""
    journal, market, start = Journal(files), Market(), 0
    latest = next(snapshots.newest_first(directory), None)
    if latest is not None:
        market, start = restore(latest.market), latest.position
        journal.sessions = {numbers.key: numbers for numbers in latest.sessions}
        journal.index = {key: array("q", entries) for key, entries in latest.index.items()}
    for position, content in files.scan(start):
        replay(market, journal, position, content, directory)
    return market, journal


def decode_commit(content: bytes, position: int, directory: DataDirectory) -> Commit:
    try:
        commit = COMMITS.decode(content)
        for command in commit.commands:
            if type(command) is Configure:
                rules_from(command.rules)
    except msgspec.DecodeError as error:
        raise UserError(
            f"the journal in {directory.journal} at position {position} was written by a newer Roundlot "
            f"({error}): upgrade Roundlot"
        ) from None
    return commit


def replay(market: Market, journal: Journal, position: int, content: bytes, directory: DataDirectory) -> None:
    commit = decode_commit(content, position, directory)
    for command in commit.commands:
        sequencer.apply(market, command)
    if market.digest != commit.digest:
        raise UserError(
            f"replaying the journal in {directory.journal} at position {position} gives other decisions than "
            "were recorded. Start the Roundlot version that wrote it and stop it cleanly, then upgrade"
        )
    journal.note(commit, position, len(content))
