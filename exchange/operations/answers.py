"""Dictated answers: a request is answered by a list of steps, and not by the market.

An order that an answer takes is open like any other, but is on no book. Its fills have no other side. A step that no
longer applies, such as a fill of an order that its owner has cancelled meanwhile, is passed over.
"""

from typing import Final

from exchange import events
from exchange.book import Order
from exchange.commands import Cancel, Dictate, NewOrder, Replace
from exchange.commands.controls import AwayRuling
from exchange.commands.steps import Step
from exchange.events import AddedFields, PendingNew, Rejected, Taken
from exchange.market import Market
from exchange.model import reasons, timers
from exchange.model.answers import Progress
from exchange.model.flags import DICTATED, HELD, QUOTE, UNACKNOWLEDGED
from exchange.model.prices import DOLLAR, MAX_PRICE
from exchange.model.reasons import Refusal
from exchange.model.terms import CANCELLED, EXPIRED, MAX_QUANTITY, NEW, REJECTED
from exchange.orders import amend, away_fills, entry, lookup, validation
from exchange.risk import capacity

UNPRICED: Final = 100 * DOLLAR  # of a market order's fill, in a symbol with no sale and no close
LEAVE_THE_ORDER: Final = ("reject", "wait", "silent")  # a cancel or replace with only these steps does not take it
ENDINGS: Final = {"cancel": CANCELLED, "expire": EXPIRED, "reject": REJECTED}


def begin(market: Market, dictate: Dictate) -> None:
    """A request that makes no sense is refused as usual."""
    request, progress = dictate.request, Progress(first_order_page=len(market.ledger.order_pages))
    if isinstance(request, NewOrder):
        draft = _draft(market, request)
        if isinstance(draft, Refusal):
            entry.reject(market, request, draft)
            return
    else:
        order = amend.target(market, request)
        if order is None or not _may_answer(market, request, order):
            return
        progress.order = order.id
        if any(step.verb not in LEAVE_THE_ORDER for step in dictate.steps):
            take(order)
            market.events.append(Taken(order.id, order.pending))
            order.add_client_id(amend.client_id_of(request))
    _carry_on(market, dictate, progress)


def resume(market: Market, number: int) -> None:
    if number in market.answers:
        _carry_on(market, *market.answers.pop(number))


def take(order: Order) -> None:
    order.remove_from_book()
    order.unpark()
    order.post(None)
    order.book.shorts.pop(order.id, None)
    order.set_flags(DICTATED)


def fill(market: Market, order: Order, shares: int, price: int) -> None:
    """Of shares that are not away. Without a price, at the limit."""
    order.take_resting(max(0, shares - order.unplaced))
    order.work_at(order.limit)  # so that its places are recorded
    price = price or order.price or order.book.reference_price() or UNPRICED
    away_fills.keep(market, market.fill(order, shares, price, events.NO_TRADE))


def restate(market: Market, order: Order, quantity: int, price: int, why: Refusal) -> None:
    """To more than it has filled. One that is on the book may only shrink."""
    if price:
        order.restate(price, order.extras.stop_price, order.extras.discretion, quantity - order.filled)
    else:
        order.resize(quantity - order.filled)
    market.report(events.RESTATED, order, why)


def _draft(market: Market, terms: NewOrder) -> Order | Refusal:
    """Hours, ticks and the rulebook play no part."""
    order = entry.draft(market, terms)
    if isinstance(order, Refusal):
        return order
    validation.conform(market, order)
    return _check_bounds(order) or capacity.check(market, order.owner) or order


def _check_bounds(order: Order) -> Refusal | None:
    if order.quantity > MAX_QUANTITY:
        return Refusal(reasons.BAD_QUANTITY)
    return Refusal(reasons.BAD_PRICE) if order.price > MAX_PRICE else None


def _may_answer(market: Market, request: Cancel | Replace, order: Order) -> bool:
    """Otherwise the market has answered: the order is in the middle of something that cannot be taken from it."""
    is_busy = order.away or order.pending is not None or order.flags & (HELD | QUOTE) or order.extras.legs
    if isinstance(request, Cancel):
        is_busy = is_busy and not (order.flags & DICTATED and isinstance(order.pending, Replace))
        if is_busy:
            amend.cancel(market, request)
    else:
        draft = Order(order.id, order.owner, order.book, request.terms)
        is_busy = is_busy or request.terms.flaw is not None or _check_bounds(draft) is not None
        if is_busy:
            amend.replace(market, request)
    return not is_busy


