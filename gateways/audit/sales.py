"""Each symbol's last sales, here and away, from which the tick and the reference prices follow."""

from collections import defaultdict
from dataclasses import dataclass
from functools import reduce

from exchange import commands
from exchange.commands import controls
from exchange.events import Trade
from exchange.model.prices import MAX_PRICE
from exchange.snapshots.state import MarketState
from gateways.audit.listing import Listing

AUCTIONS = ("opening", "reopening", "closing", "market_order_auction", "market_exhaust")
NO_SALE = ("unreported", "special_offering", "non_regular_way", "benchmark", "contingent")


@dataclass(eq=False)
class Sale:
    price: int
    shares: int
    trade: int = 0  # 0 if it was not made here today
    auction: tuple[str, int] | None = None  # the trades of one auction count together
    actions: tuple[controls.CorporateAction, ...] = ()  # those that have adjusted its price


class Sales:
    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        self.previous_close: dict[str, int] = {}
        self.due: list[controls.CorporateAction] = []  # those that this command applies
        self.unknown: set[str] = set()  # symbols in which a trade from before the audit began was ruled on
        self._sales: defaultdict[str, list[Sale]] = defaultdict(list)
        self._at_close: dict[str, list[Sale]] = {}
        self._pending: list[controls.CorporateAction] = []
        self._configured: dict[str, int] = {}
        self._date = 0

    def start_from(self, state: MarketState) -> None:
        self.follow(state.setup)
        self._date, self._pending = state.day.date, list(state.controls.corporate_actions)
        for book in state.books:
            self.previous_close[book.symbol] = book.previous_close
            self._sales[book.symbol] = self._just(book.last_sale, book.sale_before or book.last_sale - book.uptick)
            if book.close:
                self._at_close[book.symbol] = self._just(book.close, book.closing[0] if book.closing else 0)

    def follow(self, command: commands.Command) -> None:
        self.due = []
        if isinstance(command, commands.AwayTrade):
            self._sales[command.symbol] += [Sale(command.price, command.size or MAX_PRICE)] * command.is_last_sale
        elif isinstance(command, commands.Configure | controls.ListInstrument):
            for symbol, instrument in self.listing.instruments.items():
                if self._configured.get(symbol) != instrument.previous_close:
                    self.previous_close[symbol] = self._configured[symbol] = instrument.previous_close
        elif isinstance(command, controls.RemoveInstrument):
            for table in (self._configured, self._sales, self._at_close):
                table.pop(command.symbol, None)
            self._pending = [action for action in self._pending if action.symbol != command.symbol]
        elif isinstance(command, commands.NewDay) and command.date != self._date:
            self._date = command.date
            self._begin_day()
            self._apply_due()
        elif isinstance(command, controls.CorporateAction):
            self._pending.append(command)
            self._apply_due()

    def add(self, trade: Trade) -> None:
        if trade.kind not in NO_SALE and (trade.exception is None or trade.exception.code not in NO_SALE):
            auction = (trade.kind, trade.time_ns) if trade.kind in AUCTIONS else None
            self._sales[trade.symbol].append(Sale(trade.price, trade.shares, trade.id, auction))

    def amend(self, trade: Trade) -> None:
        sale = next((sale for sale in reversed(self._sales[trade.symbol]) if sale.trade == trade.id), None)
        if sale is not None:
            sale.price, sale.shares = reduce(_ex, sale.actions, trade.price), trade.shares
        else:
            self.unknown.add(trade.symbol)

    def close(self) -> None:
        self._at_close = {symbol: list(sales) for symbol, sales in self._sales.items()}

    def last(self, symbol: str) -> tuple[int, int]:
        """The last sale or else the previous close, and the different price before it. Either may be 0."""
        last, before = self._last_two(symbol, self._sales[symbol])
        return last or self.previous_close[symbol], before

    def lowest_for_a_short(self, symbol: str) -> int:
        last, before = self.last(symbol)
        if not last:
            return MAX_PRICE + 1
        is_up = 0 < before < last and last == self.listing.round_down(symbol, last)
        return last if is_up else self.listing.tick_above(symbol, last)

    def just_counted(self, symbol: str, trade_id: int) -> bool:
        """Is the newest sale this one, and of a round lot?"""
        sales = self._sales[symbol]
        return bool(sales) and sales[-1].trade == trade_id and self._counts(symbol, sales, len(sales) - 1)

    def _counts(self, symbol: str, sales: list[Sale], at: int) -> bool:
        sale, lot = sales[at], self.listing.round_lot(symbol)
        shares = sale.shares
        for step in (-1, 1):
            other = at + step
            while (
                0 < shares < lot and sale.auction and 0 <= other < len(sales) and sales[other].auction == sale.auction
            ):
                shares, other = shares + sales[other].shares, other + step
        return shares >= lot

    def _last_two(self, symbol: str, sales: list[Sale]) -> tuple[int, int]:
        last = 0
        for at in reversed(range(len(sales))):
            if sales[at].price != last and self._counts(symbol, sales, at):
                if last:
                    return last, sales[at].price
                last = sales[at].price
        close = self.previous_close[symbol]
        return last, close if last and close != last else 0

    def _just(self, last: int, before: int) -> list[Sale]:
        """The sales of which nothing more is remembered. With no price before it, the last is on no plus tick."""
        return (
            [Sale(before if before not in (0, last) else MAX_PRICE, MAX_PRICE), Sale(last, MAX_PRICE)] if last else []
        )

    def _begin_day(self) -> None:
        for symbol, sales in self._sales.items():
            last, before = self._last_two(symbol, self._at_close.get(symbol, []))
            last, before = (last, before) if last else self._last_two(symbol, sales)
            self.previous_close[symbol] = last or self.previous_close[symbol]
            self._sales[symbol] = self._just(last, before)
        self._at_close = {}

    def _apply_due(self) -> None:
        self.due = [action for action in self._pending if action.ex_date <= self._date]
        self._pending = [action for action in self._pending if action.ex_date > self._date]
        for action in self.due:
            symbol = action.symbol
            for sale in {*self._sales[symbol], *self._at_close.get(symbol, [])}:
                sale.price, sale.actions = _ex(sale.price, action), (*sale.actions, action)
            self.previous_close[symbol] = _ex(self.previous_close[symbol], action)


def _ex(price: int, action: controls.CorporateAction) -> int:
    return min(max(0, (price - action.cash) * action.old // action.new), MAX_PRICE)
