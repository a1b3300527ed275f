"""The day's open, close, high, low and volume, as market data entries."""

from typing import Final

from exchange.book import Book
from exchange.model.prices import format_price
from gateways.fix import encode, tags

OPEN: Final = "4"  # also a pending auction's price, so it is a statistic only beside one of the others
CLOSE: Final = "5"
HIGH: Final = "7"
LOW: Final = "8"
VOLUME: Final = "B"
STATISTICS: Final = (CLOSE, HIGH, LOW, VOLUME)


def statistic_fields(book: Book, kind: str, consolidated: bool) -> str:
    """MDEntryPx onward; empty while there is no such figure."""
    totals = book.totals
    first, high, low, volume = (
        (0, 0, 0, 0) if totals is None else totals.consolidated() if consolidated else totals.own.figures()
    )
    if kind == VOLUME:  # FIX 4.2 wants a price in every entry
        return encode.fields({tags.MDEntryPx: 0, tags.MDEntrySize: volume})
    price = {OPEN: first, CLOSE: book.close or book.previous_close, HIGH: high, LOW: low}[kind]
    return encode.field(tags.MDEntryPx, format_price(price)) if price else ""
