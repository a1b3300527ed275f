"""Between a live market and its state as plain data."""

from copy import deepcopy

from exchange.book.book import Book
from exchange.book.children import Child
from exchange.book.levels import Slice
from exchange.book.orders import NO_EXTRAS, PARKED, QUOTE, Order
from exchange.book.side import BookSide
from exchange.commands import NewOrder
from exchange.configuration import configure
from exchange.events import Trade
from exchange.facilities import catalogue as facilities
from exchange.ledger.ledger import Ledger
from exchange.market import Market
from exchange.model.reasons import REASONS
from exchange.model.terms import NEW
from exchange.model.venues import Quote, Venue
from exchange.operations import market_makers
from exchange.snapshots.state import (
    ORDERS,
    SLICES,
    BookState,
    ChildState,
    ControlState,
    LedgerState,
    MarketState,
    OrderState,
    PresenceState,
    QuoteState,
    SideState,
    SliceState,
    TradeState,
    VenueState,
    paged,
    unpaged,
)


def capture(market: Market, history: bool = True) -> MarketState:
    """Equal markets give equal states. Without `history`, today's finished orders and trades are left out."""
    ledger = market.ledger if history else Ledger()
    trades = {trade.id: trade for trade in [*ledger.trades, *ledger.ruled.values()]}
    return MarketState(
        setup=configure.current(market),
        now_ns=market.now_ns,
        day=market.day,
        phase=market.phase,
        past_closing_cutoff=market.past_closing_cutoff,
        next_bell_ns=market.next_bell_ns,
        manual=market.manual,
        controls=_capture_controls(market),
        orders=_capture_orders(market, ledger),
        trades=[_capture_trade(trade) for trade in trades.values()],
        ledger=_capture_ledger(ledger),
        books=[_capture_book(market, book) for book in market.books.values()],
        children=[_capture_child(child) for child in market.children.values()],
        venues=[_capture_venue(venue) for venue in market.venues.values()],
        error_account={symbol: (str(held), str(cost)) for symbol, (held, cost) in market.error_account.items()},
        traded_values={o.session: str(o.traded_value) for o in market.participants.values() if o.traded_value},
        throttles={group.name: (group.second, group.orders_this_second) for group in market.risk_groups.values()},
        timers=sorted(market.timers.heap),
        last_order_id=market.last_order_id,
        last_execution=market.last_execution,
        last_trade_id=market.last_trade_id,
        last_child_id=market.last_child_id,
        digest=market.digest,
        facilities=None if market.facilities is None else deepcopy(market.facilities.state),
    )


def restore(state: MarketState) -> Market:
    market = Market()
    _restore_controls(market, state.controls)
    configure.apply(market, state.setup)
    facilities.install(market, deepcopy(state.facilities))
    market.now_ns, market.day, market.digest = state.now_ns, state.day, state.digest
    market.phase, market.past_closing_cutoff = state.phase, state.past_closing_cutoff
    market.next_bell_ns, market.manual = state.next_bell_ns, state.manual
    market.last_order_id, market.last_execution = state.last_order_id, state.last_execution
    market.last_trade_id, market.last_child_id = state.last_trade_id, state.last_child_id
    market.error_account = {symbol: (int(held), int(cost)) for symbol, (held, cost) in state.error_account.items()}
    for session, value in state.traded_values.items():
        market.participants[session].traded_value = int(value)
    for group in market.risk_groups.values():
        group.second, group.orders_this_second = state.throttles[group.name]
    for due_ns, kind, number, name in state.timers:
        market.timers.start(due_ns, kind, number, name)
    for stored in state.venues:
        venue = market.venues[stored.name]
        venue.connected, venue.self_help = stored.connected, stored.self_help
        venue.self_help_since_ns, venue.timeouts_in_a_row = stored.self_help_since_ns, stored.timeouts_in_a_row
        venue.executions, venue.by_operator = set(stored.executions), stored.by_operator
    orders = {order.id: _restore_order(market, order) for order in unpaged(state.orders, ORDERS)}
    _restore_ledger(market.ledger, state.ledger, orders, {t.id: _restore_trade(t, orders) for t in state.trades})
    for kept in state.books:
        _restore_book(market, kept, orders)
    for sent in state.children:
        child = Child(sent.id, orders[sent.parent], sent.venue, sent.quantity, sent.price, sent.iso)
        child.leaves, child.timed_out = sent.leaves, sent.timed_out
        child.contra, child.exception = orders.get(sent.contra), sent.exception
        market.children[child.id] = child
    return market


