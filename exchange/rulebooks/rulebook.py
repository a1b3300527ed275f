"""A rulebook: its choices, the rule that stands behind each reason, and any mechanism of its own."""

from __future__ import annotations

from typing import TYPE_CHECKING

from exchange.model.reasons import Reason, Refusal
from exchange.model.rules import Rules
from exchange.model.terms import DO_NOT_ROUTE

if TYPE_CHECKING:
    from exchange.book.book import Book
    from exchange.book.orders import Order
    from exchange.market import Market
    from exchange.model.match import Match


class Rulebook:
    """The shared mechanisms call these methods, and never ask which rulebook they serve."""

    def __init__(self, rules: Rules, citations: dict[Reason, str]) -> None:
        self.rules = rules  # before a configuration's overrides
        self.citations = citations

    def cite(self, reason: Reason) -> str:
        return self.citations.get(reason, reason.rule)

    def admit(self, market: Market, order: Order) -> Refusal | None:
        """Its own checks and implied terms. A plain order in the core session never comes here."""
        return None

    def admit_cross(self, market: Market, side: Order) -> Refusal | None:
        return None

    def admit_quote(self, market: Market, side: Order) -> Refusal | None:
        """One side of a market maker's quote, which never routes."""
        side.instructions |= DO_NOT_ROUTE
        return None

    def hold(self, market: Market, order: Order) -> None:
        """An order that it marked as held has been accepted or replaced, and parked."""

    def settle(self, market: Market, book: Book) -> None:
        """A command or a timer has changed an option series, and all its orders have been worked."""

    def on_timer(self, market: Market, order_id: int, name: str) -> None:
        """One of its own timers is due."""

    def on_away_trade(self, market: Market, book: Book) -> None:
        pass

    def restored(self, book: Book) -> None:
        """Work out again whatever it keeps in a book that a snapshot does not."""

    def begin_day(self, market: Market) -> None:
        pass

    def may_amend(self, market: Market, order: Order) -> Refusal | None:
        """Asked outside the core session, before a cancel or a replace."""
        return None

    def work(self, market: Market, order: Order) -> None:
        """Trade, route or rest an order's loose shares."""
        raise NotImplementedError

    def before_routing(self, market: Market, order: Order) -> None:
        """The book has no more for this order, and the symbol has standing instructions."""

    def cross(self, market: Market, buy: Order, sell: Order) -> Refusal | None:
        """With `cross_meets_book`: execute a cross that has been accepted."""
        raise NotImplementedError

    def on_away_quote(self, market: Market, book: Book, bids: bool) -> None:
        """One side of an away quote has changed."""

    def bells(self, market: Market) -> list[str]:
        """Times of day at which it wants `on_bell`, beside the sessions' own."""
        return []

    def on_bell(self, market: Market) -> None:
        pass

    def begin_session(self, market: Market, book: Book) -> None:
        """The phase has just changed."""

    def end_core(self, market: Market, book: Book) -> None:
        """The core session is about to end."""

    def reopen(self, market: Market, book: Book) -> None:
        """A halt has been lifted."""

    def indication(self, market: Market, book: Book) -> Match | None:
        """What the auction that is pending would do now."""
        return None
