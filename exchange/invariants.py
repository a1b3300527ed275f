"""What must be true of the market between any two commands.

`check` works each index out afresh from the open orders and compares. Its cost grows with the whole market, so it is
for tests and the simulation, and a server runs it only when asked to.
"""

from collections import Counter

from exchange.book import Book, BookSide, Order, Participant, Slice
from exchange.market import Market
from exchange.model.flags import HELD, PARKED, QUOTE
from exchange.model.terms import AT_MARKET, BUY, NEW, SELL_SHORT
from exchange.operations import market_makers


class BrokenInvariant(AssertionError):
    pass


def check(market: Market) -> None:
    """Raises BrokenInvariant."""
    _require(not (market.to_work or market.changed_books or market.events), "the market", "work is left over")
    away = _shares_away(market)
    by_book: dict[Book, dict[int, Order]] = {book: {} for book in market.books.values()}
    for owner in market.participants.values():
        _check_owner(owner)
        for order in owner.open.values():
            _require(order.book in by_book, _name(order), "its symbol is not listed")
            by_book[order.book][order.id] = order
            _check_order(order, away.pop(order.id, 0))
    _require(not away, "the children", f"orders {sorted(away)} are not open, but have shares away")
    for book, orders in by_book.items():
        _check_book(market, book, orders)
    for order in market.ledger.orders:
        ended = order.outcome is not NEW and not (order.leaves or order.unplaced or order.away or order.open_value)
        _require(ended and order.slices is None, _name(order), "it is in the ledger, but has not ended")


def _shares_away(market: Market) -> Counter[int]:
    away: Counter[int] = Counter()
    for child in market.children.values():
        _require(0 < child.leaves <= child.quantity, f"child {child.id}", f"{child.leaves} shares are left")
        for order in (child.parent, child.contra):
            if order is not None and not child.timed_out:
                away[order.id] += child.leaves
    return away


def _check_owner(owner: Participant) -> None:
    orders = list(owner.open.values())
    ids = [order.id for order in orders]
    _require(ids == list(owner.open) == sorted(ids), owner.session, "its open orders are not listed by ID")
    value = sum([order.leaves * (order.price or order.risk_price) for order in orders]) if owner.risk_groups else 0
    _require(owner.open_value == value, owner.session, f"its open value is {owner.open_value}, not {value}")
    for order in orders:
        named = all(owner.named.get(name) is order for name in order.client_ids())
        _require(order.owner is owner and named, _name(order), "its owner cannot find it")


def _check_order(order: Order, away: int) -> None:
    name, resting = _name(order), order.resting_part(True) + order.resting_part(False)
    _require(order.outcome is NEW and order.leaves > 0, name, "it is listed as open, but has no shares")
    _require(order.filled >= 0 and order.filled + order.leaves == order.quantity, name, "its size does not add up")
    _require(
        order.unplaced >= 0 and order.unplaced + resting + order.away == order.leaves,
        name,
        f"{order.unplaced} unplaced, {resting} resting and {order.away} away are not its {order.leaves} shares",
    )
    _require(order.away == away, name, f"it has {order.away} shares away, and its children have {away}")
    _require(order.buys == (order.side is BUY), name, "its side is ambiguous")
    _require(bool(order.away or order.flags & PARKED) or not order.unplaced, name, "nothing will work its shares")
    _require(bool(order.away) or (order.pending is None and not order.ending), name, "it waits for nothing")
    _require(not (resting and order.flags & PARKED), name, "it is both resting and parked")


