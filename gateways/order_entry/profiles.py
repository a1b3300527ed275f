"""Reads SatisfactionProfile (9410): `1000-5000 50.00@1 50.05@0.5; 5100-9000 49.95@1`."""

import re

from exchange.facilities.vocabulary import FULL
from exchange.model.prices import DOLLAR, MAX_PRICE, parse_price

Points = tuple[tuple[int, int, int, int], ...]

SIZES = re.compile(r"(\d{1,9})-(\d{1,9})", re.ASCII)
POINT = re.compile(r"([\d.]{1,20})@([\d.]{1,20})", re.ASCII)
LONGEST = 4096


def read(text: str) -> Points:
    """Raises ValueError. The market checks what the numbers mean."""
    if len(text) > LONGEST:
        raise ValueError(f"longer than {LONGEST} characters")
    points = []
    for row in text.split(";"):
        words = row.split()
        sizes = SIZES.fullmatch(words[0]) if len(words) > 1 else None
        if sizes is None:
            raise ValueError(f"expected sizes and points, as in 1000-5000 50.00@1, not {row.strip()[:40]!a}")
        for word in words[1:]:
            point = POINT.fullmatch(word)
            if point is None:
                raise ValueError(f"expected PRICE@SATISFACTION, not {word[:40]!a}")
            price, satisfaction = parse_price(point[1]), parse_price(point[2])
            if price > MAX_PRICE or satisfaction > DOLLAR or satisfaction * FULL % DOLLAR:
                raise ValueError(f"{word} needs a price in range, and a satisfaction from 0 to 1 in thousandths")
            points.append((int(sizes[1]), int(sizes[2]), price, satisfaction * FULL // DOLLAR))
    return tuple(points)
