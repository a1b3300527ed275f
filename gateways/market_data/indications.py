"""A pending auction's price, volume and imbalance. For a deep book they are recomputed less often."""

from typing import Final

from exchange.book import Book
from exchange.market import Market
from exchange.model.match import Match
from exchange.model.prices import format_price
from gateways.fix import encode, tags

FREE_ORDERS: Final = 200  # a book this small is priced on every change
PAUSE_NS_AN_ORDER: Final = 20_000  # about twenty times the cost of pricing, which caps it at 5% of our time


class Indications:
    def __init__(self, market: Market) -> None:
        self.market = market
        self.stale: dict[Book, None] = {}
        self._not_before_ns: dict[Book, int] = {}

    def due(self, now_ns: int) -> list[Book]:
        books = [book for book in self.stale if now_ns >= self._not_before_ns.get(book, 0)]
        for book in books:
            del self.stale[book]
            orders = (len(book.waiting.orders) if book.waiting else 0) + book.bids.slices + book.asks.slices
            if orders > FREE_ORDERS:
                self._not_before_ns[book] = now_ns + orders * PAUSE_NS_AN_ORDER
        return books

    def of(self, book: Book) -> Match | None:
        return self.market.rulebook.indication(self.market, book)


def entry_fields(match: Match | None, kind: str) -> str:
    """MDEntryPx onward. For kind 4 the size is what would trade; for A, the imbalance."""
    if match is None:
        return ""
    side = "buy" if match.imbalance > 0 else "sell" if match.imbalance else "none"
    words = f"matched {match.shares} imbalance {side} {abs(match.imbalance)}{' SIG' if match.significant else ''}"
    size = match.shares if kind == "4" else abs(match.imbalance)
    text = words if match.price else f"{words} no price"
    return encode.fields({tags.MDEntryPx: format_price(match.price), tags.MDEntrySize: size, tags.Text: text})
