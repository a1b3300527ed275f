"""Seeded order flow. All venues quote around one fair price on a random walk, so they rarely cross each other."""

import random

from exchange.book import Book
from exchange.model.prices import DOLLAR
from exchange.model.terms import BUY, IOC, SELL, Side
from gateways.simulation.own_orders import FLOW
from gateways.simulation.venue import SimulatedVenue

DEFAULT_PRICE = 50 * DOLLAR
ORDERS_A_SIDE = 4
FURTHEST_TICKS = 8
PULL_BACK_TICKS = 400  # at this distance from the close, the price can only move towards it


class Flow:
    def __init__(self, venues: list[SimulatedVenue], seed: int) -> None:
        self._venues = venues
        self._random = random.Random(seed)
        self._books = list(venues[0].processor.market.books.values())
        self._fair = {book.symbol: _on_tick(book, _anchor(book)) for book in self._books}

    def seed_books(self) -> None:
        for book in self._books:
            for venue in self._venues:
                self._requote(venue, book, None)

    def step(self) -> None:
        """One symbol's price may move, one venue renews an order, and now and then it trades."""
        if not self._books:
            return
        book, chosen = self._random.choice(self._books), self._random.choice(self._venues)
        side = self._random.choice((BUY, SELL))
        if self._random.random() < 0.3:
            self._move_fair_price(book)
        best = chosen.processor.market.books[book.symbol].side(side != BUY).best()
        if self._random.random() < 0.25 and best is not None:
            chosen.orders.place(book.symbol, side, book.round_lot, best.price, IOC)
        for venue in self._venues:
            self._requote(venue, book, side if venue is chosen else None)

    def _move_fair_price(self, book: Book) -> None:
        fair = self._fair[book.symbol]
        tick = book.tick(fair)
        rises = (
            self._random.random() < 0.5 - (fair - _anchor(book)) / min(tick * PULL_BACK_TICKS, _anchor(book) / 2) / 2
        )
        self._fair[book.symbol] = _on_tick(book, max(fair + (tick if rises else -tick), 2 * tick))

    def _requote(self, venue: SimulatedVenue, book: Book, renew: Side | None) -> None:
        symbol, fair = book.symbol, self._fair[book.symbol]
        tick, named = book.tick(fair), venue.processor.market.participants[FLOW].named
        for side, sign in ((BUY, -1), (SELL, 1)):
            names = venue.orders.resting(symbol, side)
            stale = [name for name in names if not 0 < sign * (named[name].price - fair) <= FURTHEST_TICKS * tick]
            venue.orders.cancel(symbol, side, stale or names[: side == renew])
        for side, sign in ((BUY, -1), (SELL, 1)):
            for _ in range(ORDERS_A_SIDE - len(venue.orders.resting(symbol, side))):
                price = _on_tick(book, fair + sign * tick * self._random.randint(1, 5))
                if price > 0:
                    venue.orders.place(
                        symbol, side, max(book.round_lot, 10) * self._random.choice((1, 1, 2, 2, 3, 5)), price
                    )


def _anchor(book: Book) -> int:
    return book.instrument.previous_close or DEFAULT_PRICE


def _on_tick(book: Book, price: int) -> int:
    return price - price % book.tick(price)
