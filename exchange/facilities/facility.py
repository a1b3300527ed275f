"""What a facility is to the market, and what it can say."""

from __future__ import annotations

from typing import TYPE_CHECKING

from exchange.book.book import Book
from exchange.book.orders import Order
from exchange.commands import Command
from exchange.events import Event
from exchange.model.reasons import Refusal

if TYPE_CHECKING:
    from exchange.market import Market


class Bulletin(Event):
    """For one session or market, or with neither, for the tape."""

    def __init__(self, time_ns: int, to: str, headline: str, why: Refusal) -> None:
        self.time_ns = time_ns
        self.to = to
        self.headline = headline
        self.why = why


class Declined(Event):
    """The command in hand, which is no order, was refused."""

    def __init__(self, why: Refusal) -> None:
        self.why = why


class Facility:
    def take(self, market: Market, command: Command) -> bool:
        """Sees each command first. True if it has dealt with it."""
        return False

    def review(self, market: Market, caused: list[Event]) -> None:
        """After each command and timer, and again after whatever a review caused."""

    def on_timer(self, market: Market, symbol: str) -> None:
        pass

    def binds(self, market: Market, order: Order) -> Refusal | None:
        """Why its owner may not cancel this order."""
        return None

    def holds_opening(self, market: Market, book: Book) -> bool:
        return False

    def before_reopening(self, market: Market) -> None:
        """A halt has been lifted, and the books have yet to hear of it."""

    def before_cross(self, market: Market, taker: Order) -> None:
        """This side of a cross is about to satisfy the interest in its way."""


def announce(market: Market, to: str, headline: str, why: Refusal) -> None:
    market.mix(len(headline))
    market.events.append(Bulletin(market.now_ns, to, headline, why))


def decline(market: Market, why: Refusal | None) -> None:
    if why is not None:
        market.events.append(Declined(why))