def _capture_ledger(ledger: Ledger) -> LedgerState:
    orders, trades = [order.id for order in ledger.orders], [trade.id for trade in ledger.trades]
    pages = list(ledger.order_pages), list(ledger.trade_pages)
    return LedgerState(orders, trades, list(ledger.ruled), list(ledger.words), *pages)


def _restore_ledger(ledger: Ledger, state: LedgerState, orders: dict[int, Order], trades: dict[int, Trade]) -> None:
    ledger.orders, ledger.trades = [orders[n] for n in state.orders], [trades[n] for n in state.trades]
    ledger.ruled = {number: trades[number] for number in state.ruled}
    ledger.amended = {order.id: order for trade in ledger.ruled.values() for order in (trade.buyer, trade.seller)}
    ledger.reopen(list(state.words), list(state.order_pages), list(state.trade_pages))


def _capture_orders(market: Market, ledger: Ledger) -> list[bytes]:
    # A timed-out child may outlive its parent.
    orders = {o.id: o for child in market.children.values() for o in (child.parent, child.contra) if o is not None}
    orders.update(ledger.amended)
    unpacked = {order.id: order for order in ledger.orders}
    for owner in market.participants.values():
        unpacked.update(owner.open)
    orders.update(unpacked)
    numbers = sorted(orders)
    return paged(map(_capture_order, map(orders.__getitem__, numbers), map(unpacked.__contains__, numbers)))


def terms_of(order: Order) -> NewOrder:
    return NewOrder(
        order.owner.session,
        order.client_id,
        order.book.symbol,
        order.side,
        order.quantity,
        order.price,
        order.time_in_force,
        order.instructions,
        order.account,
        order.reply_to,
        extras=None if order.extras == NO_EXTRAS else order.extras,
    )


def _capture_order(order: Order, named: bool) -> OrderState:
    return OrderState(
        order.id,
        terms_of(order),
        order.names() if named else [],
        order.filled,
        str(order.notional),
        order.leaves,
        order.outcome,
        order.unplaced,
        order.away,
        order.pending,
        order.ending,
        order.mark,
        order.limit,
        order.sessions,
        order.flags,
        order.time,
        order.posting,
    )


def _restore_order(market: Market, state: OrderState) -> Order:
    owner = market.participants[state.terms.session]
    order = Order(state.id, owner, market.books[state.terms.symbol], state.terms)
    order.filled, order.notional, order.leaves = state.filled, int(state.notional), state.leaves
    order.outcome, order.unplaced, order.away = state.outcome, state.unplaced, state.away
    order.pending, order.ending, order.mark = state.pending, state.ending, state.mark
    order.limit, order.sessions, order.flags, order.time = state.limit, state.sessions, state.flags, state.time
    order.revalue()
    if order.flags & PARKED:
        order.book.park(order)
    for name in state.names:
        order.answer_to(order.client_id if name == order.client_id else name)  # one string, not two
    order.book.post(order, state.posting)
    if order.outcome == NEW:
        owner.open[order.id] = order
        if order.flags & QUOTE:
            order.book.enlist_quote(order)
    return order


def _capture_controls(market: Market) -> ControlState:
    index = market.index
    return ControlState(
        dict(market.halts),
        market.halted_until_ns,
        (index.value, index.previous_close, index.quarter_average, index.level),
        list(market.corporate_actions),
        sorted(market.suspended),
        sorted(market.killed),
    )


def _restore_controls(market: Market, state: ControlState) -> None:
    index = market.index
    index.value, index.previous_close, index.quarter_average, index.level = state.index
    market.halts, market.halted_until_ns = state.halts, state.halted_until_ns
    market.corporate_actions = state.corporate_actions
    market.suspended, market.killed = set(state.suspended), set(state.killed)


