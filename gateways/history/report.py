"""One session's day as an HTML page: its fills on the price chart, and what they cost."""

import math
from collections import Counter
from html import escape
from typing import Any

from exchange.model.prices import DOLLAR, format_price
from exchange.model.timers import SECOND
from gateways.history import costs, phrases
from gateways.history.costs import Day, Fill, Trading, Worked
from gateways.support.calendar import date_of, from_ns
from gateways.support.pages import page, table
from gateways.support.plots import Points, Ticks, even_ticks, plot
from gateways.support.textfiles import as_written

MOST_SYMBOLS, MOST_ORDERS, MOST_MARKS, MOST_POINTS = 20, 200, 2000, 800
NAME_WIDTH = 24
TIME_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400)
ORDER_COLUMNS = ("Arrived", "ClOrdID", "Order", "Filled", "Average", "Arrival price", "Cost", "Time to fill")
METHOD = (
    "The arrival price is the middle of the NBBO that an order found. The VWAP is of all markets, from the session's "
    "first order in the symbol to its last order or fill. A cost is in basis points, and is positive if the fills were "
    "worse than the benchmark. Time to fill is the median, over the orders that were filled whole. "
    "Costs leave out fees. Broken trades do not count."
)


def render(day: Day) -> str:
    title = f"{as_written(day.session)} on {date_of(day.date)}"
    busiest = sorted(day.symbols.items(), key=lambda each: -sum(order.filled for order in each[1].orders.values()))
    parts = [
        f"<h1>{escape(title)}</h1>",
        table([*_figures(list(day.symbols.values())), ("Rejected", f"{day.rejected:,}")]),
    ]
    for symbol, trading in busiest[:MOST_SYMBOLS]:
        orders = list(trading.orders.values())
        parts += [_chart(symbol, trading), table([*_figures([trading]), ("VWAP", _price(trading.vwap()))]), "<br>"]
        parts.append(table([_order_row(each, day.date) for each in orders[:MOST_ORDERS]], ORDER_COLUMNS))
        parts += _left_out(len(orders) - MOST_ORDERS, "more orders")
    parts += _left_out(len(busiest) - MOST_SYMBOLS, "more symbols")
    return page(f"Roundlot: {title}", [*parts, f"<h2>Method</h2><p>{escape(METHOD)}</p>"])


def _left_out(count: int, what: str) -> list[str]:
    return [f'<p class="note">{count:,} {what} count in the figures, and are not shown.</p>'] if count > 0 else []


def as_numbers(day: Day) -> dict[str, Any]:
    """The page's figures, for a program."""
    by_symbol = {
        symbol: _numbers([trading]) | {"vwap": trading.vwap() / DOLLAR or None}
        for symbol, trading in day.symbols.items()
    }
    whole = _numbers(list(day.symbols.values())) | {"rejected": day.rejected}
    return {"session": as_written(day.session), "date": str(date_of(day.date)), **whole, "symbols": by_symbol}


def _numbers(symbols: list[Trading]) -> dict[str, Any]:
    vwaps = [trading.vwap() for trading in symbols]
    against_vwap = [
        (each, vwap) for trading, vwap in zip(symbols, vwaps, strict=True) for each in trading.orders.values()
    ]
    orders = [each for each, _ in against_vwap]
    markets: Counter[str] = Counter()
    for fill in [fill for each in orders for fill in each.fills]:
        markets[fill.venue or "here"] += fill.shares
    paid = costs.fees_paid(orders)
    return {
        "orders": len(orders),
        "filled_whole": sum(each.fill_time_ns is not None for each in orders),
        "shares_ordered": sum(each.ordered for each in orders),
        "shares_filled": sum(each.filled for each in orders),
        "filled_at": {name: shares for name, shares in markets.most_common() if shares},
        "time_to_fill_ns": costs.median_fill_time_ns(orders),
        "cost_against_arrival_bp": costs.cost([(each, each.arrival_price) for each in orders]),
        "cost_against_vwap_bp": costs.cost(against_vwap),
        "fees": paid and format_price(paid[0]),
        "rebates": paid and format_price(paid[1]),
    }


