"""Puts a running market back to its last good state: the last commit, and then the turn's commands that stand."""

import msgspec

from exchange import sequencer
from exchange.commands import Command
from exchange.market import Market
from exchange.snapshots.capture import capture
from exchange.snapshots.restore import restore
from exchange.snapshots.state import MarketState
from gateways.journal.directory import DataDirectory, numbered
from gateways.journal.log import FileLog
from gateways.journal.snapshots import newest_first
from gateways.recovery.commits import decode_commit, replays_alike
from gateways.recovery.replayer import Replayer

STATES = msgspec.msgpack.Decoder(MarketState)


class Rollback:
    """It keeps the state that it last went back to, so that a second fault need not read the journal again."""

    def __init__(self, directory: DataDirectory, market: Market) -> None:
        self._directory, self._market = directory, market
        self._position, self._state = -1, b""

    def go_back(self, standing: list[Command]) -> None:
        files = FileLog(self._directory.journal, fsync=False)
        if not self._replay_from_kept(files):
            replayer = Replayer(self._directory, files, self._market)
            replayer.load_and_replay(next(newest_first(self._directory), None))
        if files.end != self._position:
            self._position, self._state = files.end, self.state()
        for command in standing:
            sequencer.apply(self._market, command)

    def state(self) -> bytes:
        """The market as it is now. One that has not been set up has none."""
        return msgspec.msgpack.encode(capture(self._market)) if self._market.rules.name else b""

    def _replay_from_kept(self, files: FileLog) -> bool:
        newest = max((position for position, _ in numbered(self._directory.snapshots, "")), default=0)
        if not self._state or self._position < newest:
            return False
        restore(STATES.decode(self._state), self._market)
        commits = (decode_commit(content, at, files.folder) for at, content in files.scan(self._position))
        return all(replays_alike(self._market, commit) for commit in commits)
