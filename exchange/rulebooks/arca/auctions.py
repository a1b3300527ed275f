"""The Opening Auction and the Market Order Auction of Rule 7.35, on the shared call auction.

The Opening Auction starts the early session, among limit orders. The Market Order Auction starts the core session:
`open_core` picks its case by the imbalance of market orders and by where the stock is listed. While it waits, for ITS
or for an NBBO that is not crossed, the book's opening is delayed and it counts as halted.
"""

from typing import Final

from msgspec.structs import replace

from exchange.auctions import call
from exchange.auctions.call import Interest
from exchange.book import Book, Order, indexes, selection
from exchange.events import OrderView
from exchange.market import Market
from exchange.matching import eligibility, short_sales, tape
from exchange.model import reasons
from exchange.model import terms as t
from exchange.model.flags import HELD, MISSES_AUCTION
from exchange.model.match import Match
from exchange.model.prices import MAX_PRICE
from exchange.nms import protection, routing
from exchange.orders import activation
from exchange.rulebooks.arca import vocabulary as arca
from exchange.rulebooks.arca.rules import arca_rules

PRIMARY_OPENING_WAIT_MS: Final = 3_600_000  # a primary market may open late


def is_market_order(order: Order) -> bool:
    return order.price == t.AT_MARKET and not (order.is_stopped() or order.flags & HELD)


def is_for_the_opening(order: Order) -> bool:
    return bool(order.sessions & t.EARLY) and not order.is_immediate()


def market_imbalance(book: Book) -> int:
    """Market orders that nothing on the other side could fill; negative for sells. It takes constant time."""
    if book.waiting is None:
        return 0
    for buys in (True, False):
        contra = book.side(not buys).shares - indexes.ranking(book, indexes.ALL_OR_NONE, not buys).total
        contra += book.waiting.shares(not buys, True) + book.waiting.shares(not buys, False)
        if book.waiting.shares(buys, True) > contra:
            return (book.waiting.shares(buys, True) - contra) * (1 if buys else -1)
    return 0


def indication(market: Market, book: Book) -> Match | None:
    if market.phase == t.QUEUING:
        interests = _opening_interest(market, book)
        match = call.best_match(market, book, interests, book.previous_close)
    elif market.phase == t.EARLY or book.opening_delayed or book.opening_missed:
        interests = core_interest(market, book)
        match = _indicative_match(market, book, interests)
    else:
        return None
    away = abs(match.price - book.previous_close) * 100
    significant = bool(match.price and book.previous_close) and (
        away >= book.previous_close * arca_rules(market).significant_percent
    )
    return Match(match.price, match.shares, match.imbalance, significant) if interests else None


def open_early(market: Market, book: Book) -> None:
    interests = _opening_interest(market, book)
    _execute(market, interests, call.best_match(market, book, interests, book.previous_close).price, tape.OPENING)


def open_core(market: Market, book: Book) -> None:
    book.opening_missed = book.halted
    if book.halted:  # the freeze ends, and the auction waits for the halt to
        _forget_freeze(book)
        return
    last_trade_id = market.last_trade_id
    if market.facilities is not None and market.facilities.holds_opening(market, book):
        _delay(book, True)
        return
    if market.last_trade_id == last_trade_id:  # otherwise ITS has made the opening trade, with other markets' responses
        interests, price = _plan(market, book, core_interest(market, book))
        if price < 0:
            _delay(book, True)
            return
        _execute(market, interests, price, tape.MARKET_ORDER_AUCTION)
    end_auction(market, book)
    _start_core(market, book)


def open_late(market: Market, book: Book) -> None:
    """The wait for ITS, or for an NBBO that is not crossed, is over."""
    _delay(book, False)
    book.halted = market.is_halted(book)
    book.bids.touch()
    open_core(market, book)
    market.to_work.extendleft(reversed(activation.overtaken(market, book)))


