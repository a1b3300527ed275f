"""The tape, the orders and the locked-in trades, as rows."""

import csv
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TextIO

from exchange import fees
from exchange.book import Order
from exchange.book.book import BookOf
from exchange.commands import Command, Cross, Dictate, NewDay, NewOrder, request_in
from exchange.events import ACCEPTED, BROKEN, ENDED, ROUTED_OUT, Event, OrderView, Rejected, Report, Trade, TradeAmended
from exchange.market import Market
from exchange.matching import tape as sales
from exchange.model.instruments import Instrument
from exchange.model.prices import average_price, format_price
from exchange.model.terms import CANCELLED, REJECTED, OrderStatus
from exchange.orders import lookup
from gateways.fix import tags
from gateways.fix.dictionary import meanings
from gateways.history import phrases
from gateways.history.replay import NO_NBBO, History, Nbbo
from gateways.market_data.subscription import conditions
from gateways.order_entry import codes
from gateways.order_entry.reports import explain
from gateways.support.calendar import from_ns
from gateways.support.textfiles import as_written, printable

Row = dict[str, object]

PARTY = ("firm", "session", "account", "client_order_id")
FORMULA_STARTS = ("=", "+", "-", "@")


class Amount(str):
    """A number of our own, whose minus sign starts no formula."""

    __slots__ = ()


def tape(history: History) -> Iterator[Row]:
    for market, _, events in history.replay():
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


@dataclass(slots=True)
class _Entered:
    reported: OrderView
    time_ns: int
    nbbo: Nbbo
    first_name: str
    name: str = ""  # its own ClOrdID, once it has taken its cancel's
    text: str = ""


def _name_before_cancel(report: Report) -> str:
    return report.original_id if report.kind == ENDED else ""


def orders(history: History) -> Iterator[Row]:
    """Each order as it ended; those still open come last."""
    entered: dict[int, _Entered] = {}
    dictated: dict[tuple[str, str], NewOrder] = {}  # and not yet answered
    market = Market()
    for market, command, events, nbbo in history.replay_with_nbbo():
        refused: list[Command] = list(command.sides) if isinstance(command, Cross) else [request_in(command)]
        if isinstance(command, Dictate) and isinstance(command.request, NewOrder):
            dictated[command.request.session, command.request.client_id] = command.request
        for event in events:
            if isinstance(event, Report):
                dictated.pop((event.order.session, event.order.client_id), None)
                kept = entered.get(event.order.id)
                if kept is None:
                    name = event.original_id or event.order.client_id
                    kept = entered[event.order.id] = _Entered(event.order, event.time_ns, _found(event, nbbo), name)
                kept.reported, kept.name = event.order, _name_before_cancel(event) or kept.name
                kept.text = explain(event.why, market.rulebook) if event.why else kept.text
                if (
                    not (event.order.leaves or event.order.filled)
                    and market.participants[event.order.session].is_simulated
                ):
                    yield _latest(market, entered.pop(event.order.id))  # there are too many to keep
            elif isinstance(event, Rejected) and isinstance(terms := _refused(event, refused, dictated), NewOrder):
                yield _rejected(market, terms, explain(event.why, market.rulebook)) | _arrival(nbbo)
        if isinstance(command, NewDay):  # until then a bust may still change a finished order
            for order_id, kept in list(entered.items()):
                if lookup.open_order(market, kept.reported.session, order_id) is None:
                    yield _latest(market, entered.pop(order_id))
    yield from (_latest(market, kept) for kept in entered.values())


def _refused(event: Rejected, commanded: list[Command], dictated: dict[tuple[str, str], NewOrder]) -> Command | None:
    waited = dictated.pop((event.session, event.client_id), None)
    return commanded.pop(0) if commanded and isinstance(commanded[0], NewOrder) else waited


def trades(history: History) -> Iterator[Row]:
    """A row for each side, as it stands after any ruling, by day and clearing firm."""
    day = _Day({})
    for market, command, events, nbbo in history.replay_with_nbbo():
        for event in events:
            day.add(market, event, nbbo)
        if isinstance(command, NewDay):
            yield from day.locked_in()
            day = _Day({order.id: day.arrivals.get(order.id, NO_NBBO) for order in market.open_orders()})
    yield from day.locked_in()


