"""Dictated answers, and what the operator can do to any client's order."""

from decimal import Decimal
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from exchange.book import Order
from exchange.commands.controls import OrderControl
from exchange.model.flags import DICTATED, HELD, QUOTE
from exchange.model.terms import MAX_QUANTITY
from exchange.orders import away_fills, lookup
from gateways.admin import trades
from gateways.admin.away_fills import bust_away_fill, correct_away_fill
from gateways.admin.latest import describe
from gateways.admin.market import Answer
from gateways.admin.operations import Conflict, NotFound, millionths, operation
from gateways.assembly.exchange import Exchange
from gateways.settings import tomlfiles
from gateways.settings.loading import check_answer
from gateways.settings.schema import AnswerSettings, When
from gateways.support.errors import UserError

Shares = Annotated[int, Meta(ge=1, le=MAX_QUANTITY)]
MOST_RULES = 1000


@operation("GET", "/api/answers")
def answers(exchange: Exchange) -> Answer:
    """The rules that dictate answers, in the order in which they are tried."""
    rules = exchange.gateway.order_entry.answers
    listed = [("run time", rule) for rule in rules.given()] + [("configuration", rule) for rule in rules.configured]
    return {"answers": [_describe(source, rule) for source, rule in listed]}


@operation("POST", "/api/answers", When)
def answer(exchange: Exchange, then: list[str] | str, changes: dict[str, Any], *, once: bool = False) -> Answer:
    """Dictate how clients' requests are answered: with a reject, fills, a cancel, a delay or silence.

    then: Steps with semicolons between them, such as ack, fill 100 or reject TEXT; see `roundlot manual answers`.
    changes: Conditions that a request must meet. Without any, it answers every new order.
    once: Answer only the next request that fits.
    Example: "ack; fill 100; wait 2; cancel" symbol=ACME
    Example: "reject no credit" session=CLIENT1 tags.1=ACCOUNT --once
    """
    rules, market = exchange.gateway.order_entry.answers, exchange.market
    document = {"then": [step.strip() for step in then.split(";") if step.strip()] if isinstance(then, str) else then}
    conditions = {"add_tags": changes.pop("add_tags", {}), "when": changes.pop("when", None) or changes, "once": once}
    if changes and conditions["when"] is not changes:
        raise UserError(f"put {next(iter(changes))} under when, with the other conditions")
    rule = tomlfiles.convert(document | conditions, AnswerSettings, "the answer", strict=False)
    try:
        check_answer(exchange.settings, rule, market.participants, market.books)
    except ValueError as error:
        raise UserError(str(error)) from None
    if len(rules.given()) >= MOST_RULES:
        raise Conflict(f"there are {MOST_RULES} rules already: clear-answers removes them")
    rules.give([*rules.given(), rule])
    return answers(exchange)


@operation("POST", "/api/answers/clear")
def clear_answers(exchange: Exchange) -> Answer:
    """Remove the rules that were given at run time. Answers that are under way go on."""
    exchange.gateway.order_entry.answers.give([])
    return answers(exchange)


@operation("POST", "/api/orders/{order}/fill")
def fill(exchange: Exchange, order: int, shares: Shares | None = None, price: Decimal | None = None) -> Answer:
    """Fill any client's order, by its OrderID: by default all of it, at its limit. Nothing prints.

    shares: How many. Default: all that are left.
    price: In dollars. Default: the order's limit.
    Example: 17 100 49.99
    """
    found, at = _adjustable(exchange, order), _price(price)
    here = found.leaves - found.away
    if not 0 < (shares or here) <= here:
        raise Conflict(f"order {order} has {here} shares to fill" + f", and {found.away} away" * bool(found.away))
    if at and not (found.flags & DICTATED or away_fills.is_within_limit(found, at)):
        raise Conflict(f"{price} is beyond the order's limit")
    return act(exchange, found, OrderControl(found.owner.session, order, "fill", shares or here, at))


@operation("POST", "/api/orders/{order}/restate")
def restate(exchange: Exchange, order: int, shares: Shares | None = None, price: Decimal | None = None) -> Answer:
    """Restate any client's order with a smaller size; one that an answer has taken, with any size or price.

    shares: The new OrderQty.
    price: The new limit, in dollars.
    Example: 17 200
    """
    found, at = _adjustable(exchange, order), _price(price)
    quantity, least = shares or found.quantity, found.filled + found.away
    if quantity <= least:
        raise Conflict(f"order {order} has {least} shares filled or away: give more than that, or cancel it")
    if not found.flags & DICTATED and (at or quantity > found.quantity):
        raise Conflict(f"order {order} can trade, so it can only be made smaller")
    return act(exchange, found, OrderControl(found.owner.session, order, "restate", quantity, at))


@operation("POST", "/api/orders/{order}/bust")
def bust_fill(exchange: Exchange, order: int) -> Answer:
    """Break an order's latest fill. If that was a trade here, the other side's is broken too.

    Example: 17
    """
    is_trade, number = _last_fill(exchange, order)
    return trades.bust(exchange, number, own_motion=True) if is_trade else bust_away_fill(exchange, number)


@operation("POST", "/api/orders/{order}/correct")
def correct_fill(exchange: Exchange, order: int, *, price: Decimal | None = None, shares: int = 0) -> Answer:
    """Change the price or the shares of an order's latest fill.

    price: The right price, in dollars.
    shares: The right number of shares.
    Example: 17 --price 49.98
    """
    is_trade, number = _last_fill(exchange, order)
    if is_trade:
        return trades.correct(exchange, number, price=price, shares=shares, own_motion=True)
    return correct_away_fill(exchange, number, price=price, shares=shares)


def open_order(exchange: Exchange, number: int) -> Order:
    exchange.processor.update_clock()
    for owner in exchange.market.participants.values():
        if number in owner.open:
            return owner.open[number]
    raise NotFound(f"there is no open order {number}")


def act(exchange: Exchange, order: Order, command: OrderControl) -> Answer:
    exchange.processor.submit(command)
    return describe(order)


def _adjustable(exchange: Exchange, number: int) -> Order:
    order = open_order(exchange, number)
    if order.flags & (HELD | QUOTE) or order.extras.legs:
        raise Conflict(f"order {number} is a quote, a complex order or held by a rule: it can only be cancelled")
    return order


def _price(price: Decimal | None) -> int:
    if price is not None and not millionths(price, "price"):
        raise UserError("price: must be above 0")
    return millionths(price, "price")


def _last_fill(exchange: Exchange, order: int) -> tuple[bool, int]:
    """Whether it is a trade, and its number."""
    other = away_fills.last_of(exchange.market, order)
    for trade in lookup.latest_trades(exchange.market, pages=trades.SEARCHED_PAGES):
        if other is not None and trade.time_ns <= other.time_ns and trade.buyer_execution < other.id:
            break
        if trade.shares and order in (trade.buyer.id, trade.seller.id):
            return True, trade.id
    if other is None:
        raise NotFound(f"order {order} has no recent fill that stands")
    return False, other.id


def _describe(source: str, rule: AnswerSettings) -> Answer:
    when = {key: value for key, value in msgspec.to_builtins(rule.when).items() if value}
    return {"when": when, "then": rule.then, "add_tags": rule.add_tags, "once": rule.once, "from": source}
