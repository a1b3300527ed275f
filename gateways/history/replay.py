"""Plays the retained journal through the engine again."""

from collections.abc import Iterator
from pathlib import Path

from exchange import sequencer
from exchange.commands import Command
from exchange.events import Event
from exchange.market import Market
from exchange.snapshots.restore import restore
from gateways.journal import snapshots
from gateways.journal.directory import DataDirectory
from gateways.journal.log import FileLog
from gateways.journal.records import Commit, Snapshot
from gateways.journal.recovery import decode_commit
from gateways.settings import partitions
from gateways.settings.loading import load
from gateways.support.errors import UserError


class Diverged(UserError):
    def __init__(self, position: int) -> None:
        super().__init__(
            f"from position {position} this Roundlot decides otherwise than the one that wrote the journal: "
            "read it with that version"
        )


class History:
    def __init__(self, data_dir: str) -> None:
        self.directory = DataDirectory(Path(data_dir))
        self.directory.identity()
        self.files = FileLog(self.directory.journal, fsync=False)

    def beginning(self) -> Snapshot | None:
        """The snapshot at which the retained journal starts, unless nothing has been removed."""
        start = self.files.segments[0][0] if self.files.segments else 0
        if not start:
            return None
        found = next((each for each in snapshots.oldest_first(self.directory) if each.position >= start), None)
        if found is None:
            raise UserError(f"{self.directory.snapshots} has no snapshot from which to read the journal")
        return found

    def commits(self, position: int) -> Iterator[tuple[int, Commit]]:
        return ((at, decode_commit(content, at, self.directory)) for at, content in self.files.scan(position))

    def replay(self) -> Iterator[tuple[Market, Command, list[Event]]]:
        """Each command with what it caused, and the market just after it."""
        base = self.beginning()
        market = Market() if base is None else restore(base.market)
        for position, commit in self.commits(0 if base is None else base.position):
            for command in commit.commands:
                yield market, command, sequencer.apply(market, command)
            if market.digest != commit.digest:
                raise Diverged(position)


def histories(config: Path | None, data_dir: Path | None, partition: str) -> list[History]:
    """One for each partition that is asked for."""
    return [History(each.exchange.data_dir) for each in partitions.chosen(load(config, data_dir), partition)]