def indicated_price(market: Market, book: Book, interests: list[Interest], is_indicated: bool) -> int:
    """Of an opening under ITS, which trades everything at one price once it has been indicated."""
    match = call.best_match(market, book, interests, book.previous_close)
    if call.is_priced_by_limits(interests, match) or not _has_market_orders_on_both_sides(interests):
        return match.price
    price = _last_sale_within_bbo(book) if book.instrument.listing == "primary" else _market_price(book, 0)
    return price if price > 0 else match.price if is_indicated else 0


def _plan(market: Market, book: Book, interests: list[Interest]) -> tuple[list[Interest], int]:
    """Who trades, and at what price, by the cases of 7.35(c)(3). A price of -1 says that the auction must wait."""
    match, markets = _indicative_match(market, book, interests), [i for i in interests if i.order.price == t.AT_MARKET]
    buys, sells = (sum([i.shares for i in markets if i.order.buys == side]) for side in (True, False))
    cleanups, primary = _cleanups(market, book, match), book.instrument.listing == "primary"
    if primary and (buys == sells > 0 or (match.shares and not (match.price or cleanups))):
        return markets, _last_sale_within_bbo(book)
    if cleanups:
        return interests + cleanups, match.price or _midpoint(book)
    if primary or not (match.imbalance or buys == sells > 0):
        return interests, match.price
    return markets, _market_price(book, match.price) if buys and sells else 0


def _has_market_orders_on_both_sides(interests: list[Interest]) -> bool:
    return len({interest.order.buys for interest in interests if interest.limit == t.AT_MARKET}) == 2


def end_auction(market: Market, book: Book) -> None:
    book.opening_delayed = False
    book.halted = market.is_halted(book)
    for order in selection.held(book, arca.AUCTION_ONLY, arca.CLEANUP):
        market.withdraw(order, reasons.NOT_FILLED_IN_AUCTION)
    _forget_freeze(book)


def _forget_freeze(book: Book) -> None:
    for order in selection.parked(book):
        order.clear_flags(MISSES_AUCTION)


def send_to_primary(market: Market, book: Book) -> None:
    for order in selection.held(book):
        if order.order_type == arca.PRIMARY_ONLY:
            order.unpark()
            venue = market.venues.get(book.instrument.primary_market)
            why = reasons.HALTED if book.halted else reasons.NOT_FILLED_IN_AUCTION
            if venue is None or not venue.connected:
                why = reasons.DESTINATION_DOWN
            elif not book.halted and order.extras.effective_ns <= market.now_ns:
                is_tested, wait_ms = short_sales.is_tested(market, order), PRIMARY_OPENING_WAIT_MS
                limit = min(short_sales.floor(market, order), MAX_PRICE) if is_tested else t.AT_MARKET
                routing.send(market, order, venue.name, order.unplaced, limit, False, arca.TO_PRIMARY, wait_ms)
            market.withdraw(order, why)


def _start_core(market: Market, book: Book) -> None:
    """A market order cannot rest, so the limit orders that could fill it go first. Elected stops go last."""
    orders = [order for order in selection.parked(book) if eligibility.may_work(market, order)]
    sides = {order.buys for order in orders if order.price == t.AT_MARKET}
    orders.sort(key=lambda order: 1 if order.price == t.AT_MARKET else 0 if (not order.buys) in sides else 2)
    for order in orders:
        order.unpark()
    market.to_work.extendleft(reversed(orders))


def _delay(book: Book, delayed: bool) -> None:
    book.opening_delayed = book.halted = delayed


def _opening_interest(market: Market, book: Book) -> list[Interest]:
    orders = [
        order
        for order in selection.resting(book) + selection.parked(book)
        if is_for_the_opening(order) and _joins(market, order)
    ]
    return call.interest_of(market, orders)


def core_interest(market: Market, book: Book) -> list[Interest]:
    queued = [
        o for o in selection.parked(book) if o.sessions & t.CORE and not (o.is_stopped() or o.flags & MISSES_AUCTION)
    ]
    orders = selection.resting(book) + [o for o in queued if not o.flags & HELD or o.order_type == arca.AUCTION_ONLY]
    interests = call.interest_of(market, [order for order in orders if _joins(market, order)])
    for interest in interests:  # 7.35(c)(2)(A)
        order = interest.order
        interest.tier = 2 if order.order_type == arca.AUCTION_ONLY else 0 if order.sessions & t.EARLY else 1
    return interests


