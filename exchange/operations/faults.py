"""After an internal error: which symbol it was in, and the last resorts."""

from exchange.commands.faults import BookAsError, LastResort, SkipTimer
from exchange.events import ErrorFill
from exchange.market import Market
from exchange.model import reasons, timers
from exchange.model.timers import Timer
from exchange.orders import lookup


def symbol_in_hand(market: Market) -> str:
    """Of a command that has just raised. Empty if it is not known."""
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
        market.book_error(
            ErrorFill(command.venue, command.child_id, command.symbol, command.shares, command.price, reasons.FAULT)
        )
    else:
        market.corporate_actions = [action for action in market.corporate_actions if action.symbol != command.symbol]
        for order in market.open_orders():
            if order.book.symbol == command.symbol:
                market.withdraw(order, reasons.FAULT)
