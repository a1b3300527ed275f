"""What must be true of the market between any two commands.

`check` works each index out afresh from the open orders and compares. Its cost grows with the whole market, so it is
for tests and the simulation, and a server runs it only when asked to.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import TypeVar

from exchange.book import Book, BookSide, Order, Participant, Slice, indexes
from exchange.book.places import total
from exchange.book.ranking import Place, Rankings
from exchange.market import Market
from exchange.model.flags import DICTATED, HELD, PARKED, QUOTE
from exchange.model.terms import AT_MARKET, BUY, NEW, SELL_SHORT
from exchange.operations import market_makers
from exchange.rulebooks.phlx.indexes import CROWD, PhlxIndexes, complex_places

T = TypeVar("T")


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
        _check_rankings(book, orders)
    _check_complex_orders(market)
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
    value = sum([order.value() for order in orders]) if owner.risk_groups else 0
    _require(owner.open_value == value, owner.session, f"its open value is {owner.open_value}, not {value}")
    for order in orders:
        named = all(owner.named.get(name) is order for name in order.client_ids())
        _require(order.owner is owner and named, _name(order), "its owner cannot find it")
    quotes = {order.id: order for order in orders if order.flags & QUOTE}
    _require(owner.quotes == quotes, owner.session, "the index of its quotes is wrong")
    if owner.by_symbol is not None:
        due = _grouped(orders, lambda order: (order.book.symbol, order.buys))
        _require(owner.by_symbol == due, owner.session, "the index of its orders by symbol is wrong")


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
    _require(total(order.kept) <= order.unplaced, name, "it keeps places for shares that it does not have")
    if order.flags & DICTATED:
        _require(order.unplaced == order.leaves and not order.flags & PARKED, name, "it is dictated, but could trade")
        return
    _require(bool(order.away or order.flags & PARKED) or not order.unplaced, name, "nothing will work its shares")
    _require(bool(order.away) or (order.pending is None and not order.ending), name, "it waits for nothing")
    _require(not (resting and order.flags & PARKED), name, "it is both resting and parked")


def _check_book(market: Market, book: Book, orders: dict[int, Order]) -> None:
    for side in (book.bids, book.asks):
        _check_side(side, {key: order for key, order in orders.items() if order.buys == side.buys})
    _check_waiting(book, {key: order for key, order in orders.items() if order.flags & PARKED})
    _require(book.halted == market.is_halted(book), book.symbol, "it disagrees about its halt")
    _agree(book, "posted", book.posted, {key: order for key, order in orders.items() if order.posting is not None})
    by_kind = _grouped(book.posted.values(), lambda order: order.posting and order.posting.kind)
    _require(_in_use(book.posted_by_kind) == by_kind, book.symbol, "the index of postings by kind is wrong")
    _require(not book.unrefreshed, book.symbol, "a reserve still waits for its refresh")
    quotes = {key: order for key, order in orders.items() if order.flags & QUOTE}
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
        for buys, shown in presence.shown.items():
            sizes: Counter[int] = Counter()
            for order in own.values():
                sizes[book.side(buys).rank(order.limit)] += order.resting_part(True) if order.buys == buys else 0
            round_lots = sorted([rank for rank, size in sizes.items() if size >= book.round_lot])
            right = shown.sizes == dict(+sizes) and list(shown.round_lots) == round_lots
            _require(right, book.symbol, f"the sizes that {session} displays are wrong")


def _check_rankings(book: Book, orders: dict[int, Order]) -> None:
    own, slices = indexes.of(book), []
    for level in book.bids.levels + book.asks.levels:
        queue, where = level.queue(), f"{book.symbol} at {level.price}"
        numbered = [(not each.shown, each.time, each.arrival) for each in queue if each.arrival or not each.shown]
        _require(numbered == sorted(set(numbered)), where, "the slices are not numbered as they queue")
        ranked = level.crowded or len(queue) <= CROWD or not isinstance(own, PhlxIndexes)
        _require(level.length == len(queue) and ranked, where, "the queue's length is wrong")
        slices += queue
    _check_ranked(book.symbol, own.slices, {each: own.slice_places(each) for each in slices})
    _check_ranked(book.symbol, own.orders, {order: own.order_places(order) for order in orders.values()})


def _check_complex_orders(market: Market) -> None:
    books = [book.indexer for book in market.books.values() if isinstance(book.indexer, PhlxIndexes)]
    for shared in {each.complex_orders for each in books}:
        if shared is not None:
            due = {order: complex_places(order) for order in market.open_orders()}
            _check_ranked("the complex orders", shared, due)


def _check_ranked(subject: str, rankings: Rankings[T], places: dict[T, list[Place]]) -> None:
    due = {item: own for item, own in places.items() if own}
    found = []
    for name, groups in rankings.named.items():
        for group, ranking in groups.items():
            entries = list(ranking.entries())
            leasts = [min([e.need, *[child.least for child in (e.left, e.right) if child]]) for e in entries]
            sound = leasts == [e.least for e in entries] and ranking.total == sum([e.need for e in entries])
            _require(bool(entries) and sound, subject, f"the totals of the ranking of {name[0]} are wrong")
            found += [(entry.item, (name, group, entry.key, entry.need)) for entry in entries]
    listed = Counter(found) == Counter([(item, place) for item, own in due.items() for place in own])
    _require(listed and rankings.places == due, subject, "the rankings do not list what they should")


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
        times = [(not each.shown, each.time) for each in queue]
        _require(times == sorted(times), where, "a slice is ahead of an earlier one")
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
    for showing in side.showing or []:
        due = [level.rank for level in side.levels if level.displayed >= showing.least]
        _require(showing.ranks == due, name, f"the index of prices that display {showing.least} shares is wrong")
    for quote in side.quotes:
        _require(0 <= quote.available == quote.size - sum(quote.taken.values()), name, "an away size does not add up")


def _check_waiting(book: Book, parked: dict[int, Order]) -> None:
    waiting = book.waiting
    _agree(book, "parked orders", {} if waiting is None else waiting.orders, parked)
    if waiting is None:
        return
    _agree(book, "held orders", waiting.held, {key: order for key, order in parked.items() if order.flags & HELD})
    by_type = _grouped(waiting.held.values(), lambda order: order.order_type)
    _require(_in_use(waiting.held_by_type) == by_type, book.symbol, "the index of held types is wrong")
    for buys in (True, False):
        orders = [order for order in parked.values() if order.buys == buys]
        stops = sorted([(o.extras.stop_price * (1 if buys else -1), o.id) for o in orders if o.is_stopped()])
        _require(list(waiting.stops[buys]) == stops, book.symbol, "the index of stops is wrong")
        for at_market in (True, False):
            shares = [o.unplaced for o in orders if o.waits_for_the_opening() and (o.price == AT_MARKET) == at_market]
            _require(waiting.shares(buys, at_market) == sum(shares), book.symbol, "the opening's totals are wrong")


def _grouped(orders: Iterable[Order], key: Callable[[Order], object]) -> dict[object, dict[int, Order]]:
    groups: dict[object, dict[int, Order]] = {}
    for order in orders:
        groups.setdefault(key(order), {})[order.id] = order
    return groups


def _in_use(groups: dict[str, dict[int, Order]]) -> dict[object, dict[int, Order]]:
    return {name: orders for name, orders in groups.items() if orders}


def _agree(book: Book, what: str, index: dict[int, Order], due: dict[int, Order]) -> None:
    _require(index == due, book.symbol, f"the index of {what} has {sorted(index)}, and should have {sorted(due)}")


def _require(holds: bool, subject: str, otherwise: str) -> None:
    if not holds:
        raise BrokenInvariant(f"{subject}: {otherwise}")


def _name(order: Order) -> str:
    return f"order {order.id} ({order.owner.session} {order.client_id})"
