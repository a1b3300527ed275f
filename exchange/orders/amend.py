"""Cancels and replaces. Each waits for the shares that are away."""

from exchange import events
from exchange.book.orders import ELECTED, MINIMUM_MET, PARKED, WAITS_FOR_ANSWERS, Order, Participant
from exchange.commands import Cancel, MassCancel, Replace
from exchange.events import AmendRejected
from exchange.market import Market
from exchange.matching import short_sales
from exchange.model import reasons
from exchange.model.reasons import REASONS, Refusal
from exchange.model.terms import AT_MARKET, BUY, CANCELLED, CORE, FILLED, NEW, REJECTED
from exchange.orders import activation, validation
from exchange.orders.lookup import order_named


def cancel(market: Market, request: Cancel) -> None:
    order = _target(market, request, market.participants[request.session], request.symbol, request.side)
    if order is None:
        return
    if isinstance(order.pending, Cancel):
        _refuse(market, request, order, Refusal(reasons.ALREADY_PENDING))
        return
    order.answer_to(request.client_id)
    if order.away:
        _drop_replace(market, order)
        market.lift(order)
        _wait(market, order, request)
    else:
        _cancel_now(market, order, request)


def replace(market: Market, request: Replace) -> None:
    terms = request.terms
    order = _target(market, request, market.participants[terms.session], terms.symbol, terms.side)
    if order is None:
        return
    new = Order(order.id, order.owner, order.book, terms)
    if order.pending is not None or order.ending:
        why: Refusal | None = Refusal(reasons.ALREADY_PENDING)
    else:
        why = validation.flaw_in(terms) or validation.check(market, new, order) or _check_changes(market, order, new)
    if why is not None:
        _refuse(market, request, order, why)
        return
    order.answer_to(terms.client_id)
    if order.away:
        _wait(market, order, request)
    else:
        _replace_now(market, order, new)


def cancel_many(market: Market, request: MassCancel) -> None:
    for order in market.participants[request.session].select(request.symbol, request.side):
        market.withdraw(order, REASONS[request.reason])


def resume(market: Market, order: Order) -> None:
    """Go on with an order some of whose shares have been filled away or set loose."""
    if not order.away:
        order.flags &= ~WAITS_FOR_ANSWERS
    if order.pending is None and not order.ending:
        if order.unplaced and not order.flags & (PARKED | WAITS_FOR_ANSWERS):
            activation.start(market, order)
        return
    if order.away:
        return
    if order.ending:
        _drop_replace(market, order)
    request, order.pending = order.pending, None
    if request is not None and order.outcome != NEW:
        _refuse(market, request, order, Refusal(reasons.TOO_LATE))
    elif isinstance(request, Cancel):
        _cancel_now(market, order, request)
    elif isinstance(request, Replace):
        new = Order(order.id, order.owner, order.book, request.terms)
        validation.conform(market, new)
        market.rulebook.admit(market, new)
        _replace_now(market, order, new)
    elif order.outcome == NEW:
        market.withdraw(order, REASONS[order.ending])


def _target(market: Market, request: Cancel | Replace, owner: Participant, symbol: str, side: int) -> Order | None:
    """The open order that a request names; otherwise the request is refused here."""
    original_id = request.original_id
    order = order_named(market, owner, original_id) if original_id else owner.open.get(request.order_id)
    if order is None:
        why = Refusal(reasons.UNKNOWN_ORDER)
    elif order_named(market, owner, _client_id(request)) is not None:
        why = Refusal(reasons.DUPLICATE_ID)
    elif order.outcome != NEW:
        why = Refusal(reasons.TOO_LATE)
    elif original_id and original_id != order.client_id and not _is_pending_id(order, original_id):
        why = Refusal(reasons.STALE_ID, order.client_id)
    elif symbol != order.book.symbol:
        why = Refusal(reasons.WRONG_SYMBOL, order.book.symbol)
    elif (side == BUY) != order.buys:
        why = Refusal(reasons.WRONG_SIDE)
    else:
        in_core = market.phase == CORE and not order.book.opening_delayed
        frozen = None if in_core else market.rulebook.may_amend(market, order)
        if frozen is None:
            return order
        why = frozen
    _refuse(market, request, order, why)
    return None


def _client_id(request: Cancel | Replace) -> str:
    return request.client_id if isinstance(request, Cancel) else request.terms.client_id


def _is_pending_id(order: Order, client_id: str) -> bool:
    return order.pending is not None and _client_id(order.pending) == client_id


def _wait(market: Market, order: Order, request: Cancel | Replace) -> None:
    order.pending = request
    report = market.report(events.PENDING, order)
    report.client_id, report.original_id = _client_id(request), order.client_id


def _drop_replace(market: Market, order: Order) -> None:
    request = order.pending
    if isinstance(request, Replace):
        order.pending = None
        _refuse(market, request, order, Refusal(reasons.SUPERSEDED))


def _cancel_now(market: Market, order: Order, request: Cancel) -> None:
    original_id, order.client_id = order.client_id, request.client_id
    market.end(order, CANCELLED, None).original_id = original_id


def _check_changes(market: Market, order: Order, new: Order) -> Refusal | None:
    allowed = market.rules.replace_may_change
    if allowed == "price_and_size":
        same_type = (order.price == AT_MARKET) == (new.price == AT_MARKET) and order.side == new.side
        same_type = same_type and new.account in ("", order.account)
        if not (same_type and _same_conditions(order, new) and order.time_in_force == new.time_in_force):
            return Refusal(reasons.FIXED_TERMS, "only the price and the size")
    elif allowed == "all_but_display" and order.display != new.display:
        return Refusal(reasons.FIXED_TERMS, "not the display instruction")
    return None


def _same_conditions(order: Order, new: Order) -> bool:
    return order.instructions == new.instructions and (order.extras is new.extras or order.extras == new.extras)


def _replace_now(market: Market, order: Order, new: Order) -> None:
    leaves, original_id = max(new.quantity - order.filled, 0), order.client_id
    same_place = new.price == order.price and new.sessions == order.sessions and _same_conditions(order, new)
    same_place = same_place and short_sales.is_tested(market, order) == short_sales.is_tested(market, new)
    keeps_time = leaves <= order.leaves and same_place and not (new.is_immediate() or activation.is_for_auction(new))
    market.unpark(order)
    if not keeps_time:
        market.lift(order)
        order.book.post(order, None)
        if order.book.shorts:
            order.book.shorts.pop(order.id, None)
        same_stop = order.extras.stop_price == new.extras.stop_price
        order.flags = new.flags | order.flags & (MINIMUM_MET | ELECTED * same_stop)
        order.limit, order.time = new.price, market.last_execution + 1
    elif order.leaves - leaves > order.unplaced:
        order.book.side(order.buys).loosen(order, order.leaves - leaves - order.unplaced)
    order.unplaced += leaves - order.leaves
    order.leaves, order.quantity = leaves, order.filled + leaves
    order.adopt(new)
    if not leaves:
        market.close(order, FILLED if order.filled else CANCELLED)
    market.report(events.REPLACED, order).original_id = original_id
    activation.time_expiry(market, order)
    if order.unplaced:
        activation.start(market, order)


def _refuse(market: Market, request: Cancel | Replace, order: Order | None, why: Refusal) -> None:
    session = request.session if isinstance(request, Cancel) else request.terms.session
    order_id, status = (0, REJECTED) if order is None else (order.id, order.status())
    market.mix(REJECTED)
    market.events.append(
        AmendRejected(
            session, _client_id(request), request.original_id, isinstance(request, Replace), order_id, status, why
        )
    )