class _Day:
    def __init__(self, arrivals: dict[int, Nbbo]) -> None:
        self.arrivals = arrivals  # of the orders that are open or have traded
        self.sides: list[tuple[str, int, Trade | Report, str]] = []  # clearing firm, order, fill and contra
        self.orders: dict[int, OrderView] = {}  # those that traded, as last reported
        self.names: dict[int, str] = {}  # the own ClOrdIDs of those among them that took their cancel's
        self.rates: dict[int, int | None] = {}  # the fee a share, by a fill's execution
        self.rulings: dict[int, Trade] = {}
        self.amendments: dict[int, Report] = {}  # of away fills, by the execution that each refers to

    def add(self, market: Market, event: Event, nbbo: Nbbo) -> None:
        if isinstance(event, Report) and event.kind == ACCEPTED:
            self.arrivals[event.order.id] = nbbo
        elif isinstance(event, Report) and event.kind == ENDED and event.order.id not in self.orders:
            self.arrivals.pop(event.order.id, None)
        elif isinstance(event, Trade):
            buyer, seller = (market.clearing_firm(market.participants[o.session]) for o in (event.buyer, event.seller))
            self.sides += [(buyer, event.buyer.id, event, seller), (seller, event.seller.id, event, buyer)]
        elif isinstance(event, TradeAmended):
            self.rulings[event.trade.id] = event.trade
        elif isinstance(event, Report) and (event.last_shares or event.order.id in self.orders):
            self.orders[event.order.id] = order = event.order
            if name := _name_before_cancel(event):
                self.names[order.id] = name
            if market.has_fees:
                self.rates[event.execution] = fees.rate_of(market.rules, event)
            if event.refers_to and event.venue:
                self.amendments[event.refers_to] = event
            elif event.liquidity == ROUTED_OUT:
                self.sides.append(
                    (market.clearing_firm(market.participants[order.session]), order.id, event, event.venue)
                )

    def _as_it_stands(self, fill: Report) -> tuple[int, int]:
        while fill.execution in self.amendments:
            fill = self.amendments[fill.execution]
        return 0 if fill.kind == BROKEN else fill.last_shares, fill.last_price

    def locked_in(self) -> Iterator[Row]:
        for clearing_firm, order_id, fill, contra in sorted(self.sides, key=lambda side: side[0]):
            rate = self.rates.get(_execution_of(fill, order_id))
            if isinstance(fill, Trade):
                fill = self.rulings.get(fill.id, fill)
            trade, shares, price = (
                (fill.id, fill.shares, fill.price) if isinstance(fill, Trade) else (None, *self._as_it_stands(fill))
            )
            if shares:
                order, details = (
                    self.orders[order_id],
                    {"clearing_firm": clearing_firm, "trade": trade, "contra": contra},
                )
                arrival = _arrival(self.arrivals.get(order_id, NO_NBBO))
                details[NAME] = as_written(self.names.get(order_id, order.client_id))
                details["fee"] = None if rate is None else Amount(format_price(rate * shares))
                yield _sale(fill.time_ns, order, shares, price) | _party(order) | details | arrival


def _execution_of(fill: Trade | Report, order_id: int) -> int:
    if isinstance(fill, Report):
        return fill.execution
    return fill.buyer_execution if order_id == fill.buyer.id else fill.seller_execution


NAME, FIRST_NAME, CANCEL_NAME = "client_order_id", "first_client_order_id", "cancel_client_order_id"
ARRIVAL = ("arrival_bid", "arrival_offer")
SALE = ("time", "symbol", "shares", "price")
KINDS: dict[str, tuple[Callable[[History], Iterator[Row]], tuple[str, ...]]] = {
    "tape": (tape, (*SALE, "trade", "action", "conditions")),
    "orders": (
        orders,
        (
            *SALE,
            *PARTY,
            "order",
            "side",
            "time_in_force",
            "filled",
            "average_price",
            "status",
            "text",
            *ARRIVAL,
            FIRST_NAME,
            "peg",
            CANCEL_NAME,
            "terms",
        ),
    ),
    "trades": (trades, ("clearing_firm", *SALE, *PARTY, "side", "trade", "contra", "settlement", *ARRIVAL, "fee")),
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
    if not isinstance(value, str) or isinstance(value, Amount):
        return value
    return ";".join(
        f"'{part}" if part.lstrip(' "').startswith(FORMULA_STARTS) else part for part in printable(value).split(";")
    )


def _sale(time_ns: int, order: OrderView, shares: int, price: int) -> Row:
    time = from_ns(time_ns).isoformat(timespec="microseconds")
    return {
        "time": time,
        "symbol": order.symbol,
        "shares": shares,
        "price": format_price(price) if price else None,
    }


def _party(order: OrderView) -> Row:
    return {
        "firm": order.firm,
        "session": order.session,
        "account": as_written(order.account),
        NAME: as_written(order.client_id),
        "side": meanings()[tags.Side][codes.SIDE_CODES[order.side]],
        "settlement": order.extras.settlement or "regular",
    }


def _found(report: Report, nbbo: Nbbo) -> Nbbo:
    """A quote's side, a leg, or an order from before the retained journal is first heard of later."""
    return nbbo if report.kind == ACCEPTED else NO_NBBO


def _arrival(nbbo: Nbbo) -> Row:
    return {column: format_price(price) if price else None for column, price in zip(ARRIVAL, nbbo, strict=True)}


def _latest(market: Market, entered: _Entered) -> Row:
    still_open = lookup.open_order(market, entered.reported.session, entered.reported.id)
    order = entered.reported if still_open is None else OrderView(still_open)
    pulled = still_open is None and order.leaves  # a quote's side ends without a report
    row = _order(order, CANCELLED if pulled else order.status, entered.time_ns, entered.text) | _arrival(entered.nbbo)
    if entered.name:
        row[CANCEL_NAME], row[NAME] = row[NAME], as_written(entered.name)
    return row | {FIRST_NAME: as_written(entered.first_name)}


def _order(order: OrderView, status: OrderStatus, time_ns: int, text: str) -> Row:
    return (
        _sale(time_ns, order, order.quantity, order.price)
        | _party(order)
        | {
            "order": order.id or None,
            "time_in_force": meanings()[tags.TimeInForce][codes.TIME_IN_FORCE_CODES[order.time_in_force]],
            "filled": order.filled,
            "average_price": format_price(average_price(order.notional, order.filled)) if order.filled else None,
            "status": meanings()[tags.OrdStatus][codes.STATUS_CODES[status]],
            "text": as_written(text),
            "peg": phrases.peg(order.extras) or None,
            "terms": phrases.special_terms(order.extras) or None,
        }
    )


def _rejected(market: Market, terms: NewOrder, text: str) -> Row:
    order = Order(0, market.participants[terms.session], BookOf(Instrument(as_written(terms.symbol))), terms)
    return _order(OrderView(order), REJECTED, market.now_ns, text) | {FIRST_NAME: as_written(terms.client_id)}
