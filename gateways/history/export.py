"""The tape, the orders and the locked-in trades, as rows."""

import csv
import json
from collections.abc import Callable, Iterator
from typing import TextIO

from exchange.book.book import Book
from exchange.book.orders import Order
from exchange.commands import Command, Cross, NewDay, NewOrder
from exchange.events import ROUTED_OUT, Event, Rejected, Report, Trade, TradeAmended
from exchange.market import Market
from exchange.matching import tape as sales
from exchange.model.instruments import Instrument
from exchange.model.prices import average_price, format_price
from exchange.model.terms import NEW, REJECTED
from gateways.fix.dictionary import meanings
from gateways.market_data.subscription import conditions
from gateways.order_entry import codes
from gateways.order_entry.reports import explain
from gateways.support.calendar import from_ns
from gateways.support.textfiles import as_written, printable

Row = dict[str, object]
Steps = Iterator[tuple[Market, Command, list[Event]]]

PARTY = ("firm", "session", "account", "client_order_id")
FORMULA_STARTS = ("=", "+", "-", "@")


def tape(steps: Steps) -> Iterator[Row]:
    for market, _, events in steps:
        for event in events:
            trade = event.trade if isinstance(event, TradeAmended) else event
            if isinstance(trade, Trade) and trade.kind != sales.UNREPORTED:
                action = "trade" if trade is event else "correct" if trade.shares else "bust"
                time_ns = trade.time_ns if trade is event else market.now_ns
                yield _sale(time_ns, trade.buyer, trade.shares, trade.price) | {
                    "trade": trade.id,
                    "action": action,
                    "conditions": conditions(trade),
                }


def orders(steps: Steps) -> Iterator[Row]:
    """Each order as it ended; those still open come last."""
    entered: dict[int, tuple[Order, int, str]] = {}
    for market, command, events in steps:
        refused = list(command.sides) if isinstance(command, Cross) else [command]
        for event in events:
            if isinstance(event, Report):
                _, time_ns, text = entered.get(event.order.id, (None, event.time_ns, ""))
                entered[event.order.id] = (
                    event.order,
                    time_ns,
                    explain(event.why, market.rulebook) if event.why else text,
                )
            elif isinstance(event, Rejected) and refused and isinstance(terms := refused.pop(0), NewOrder):
                yield _rejected(market, terms, explain(event.why, market.rulebook))
        if isinstance(command, NewDay):  # until then a bust may still change a finished order
            yield from (_order(*kept) for kept in entered.values() if kept[0].outcome != NEW)
            entered = {order_id: kept for order_id, kept in entered.items() if kept[0].outcome == NEW}
    yield from (_order(*kept) for kept in entered.values())


def trades(steps: Steps) -> Iterator[Row]:
    """A row for each side, as it stands after any ruling, by day and clearing firm."""
    sides: list[tuple[str, Order, Trade | Report, str]] = []
    for market, command, events in steps:
        for event in events:
            if isinstance(event, Trade):
                buyer, seller = market.clearing_firm(event.buyer.owner), market.clearing_firm(event.seller.owner)
                sides += [(buyer, event.buyer, event, seller), (seller, event.seller, event, buyer)]
            elif isinstance(event, Report) and event.liquidity == ROUTED_OUT:
                sides.append((market.clearing_firm(event.order.owner), event.order, event, event.venue))
        if isinstance(command, NewDay):
            yield from _locked_in(sides)
            sides = []
    yield from _locked_in(sides)


SALE = ("time", "symbol", "shares", "price")
KINDS: dict[str, tuple[Callable[[Steps], Iterator[Row]], tuple[str, ...]]] = {
    "tape": (tape, (*SALE, "trade", "action", "conditions")),
    "orders": (orders, (*SALE, *PARTY, "order", "side", "time_in_force", "filled", "average_price", "status", "text")),
    "trades": (trades, ("clearing_firm", *SALE, *PARTY, "side", "trade", "contra", "settlement")),
}


def write(out: TextIO, rows: Iterator[Row], columns: tuple[str, ...], as_csv: bool) -> None:
    if not as_csv:
        out.writelines(json.dumps({column: row.get(column) for column in columns}) + "\n" for row in rows)
        return
    writer = csv.writer(out)
    writer.writerow(columns)
    writer.writerows([_inert(row.get(column)) for column in columns] for row in rows)


def _inert(value: object) -> object:
    """A spreadsheet would run a cell that starts like a formula, also after a `;` where that separates cells."""
    if not isinstance(value, str):
        return value
    return ";".join(
        f"'{part}" if part.lstrip(' "').startswith(FORMULA_STARTS) else part for part in printable(value).split(";")
    )


def _locked_in(sides: list[tuple[str, Order, Trade | Report, str]]) -> Iterator[Row]:
    for clearing_firm, order, fill, contra in sorted(sides, key=lambda side: side[0]):
        trade, shares, price = (
            (fill.id, fill.shares, fill.price) if isinstance(fill, Trade) else (None, fill.last_shares, fill.last_price)
        )
        if shares:
            details = {"clearing_firm": clearing_firm, "trade": trade, "contra": contra}
            yield _sale(fill.time_ns, order, shares, price) | _party(order) | details


def _sale(time_ns: int, order: Order, shares: int, price: int) -> Row:
    time = from_ns(time_ns).isoformat(timespec="microseconds")
    return {
        "time": time,
        "symbol": order.book.symbol,
        "shares": shares,
        "price": format_price(price) if price else None,
    }


def _party(order: Order) -> Row:
    return {
        "firm": order.owner.firm,
        "session": order.owner.session,
        "account": as_written(order.account),
        "client_order_id": as_written(order.client_id),
        "side": meanings()[54][codes.SIDE_CODES[order.side]],
        "settlement": order.extras.settlement or "regular",
    }


def _order(order: Order, time_ns: int, text: str) -> Row:
    return (
        _sale(time_ns, order, order.quantity, order.price)
        | _party(order)
        | {
            "order": order.id or None,
            "time_in_force": meanings()[59][codes.TIME_IN_FORCE_CODES[order.time_in_force]],
            "filled": order.filled,
            "average_price": format_price(average_price(order.notional, order.filled)) if order.filled else None,
            "status": meanings()[39][codes.STATUS_CODES[order.status()]],
            "text": as_written(text),
        }
    )


def _rejected(market: Market, terms: NewOrder, text: str) -> Row:
    order = Order(0, market.participants[terms.session], Book(Instrument(as_written(terms.symbol))), terms)
    order.outcome = REJECTED
    return _order(order, market.now_ns, text)