def _joins(market: Market, order: Order) -> bool:
    return order.joins_auctions() and not order.is_immediate() and order.extras.effective_ns <= market.now_ns


def _indicative_match(market: Market, book: Book, interests: list[Interest]) -> Match:
    """Its imbalance is of market orders only."""
    match = call.best_match(market, book, interests, book.previous_close)
    buys, sells = (
        sum([i.shares for i in interests if i.order.price == t.AT_MARKET and i.order.buys == side])
        for side in (True, False)
    )
    matched = match.shares or min(buys, sells)
    imbalance = max(0, buys - matched) - max(0, sells - matched)
    limits = call.is_priced_by_limits(interests, match)
    return Match(match.price if limits or not imbalance else 0, matched, imbalance)


def _cleanups(market: Market, book: Book, match: Match) -> list[Interest]:
    """Equal parts of the imbalance, one to each market maker, if all their orders together can take it (7.31(u))."""
    imbalance, price = match.imbalance, match.price or _midpoint(book)
    orders = [order for order in selection.held(book, arca.CLEANUP) if _may_clean_up(market, order, imbalance, price)]
    if not 0 < abs(imbalance) <= sum([order.unplaced for order in orders]):
        return []
    by_maker: dict[str, list[Order]] = {}
    for order in sorted(orders, key=lambda order: (order.buys == (imbalance > 0), order.priority)):
        by_maker.setdefault(order.owner.session, []).append(order)
    # Those with the least go first, so that the others share what they cannot take.
    makers = sorted(by_maker.values(), key=lambda own: (sum([order.unplaced for order in own]), own[0].priority))
    interests, left = [], abs(imbalance)
    for place, own in enumerate(makers):
        part = -(-left // (len(makers) - place))
        for order in own:
            interest = Interest(order, order.book.previous_close or 1)
            interest.shares, interest.tier = min(part, order.unplaced), 3
            part, left = part - interest.shares, left - interest.shares
            order.change_side(_side_against(order, imbalance))
            interests.append(interest)
    return interests


def _side_against(cleanup: Order, imbalance: int) -> t.Side:
    """It stands on both sides. One that was entered as a short sale sells short."""
    return t.BUY if imbalance < 0 else t.SELL if cleanup.buys else cleanup.side


def _may_clean_up(market: Market, order: Order, imbalance: int, price: int) -> bool:
    terms = replace(OrderView(order).as_command(), side=_side_against(order, imbalance))
    draft = Order(0, order.owner, order.book, terms)
    is_barred = market.facilities is not None and market.facilities.bars(market, draft) is not None
    return order.extras.effective_ns <= market.now_ns and short_sales.allows(market, draft, price) and not is_barred


def _market_price(book: Book, otherwise: int) -> int:
    """The price for matched market orders in a stock listed elsewhere, or -1 if the auction must wait."""
    if book.instrument.listing == "nasdaq" and protection.is_crossed(book):
        for side in (book.bids, book.asks):
            for price, _ in side.depth(1):
                if protection.is_through(book, book.side(not side.buys), price):
                    return price
        return -1
    return _midpoint(book, otherwise)


def _midpoint(book: Book, otherwise: int = 0) -> int:
    bid, ask = protection.national_best(book, book.bids), protection.national_best(book, book.asks)
    return (bid + ask) // 2 if bid and ask else otherwise or book.reference_price()


def _last_sale_within_bbo(book: Book) -> int:
    price = book.own_sale or book.previous_close
    for side in (book.bids, book.asks):
        for top, _ in side.depth(1):
            price = top if side.rank(top) > side.rank(price) else price
    return price


def _execute(market: Market, interests: list[Interest], price: int, kind: str) -> None:
    if price:
        for interest in interests:
            interest.limit = price if interest.order.order_type == arca.CLEANUP else interest.limit
        call.execute(market, interests, price, kind)
