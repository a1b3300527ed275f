"""Notes each trade-through as it happens, with what excuses it, and applies the block trade policy (Rule 7.57)."""

from typing import Final

from exchange.book import Book, Order
from exchange.commands import AwayQuote, AwayTrade
from exchange.events import OrderView, Report, Trade
from exchange.facilities.its import commitments, markets, reasons
from exchange.facilities.state import Case, Grievance, ItsState
from exchange.market import Market
from exchange.matching import tape
from exchange.model import reasons as shared
from exchange.model import terms as t
from exchange.model.facility_rules import ItsRules
from exchange.model.reasons import Reason
from exchange.model.venues import Quote

KEPT: Final = 10_000  # trade-throughs, and as many grievances; past this, the older half is dropped


class Watch:
    def __init__(self, market: Market, rules: ItsRules, state: ItsState) -> None:
        self.market = market
        self.rules = rules
        self.state = state

    def note_quote(self, quote: AwayQuote) -> None:
        """Before it is applied. A quote that comes to lock another has caused the lock."""
        book, bid = self.market.books[quote.symbol], quote.side == t.BUY
        key, contra, was = (
            (quote.venue, quote.symbol, bid),
            book.side(not bid),
            markets.quote_of(book.side(bid), quote.venue),
        )
        if was is not None and quote.size and was.price == quote.price:
            return
        prices = [other.price for other in contra.quotes if other.venue.name != quote.venue]
        prices += [price for price, _ in contra.depth(1)]
        if key in self.state.lockers:
            self.state.lockers.remove(key)
        if quote.size and any(contra.rank(price) >= contra.rank(quote.price) for price in prices):
            self.state.lockers.append(key)

    def note_away_trade(self, sale: AwayTrade) -> None:
        book = self.market.books[sale.symbol]
        for side in (book.bids, book.asks) if self.market.phase == t.CORE and not book.halted else ():
            for price, shares in side.depth(1):
                if side.rank(price) > side.rank(sale.price):
                    level = side.level_at(price)
                    shown = [] if level is None else [each for each in level.queue() if each.shown]
                    sessions = list(dict.fromkeys([each.order.owner.session for each in shown]))
                    self.state.grievances.append(
                        Grievance(
                            self.market.now_ns, sale.venue, sale.symbol, sale.price, sessions, side.buys, price, shares
                        )
                    )
        if len(self.state.grievances) > KEPT:
            del self.state.grievances[: KEPT // 2]

    def note_trades(self, trades: list[Trade], quoted: int) -> None:
        """Those of one command. `quoted` was our bid or offer when its order came."""
        totals: dict[tuple[int, int], int] = {}  # 7.57(a)(1): one order's trades at one price count as one trade
        for trade in trades:
            key = (_initiator(trade).id, trade.price)
            totals[key] = totals.get(key, 0) + trade.shares
        for trade in trades:
            order, book = _initiator(trade), self.market.books[trade.symbol]
            crossed = trade.kind in (tape.CROSS, tape.DISTRIBUTION)
            large = self._is_block_size(totals[order.id, trade.price], trade.price)
            block = large and (crossed or (not trade.kind and trade.price != quoted))
            for taker, contra in ((trade.buyer, trade.seller), (trade.seller, trade.buyer)):
                for quote in self._passed(taker, trade.price) if taker is order or trade.kind else []:
                    case = self._case(taker, quote, trade.shares, trade.price, trade.id, trade.time_ns)
                    case.block_size, case.contra_agency = large, contra.extras.capacity == t.AGENCY
                    case.both_principal = self._is_principal(taker) and self._is_principal(contra)
                    if trade.exception is shared.SINGLE_PRICE:
                        case.excuse = reasons.AN_OPENING.code
                    elif markets.venue_of(self.market, taker.session):
                        case.excuse = reasons.NOT_OURS.code
                    elif block:
                        # An ISO's sender has already dealt with the protected quotes.
                        swept = taker.instructions & t.ISO and not quote.manual
                        if not (case.excuse or swept or crossed):
                            owner, venue, shares = (
                                self.market.participants[taker.session],
                                quote.venue.name,
                                quote.available,
                            )
                            commitments.send_on_behalf(
                                self.market,
                                self.rules,
                                owner,
                                book,
                                venue,
                                taker.buys,
                                shares,
                                trade.price,
                                reasons.BLOCK,
                            )
                        case.excuse = reasons.A_BLOCK.code

    def note_away_fill(self, report: Report) -> None:
        """A commitment that traded through a third market: 7.56(a)(3)."""
        for quote in self._passed(report.order, report.last_price):
            if quote.venue.name != report.venue:
                case = self._case(report.order, quote, report.last_shares, report.last_price, 0, report.time_ns)
                case.block_size = self._is_block_size(report.last_shares, report.last_price)

    def before_cross(self, taker: Order) -> None:
        if self.market.phase != t.CORE or not self._is_block_size(taker.quantity, taker.price):
            return
        view = OrderView(taker)
        for quote in self._passed(view, taker.price):
            shares = min(quote.available, taker.unplaced)
            shares -= shares % taker.book.round_lot
            if shares and self._excuse(view, quote) is None:
                commitments.send(self.market, self.rules, taker, quote.venue.name, shares, taker.price, reasons.BLOCK)

    def _passed(self, taker: OrderView, price: int) -> list[Quote]:
        """The better quotes that we have not routed to, best first."""
        side = self.market.books[taker.symbol].side(not taker.buys)
        quotes = [quote for quote in side.quotes if quote.available and quote.rank > side.rank(price)]
        return sorted(quotes, key=lambda quote: -quote.rank)

    def _case(self, taker: OrderView, quote: Quote, shares: int, price: int, trade_id: int, time_ns: int) -> Case:
        symbol, venue, session, excuse = (
            taker.symbol,
            quote.venue.name,
            taker.session,
            self._excuse(taker, quote),
        )
        case = Case(
            0, time_ns, symbol, venue, taker.buys, price, shares, quote.price, quote.available, session, trade_id
        )
        case.excuse, case.agency = "" if excuse is None else excuse.code, taker.extras.capacity == t.AGENCY
        self.state.trade_throughs.append(case)
        if len(self.state.trade_throughs) > KEPT:
            del self.state.trade_throughs[: KEPT // 2]
        return case

    def _excuse(self, taker: OrderView, quote: Quote) -> Reason | None:
        """7.56(b)(3) and 7.57(c) list the same ones."""
        venue = quote.venue
        if quote.size <= self.rules.small_quote_shares:
            return reasons.SMALL_QUOTE
        if venue.self_help or not venue.connected:
            return reasons.SYSTEMS_FAILURE
        if taker.extras.settlement:
            return reasons.NOT_REGULAR_WAY
        if "" in self.state.relieved:
            return reasons.UNUSUAL_HERE
        if venue.name in self.state.relieved:
            return reasons.UNUSUAL_THERE
        return reasons.HAD_LOCKED if (venue.name, taker.symbol, not taker.buys) in self.state.lockers else None

    def _is_principal(self, order: OrderView) -> bool:
        capacity = order.extras.capacity
        return capacity == t.PRINCIPAL or (not capacity and self.market.participants[order.session].makes_markets)

    def _is_block_size(self, shares: int, price: int) -> bool:
        return shares >= self.rules.block_shares or shares * price >= self.rules.block_value


def our_quote(book: Book, bid: bool) -> int:
    top = book.side(bid).depth(1)
    return top[0][0] if top else 0


def _initiator(trade: Trade) -> OrderView:
    return trade.buyer if trade.buyer_execution < trade.seller_execution else trade.seller
