"""Decodes commits, and checks a replay against one."""

from pathlib import Path

import msgspec

from exchange import sequencer
from exchange.commands import Configure
from exchange.configuration.rules import rules_from
from exchange.decisions.recorder import record
from exchange.decisions.records import Decision
from exchange.market import Market
from exchange.model.packer import Packer
from gateways.journal.records import Commit
from gateways.support.errors import UserError

COMMITS = msgspec.msgpack.Decoder(Commit)
DECISIONS = msgspec.msgpack.Decoder(list[Decision | None])


def decode_commit(content: bytes, position: int, folder: Path) -> Commit:
    try:
        commit = COMMITS.decode(content)
        for command in commit.commands:
            if type(command) is Configure:
                rules_from(command.rules)
    except msgspec.DecodeError as error:
        raise _too_new(folder, position, error) from None
    return commit


def decode_decisions(commit: Commit, position: int, folder: Path) -> list[list[Decision]]:
    try:
        return by_command(DECISIONS.decode(commit.decisions))
    except msgspec.DecodeError as error:
        raise _too_new(folder, position, error) from None


def by_command(stored: list[Decision | None]) -> list[list[Decision]]:
    commands: list[list[Decision]] = [[]]
    for decision in stored:
        if decision is None:
            commands.append([])
        else:
            commands[-1].append(decision)
    return commands[:-1]


def is_format_1(commit: Commit) -> bool:
    return not commit.decisions


def replays_alike(market: Market, commit: Commit) -> bool:
    """Apply its commands. If this is False, the market is no longer the one that wrote the journal."""
    try:
        made = Packer()
        for command in commit.commands:
            record(made, market, command, sequencer.apply(market, command))
        return is_as_recorded(market, commit, made)
    except Exception:  # today's engine fails where the writer's did not, which is one more way to decide otherwise
        return False


def is_as_recorded(market: Market, commit: Commit, made: Packer) -> bool:
    """Format 1 has only the digest to compare."""
    return market.digest == commit.digest and (is_format_1(commit) or made.packed() == bytes(commit.decisions))


def _too_new(folder: Path, position: int, error: Exception) -> UserError:
    return UserError(
        f"the journal in {folder} at position {position} was written by a newer Roundlot ({error}): upgrade Roundlot"
    )
