"""A scenario's sessions, kept in step so that its lines happen in the order written.

Before a line acts, all that the previous action caused must have arrived. A TestRequest on the session that acted
shows that the exchange has handled it. Then the simulated venues are left to answer, and a TestRequest on every
session collects its reports. Sessions whose session layer the script drives itself are left alone.
"""

import time
from collections.abc import Callable

from gateways.fix import msg_types
from gateways.fix.dictionary import FIX44
from gateways.scenarios.environment import Remote
from gateways.scripting.peer import Peer
from gateways.scripting.private import PrivateExchange
from gateways.scripting.trader import Trader

REMOTE_POLL_S = 0.05


class ScenarioSessions:
    def __init__(self, exchange: PrivateExchange | Remote, versions: dict[str, str], timeout_s: float) -> None:
        self.exchange = exchange
        self.traders: dict[str, Trader] = {}
        self.manual: set[str] = set()  # sessions whose session layer the script drives itself
        self.run = "" if isinstance(exchange, PrivateExchange) else f"-{time.time_ns() // 1000:x}"
        self.address = exchange.server.fix if isinstance(exchange, PrivateExchange) else exchange.fix
        self._versions, self._timeout_s = versions, timeout_s
        self._last_actor: str | None = None  # who acted last; empty for the operator

    def trader(self, name: str, log_on: bool = True) -> Trader:
        if name not in self.traders:
            self.traders[name] = Trader(self._peer(name), self.run)
            self.traders[name].peer.timeout_s = self._timeout_s
            if log_on:
                self.traders[name].peer.log_on(self.address, reset=True)
        return self.traders[name]

    def before_action(self, name: str = "") -> None:
        """Wait until the previous action has had all its effects, and note who acts next."""
        self.wait_until_idle()
        self._last_actor = name

    def wait_until_idle(self) -> None:
        first, self._last_actor = self._last_actor, None
        if first is None:
            return
        self._drain([first])
        if isinstance(self.exchange, PrivateExchange):
            self.exchange.settle()
        self._drain(list(self.traders))

    def eventually(self, mismatch: Callable[[], str]) -> str:
        """Empty once the check passes. A remote exchange may answer after its Heartbeat, so it gets time."""
        self.wait_until_idle()
        deadline = time.monotonic() + (self._timeout_s if isinstance(self.exchange, Remote) else 0)
        while (text := mismatch()) and time.monotonic() < deadline:
            time.sleep(REMOTE_POLL_S)
            self._drain(list(self.traders))
        return text

    def close(self) -> None:
        for trader in self.traders.values():
            if isinstance(self.exchange, Remote) and trader.peer.connected:
                trader.peer.send(msg_types.Logout, [])
            trader.peer.disconnect()

    def _drain(self, names: list[str]) -> None:
        for name in names:
            if name in self.traders and name not in self.manual:
                self.traders[name].peer.drain()

    def _peer(self, name: str) -> Peer:
        exchange = self.exchange
        if isinstance(exchange, Remote):
            sender, version = exchange.senders.get(name, name), self._versions.get(name, exchange.version)
            return Peer(sender, exchange.target, version, exchange.password, exchange.tls)
        password = next(listed.password for listed in exchange.settings.sessions if listed.comp_id == name)
        return Peer(name, exchange.comp_id, self._versions.get(name, FIX44), password)