def _capture_trade(t: Trade) -> TradeState:
    state = TradeState(
        t.id, t.time_ns, t.buyer.id, t.seller.id, t.shares, t.price, t.buyer_execution, t.seller_execution
    )
    state.exception, state.kind = "" if t.exception is None else t.exception.code, t.kind
    state.extended_hours, state.under_review = t.extended_hours, t.under_review
    return state


def _restore_trade(s: TradeState, orders: dict[int, Order]) -> Trade:
    trade = Trade(s.id, s.time_ns, orders[s.buyer], orders[s.seller], s.shares, s.price, REASONS.get(s.exception))
    trade.buyer_execution, trade.seller_execution = s.buyer_execution, s.seller_execution
    trade.kind, trade.extended_hours, trade.under_review = s.kind, s.extended_hours, s.under_review
    return trade


def _capture_venue(v: Venue) -> VenueState:
    executions = sorted(v.executions)
    return VenueState(
        v.name, v.connected, v.self_help, v.self_help_since_ns, v.timeouts_in_a_row, executions, v.by_operator
    )


def _capture_book(market: Market, book: Book) -> BookState:
    return BookState(
        symbol=book.symbol,
        bids=_capture_side(book.bids),
        asks=_capture_side(book.asks),
        last_sale=book.last_sale,
        last_trade=book.last_trade,
        uptick=book.uptick,
        shorts=sorted(book.shorts or {}),
        previous_close=book.previous_close,
        close=book.close,
        series=book.series,
        opened_ns=book.opened_ns,
        opening_delayed=book.opening_delayed,
        makers={
            name: PresenceState(p.since_ns, p.now, [str(s) for s in p.sums]) for name, p in (book.makers or {}).items()
        },
        touched=book in market.touched and book.makers is not None,
    )


def _restore_book(market: Market, state: BookState, orders: dict[int, Order]) -> None:
    book = market.books[state.symbol]
    book.last_sale, book.last_trade, book.uptick = state.last_sale, state.last_trade, state.uptick
    book.previous_close, book.close = state.previous_close, state.close
    book.opening_delayed, book.series, book.opened_ns = state.opening_delayed, state.series, state.opened_ns
    book.halted = market.is_halted(book)
    book.shorts = {order_id: orders[order_id] for order_id in state.shorts} or None
    _restore_side(market, book.bids, state.bids, orders)
    _restore_side(market, book.asks, state.asks, orders)
    for session, kept in state.makers.items():
        presence = market_makers.enlist(market, book, session)
        presence.since_ns, presence.now, presence.sums = kept.since_ns, kept.now, [int(total) for total in kept.sums]
    if state.touched:
        market.touched[book] = None
    market.rulebook.restored(book)


def _capture_child(c: Child) -> ChildState:
    contra = 0 if c.contra is None else c.contra.id
    return ChildState(
        c.id, c.parent.id, c.venue, c.quantity, c.price, c.iso, c.leaves, c.timed_out, contra, c.exception
    )


def _capture_slice(resting: Slice) -> SliceState:
    return SliceState(resting.order.id, resting.level.price, resting.shares, resting.shown)


def _capture_side(side: BookSide) -> SideState:
    return SideState(
        paged(map(_capture_slice, [resting for level in side.levels for resting in level.queue()])),
        [QuoteState(q.venue.name, q.price, q.size, q.manual, dict(q.taken)) for q in side.quotes],
    )


def _restore_side(market: Market, side: BookSide, state: SideState, orders: dict[int, Order]) -> None:
    for resting in unpaged(state.slices, SLICES):
        side.rest(orders[resting.order], resting.price, resting.shares, resting.shown)
    for stored in state.quotes:
        quote = Quote(market.venues[stored.venue], stored.price, side.rank(stored.price), stored.size, stored.manual)
        quote.taken = dict(stored.taken)
        quote.available -= sum(stored.taken.values())
        side.quotes.append(quote)
