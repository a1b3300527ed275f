"""A private exchange for one test or scenario: free ports, a manual clock, and venues that the caller controls."""

import tempfile
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

from exchange.model.prices import parse_price
from exchange.orders.lookup import order_named
from gateways.admin.client import AdminClient
from gateways.fix import msg_types, tags
from gateways.fix.dictionary import meanings
from gateways.scripting.conversation import Conversation, Said
from gateways.scripting.peer import Peer, value_of
from gateways.scripting.trader import Trader, number, terms
from gateways.server.background import BackgroundServer
from gateways.server.server import Server
from gateways.settings import tomlfiles
from gateways.settings.loading import complete
from gateways.settings.schema import InstrumentSettings, SessionSettings, Settings, VenueFaults
from gateways.settings.setup import instrument
from gateways.simulation.venue import SimulatedVenue
from gateways.support.errors import UserError
from gateways.support.textfiles import as_fix_text
from roundlot.results import Book, Level, Order, Request

T = TypeVar("T")
Price = str | int | Decimal
AnyOrder = Order | Request | int | str  # the last two are an OrderID

COUNTERPARTY = "COUNTERPARTY"
TIMES_IN_FORCE = {"day": "0", "gtc": "1", "open": "2", "ioc": "3", "fok": "4", "close": "7"}


