"""Keeps the data directory bounded: snapshots as trading goes on, a new file each day, and retention."""

from exchange.market import Market
from gateways.journal.directory import DataDirectory, numbered
from gateways.journal.journal import Journal
from gateways.journal.log import FileLog
from gateways.journal.snapshots import DAY, Snapshotter
from gateways.settings.schema import JournalSettings


class Housekeeper:
    def __init__(
        self, settings: JournalSettings, directory: DataDirectory, files: FileLog, journal: Journal, market: Market
    ) -> None:
        self.snapshots = Snapshotter(directory, files, journal, market)
        self._settings, self._directory, self._files = settings, directory, files
        self._journal, self._market = journal, market
        self._date = market.day.date
        self._pruning = False

    def after_turn(self) -> None:
        if self._market.day.date != self._date or self._pruning:
            self._turn_the_page()
        elif self._journal.commands_since_snapshot >= self._settings.snapshot_commands:
            self.snapshots.write_in_background()

    def close(self) -> None:
        self.snapshots.wait()
        self.snapshots.write()
        self._prune()

    def _turn_the_page(self) -> None:
        if self.snapshots.busy():
            return
        if self._pruning:
            self._prune()
        else:
            self._pruning, self._date = bool(self._date), self._market.day.date
            if self._pruning:
                self._files.start_segment()
                self.snapshots.write_in_background(DAY)

    def _prune(self) -> None:
        """What stays always begins with a day's snapshot, from which it can be replayed."""
        self._pruning = False
        days = numbered(self._directory.snapshots, DAY)
        if len(days) <= self._settings.retention_days:
            return
        oldest = days[-1 - self._settings.retention_days][0]
        self._journal.forget_before(oldest)
        self._files.remove_before(oldest)
        for position, path in numbered(self._directory.snapshots, ""):
            if position < oldest:
                path.unlink(missing_ok=True)
