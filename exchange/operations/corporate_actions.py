"""Adjusts open orders on the ex-date, as FINRA Rule 5330 has it where the rulebooks are silent."""

from exchange import events
from exchange.book import Book, Order
from exchange.commands.controls import CorporateAction
from exchange.market import Market
from exchange.model import reasons
from exchange.model.prices import CENT
from exchange.model.reasons import Refusal
from exchange.model.terms import CANCEL_ON_ACTION, DO_NOT_INCREASE, DO_NOT_REDUCE, MAX_QUANTITY, NEW


def apply_due(market: Market) -> None:
    due = [action for action in market.corporate_actions if action.ex_date <= market.day.date]
    market.corporate_actions = [action for action in market.corporate_actions if action.ex_date > market.day.date]
    for action in due:
        if action.symbol in market.books:
            market.book_in_hand = market.books[action.symbol]
            _apply(market, market.books[action.symbol], action)


def _apply(market: Market, book: Book, action: CorporateAction) -> None:
    book.previous_close = max(0, (book.previous_close - action.cash) * action.old // action.new)
    book.last_sale = max(0, (book.last_sale - action.cash) * action.old // action.new)
    orders = [order for order in market.open_orders() if order.book is book]
    for order in sorted(orders, key=lambda order: order.priority):
        if action.new < action.old or order.instructions & CANCEL_ON_ACTION or order.away:
            market.withdraw(order, reasons.CORPORATE_ACTION)
            continue
        # Every bid queues again, oldest first, so that those that now share a price keep their order.
        if order.buys:
            order.remove_from_book()
        order.unpark()
        if order.buys != order.is_stopped():
            _adjust(market, order, action)
        if order.outcome == NEW:
            market.to_work.append(order)


def _adjust(market: Market, order: Order, action: CorporateAction) -> None:
    """Only buy limit orders and sell stops are adjusted, because the drop in price would trigger them."""
    book, extras, leaves = order.book, order.extras, order.leaves
    cash = 0 if order.instructions & DO_NOT_REDUCE or action.cash < CENT else action.cash
    price, stop_price = [_reduced(book, old, cash, action) for old in (order.price, extras.stop_price)]
    if not order.instructions & DO_NOT_INCREASE:
        leaves = min(leaves * action.new // action.old, MAX_QUANTITY - order.filled)
        leaves -= leaves % book.round_lot if market.rules.round_lots_only else 0
    if (order.price and price <= 0) or (extras.stop_price and stop_price <= 0):
        market.withdraw(order, reasons.CORPORATE_ACTION, "nothing is left of its price")
    elif (price, stop_price, leaves) != (order.price, extras.stop_price, order.leaves):
        order.restate(price, stop_price, leaves)
        market.report(events.RESTATED, order, Refusal(reasons.CORPORATE_ACTION))


def _reduced(book: Book, price: int, cash: int, action: CorporateAction) -> int:
    return book.round_down(max(0, (price - cash) * action.old // action.new))
