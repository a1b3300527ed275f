"""Acts on a scenario's lines, one method to each.

An action first waits for the previous one to have all its effects. An expectation is checked once the exchange is
idle, and a mismatch fails the scenario at that line.
"""

import re
import time as clock
from collections import Counter
from datetime import datetime, time
from decimal import Decimal
from typing import Any
from urllib.parse import quote

from gateways.admin import verbs
from gateways.fix import encode, msg_types, tags
from gateways.fix.encode import SOH
from gateways.fix.framing import frame
from gateways.fix.timestamps import StampWriter
from gateways.scenarios import patterns
from gateways.scenarios.language import STATES
from gateways.scenarios.outside import OutsideClient
from gateways.scenarios.patterns import Term
from gateways.scenarios.sessions import ScenarioSessions
from gateways.scripting.peer import Fields, value_of
from gateways.scripting.private import PrivateExchange
from gateways.scripting.trader import Trader, number, overridden
from gateways.scripting.trader import terms as order_terms
from gateways.settings.schema import Settings
from gateways.support.errors import UserError
from roundlot.results import Order

SIDE_TAGS = (tags.Account, tags.OrderQty, tags.OrderCapacity)

Level = tuple[Decimal, int | None] | str


class Failed(Exception):
    """The exchange did something other than what the line says."""


class NeedsPrivateExchange(Exception):
    pass