def _figures(symbols: list[Trading]) -> list[tuple[str, str]]:
    numbers = _numbers(symbols)
    ordered, filled = numbers["shares_ordered"], numbers["shares_filled"]
    return [
        ("Orders", f"{numbers['orders']:,}, of which {numbers['filled_whole']:,} filled whole"),
        ("Fill rate", f"{filled / ordered:.1%}: {filled:,} of {ordered:,} shares" if ordered else "-"),
        (
            "Filled at",
            ", ".join(f"{name} {shares / filled:.0%}" for name, shares in numbers["filled_at"].items()) or "-",
        ),
        ("Time to fill", _seconds(numbers["time_to_fill_ns"])),
        ("Cost against arrival", _basis_points(numbers["cost_against_arrival_bp"])),
        ("Cost against VWAP", _basis_points(numbers["cost_against_vwap_bp"])),
        *_fees(costs.fees_paid([each for trading in symbols for each in trading.orders.values()])),
    ]


def _fees(paid: tuple[int, int] | None) -> list[tuple[str, str]]:
    if paid is None:
        return []
    fees, rebates, net = (format_price(amount) for amount in (*paid, paid[0] - paid[1]))
    return [("Fees less rebates", f"{net} dollars: {fees} less {rebates}")]


def _order_row(worked: Worked, date: int) -> tuple[str, ...]:
    order = worked.order
    limit = ", ".join(filter(None, [phrases.peg(order.extras), format_price(order.price) * bool(order.price)]))
    arrived_on, name = from_ns(worked.arrived_ns).date(), as_written(worked.name)
    return (
        ("" if arrived_on == date_of(date) else f"{arrived_on} ") + _time_of_day(worked.arrived_ns),
        "\n".join(name[at : at + NAME_WIDTH] for at in range(0, len(name), NAME_WIDTH)),
        f"{'buy' if order.buys else 'sell'} {worked.ordered:,} at {limit or 'market'}",
        f"{worked.filled:,}",
        _price(costs.average(worked.fills)),
        _price(worked.arrival_price),
        _basis_points(costs.cost([(worked, worked.arrival_price)])),
        _seconds(worked.fill_time_ns),
    )


def _chart(symbol: str, trading: Trading) -> str:
    fills = [(fill, each.order.buys) for each in trading.orders.values() for fill in each.fills if fill.shares]
    marks = [
        (fill.time_ns / SECOND, fill.price / DOLLAR, buys, _label(fill, buys))
        for fill, buys in fills[:: len(fills) // MOST_MARKS + 1]
    ]
    times = _time_ticks(trading.began_ns / SECOND, trading.ended_ns / SECOND)
    quotes = [quote for quote in trading.quotes if quote[0] / SECOND <= max(times)]
    quotes = quotes[:: len(quotes) // MOST_POINTS + 1]
    lines = {
        name: _steps([(q[0] / SECOND, q[side] / DOLLAR) for q in quotes if q[side]], trading)
        for name, side in (("bid", 1), ("offer", 2))
    }
    prices = [y for points in lines.values() for _, y in points] + [mark[1] for mark in marks]
    if not prices:
        return f"<h2>{escape(symbol)}</h2>"
    margin = (max(prices) - min(prices)) / 20 or max(prices) / 1000
    ticks = even_ticks(max(prices) + margin, bottom=max(0, min(prices) - margin))
    return f'<div class="thin">{plot(symbol, lines, times, ticks, marks)}</div>'


def _label(fill: Fill, buys: bool) -> str:
    done = f"{'bought' if buys else 'sold'} {fill.shares:,} at {format_price(fill.price)}"
    return f"{_time_of_day(fill.time_ns)} {done} {fill.venue}"


def _steps(points: Points, trading: Trading) -> Points:
    """A quote stands until the next."""
    ends = [x for x, _ in points[1:]] + [max(trading.ended_ns / SECOND, x) for x, _ in points[-1:]]
    return [corner for (x, y), end in zip(points, ends, strict=True) for corner in ((x, y), (end, y))]


def _time_ticks(first_s: float, last_s: float) -> Ticks:
    step = next((step for step in TIME_STEPS_S if step * 6 >= last_s - first_s), TIME_STEPS_S[-1])
    steps = range(math.floor(first_s / step), math.floor(last_s / step) + 2)
    return {at * step: _time_of_day(at * step * SECOND)[:8] for at in steps}


def _time_of_day(time_ns: int) -> str:
    return from_ns(time_ns).time().isoformat("milliseconds")


def _price(millionths: float) -> str:
    return format_price(round(millionths / 100) * 100 or round(millionths)) if millionths else "-"


def _seconds(time_ns: float | None) -> str:
    return "-" if time_ns is None else f"{time_ns / SECOND:,.3f} s"


def _basis_points(cost: float | None) -> str:
    return "-" if cost is None else f"{cost + 0:+,.1f} bp"
