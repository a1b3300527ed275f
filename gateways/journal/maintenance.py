"""Keeps the data directory bounded: snapshots as trading goes on, a new file each day, and retention.

`after_turn` does at most one thing each time. On a new day it starts a segment and a day's snapshot, and once that is
written it removes what is past retention. Otherwise it starts a periodic snapshot, or a mark, when one is due.
"""

from exchange.market import Market
from gateways.journal.directory import DataDirectory, numbered
from gateways.journal.journal import Journal
from gateways.journal.log import FileLog
from gateways.journal.snapshots import DAY, MARK, Snapshotter
from gateways.settings.schema import JournalSettings
from gateways.support import memory

PAGES_PER_SPACING = 8000  # about a million finished orders
MARK_COMMANDS = 200_000
MARK_COMMANDS_PER_ITEM = 10  # a mark's cost grows with the books and open orders, so its interval does too


class JournalMaintenance:
    def __init__(
        self, settings: JournalSettings, directory: DataDirectory, files: FileLog, journal: Journal, market: Market
    ) -> None:
        self.snapshots = Snapshotter(directory, files, journal, market)
        self._settings, self._directory, self._files = settings, directory, files
        self._journal, self._market = journal, market
        self._date = market.day.date
        self._pruning = False
        self._marked_at, self._next_mark = 0, MARK_COMMANDS

    def after_turn(self) -> None:
        if self._market.day.date != self._date or self._pruning:
            self._roll_over_day()
        elif self._journal.needs_snapshot and not self.snapshots.busy():
            self._journal.needs_snapshot = False
            self.snapshots.write_in_background()
        elif self._journal.commands_since_snapshot >= self._settings.snapshot_commands * self._snapshot_spacing():
            self.snapshots.write_in_background()
        elif self._journal.commands >= self._next_mark and not self.snapshots.busy():
            self._mark()

    def close(self) -> None:
        self.snapshots.wait()
        self.snapshots.write()
        self._prune()

    def _snapshot_spacing(self) -> int:
        """A factor on the snapshot interval. A snapshot holds the day's whole ledger, so its cost grows with that."""
        return 1 + len(self._market.ledger.order_pages) // PAGES_PER_SPACING

    def _mark(self) -> None:
        items = len(self._market.books) + sum(len(owner.open) for owner in self._market.participants.values())
        if self._journal.commands - self._marked_at >= items * MARK_COMMANDS_PER_ITEM:
            self._marked_at = self._journal.commands
            self.snapshots.write_in_background(MARK)
        self._next_mark = self._journal.commands + MARK_COMMANDS

    def _roll_over_day(self) -> None:
        if self.snapshots.busy():
            return
        if self._pruning:
            self._prune()
        else:
            self._pruning, self._date = bool(self._date), self._market.day.date
            if self._pruning:
                memory.release_to_system()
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
        for position, path in numbered(self._directory.snapshots, "") + numbered(self._directory.marks, MARK):
            if position < oldest:
                path.unlink(missing_ok=True)
