"""The orders that one translated command concerns: their terms and shares as told, and where they then stand."""

from dataclasses import dataclass

from msgspec.structs import replace

from exchange.book import Order
from exchange.commands import Cancel, NewOrder, Replace
from exchange.decisions import recorder
from exchange.decisions.records import Placed
from exchange.events import OrderView
from exchange.market import Market
from exchange.matching import eligibility, short_sales
from exchange.model.flags import ELECTED, MINIMUM_MET, PARKED
from exchange.model.postings import Posting
from exchange.model.prices import MAX_PRICE
from exchange.model.terms import ALL_SHOWN
from exchange.orders import lookup, validation


@dataclass(eq=False)
class ToldOrder:
    id: int
    terms: NewOrder
    leaves: int
    before: Order | None = None  # in the projection, which has not taken this command yet
    flags: int = 0
    filled_now: int = 0
    last_price: int = 0
    away: int = 0
    keeps_place: bool = True
    pending: Cancel | Replace | None = None


def from_projection(order: Order) -> ToldOrder:
    return ToldOrder(order.id, OrderView(order).as_command(), order.leaves, order, order.flags, pending=order.pending)


def with_implied_terms(engine: Market, order_id: int, terms: NewOrder) -> Order:
    """A draft with the sessions, time in force and instructions that the rulebook gives such an order."""
    draft = Order(order_id, engine.participants[terms.session], engine.books[terms.symbol], terms)
    validation.conform(engine, draft)
    engine.rulebook.admit(engine, draft)
    return draft


def placement(engine: Market, told: ToldOrder) -> Placed:
    """Where the engine has it, if that agrees on its shares. Otherwise it rests if it can, and waits if it cannot."""
    ours, terms = lookup.open_order(engine, told.terms.session, told.id), told.terms
    told_of = (terms.client_id, terms.price, told.leaves, told.away)
    if ours is not None and (ours.client_id, ours.price, ours.leaves, ours.away) == told_of:
        return replace(recorder.placed(ours, engine.changes.slices_before), pending=told.pending)
    before, order = told.before, with_implied_terms(engine, told.id, terms)
    # No report says that a stop was elected or a minimum met, but a fill shows both.
    has_worked = told.filled_now or told.away or (ours is not None and ours.flags & ELECTED)
    order.set_flags(told.flags & ~PARKED | (ELECTED * order.is_stopped() | MINIMUM_MET if has_worked else 0))
    stays = before is not None and before.slices is not None and told.keeps_place
    priority = before.priority if before is not None and told.keeps_place else engine.new_time()
    record = Placed(
        told.id, [], terms.price, priority, order.flags, order.sessions, away=told.away, pending=told.pending
    )
    if before is not None:
        record.risk_price, record.ending = before.risk_price, before.ending if told.away else ""
    shares = told.leaves - told.away
    if not shares or record.ending or isinstance(told.pending, Cancel):
        return record
    is_working = eligibility.is_due(engine, order) and (stays or not order.book.halted)
    # An option that stopped after a fill, where today's engine goes on, was in Quote Exhaust (Phlx Rule 1082).
    is_cut_short = order.book.options and told.last_price and (ours is None or ours.leaves < told.leaves)
    is_exhausted = is_cut_short and not stays and terms.price != told.last_price and not order.extras.legs
    if not ((terms.price or stays or is_exhausted) and is_working) or order.is_immediate():
        record.flags |= 0 if told.away else PARKED
        return record
    if before is not None and stays:
        record.limit, record.posting = before.limit, before.posting
    elif is_exhausted:
        record.limit, record.posting = told.last_price, Posting("exhaust")
    elif short_sales.is_tested(engine, order) and short_sales.is_repriced(engine):
        record.limit = max(terms.price, min(short_sales.floor(engine, order), MAX_PRICE))
    record.slices = _slices(told, before if stays else None, order, record.limit, shares)
    return record


def _slices(
    told: ToldOrder, before: Order | None, order: Order, price: int, shares: int
) -> list[tuple[int, int, bool, int]]:
    was_shown, was_hidden = (0, 0) if before is None else (before.resting_part(True), before.resting_part(False))
    shown = shares if order.display == ALL_SHOWN else min(shares, order.display)
    kept_shown = min(max(0, was_shown - told.filled_now), shown)
    if order.display != ALL_SHOWN and kept_shown >= order.book.round_lot:
        shown = kept_shown  # a reserve is not refreshed until its display falls below a round lot
    elif order.display != ALL_SHOWN and kept_shown < shown:
        kept_shown = 0
    kept_hidden = min(was_hidden, shares - shown)
    turn = 1 + told.id
    parts = [
        (price, kept_shown, True, 0),
        (price, kept_hidden, False, 0),
        (price, shown - kept_shown, True, turn),
        (price, shares - shown - kept_hidden, False, turn),
    ]
    return [part for part in parts if part[1]]
