"""A simulated venue's side of ITS's administrative messages. Commitments reach its book as any child does."""

from exchange.commands import facilities
from exchange.market import Market
from exchange.model.prices import format_price
from exchange.model.terms import BUY, SELL
from gateways.facilities import wires
from gateways.fix import encode, msg_types, tags
from gateways.fix.news import news
from gateways.fix.session import Session
from gateways.fix.timestamps import StampWriter
from gateways.settings.schema import VenueFaults
from gateways.simulation.own_orders import OwnOrders

SMALL_QUOTE = 100


class ItsResponder:
    def __init__(self, name: str, market: Market, orders: OwnOrders, session: Session) -> None:
        self.name = name
        self.market = market
        self.orders = orders
        self.session = session
        self._responses: dict[str, list[facilities.Obligation]] = {}  # the exchange's, by symbol

    def send(self, msg_type: str, fields: str) -> None:
        self.session.turn.begin()
        self.session.send(msg_type, fields)

    def read(self, headline: str, faults: VenueFaults) -> None:
        books = self.market.books
        try:
            wire, quote = wires.read("", headline, books), wires.quote_in(headline)
        except ValueError:
            return  # a venue may be sent any news
        if wire.symbol not in books or not faults.its_answers:
            return
        if isinstance(wire, facilities.Response):
            self._responses[wire.symbol] = wire.obligations
        elif isinstance(wire, facilities.Indication) and wire.high:
            self._respond(wire, faults.its_response_shares)
        elif isinstance(wire, facilities.TradeThroughComplaint) and quote is not None:
            self._remedy(wire.symbol, *quote, True)
        elif isinstance(wire, facilities.LockComplaint) and quote is not None:
            self._remedy(wire.symbol, *quote, wire.ship, locking=True)

    def open_at(self, symbol: str, price: int) -> None:
        """Its first sale after a response is its opening, in which every obligation at that price is filled."""
        if symbol in self._responses:
            willing = [
                o for o in self._responses.pop(symbol) if not o.price or (o.price - price) * (1 if o.buys else -1) >= 0
            ]
            bought, sold = (sum(each.shares for each in willing if each.buys == buys) for buys in (True, False))
            self._wire("RPT", symbol, f"{format_price(price)} BOUGHT {bought} SOLD {sold}")

    def _respond(self, indication: facilities.Indication, shares: int) -> None:
        """If its book is empty, respond as principal against the price move, at the range's end nearer the close."""
        book = self.market.books[indication.symbol]
        if shares and not (book.bids.levels or book.asks.levels):
            side, price = (
                ("SELL", indication.low) if indication.high > book.previous_close else ("BUY", indication.high)
            )
            self._wire("RES", book.symbol, f"{side} {shares} P {format_price(price)}")

    def _remedy(self, symbol: str, bid: bool, shares: int, price: int, ships: bool, locking: bool = False) -> None:
        if shares <= SMALL_QUOTE:
            self._wire("ANS", symbol, "EXCEPTION the quote was for 100 shares")
            return
        self._wire("ANS", symbol, "VALID")
        book, side = self.market.books[symbol], SELL if bid else BUY
        if locking:
            shares = min(shares, sum(size for _, size in book.side(not bid).depth(1)))
            self.orders.cancel_all(symbol, side)
        shares -= shares % book.round_lot
        if ships and shares:
            now_ns = self.session.turn.real_ns
            commitment = encode.fields(
                {
                    tags.ClOrdID: f"ITS{now_ns}.{self.session.next_out}",
                    tags.HandlInst: 1,
                    tags.Symbol: symbol,
                    tags.Side: 2 if bid else 1,
                    tags.TransactTime: StampWriter().write(now_ns),
                    tags.OrderQty: shares,
                    tags.OrdType: 2,
                    tags.Price: format_price(price),
                    tags.TimeInForce: 3,
                }
            )
            self.send(msg_types.NewOrderSingle, commitment)

    def _wire(self, kind: str, symbol: str, words: str) -> None:
        self.send(msg_types.News, news(f"{kind} {self.name}/{symbol} {words}", "ITS"))
