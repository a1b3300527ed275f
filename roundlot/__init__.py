"""Roundlot's public Python interface: the `roundlot` pytest fixture, and what it returns."""

from roundlot.results import Book, Fill, Level, Order, Request, RoundlotError

__all__ = ["Book", "Fill", "Level", "Order", "Request", "RoundlotError"]
