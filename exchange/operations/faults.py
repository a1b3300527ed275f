"""After an internal error: which symbol it was in, and the last resorts."""

from exchange.commands.faults import BookAsError, DropOrders, LastResort, SkipTimer
from exchange.events import ErrorFill
from exchange.market import Market
from exchange.model import reasons, timers
from exchange.model.terms import CANCELLED
from exchange.model.timers import Timer
from exchange.orders import lookup


def symbol_in_hand(market: Market) -> str:
    """Of a command that has just raised. Empty if it is not known."""
    if market.order_in_hand is not None:
        return market.order_in_hand.book.symbol
    if market.timer_in_hand is not None and (symbol := symbol_of(market, market.timer_in_hand)):
        return symbol
    if market.book_in_hand is not None:
        return market.book_in_hand.symbol
    changed = market.changes.orders
    return changed[-1].book.symbol if changed else ""


def symbol_of(market: Market, timer: Timer) -> str:
    _, kind, number, name = timer
    if kind == timers.CHILD_TIMEOUT:
        return market.children[number].parent.book.symbol if number in market.children else ""
    if kind in (timers.EXPIRY, timers.EFFECTIVE) or (kind == timers.RULEBOOK and number):
        order = lookup.open_order(market, name, number)
        return "" if order is None else order.book.symbol
    return name if name in market.books else ""


def apply(market: Market, command: LastResort) -> None:
    if isinstance(command, SkipTimer):
        market.timers.cancel(command.timer)
    elif isinstance(command, BookAsError):
        _book_as_error(market, command)
    elif isinstance(command, DropOrders):
        _drop(market, command)
    else:
        market.corporate_actions = [action for action in market.corporate_actions if action.symbol != command.symbol]
        for order in market.open_orders():
            if order.book.symbol == command.symbol:
                market.withdraw(order, reasons.FAULT)


def _book_as_error(market: Market, fill: BookAsError) -> None:
    heard, identity = market.venues[fill.venue].executions, f"{fill.child_id} {fill.execution}"
    if identity not in heard:
        heard.add(identity)
        market.book_error(ErrorFill(fill.venue, fill.child_id, fill.symbol, fill.shares, fill.price, reasons.FAULT))


def _drop(market: Market, command: DropOrders) -> None:
    orders = [o for o in market.open_orders() if o.book.symbol == command.symbol and command.order_id in (0, o.id)]
    dropped = {order.id for order in orders}
    for child in list(market.children.values()):
        sides = [order for order in (child.parent, child.contra) if order is not None]
        if any(order.id in dropped for order in sides):
            del market.children[child.id]  # a later fill of it goes to the error account
            market.changes.children.append(child.id)
            for order in [] if child.timed_out else sides:
                order.take_back(child.leaves)
                market.to_work.extend([] if order.id in dropped else [order])
    for order in orders:
        order.forget_requests()
        market.close(order, CANCELLED)