class Player:
    def __init__(self, sessions: ScenarioSessions, settings: Settings) -> None:
        self.sessions = sessions
        self.symbol = settings.instruments[0].symbol
        self.venues = {venue.name: list[Fields]() for venue in settings.venues}  # the children not yet expected
        self.outside: dict[str, OutsideClient] = {}
        self.orders: dict[str, Order] = {}
        self.values = {"run": sessions.run}

    def wait_for(self, who: str, timeout_s: float) -> None:
        self.outside[who] = OutsideClient(who, self._private().heard, timeout_s)

    def use_symbol(self, name: str) -> None:
        self.symbol = name

    def set_clock(self, moment: datetime | time) -> None:
        self._http("POST", "/api/clock", {"to": moment.isoformat()})

    def wait(self, seconds: str) -> None:
        self._http("POST", "/api/clock", {"advance_seconds": seconds})

    def restart(self) -> None:
        self.sessions.before_action()
        returning = [trader.peer for trader in self.sessions.traders.values() if trader.peer.connected]
        for peer in returning:
            peer.hang_up()
        self._private().restart()
        for peer in returning:
            peer.log_on(self.sessions.address, reset=False)

    def operate(self, command: list[str]) -> None:
        self._http(*verbs.request_for([_substitute_known(word, self.values) for word in command]))

    def fail_to_operate(self, command: list[str], saying: str) -> None:
        try:
            self.operate(command)
        except UserError as error:
            if saying.lower() not in str(error).lower():
                raise Failed(f"it was refused saying {error}") from None
        else:
            raise Failed("it was carried out")

    def enter(self, who: str, side: str, shares: str, price: str | None, name: str, terms: list[Term]) -> None:
        trader, fields = (
            self._actor(who),
            overridden(order_terms(self.symbol, side, shares, price), self._fields(terms)),
        )
        self.orders[name] = trader.enter(name, fields)

    def cross(self, who: str, shares: str, price: str | None, name: str, terms: list[Term]) -> None:
        trader, given = self._actor(who), self._fields(terms)
        shared = [field for field in order_terms(self.symbol, "", "", price) if field[1]]
        fields = [
            (tags.CrossID, name + trader.suffix),
            (tags.CrossType, "1"),
            (tags.CrossPrioritization, "0"),
            (tags.NoSides, "2"),
        ]
        for suffix, side in (("b", "1"), ("s", dict(given).get(tags.Side, "2"))):
            order = self.orders[name + suffix] = trader.track(name + suffix, [])
            own = overridden(
                [(tags.Account, f"ACCOUNT{side}"), (tags.OrderQty, shares)],
                [field for field in given if field[0] in SIDE_TAGS],
            )
            fields += [(tags.Side, side), (tags.ClOrdID, order.client_id), *own]
        self.orders[name] = trader.track(name, [])  # a sweep for the sender's account reports under the cross's ID
        trader.peer.send(
            msg_types.NewOrderCross,
            fields + overridden(shared, [f for f in given if f[0] not in (tags.Side, *SIDE_TAGS)]),
        )

    def make_market(self, who: str, bid: Level, ask: Level, name: str) -> None:
        trader = self._actor(who)
        order = self.orders[name] = trader.track(name, [])
        fields, order.status = (
            [(tags.QuoteID, order.client_id), (tags.QuoteResponseLevel, "1"), (tags.Symbol, self.symbol)],
            "new",
        )
        for price_tag, size_tag, level in ((tags.BidPx, tags.BidSize, bid), (tags.OfferPx, tags.OfferSize, ask)):
            if not isinstance(level, str):
                fields += [(price_tag, str(level[0])), (size_tag, str(level[1]))]
        trader.peer.send(msg_types.Quote, fields)

    def purge(self, who: str) -> None:
        self._actor(who).peer.send(
            msg_types.QuoteCancel,
            [
                (tags.QuoteID, "purge"),
                (tags.QuoteCancelType, "4"),
                (tags.QuoteResponseLevel, "0"),
                (tags.NoQuoteEntries, "0"),
            ],
        )

    def cancel(self, who: str, name: str) -> None:
        self._actor(who).cancel(self._order(name))

    def replace(self, who: str, name: str, shares: str, price: str | None, terms: list[Term]) -> None:
        changes = [(tags.OrderQty, shares), (tags.OrdType, "1" if price is None else "2"), (tags.Price, price or "")]
        self._actor(who).replace(self._order(name), overridden(changes, self._fields(terms)))

    def wire(self, who: str, text: str) -> None:
        self.send(
            who,
            msg_types.News,
            [Term(tags.Headline, False, text), Term(tags.NoLinesOfText, False, "1"), Term(tags.Text, False, "ITS")],
        )

    def send(self, who: str, kind: str, terms: list[Term]) -> None:
        if who in self.outside:
            self.sessions.wait_until_idle()
            self.expect(who, kind, terms, is_sent=True)
            self._private().settle()
            return
        if who in self.venues:
            self.sessions.before_action()
            stamp = (
                [(tags.TransactTime, StampWriter().write(clock.time_ns()))] if kind == msg_types.NewOrderSingle else []
            )
            body = encode.pairs(overridden(stamp, self._fields(terms)))
            self._private().at_venue(who, lambda simulated: simulated.its.send(kind, body))
            return
        trader, fields = self._actor(who), self._fields(terms)
        if kind in (msg_types.SequenceReset, msg_types.Logout, msg_types.Logon) or any(
            tag in (tags.BeginString, tags.MsgSeqNum, tags.SenderCompID, tags.SendingTime, tags.TargetCompID)
            for tag, _ in fields
        ):
            self.sessions.manual.add(who)
        trader.peer.send(kind, fields)

    def send_raw(self, who: str, text: str) -> None:
        peer = self._actor(who).peer
        self.sessions.manual.add(who)
        values = self.values | {"now": StampWriter().write(clock.time_ns()), "seq": str(peer.next_seq)}
        peer.next_seq += "$seq" in text
        text = _substitute(text, values).encode().decode("latin-1").replace("|", SOH)
        text = re.sub(r"\\x([0-9a-fA-F]{2})", lambda found: chr(int(found[1], 16)), text)
        peer.write(
            frame(peer.version, text) if text.startswith(encode.prefix(tags.MsgType)) else text.encode("latin-1")
        )

    def expect(self, who: str, kind: str, terms: list[Term], skipping: bool = False, is_sent: bool = False) -> None:
        wanted = [
            Term(tags.MsgType, False, kind),
            *(t._replace(value=_substitute(t.value, self.values)) for t in terms),
        ]
        passed: list[str] = []
        while (message := self._next(who, kind, is_sent)) is not None:
            pairs = patterns.paired(wanted, message)
            good = [patterns.satisfies(term, value) or self._names(who, term, value) for term, value in pairs]
            if all(good):
                self.values.update((term.value[1:], value) for term, value in pairs if term.value.startswith("?"))
                return
            if not skipping:
                raise Failed(f"{patterns.side_by_side(pairs, good)}\nreceived {patterns.show(message)}")
            passed.append(f"passed over {patterns.show(message)}")
        raise Failed("\n".join([f"{who} {'sent' if is_sent else 'received'} no such message", *passed[-8:]]))

    def await_message(self, who: str, kind: str, terms: list[Term]) -> None:
        self.expect(who, kind, terms, skipping=True)

    def expect_nothing(self, who: str) -> None:
        self.sessions.wait_until_idle()
        if who in self.outside:
            if sent := self.outside[who].next("", False, 0):
                raise Failed(f"received {patterns.show(sent)}")
            return
        unread = self._children(who) if who in self.venues else self.sessions.trader(who).peer.unread
        if message := next(
            (message for message in unread if value_of(message, tags.MsgType) != msg_types.Heartbeat), None
        ):
            raise Failed(f"received {patterns.show(message)}")

    def expect_disconnect(self, who: str) -> None:
        peer = self.sessions.trader(who).peer
        peer.take(lambda _: False)
        if peer.connected:
            raise Failed(f"{who} is still connected after {peer.timeout_s:g} s")

    def connect(self, who: str) -> None:
        self.sessions.before_action()
        self.sessions.trader(who, log_on=False).peer.connect(self.sessions.address)
        self.sessions.manual.add(who)

    def log_on(self, who: str) -> None:
        if who in self.outside:
            self.send(who, msg_types.Logon, [])
            return
        self.sessions.before_action()
        first = who not in self.sessions.traders
        self.sessions.trader(who, log_on=False).peer.log_on(self.sessions.address, reset=first)
        self.sessions.manual.discard(who)

    def log_out(self, who: str) -> None:
        if who in self.outside:
            self.send(who, msg_types.Logout, [])
            return
        peer = self._actor(who).peer
        peer.send(msg_types.Logout, [])
        if peer.take(lambda message: value_of(message, tags.MsgType) == msg_types.Logout) is None:
            raise Failed("the Logout was not answered")
        peer.disconnect()

    def disconnect(self, who: str) -> None:
        self._actor(who).peer.hang_up()

    def misbehave(self, who: str, keys: dict[str, Any]) -> None:
        if who in self.venues:
            self.sessions.before_action()
            self._private().misbehave(who, **keys)
        else:
            sender = who if who in self.outside else self.sessions.trader(who).peer.sender
            self._http("POST", f"/api/sessions/{quote(sender, safe='')}/faults", keys)

    def quote(self, venue: str, bid: Level, ask: Level, manual: bool) -> None:
        self.sessions.before_action()
        (bid_price, bid_size), (ask_price, ask_size) = ((None, 0) if isinstance(s, str) else s for s in (bid, ask))
        self._private().misbehave(venue, manual=manual)
        self._private().quote(venue, self.symbol, bid_price, ask_price, bid_size or 0, ask_size or 0)

    def print_trade(self, venue: str, shares: str, price: str | None) -> None:
        self.sessions.before_action()
        self._private().print_trade(venue, self.symbol, int(Decimal(shares)), price or "")

    def check_book(self, bid: Level, ask: Level) -> None:
        view = self._http("GET", f"/api/books/{quote(self.symbol, safe='')}")
        tops = [view[side][0] if view[side] else None for side in ("bids", "asks")]
        if not all(_is_level(wanted, top) for wanted, top in zip((bid, ask), tops, strict=True)):
            raise Failed("the book is " + " / ".join(f"{top['price']} x {top['size']}" if top else "-" for top in tops))

    def check_auction(self, indication: list[str]) -> None:
        auction = self._http("GET", f"/api/books/{quote(self.symbol, safe='')}")["auction"]
        got = [auction["price"] or "-", str(auction["matched"]), str(auction["imbalance"])] if auction else ["none"]
        if [number(word) or word for word in got] != [number(word) or word for word in indication]:
            raise Failed("the auction is " + ("{} matched {} imbalance {}".format(*got) if auction else "none"))

    def check_order(self, name: str, state: str, fills: list[tuple[int, Decimal, str]], saying: str) -> None:
        order = self._order(name)

        def mismatch() -> str:
            got = _totals([(f.shares, f.price, f.market if f.market in self.venues else "") for f in order.fills])
            if order.status in STATES[state] and got == _totals(fills) and saying.lower() in order.text.lower():
                return ""
            shown = "".join(f" {shares}@{price}{market and '@'}{market}" for (price, market), shares in got.items())
            return f"{name} is {order.status}{shown}" + (f" saying {order.text}" if order.text else "")

        if text := self.sessions.eventually(mismatch):
            raise Failed(text)

    def finish(self) -> None:
        """A Reject that no line expected is a mistake in the script or the exchange."""
        self.sessions.wait_until_idle()
        for who, trader in self.sessions.traders.items():
            for message in trader.peer.unread:
                if value_of(message, tags.MsgType) in (msg_types.Reject, msg_types.BusinessMessageReject):
                    raise Failed(f"{who} also received {patterns.show(message)}")

    def _actor(self, who: str) -> Trader:
        if who in self.venues:
            raise UserError(f"{who} is a venue: it can quote, print, misbehave, send and expect")
        self.sessions.before_action(who)
        return self.sessions.trader(who)

    def _next(self, who: str, kind: str, is_sent: bool) -> Fields | None:
        if who in self.outside:
            return self.outside[who].next(kind, is_sent)
        if who in self.venues:
            self.sessions.wait_until_idle()
            return children.pop(0) if (children := self._children(who)) else None
        return self.sessions.trader(who).peer.take(
            lambda message: kind == msg_types.Heartbeat or value_of(message, tags.MsgType) != msg_types.Heartbeat
        )

    def _children(self, venue: str) -> list[Fields]:
        def collect(received: Any) -> list[Fields]:
            return [[(field.tag, field.value) for field in received.popleft().fields] for _ in range(len(received))]

        self.venues[venue] += self._private().at_venue(venue, lambda simulated: collect(simulated.received))
        return self.venues[venue]

    def _names(self, who: str, term: Term, value: str) -> bool:
        """An order's name stands for each of its ClOrdIDs."""
        order = self.sessions.traders[who].orders.get(value) if who in self.sessions.traders else None
        return term.tag in (tags.ClOrdID, tags.OrigClOrdID) and order is not None and order.name == term.value

    def _order(self, name: str) -> Order:
        if name not in self.orders:
            raise UserError(f"no earlier line enters an order as {name}")
        return self.orders[name]

    def _fields(self, terms: list[Term]) -> Fields:
        def value(term: Term) -> str:
            named = term.tag in (tags.ClOrdID, tags.OrigClOrdID) and term.value in self.orders
            return self._order(term.value).client_id if named else _substitute(term.value, self.values)

        return [(term.tag, value(term)) for term in terms]

    def _http(self, method: str, path: str, body: object = None) -> Any:
        self.sessions.before_action()
        if self.sessions.exchange.admin is None:
            raise NeedsPrivateExchange("it needs the HTTP API: give --admin")
        return self.sessions.exchange.admin.call(method, path, body)

    def _private(self) -> PrivateExchange:
        if not isinstance(self.sessions.exchange, PrivateExchange):
            raise NeedsPrivateExchange("it steers venues or restarts, which needs a private exchange")
        return self.sessions.exchange


def _substitute(text: str, values: dict[str, str]) -> str:
    def value(found: re.Match[str]) -> str:
        if found[1] not in values:
            raise UserError(f"no earlier line captures ?{found[1]}")
        return values[found[1]]

    # Lower case only, so that a symbol such as ABR$D is left alone.
    return re.sub(r"\$([a-z]\w*)", value, text)


def _substitute_known(word: str, values: dict[str, str]) -> str:
    return values.get(word[1:], word) if word.startswith("$") else word


def _is_level(wanted: Level, top: dict[str, Any] | None) -> bool:
    if isinstance(wanted, str):
        return wanted == "*" or top is None
    return top is not None and Decimal(top["price"]) == wanted[0] and wanted[1] in (None, top["size"])


def _totals(fills: list[tuple[int, Decimal, str]]) -> Counter[tuple[Decimal, str]]:
    totals: Counter[tuple[Decimal, str]] = Counter()
    for shares, price, market in fills:
        totals[price, market] += shares
    return totals
