"""The simulated traders' way into one market. Their orders are commands like anyone's, but need no FIX session."""

from exchange.book import Order, selection
from exchange.commands import Cancel, Extras, MassCancel, NewOrder
from exchange.model import reasons
from exchange.model.terms import BUY, DO_NOT_ROUTE, EITHER_SIDE, NEW, SELL, TimeInForce
from gateways.core.processor import CommandProcessor
from gateways.fix.turn import Turn


class Access:
    def __init__(self, processor: CommandProcessor, turn: Turn, sessions: list[str]) -> None:
        self.processor = processor
        self.market = processor.market
        self.sessions = sessions  # the first takes, and the last rests orders unless told otherwise
        self.has_news = False  # its best prices or its tape may have changed since they were last published
        self._turn = turn

    def send(
        self,
        session: str,
        symbol: str,
        buys: bool,
        shares: int,
        price: int,
        time_in_force: TimeInForce,
        extras: Extras | None = None,
    ) -> str:
        """Returns its ClOrdID. The traders choose their market themselves, so nothing is routed."""
        name, instructions = f"SIM{self.market.last_order_id + 1}", 0 if extras and extras.order_type else DO_NOT_ROUTE
        self._begin(symbol, buys, price)
        side = BUY if buys else SELL
        self.processor.apply(
            NewOrder(session, name, symbol, side, shares, price, time_in_force, instructions, extras=extras)
        )
        return name

    def open_order(self, session: str, name: str) -> Order | None:
        order = self.market.participants[session].named.get(name)
        return order if order is not None and order.outcome is NEW else None

    def cancel(self, session: str, name: str) -> None:
        order = self.open_order(session, name)
        if order is not None:
            self._begin(order.book.symbol, order.buys, order.price)
            self.processor.apply(Cancel(session, f"{name}C", name, order.book.symbol, order.side))

    def cancel_all(self, symbol: str) -> None:
        self.begin()
        self.has_news = True
        for session in self.sessions:
            if selection.owned_by(self.market.participants[session], symbol, EITHER_SIDE):
                self.processor.apply(MassCancel(session, reasons.MASS_CANCEL.code, symbol))

    def begin(self) -> None:
        if not self._turn.in_turn:
            self._turn.begin()

    def _begin(self, symbol: str, buys: bool, price: int) -> None:
        self.begin()
        if not self.has_news:
            side = self.market.books[symbol].side(buys)
            best = side.best()
            self.has_news = best is None or side.rank(price) >= best.rank
