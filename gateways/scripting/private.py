"""A private exchange for one test or scenario: free ports, a manual clock, and venues that the caller controls."""

import tempfile
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote

from exchange.model.prices import parse_price
from gateways.admin.client import AdminClient
from gateways.scripting.peer import Peer
from gateways.scripting.trader import Order, Trader, terms
from gateways.server.background import BackgroundServer
from gateways.settings.loading import complete
from gateways.settings.schema import SessionSettings, Settings
from gateways.simulation.venue import SimulatedVenue
from gateways.support.errors import UserError

T = TypeVar("T")
Price = str | int | Decimal

COUNTERPARTY = "COUNTERPARTY"


class Level(NamedTuple):
    price: Decimal
    size: int


class Book(NamedTuple):
    bids: list[Level]
    asks: list[Level]


class PrivateExchange:
    """It runs on a thread of its own. Each method returns once all that it caused has been sent."""

    def __init__(self, settings: Settings, living: bool = False) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="roundlot-")
        settings.exchange.data_dir, settings.journal.sync, settings.clock.mode = "data", "os", "manual"
        settings.fix.listen = settings.admin.listen = "127.0.0.1:0"
        settings.journal.nats = None
        settings.simulation.flow = settings.simulation.own_book = living
        settings.sessions.append(SessionSettings(comp_id=COUNTERPARTY))
        for venue in settings.venues:
            venue.connect, venue.listen, venue.latency_ms = "", "", 0
        try:
            complete(settings, Path(self._folder.name))
        except ValueError as error:
            raise UserError(str(error)) from None
        self.settings = settings
        self.comp_id = settings.exchange.comp_id
        self._counterparty: Trader | None = None
        self._start()

    def buy(self, symbol: str, shares: int, price: Price | None = None) -> Order:
        """An order from the counterparty; without a price, at the market. `settle` brings it up to date."""
        return self._enter(symbol, "1", shares, price)

    def sell(self, symbol: str, shares: int, price: Price | None = None) -> Order:
        return self._enter(symbol, "2", shares, price)

    def cancel(self, order: Order) -> None:
        self._trader().cancel(order)
        self.settle()

    def quote(
        self, venue: str, symbol: str, bid: Price | None, ask: Price | None, bid_size: int = 100, ask_size: int = 100
    ) -> None:
        """Set an away venue's quote. It fills children up to that size."""
        sides = (*_side(bid, bid_size), *_side(ask, ask_size))
        self.at_venue(venue, lambda simulated: simulated.quote(symbol, *sides))

    def print_trade(self, venue: str, symbol: str, shares: int, price: Price) -> None:
        self.at_venue(venue, lambda simulated: simulated.print_trade(symbol, shares, _side(price, shares)[0]))

    def misbehave(self, name: str, **faults: object) -> None:
        """Set faults on a venue or on a client's session."""
        if name in self.server.simulated:
            self.at_venue(name, lambda simulated: simulated.set_faults(faults))
        else:
            self.http("POST", f"/api/sessions/{quote(name, safe='')}/faults", faults)

    def jump(self, symbol: str, percent: float) -> None:
        """This and the next three need a living market."""
        self._dictate(symbol, "jump", percent=percent)

    def trend(self, symbol: str, percent: float, seconds: float) -> None:
        self._dictate(symbol, "trend", percent=percent, seconds=seconds)

    def burst(self, symbol: str, times: float, seconds: float) -> None:
        self._dictate(symbol, "burst", times=times, seconds=seconds)

    def dry_up(self, symbol: str, seconds: float) -> None:
        self._dictate(symbol, "dry-up", seconds=seconds)

    def advance(self, seconds: float) -> None:
        self.http("POST", "/api/clock", {"advance_seconds": seconds})

    def set_clock(self, to: datetime | str) -> None:
        self.http("POST", "/api/clock", {"to": to if isinstance(to, str) else to.isoformat()})

    def book(self, symbol: str) -> Book:
        view = self.http("GET", f"/api/books/{quote(symbol, safe='')}")
        return Book(*([Level(Decimal(at["price"]), at["size"]) for at in view[side]] for side in ("bids", "asks")))

    def http(self, method: str, path: str, body: object = None) -> Any:
        answer = self.admin.call(method, path, body)
        self.settle()
        return answer

    def settle(self) -> None:
        """Let the venues answer, and update the counterparty's orders."""
        if self._counterparty is not None:
            self._counterparty.peer.drain()
        self._background.wait_until_idle()
        if self._counterparty is not None:
            self._counterparty.peer.drain()
            self._counterparty.peer.unread.clear()

    def at_venue(self, name: str, action: Callable[[SimulatedVenue], T]) -> T:
        if name not in self.server.simulated:
            raise UserError(f"unknown venue {name}: there are {', '.join(self.server.simulated) or 'none'}")
        try:
            result = self._background.call(lambda server: action(server.simulated[name]))
        except ValueError as error:
            raise UserError(str(error)) from None
        self.settle()
        return result

    def restart(self) -> None:
        """Stop and recover, on the same ports. The venues come back with empty books."""
        if self._counterparty is not None:
            self._counterparty.peer.disconnect()
        self._background.stop()
        self._start()
        if self._counterparty is not None:
            self._counterparty.peer.log_on(self.server.fix, reset=False)

    def close(self) -> None:
        with self._folder:
            if self._counterparty is not None:
                self._counterparty.peer.disconnect()
            self._background.stop()

    def _start(self) -> None:
        self._background = BackgroundServer(self.settings)
        self.server = self._background.server
        self.host, self.port = self.server.fix
        self.admin = AdminClient(self.server.admin, self.server.token)
        self.settings.fix.listen, self.settings.admin.listen = str(self.server.fix), str(self.server.admin)
        self._background.wait_until_idle()

    def _dictate(self, symbol: str, event: str, **terms: float) -> None:
        if not self.settings.simulation.is_living():
            raise UserError(f"{event} needs simulated traders: use @pytest.mark.roundlot(living=True)")
        self.http("POST", f"/api/simulation/{quote(symbol, safe='')}/{event}", terms)

    def _trader(self) -> Trader:
        if self._counterparty is None:
            self._counterparty = Trader(Peer(COUNTERPARTY, self.comp_id))
            self._counterparty.peer.log_on(self.server.fix, reset=True)
        return self._counterparty

    def _enter(self, symbol: str, side: str, shares: int, price: Price | None) -> Order:
        trader = self._trader()
        order = trader.enter(f"C{len(trader.orders) + 1}", terms(symbol, side, shares, price))
        self.settle()
        return order


def _side(price: Price | None, size: int) -> tuple[int, int]:
    return (0, 0) if price is None else (parse_price(str(price)), size)