def _check_book(market: Market, book: Book, orders: dict[int, Order]) -> None:
    for side in (book.bids, book.asks):
        _check_side(side, {key: order for key, order in orders.items() if order.buys == side.buys})
    _check_waiting(book, {key: order for key, order in orders.items() if order.flags & PARKED})
    _require(book.halted == market.is_halted(book), book.symbol, "it disagrees about its halt")
    _agree(book, "posted", book.posted, {key: order for key, order in orders.items() if order.posting is not None})
    # In earlier releases' journals a replace takes the QUOTE flag from a side, which stays listed with its quote.
    quotes = {key: order for key, order in orders.items() if order.flags & QUOTE or key in book.quotes}
    _agree(book, "quotes", book.quotes, quotes)
    shorts = {key: order for key, order in orders.items() if order.side is SELL_SHORT and key in book.shorts}
    _agree(book, "shorts", book.shorts, shorts)
    if market.rules.short_sale_test == "reprice":
        for order in orders.values():
            follows = order.side is not SELL_SHORT or order.slices is None or order.id in book.shorts
            _require(follows, _name(order), "it does not follow the tick test")
    presences = market_makers.presences(book)
    _require(book.makers == set(presences), book.symbol, "its market makers are not those that are measured")
    for session, presence in presences.items():
        own = {key: order for key, order in orders.items() if order.owner.session == session}
        _agree(book, f"{session}'s orders", presence.orders, own)


def _check_side(side: BookSide, orders: dict[int, Order]) -> None:
    name = f"{side.symbol} {'bids' if side.buys else 'offers'}"
    ranks = [level.rank for level in side.levels]
    _require(ranks == sorted(set(ranks)), name, "the levels are out of order")
    queued: set[Slice] = set()
    for level in side.levels:
        queue, where = level.queue(), f"{name} at {level.price}"
        _require(bool(queue) and level.rank == side.rank(level.price), where, "the level is empty or misplaced")
        hidden = [each for each in queue if not each.shown]
        _require(queue[len(queue) - len(hidden) :] == hidden, where, "a displayed slice is behind an undisplayed one")
        linked = [each.ahead for each in queue] == [None, *queue[:-1]] and level.last is queue[-1]
        _require(linked and level.first_hidden is (hidden[0] if hidden else None), where, "the queue's links are wrong")
        _require(level.displayed == sum([each.shares for each in queue if each.shown]), where, "its size is wrong")
        _require(all(each.shares > 0 and each.level is level for each in queue), where, "a slice is empty or stray")
        queued.update(queue)
    owned: set[Slice] = set()
    for order in orders.values():
        resting = order.slices
        while resting is not None:
            _require(resting.order is order, _name(order), "it holds another order's slice")
            _require(resting.level.price == order.limit, _name(order), "it does not rest at its limit")
            owned.add(resting)
            resting = resting.older
    _require(queued == owned, name, "the queues and the open orders hold different slices")
    _require((side.slices, side.shares) == (len(owned), sum([each.shares for each in owned])), name, "wrong totals")
    discretionary = {key: order for key, order in orders.items() if order.slices and order.extras.discretion}
    _require(side.discretionary == discretionary, name, "the index of discretionary orders is wrong")
    for quote in side.quotes:
        _require(0 <= quote.available == quote.size - sum(quote.taken.values()), name, "an away size does not add up")


def _check_waiting(book: Book, parked: dict[int, Order]) -> None:
    waiting = book.waiting
    _agree(book, "parked orders", {} if waiting is None else waiting.orders, parked)
    if waiting is None:
        return
    _agree(book, "held orders", waiting.held, {key: order for key, order in parked.items() if order.flags & HELD})
    for buys in (True, False):
        orders = [order for order in parked.values() if order.buys == buys]
        stops = sorted([(o.extras.stop_price * (1 if buys else -1), o.id) for o in orders if o.is_stopped()])
        _require(list(waiting.stops[buys]) == stops, book.symbol, "the index of stops is wrong")
        for at_market in (True, False):
            shares = [o.unplaced for o in orders if o.waits_for_the_opening() and (o.price == AT_MARKET) == at_market]
            _require(waiting.shares(buys, at_market) == sum(shares), book.symbol, "the opening's totals are wrong")


def _agree(book: Book, what: str, index: dict[int, Order], due: dict[int, Order]) -> None:
    _require(index == due, book.symbol, f"the index of {what} has {sorted(index)}, and should have {sorted(due)}")


def _require(holds: bool, subject: str, otherwise: str) -> None:
    if not holds:
        raise BrokenInvariant(f"{subject}: {otherwise}")


def _name(order: Order) -> str:
    return f"order {order.id} ({order.owner.session} {order.client_id})"
