"""The hooks of one facility, and the events that it can send."""

from exchange.book import Book, Order
from exchange.commands import Command
from exchange.events import Bulletin, Declined, Event
from exchange.market import Market
from exchange.model.reasons import Refusal


class Facility:
    def take(self, market: Market, command: Command) -> bool:
        """Sees each command first. True if it has dealt with it."""
        return False

    def review(self, market: Market, caused: list[Event]) -> None:
        """After each command and timer, and again after whatever a review caused."""

    def on_timer(self, market: Market, symbol: str) -> None:
        pass

    def bars(self, market: Market, order: Order) -> Refusal | None:
        """Why this order, of whatever kind, may not be entered."""
        return None

    def binds(self, market: Market, order: Order) -> Refusal | None:
        """Why its owner may not cancel this order."""
        return None

    def reason_for_ending(self, order: Order, why: Refusal) -> Refusal:
        return why

    def holds_opening(self, market: Market, book: Book) -> bool:
        return False

    def before_reopening(self, market: Market) -> None:
        """A halt has been lifted, and the books are still halted."""

    def before_cross(self, market: Market, taker: Order) -> None:
        """This side of a cross is about to satisfy the interest in its way."""


def announce(market: Market, to: str, headline: str, why: Refusal) -> None:
    market.add_to_digest(len(headline))
    market.events.append(Bulletin(market.now_ns, to, headline, why))


def decline(market: Market, why: Refusal | None) -> None:
    if why is not None:
        market.events.append(Declined(why))