class PrivateExchange:
    """It runs on a thread of its own. Each method returns once all that it caused has been sent."""

    def __init__(self, settings: Settings, living: bool = False, listen: str = "127.0.0.1:0") -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="roundlot-")
        settings.exchange.data_dir, settings.journal.sync, settings.clock.mode = "data", "os", "manual"
        settings.fix.listen, settings.admin.listen = listen, "127.0.0.1:0"
        settings.journal.nats = None
        settings.simulation.flow = settings.simulation.own_book = living
        settings.sessions.append(SessionSettings(comp_id=COUNTERPARTY))
        for venue in settings.venues:
            venue.connect, venue.listen, venue.latency_ms = "", "", 0
            venue.tls, venue.market_data = None, bool(venue.market_data)
        try:
            complete(settings, Path(self._folder.name))
        except ValueError as error:
            raise UserError(str(error)) from None
        self.settings = settings
        self.comp_id = settings.exchange.comp_id
        self._counterparty: Trader | None = None
        self.heard = Conversation()
        self._orders_seen: dict[str | None, int] = {}
        self._start()

    def buy(self, symbol: str, shares: int, price: Price | None = None, time_in_force: str = "day") -> Order:
        """An order from the counterparty; without a price, at the market. `settle` brings it up to date."""
        return self._enter(symbol, "1", shares, price, time_in_force)

    def sell(self, symbol: str, shares: int, price: Price | None = None, time_in_force: str = "day") -> Order:
        return self._enter(symbol, "2", shares, price, time_in_force)

    def cancel(self, order: AnyOrder) -> None:
        """The counterparty cancels its own order. Your client's is cancelled unasked."""
        if isinstance(order, Order):
            self._trader().cancel(self._trader().orders[order.name])
            self.settle()
        else:
            self._act_on(order, "cancel")

    def fill(self, order: AnyOrder, shares: int | None = None, price: Price | None = None) -> None:
        self._act_on(order, "fill", shares=shares, price=price)

    def restate(self, order: AnyOrder, shares: int | None = None, price: Price | None = None) -> None:
        self._act_on(order, "restate", shares=shares, price=price)

    def bust(self, order: AnyOrder) -> None:
        """Its latest fill."""
        self._act_on(order, "bust")

    def correct(self, order: AnyOrder, shares: int | None = None, price: Price | None = None) -> None:
        self._act_on(order, "correct", shares=shares, price=price)

    def answer(self, *then: str, once: bool = False, add_tags: dict[int, str] | None = None, **when: object) -> None:
        """Dictate how your client's requests are answered."""
        if not then or not all(isinstance(step, str) for step in then):
            raise UserError(f'answer takes its steps as text, such as answer("ack", "fill 40"), not {then!r}')
        steps = then[0] if len(then) == 1 else then  # one text may have semicolons between its steps
        self.http("POST", "/api/answers", {"then": steps, "when": when, "add_tags": add_tags or {}, "once": once})

    def clear_answers(self) -> None:
        self.http("POST", "/api/answers/clear", {})

    def halt(self, symbol: str | None = None) -> None:
        """Without a symbol, the whole market."""
        self.http("POST", "/api/halt", {"symbol": symbol} if symbol else {"everything": True})

    def resume(self, symbol: str | None = None) -> None:
        self.http("POST", "/api/resume", {"symbol": symbol} if symbol else {"everything": True})

    def add_symbol(self, symbol: str, previous_close: Price | None = None) -> None:
        """Here and on the venues."""
        given = {"symbol": symbol, "previous_close": previous_close and str(previous_close)}
        listed = tomlfiles.convert(given, InstrumentSettings, "add_symbol")
        market = self.server.exchange.market
        for venue in [] if symbol in market.books else list(self.server.simulated):
            self.at_venue(venue, lambda simulated: simulated.list_instrument(instrument(listed, market.rules)))
        self.http("POST", "/api/instruments", given)
        self.settings.instruments.append(listed)  # so that the venues have it after a restart

    def wait_for_order(self, session: str | None = None, timeout: float = 5) -> Request:
        """The next order from your client, once it has been answered."""

        def is_order(said: Said) -> bool:
            is_theirs = said.is_inbound and session in (None, said.session)
            return is_theirs and value_of(said.fields(), tags.MsgType) == msg_types.NewOrderSingle

        said = self.heard.wait_for(is_order, self._orders_seen.get(session, 0), timeout)
        if said is None:
            raise UserError(f"no order came from {session or 'any client'} within {timeout:g} s")
        self._orders_seen[session], fields = said.number, dict(reversed(said.fields()))
        self.settle()
        name, side = fields.get(tags.ClOrdID, ""), fields.get(tags.Side, "")
        return Request(
            session=said.session,
            client_id=name,
            order_id=self._order_id(said.session, name),
            symbol=fields.get(tags.Symbol, ""),
            side=meanings()[tags.Side].get(side, side),
            shares=number(fields.get(tags.OrderQty, "")),
            price=number(fields.get(tags.Price, "")),
            fields=fields,
        )

    def conversation(self) -> str:
        """The latest messages to and from your clients, decoded."""
        return self.heard.describe()

    def counterparty_orders(self) -> list[Order]:
        return [] if self._counterparty is None else list(self._counterparty.orders.values())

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
        if name in self.server.simulated or faults.keys() & set(VenueFaults.__struct_fields__):
            self.at_venue(name, lambda simulated: simulated.set_faults(faults))
            self.server.exchange.venue_faults[name] = self.server.simulated[name].faults
        else:
            self.http("POST", f"/api/sessions/{quote(name, safe='')}/faults", faults)

    def disconnect(self, session: str) -> None:
        """Drop a client's connection, with no Logout."""
        self.misbehave(session, drop=True)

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
        try:
            answer = self.admin.call(method, path, body)
        except UserError as error:  # the caller gave arguments, and no body
            raise UserError(str(error).removeprefix("bad request body").lstrip(": ")) from None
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
        self._background = BackgroundServer(self.settings, self._listen)
        self.server = self._background.server
        self.host, self.port = self.server.fix
        self.admin = AdminClient(self.server.admin, self.server.token)
        self.settings.fix.listen, self.settings.admin.listen = str(self.server.fix), str(self.server.admin)
        self._background.wait_until_idle()

    def _listen(self, server: Server) -> None:
        gateway = server.exchange.gateway
        gateway.registry.on_open = self.heard.listen_to
        gateway.order_entry.answers.exempt = COUNTERPARTY
        for session in [session for name, session in gateway.sessions.items() if name != COUNTERPARTY]:
            self.heard.listen_to(session)

    def _order_id(self, session: str, client_id: str) -> int:
        market, name = self.server.exchange.market, as_fix_text(client_id)
        order = self._background.call(lambda _: order_named(market, market.participants[session], name))
        return 0 if order is None else order.id

    def _act_on(self, order: AnyOrder, action: str, **terms: object) -> None:
        number = order.order_id if isinstance(order, Order | Request) else order
        if isinstance(order, Request) and not number:  # it may have been accepted since
            number = self._order_id(order.session, order.client_id)
        if isinstance(order, Request) and not number:
            why = f"{order.client_id} was not. The latest messages:\n{self.conversation()}"
            raise UserError(f"{action} needs an order that has been accepted, and {why}")
        if not (number and str(number).isdecimal()):
            raise UserError(f"{action} needs an order that has been accepted, or its OrderID, not {order!r}")
        self.http("POST", f"/api/orders/{number}/{action}", {k: str(v) for k, v in terms.items() if v is not None})

    def _dictate(self, symbol: str, event: str, **terms: float) -> None:
        if not self.settings.simulation.is_living():
            raise UserError(f"{event} needs simulated traders: use @pytest.mark.roundlot(living=True)")
        self.http("POST", f"/api/simulation/{quote(symbol, safe='')}/{event}", terms)

    def _trader(self) -> Trader:
        if self._counterparty is None:
            self._counterparty = Trader(Peer(COUNTERPARTY, self.comp_id))
            self._counterparty.peer.log_on(self.server.fix, reset=True)
        return self._counterparty

    def _enter(self, symbol: str, side: str, shares: int, price: Price | None, time_in_force: str) -> Order:
        if time_in_force not in TIMES_IN_FORCE:
            raise UserError(f"time_in_force must be one of {', '.join(TIMES_IN_FORCE)}, not {time_in_force!r}")
        if number(str(shares)) is None or (price is not None and number(str(price)) is None):
            raise UserError(f'shares and price must be numbers, such as 100 and "50.25", not {shares!r} and {price!r}')
        trader, fields = self._trader(), terms(symbol, side, shares, price)
        order = trader.enter(f"C{len(trader.orders) + 1}", [*fields, (tags.TimeInForce, TIMES_IN_FORCE[time_in_force])])
        self.settle()
        return order


def _side(price: Price | None, size: int) -> tuple[int, int]:
    return (0, 0) if price is None else (parse_price(str(price)), size)
