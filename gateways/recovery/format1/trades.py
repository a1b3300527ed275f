"""What a trade's reports do not say: its kind, its exception to SEC Rule 611, and whether it was in extended hours."""

from exchange import commands
from exchange.book.order_terms import NO_EXTRAS
from exchange.commands import Command
from exchange.decisions.records import Traded
from exchange.events import Event, HaltChanged, Trade
from exchange.market import Market
from exchange.matching import tape
from exchange.model import order_types, reasons
from exchange.model.terms import ISO, RISKLESS
from exchange.model.timers import SECOND
from exchange.nms import protection
from exchange.operations import day
from gateways.recovery.format1.messages import SentReport
from gateways.recovery.format1.orders import ToldOrder

CROSS_EXCEPTIONS = {order_types.BENCHMARK: reasons.BENCHMARK, order_types.CONTINGENT: reasons.CONTINGENT}
AUCTIONS = (tape.OPENING, tape.REOPENING, tape.CLOSING, tape.MARKET_ORDER_AUCTION)


class Conditions:
    """For the trades of one command. The engine's own trades for that command are the best evidence."""

    def __init__(self, command: Command, told: Market, caused: list[Event], routed: set[str]) -> None:
        self._routed = routed  # the symbols of the children that are still to be recorded
        self._command, self._told = command, told
        self._guessed = [event for event in caused if isinstance(event, Trade)]
        self._reopened = {s for event in caused if isinstance(event, HaltChanged) for s in event.changed}
        self._first_prices: dict[tuple[str, int], int] = {}

    def mark(self, record: Traded, fill: SentReport, pair: tuple[ToldOrder, ToldOrder], time_ns: int) -> None:
        """The incoming order is the first of the pair."""
        ids, terms = {pair[0].id, pair[1].id}, pair[0].terms
        extras = terms.extras or NO_EXTRAS
        for trade in self._guessed:
            if {trade.buyer.id, trade.seller.id} == ids and trade.price == fill.last_price:
                record.kind, record.extended_hours = trade.kind, trade.extended_hours
                record.exception = "" if trade.exception is None else trade.exception.code
                if not (trade.kind and fill.liquidity):
                    return
        record.kind = "" if fill.liquidity else self._kind(fill, pair, time_ns)
        record.extended_hours = record.kind != tape.CLOSING and not self._is_in_core(time_ns)
        exception = protection.exception_for(
            self._told.books[fill.symbol], fill.last_price, bool(terms.instructions & ISO)
        )
        if record.kind in AUCTIONS:
            exception = reasons.SINGLE_PRICE
        elif record.kind and (extras.settlement or extras.order_type in CROSS_EXCEPTIONS):
            exception = reasons.NON_REGULAR_WAY if extras.settlement else CROSS_EXCEPTIONS[extras.order_type]
        elif exception is reasons.CROSSED_MARKET and fill.symbol in self._routed:
            exception = reasons.SWEPT
        elif exception is reasons.CROSSED_MARKET and not protection.is_crossed(self._told.books[fill.symbol]):
            exception = None
        record.exception = "" if exception is None else exception.code

    def _kind(self, fill: SentReport, pair: tuple[ToldOrder, ToldOrder], time_ns: int) -> str:
        command, rules, second = self._command, self._told.rules, time_ns // SECOND
        kinds = [t.kind for t in self._guessed if t.kind and (t.symbol, t.time_ns // SECOND) == (fill.symbol, second)]
        if isinstance(command, commands.Cross):
            is_cross = all(order.before is None for order in pair)
            is_riskless = any((order.terms.extras or NO_EXTRAS).capacity == RISKLESS for order in pair)
            usual = tape.UNREPORTED if is_riskless and "riskless_second_leg" in rules.order_types else tape.CROSS
            return "" if not is_cross else kinds[0] if kinds else usual
        # An auction has one price. What trades at another, such as a stop that it elected, came after it.
        if self._first_prices.setdefault((fill.symbol, second), fill.last_price) != fill.last_price:
            return kinds[0] if kinds and kinds[0] not in AUCTIONS else ""
        if kinds:
            return kinds[0]
        if fill.symbol in self._reopened:
            return tape.REOPENING
        if isinstance(command, commands.Tick) and not self._told.day.always_open:
            bells = {rules.core_closes: tape.CLOSING, rules.core_opens: tape.OPENING, rules.early_opens: tape.OPENING}
            for bell, kind in bells.items():
                if day.time_of(self._told, bell) == time_ns:
                    return kind
        return "" if fill.may_omit_liquidity() else tape.OPENING

    def _is_in_core(self, time_ns: int) -> bool:
        market = self._told
        opens, closes = (day.time_of(market, bell) for bell in (market.rules.core_opens, market.rules.core_closes))
        return market.day.always_open or opens <= time_ns < closes