def _carry_on(market: Market, dictate: Dictate, progress: Progress) -> None:
    request = dictate.request
    terms = request.terms if isinstance(request, Replace) else request
    owner = market.participants.get(terms.session)
    order = None if owner is None else lookup.order_numbered(market, owner, progress.order, progress.first_order_page)
    if owner is None or (progress.order and order is None):  # it has gone with its day
        return
    market.events.append(AddedFields(dictate.added_fields))
    while progress.step < len(dictate.steps):
        step = dictate.steps[progress.step]
        progress.step += 1
        if order is None and not progress.is_answered and isinstance(request, NewOrder):
            order = _answer_new(market, request, step, progress)
        if order is not None:
            if order.outcome is NEW:
                market.note(order, reasons.DICTATED, step.written)
            if isinstance(request, NewOrder) or not _answer_amendment(market, request, order, step, progress):
                _act(market, order, step)
        if step.verb == "wait":
            number = next(reversed(market.answers), 0) + 1
            market.answers[number] = (dictate, progress)
            market.timers.start(market.now_ns + step.wait_ns, timers.ANSWER, number)
            break
    market.events.append(AddedFields(""))


def _answer_new(market: Market, terms: NewOrder, step: Step, progress: Progress) -> Order | None:
    """The order, once a step needs it to exist."""
    if step.verb in ("wait", "silent"):
        return None
    if step.verb == "pending":
        market.last_execution += 1
        market.events.append(PendingNew(market.last_execution, terms))
        return None
    progress.is_answered = True
    order = _why(step) if step.verb == "reject" else _draft(market, terms)
    if isinstance(order, Refusal):
        market.last_execution += 1
        market.events.append(Rejected(market.last_execution, terms.session, terms.client_id, order, terms))
        return None
    order.set_flags(DICTATED if step.verb == "ack" else DICTATED | UNACKNOWLEDGED)
    entry.accept(market, order)
    progress.order, progress.first_order_page = order.id, len(market.ledger.order_pages)
    return order


def _answer_amendment(market: Market, request: Cancel | Replace, order: Order, step: Step, progress: Progress) -> bool:
    """False if the step is about the order, and not about the request."""
    confirms = step.verb == "ack" or (step.verb == "cancel" and isinstance(request, Cancel))
    if progress.is_answered or not (confirms or step.verb in ("pending", "reject")):
        return False
    is_open = order.outcome is NEW
    if step.verb == "pending":
        if is_open:
            market.events.append(Taken(order.id, request))
            amend.wait(market, order, request)
        return True
    progress.is_answered = True
    if order.pending == request:
        order.set_pending(None)
        market.events.append(Taken(order.id, None))
    if not is_open:
        amend.refuse(market, request, order, Refusal(reasons.TOO_LATE, step.text))
    elif not confirms:
        amend.refuse(market, request, order, _why(step))
    elif isinstance(request, Cancel):
        amend.cancel_now(market, order, request.client_id)
    else:
        new = Order(order.id, order.owner, order.book, request.terms)
        validation.conform(market, new)
        amend.replace_now(market, order, new)
    return True


def _act(market: Market, order: Order, step: Step) -> None:
    shares = step.shares or (max(1, order.quantity * step.percent // 100) if step.percent else 0)
    if step.verb in ("bust", "correct"):
        last = away_fills.last_of(market, order.id)
        if last is not None:
            standing = 0 if step.verb == "bust" else min(shares or last.shares, last.shares_made)
            away_fills.rule(market, AwayRuling(last.id, standing, step.price or last.price), _why(step))
    elif order.outcome is not NEW or not order.flags & DICTATED:
        return
    elif step.verb == "fill":
        fill(market, order, min(shares or order.leaves, order.leaves), step.price)
    elif step.verb in ENDINGS:
        market.end(order, ENDINGS[step.verb], _why(step))
    elif step.verb == "restate":
        restate(market, order, max(shares or order.quantity, order.filled + 1), step.price, _why(step))


def _why(step: Step) -> Refusal:
    return Refusal(reasons.AS_DICTATED, step.text)
