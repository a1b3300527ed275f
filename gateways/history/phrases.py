"""Orders, markets and prices in a trader's words."""

from exchange.book import Book, Order
from exchange.book.order_terms import NO_EXTRAS
from exchange.commands import Extras, NewOrder
from exchange.events import OrderView
from exchange.market import Market
from exchange.model import terms
from exchange.model.options import Series
from exchange.model.prices import average_price, format_price
from exchange.nms import protection
from gateways.fix import tags
from gateways.fix.decoding import meaning
from gateways.history.story import BookAndQuotes, Level, Nbbo, VenueQuote
from gateways.order_entry import codes
from gateways.support.textfiles import as_written

DEPTH = 5
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
INSTRUCTIONS = {
    terms.ISO: "ISO",
    terms.DO_NOT_ROUTE: "do not route",
    terms.ROUTE: "route",
    terms.POST_ONLY: "post only",
    terms.ALL_OR_NONE: "all or none",
    terms.SELF_TRADE: "self-trade prevention",
}


def limit(price: int) -> str:
    return format_price(price) if price else "the market"


def peg(extras: Extras) -> str:
    """`primary peg - 0.01`, or nothing."""
    offset = f" {'+-'[extras.peg_offset < 0]} {format_price(abs(extras.peg_offset))}" if extras.peg_offset else ""
    return extras.peg.replace("_", " ") + offset


def special_terms(extras: Extras) -> str:
    """What an order's limit alone would hide: a stop price, or a net price and its legs."""
    legs = [f"{'+' if buys else '-'}{ratio} {symbol}" for symbol, buys, ratio in extras.legs]
    stop = [f"stop {format_price(extras.stop_price)}"] if extras.stop_price else []
    net = [] if extras.net_price is None else [f"net {format_price(extras.net_price)}"]
    return as_written(", ".join([*stop, *net, *([f"legs {' '.join(legs)}"] if legs else [])]))


def series_name(series: Series) -> str:
    """As the console shows it: `ACME Dec21'29 47.5 Call`."""
    year, month, day = series.expiry // 10_000 % 100, MONTHS[series.expiry // 100 % 100 - 1], series.expiry % 100
    strike = format_price(series.strike).rstrip("0").rstrip(".")
    return f"{series.underlying} {month}{day:02d}'{year:02d} {strike} {'Call' if series.is_call else 'Put'}"


def order_terms(order: NewOrder) -> str:
    extras = order.extras or NO_EXTRAS
    price = limit(order.price) if extras.net_price is None else f"a net {format_price(extras.net_price)}"
    if extras.peg:
        price = f"the {peg(extras)}" + (f", limit {price}" if order.price else "")
    parts = [
        f"{meaning(tags.Side, codes.SIDE_CODES[order.side])} {order.quantity} {order.symbol} at {price}",
        meaning(tags.TimeInForce, codes.TIME_IN_FORCE_CODES[order.time_in_force]),
        *(words for bit, words in INSTRUCTIONS.items() if order.instructions & bit),
        extras.order_type,
        f"stop {format_price(extras.stop_price)}" if extras.stop_price else "",
        f"showing {extras.display}" if extras.display != terms.ALL_SHOWN else "",
        f"at least {extras.minimum}" if extras.minimum else "",
        f"discretion {format_price(extras.discretion)}" if extras.discretion else "",
        f"for {extras.destination}" if extras.destination else "",
    ]
    return as_written(", ".join(filter(None, parts)))


def nbbo(book: Book) -> tuple[int, int]:
    return protection.national_best(book, book.bids), protection.national_best(book, book.asks)


def book_and_quotes(market: Market, book: Book) -> BookAndQuotes:
    quotes = {name: VenueQuote(name, state="self-help" * venue.self_help) for name, venue in market.venues.items()}
    for side in (book.bids, book.asks):
        for quote in side.quotes:
            shown = quotes[quote.venue.name]
            shown.state = shown.state or "manual" * quote.manual
            if side.buys:
                shown.bid, shown.bid_size = format_price(quote.price), quote.size
            else:
                shown.ask, shown.ask_size = format_price(quote.price), quote.size
    bids, asks = ([Level(format_price(p), size) for p, size in s.published(DEPTH)] for s in (book.bids, book.asks))
    return BookAndQuotes(bids, asks, list(quotes.values()), Nbbo(*(format_price(p) if p else None for p in nbbo(book))))


def against(price: int, buys: bool, bid: int, ask: int) -> str:
    """A fill's price beside the national best on the side that it traded against."""
    name, best = ("offer", ask) if buys else ("bid", bid)
    if not best:
        return f"there was no national best {name}"
    gain = best - price if buys else price - best
    distance = f"{format_price(abs(gain))} {'better' if gain > 0 else 'worse'} than" if gain else "at"
    return f"{distance} the national best {name} of {format_price(best)}"


def places(order: Order) -> str:
    """Where its shares rest."""
    parts, resting = [], order.slices
    while resting is not None:
        queue = resting.level.queue()
        ahead = sum(other.shares for other in queue[: queue.index(resting)])
        shown_at = order.posting.shown_at if order.posting is not None and order.posting.kind == "slid" else 0
        kind, rank = "displayed" if resting.shown else "undisplayed", f"behind {ahead}" if ahead else "first in line"
        kind = f"shown at {format_price(shown_at)} and ranked" if shown_at else kind
        parts.append(f"{resting.shares} {kind} at {format_price(resting.level.price)}, {rank}")
        resting = resting.older
    return "; ".join(reversed(parts))


def outcome(order: OrderView) -> str:
    status = meaning(tags.OrdStatus, codes.STATUS_CODES[order.status]).replace("canceled", "cancelled")
    average = f" at an average of {format_price(average_price(order.notional, order.filled))}" if order.filled else ""
    if order.status is terms.FILLED:
        return f"filled {order.filled}{average}"
    state = f"open for {order.leaves}" if order.leaves else status
    return f"{state}, with {order.filled or 'nothing'} filled{average}"
