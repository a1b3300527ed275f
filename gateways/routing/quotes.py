"""Reads an away venue's market data. Entries that make no sense are passed over."""

from exchange.commands import AwayQuote, AwayTrade
from exchange.market import Market
from exchange.model.prices import MAX_PRICE
from exchange.model.terms import BUY, MAX_QUANTITY, SELL
from gateways.fix import encode, tags
from gateways.fix.fields import MILLIONTHS, Field
from gateways.fix.message import Entry, Message


def subscription(request_id: str, symbols: list[str]) -> str:
    """A MarketDataRequest for the top of the book and trades."""
    head = encode.fields(
        {
            tags.MDReqID: request_id,
            tags.SubscriptionRequestType: 1,
            tags.MarketDepth: 1,
            tags.MDUpdateType: 1,
        }
    )
    types = encode.group(tags.NoMDEntryTypes, [encode.field(tags.MDEntryType, kind) for kind in ("0", "1", "2")])
    return head + types + encode.group(tags.NoRelatedSym, [encode.field(tags.Symbol, symbol) for symbol in symbols])


def from_snapshot(market: Market, venue: str, message: Message) -> list[AwayQuote]:
    """Both sides: one that the snapshot leaves out is withdrawn."""
    symbol = message.text(tags.Symbol)
    if symbol not in market.books:
        return []
    best = [AwayQuote(venue, symbol, BUY, 0, 0), AwayQuote(venue, symbol, SELL, 0, 0)]
    for entry in message.entries(tags.NoMDEntries):
        kind, price, size = (
            _text(entry, tags.MDEntryType),
            price_of(entry.get(tags.MDEntryPx)),
            shares_of(entry.get(tags.MDEntrySize)),
        )
        if kind in ("0", "1") and price and size:
            quote = best[int(kind)]
            if price == quote.price:
                quote.size = min(quote.size + size, MAX_QUANTITY)
            elif not quote.size or (price > quote.price) == (kind == "0"):
                quote.price, quote.size, quote.manual = price, size, _is_manual(entry)
    return best


def from_increment(market: Market, venue: str, message: Message) -> tuple[list[AwayQuote], list[AwayTrade]]:
    """Each side as the whole message leaves it, and the sales."""
    sides: dict[tuple[str, bool], AwayQuote] = {}
    sales: list[AwayTrade] = []
    symbol = message.text(tags.Symbol)
    for entry in message.entries(tags.NoMDEntries):
        symbol = entry[tags.Symbol].value if tags.Symbol in entry else symbol
        kind, price = _text(entry, tags.MDEntryType), price_of(entry.get(tags.MDEntryPx))
        if symbol not in market.books:
            continue
        if kind == "2" and price and _text(entry, tags.MDUpdateAction) == "0":
            sales.append(AwayTrade(venue, symbol, price, shares_of(entry.get(tags.MDEntrySize))))
        elif kind in ("0", "1"):
            key = (symbol, kind == "0")
            changed = _changed(sides.get(key) or _standing(market, venue, symbol, kind == "0"), entry)
            if changed is not None:
                sides[key] = changed
    return list(sides.values()), sales


def _standing(market: Market, venue: str, symbol: str, bids: bool) -> AwayQuote:
    side = BUY if bids else SELL
    for quote in market.books[symbol].side(bids).quotes:
        if quote.venue.name == venue:
            return AwayQuote(venue, symbol, side, quote.price, quote.size, quote.manual)
    return AwayQuote(venue, symbol, side, 0, 0)


def _changed(standing: AwayQuote, entry: Entry) -> AwayQuote | None:
    action = _text(entry, tags.MDUpdateAction)
    price, size = price_of(entry.get(tags.MDEntryPx)), shares_of(entry.get(tags.MDEntrySize))
    if action == "2":
        if not standing.size or (price and price != standing.price):  # some add the new top before they delete the old
            return None
        price = size = 0
    elif standing.size and action == "1":
        price = price if tags.MDEntryPx in entry else standing.price
        size = size if tags.MDEntrySize in entry else standing.size
    return AwayQuote(standing.venue, standing.symbol, standing.side, price, size if price else 0, _is_manual(entry))


def price_of(field: Field | None) -> int:
    return field.number if field is not None and 0 < field.number <= MAX_PRICE else 0


def shares_of(field: Field | None) -> int:
    return min(field.number // MILLIONTHS, MAX_QUANTITY) if field is not None and field.number > 0 else 0


def _text(entry: Entry, tag: int) -> str:
    return entry[tag].value if tag in entry else ""


def _is_manual(entry: Entry) -> bool:
    return "I" in _text(entry, tags.QuoteCondition).split()
