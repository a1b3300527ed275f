"""A cycle's matches against a reference that tries every price and size for every two profiles."""

import random
from itertools import product

import pytest

from exchange.book import Book
from exchange.book.book import EQUITY_TICKS
from exchange.facilities.optimark.grid import AGENCY, BOOK, PRINCIPAL, QUOTE, Profile
from exchange.facilities.optimark.matching import Cycle
from exchange.model.instruments import Instrument
from exchange.model.prices import CENT

LOT, LEAST, LARGEST = 100, 200, 600
PRICES = range(4997 * CENT, 5004 * CENT, CENT)


def random_profiles(rng):
    profiles = []
    for time in range(rng.randint(3, 10)):
        category, buys = rng.choice([AGENCY, AGENCY, AGENCY, PRINCIPAL, BOOK, QUOTE]), rng.random() < 0.5
        profile = Profile(buys, rng.randrange(LOT, LARGEST + 1, LOT), category, time)
        if category != QUOTE:
            profile.short, profile.firm = not buys and rng.random() < 0.3, rng.choice("ABCD")
            profile.avoids_own_firm, profile.stays = rng.random() < 0.2, rng.random() < 0.1
        if profile.is_user:
            profile.minimum = rng.choice([0, 0, 0, 300])
            for least, most in rng.choice([[(0, 600)], [(0, 300), (400, 600)], [(0, 200), (500, 600)], [(400, 600)]]):
                levels = sorted(rng.sample([1000, 800, 500, 400], rng.randint(1, 3)), reverse=True)
                for price, level in zip(sorted(rng.sample(PRICES, len(levels)), reverse=not buys), levels, strict=True):
                    profile.add(least, most, price, level)
        else:
            profile.price, profile.protects = rng.choice(PRICES[:4] if buys else PRICES[3:]), LOT
            discretion = rng.choice([0, 0, 2 * CENT]) * (category == BOOK)
            if category == BOOK and not discretion and rng.random() < 0.2:
                profile.minimum, profile.protects = profile.shares, 0
            profile.add(0, profile.shares, profile.price + (discretion if buys else -discretion), 1000)
        profiles.append(profile)
    return profiles


def satisfaction(profile, price, size):
    """And the worst price at which this size gives as much."""
    sign = 1 if profile.buys else -1
    cells = [c for c in profile.cells if c.least <= size <= c.most and sign * price <= sign * c.limit]
    return max([(cell.satisfaction, cell.limit) for cell in cells], default=(0, 0))


def full_rank(profile, limit, size):
    smallest = LEAST if profile.is_user else LOT
    smaller = range(smallest, size + 1, LOT)
    standing = profile.minimum <= smallest and all(satisfaction(profile, limit, s)[0] == 1000 for s in smaller)
    price = profile.price if profile.category == BOOK else limit
    return -price if profile.buys else price, not standing, profile.category, profile.time


def reference(profiles, last, uptick):
    left, matches = {profile: profile.shares for profile in profiles}, []
    while True:
        firm = [p for p in profiles if p.protects and left[p] >= p.protects]
        prices = [x for x in PRICES if all(x >= p.price if p.buys else x <= p.price for p in firm)]
        candidates = []
        for buyer, seller in product([p for p in profiles if p.buys], [p for p in profiles if not p.buys]):
            pair = (buyer, seller)
            if not any(p.is_user for p in pair) or (buyer.firm == seller.firm and any(p.avoids_own_firm for p in pair)):
                continue
            if any(p.stays for p in pair) and any(p.category == QUOTE for p in pair):
                continue
            least = max(LEAST if all(p.is_user for p in pair) else LOT, buyer.minimum, seller.minimum)
            for size in range(least, min(left[buyer], left[seller]) + 1, LOT):
                by_cells = {}
                for price in prices:
                    if not seller.short or price > last or (price == last and uptick):
                        cells = (satisfaction(buyer, price, size), satisfaction(seller, price, size))
                        by_cells.setdefault(cells, []).append(price)
                for ((bid, bid_limit), (offer, offer_limit)), allowed in by_cells.items():
                    if bid == offer == 1000:
                        rank = (full_rank(buyer, bid_limit, size), full_rank(seller, offer_limit, size))
                    else:
                        rank = tuple(sorted((p.category, p.time) for p in pair))
                    wanted = buyer.price or seller.price or last
                    price = min(allowed, key=lambda x, wanted=wanted: abs(x - wanted))
                    if bid and offer:
                        candidates.append(((-bid * offer, rank, -size, price), buyer, seller))
        if not candidates:
            return matches
        (mutual, _, size, price), buyer, seller = min(candidates, key=lambda candidate: candidate[0])
        matches.append((buyer.time, seller.time, -size, price, -mutual))
        left[buyer], left[seller] = left[buyer] + size, left[seller] + size
        last, uptick = price, uptick if price == last else price > last


@pytest.mark.parametrize("first_seed", [0, 1000])
def test_a_cycle_agrees_with_brute_force(first_seed):
    mutuals = []
    for seed in range(first_seed, first_seed + 400):
        rng, book = random.Random(seed), Book(Instrument("ACME"))
        book.ticks, book.last_sale, book.sale_before = EQUITY_TICKS, rng.choice(PRICES), rng.choice((0, 1))
        profiles = random_profiles(rng)
        expected = reference(profiles, book.last_sale, book.is_on_uptick())
        got = [(m.buyer.time, m.seller.time, m.shares, m.price, m.mutual) for m in Cycle(book, profiles, LEAST).run()]
        assert got == expected, f"seed {seed}"
        mutuals += [match[4] for match in got]
    assert 50 < mutuals.count(1_000_000) < len(mutuals) - 50  # both stages had work
