"""Amounts of money under [rules]."""

from decimal import Decimal
from typing import Any

from exchange.model.prices import DOLLAR, MAX_PRICE, parse_price


def millionths(value: Any, most: int = MAX_PRICE) -> int:
    """Raises ValueError."""
    try:
        amount = Decimal(value)
        # Compared before it is spelt out, which for 1e999999999 would take a gigabyte.
        fits = not amount or Decimal("0.000001") <= amount <= most // DOLLAR
    except (ArithmeticError, TypeError):
        fits = False
    if not fits:
        raise ValueError(f"not an amount from 0 to {most // DOLLAR:,}")
    return parse_price(f"{amount:f}") if amount else 0
