"""A cycle's matches, best first (Rule 7.47(c)).

Each buy cell goes down a list of sell cells in priority, and a heap holds the pair that each has reached. Sizes only
shrink, so a pair that does not fit never will. One that a better price or the tick test holds back sleeps until that
changes.
"""

from heapq import heappop, heappush
from typing import Final

from exchange.book import Book
from exchange.facilities.optimark.grid import BOOK, QUOTE, Cell, Pairing, Profile
from exchange.facilities.vocabulary import FULL
from exchange.model.prices import MAX_PRICE

BOTH_FULL: Final = FULL * FULL
TIMES: Final = 1 << 48  # above any profile's time

Key = tuple[int, int, int, int, int, int, int]


class Queue:
    """Sell cells in priority. A cell with too few shares left is unlinked, so that later buyers skip it."""

    def __init__(self, cells: list[Cell], least: int) -> None:
        self.cells = cells
        self.least = least
        self._needs = [max(least, cell.least, cell.profile.minimum) for cell in cells]
        self._next = list(range(1, len(cells) + 1))
        self._lowest = [cell.limit for cell in cells]  # from each place to the end
        for at in range(len(cells) - 2, -1, -1):
            self._lowest[at] = min(self._lowest[at], self._lowest[at + 1])

    def first_from(self, start: int, limit: int) -> int:
        cells, needs, following, lowest, end = self.cells, self._needs, self._next, self._lowest, len(self.cells)
        at, behind = following[start - 1] if start else 0, start - 1
        while at < end and lowest[at] <= limit:
            cell = cells[at]
            if cell.profile.shares < needs[at]:
                if behind >= 0:
                    following[behind] = following[at]
            elif cell.limit <= limit:
                return at
            else:
                behind = at
            if behind < 0:
                behind = at
            at = following[at]
        return end


class Pair:
    def __init__(self, buy: Cell, sell: Cell, sells: Queue, at: int) -> None:
        self.buy = buy
        self.sell = sell
        self.sells: Queue | None = sells  # None once the buy cell has moved on to the next sell cell
        self.at = at


class Cycle:
    def __init__(self, book: Book, profiles: list[Profile], least_shares: int) -> None:
        self.book = book
        self.lot = book.round_lot
        self.least_shares = least_shares
        self.profiles = profiles
        self.last = book.reference_price()
        self.uptick = book.is_on_uptick()
        self.on_ticks = True  # false for midpoint profiles, which have only one price
        self._pairs: list[Pair] = []
        self._ready: list[tuple[Key, int]] = []
        self._above_offer: list[tuple[int, int]] = []
        self._below_bid: list[tuple[int, int]] = []
        self._minus_tick: list[tuple[int, int]] = []
        self._bids = sorted([p for p in profiles if p.protects and p.buys], key=lambda p: p.price)
        self._offers = sorted([p for p in profiles if p.protects and not p.buys], key=lambda p: -p.price)
        self._bid, self._offer, self._short_floor = 0, MAX_PRICE, 0

    def run(self) -> list[Pairing]:
        for profile in self.profiles:
            profile.find_standing(self.lot, self.least_shares)
        pairings: list[Pairing] = []
        self._update_price_bounds()
        for full in (True, False):
            self._queue_pairs(full)
            while self._ready:
                pairing = self._try(heappop(self._ready)[1])
                if pairing is not None:
                    pairings.append(pairing)
                    self._take(pairing)
        return pairings

    def _queue_pairs(self, full: bool) -> None:
        cells = [cell for profile in self.profiles if profile.shares >= self.lot for cell in profile.cells]
        cells = [cell for cell in cells if cell.satisfaction == FULL or not full]
        highest = max([cell.limit for cell in cells if cell.profile.buys], default=0)
        sells = [cell for cell in cells if not cell.profile.buys and cell.limit <= highest]
        sells.sort(key=_by_price if full else _by_satisfaction)
        lowest = min([cell.limit for cell in sells], default=MAX_PRICE + 1)
        buys = [cell for cell in cells if cell.profile.buys and cell.limit >= lowest]
        for user_buys, user_sells in ((True, True), (True, False), (False, True)):
            least = max(self.least_shares, self.lot) if user_buys and user_sells else self.lot
            every = Queue([cell for cell in sells if cell.profile.is_user == user_sells], least)
            partial = Queue([cell for cell in every.cells if cell.satisfaction < FULL], least)
            for cell in buys:
                if cell.profile.is_user == user_buys:
                    self._advance(cell, every if full or cell.satisfaction < FULL else partial, 0)

    def _advance(self, buy: Cell, sells: Queue, start: int) -> None:
        if min(buy.profile.shares, buy.most) < max(sells.least, buy.least, buy.profile.minimum):
            return
        at = sells.first_from(start, buy.limit)
        while at < len(sells.cells):
            sell = sells.cells[at]
            if self._size(buy, sell):
                heappush(self._ready, (_priority(buy, sell), len(self._pairs)))
                self._pairs.append(Pair(buy, sell, sells, at))
                return
            at = sells.first_from(at + 1, buy.limit)

    def _try(self, number: int) -> Pairing | None:
        pair = self._pairs[number]
        buy, sell = pair.buy, pair.sell
        if buy.profile.shares < max(self.lot, buy.profile.minimum):
            return None
        if self._size(buy, sell):
            if self._price(buy, sell):
                key = _priority(buy, sell)
                heappush(self._ready, (key, number))  # the same two may have more to trade
                return self._best_of(buy.profile, sell.profile, key)
            self._sleep(number, buy, sell)
        sells, pair.sells = pair.sells, None
        if sells is not None:
            self._advance(buy, sells, pair.at + 1)
        return None

    def _best_of(self, buyer: Profile, seller: Profile, key: Key) -> Pairing:
        """Among the cells of these two that rank alike: the largest size, then the lowest price."""
        best = Pairing(buyer, seller, 0, 0, -key[0])
        for buy in buyer.cells:
            for sell in seller.cells:
                if buy.satisfaction * sell.satisfaction == best.mutual and _priority(buy, sell) == key:
                    shares, price = self._size(buy, sell), self._price(buy, sell)
                    if price and (shares > best.shares or (shares == best.shares and price < best.price)):
                        best.shares, best.price = shares, price
        return best

    def _size(self, buy: Cell, sell: Cell) -> int:
        """The most that the two could trade, or 0."""
        buyer, seller = buy.profile, sell.profile
        if not (buyer.is_user or seller.is_user):
            return 0
        if (buyer.avoids_own_firm or seller.avoids_own_firm) and buyer.firm == seller.firm:
            return 0
        if (buyer.stays and seller.category == QUOTE) or (seller.stays and buyer.category == QUOTE):
            return 0
        shares = min(buy.most, sell.most, buyer.shares, seller.shares)
        shares -= shares % self.lot
        least = self.least_shares if buyer.is_user and seller.is_user else 0  # 7.45(a)(5)
        return shares if shares >= max(least, buy.least, sell.least, buyer.minimum, seller.minimum) else 0

    def _price(self, buy: Cell, sell: Cell) -> int:
        """Of the prices allowed now, the nearest to the book order's or the quote's, or else to the last sale."""
        low = max(sell.limit, self._bid, self._short_floor if sell.profile.short else 0)
        high = min(buy.limit, self._offer)
        wanted = buy.profile.price or sell.profile.price or self.book.round_down(self.last)
        return min(max(wanted, low), high) if low <= high else 0

    def _sleep(self, number: int, buy: Cell, sell: Cell) -> None:
        if self._offer < max(sell.limit, self._bid):
            heappush(self._above_offer, (sell.limit, number))
        elif buy.limit < self._bid:
            heappush(self._below_bid, (-buy.limit, number))
        else:
            heappush(self._minus_tick, (-buy.limit, number))

    def _take(self, pairing: Pairing) -> None:
        pairing.buyer.shares -= pairing.shares
        pairing.seller.shares -= pairing.shares
        if self.last and pairing.price != self.last:
            self.uptick = pairing.price > self.last
        self.last = pairing.price
        self._update_price_bounds()
        self._wake(self._above_offer, self._offer)
        self._wake(self._below_bid, -self._bid)
        if self._short_floor <= self._offer:
            self._wake(self._minus_tick, -self._short_floor)

    def _update_price_bounds(self) -> None:
        for firm in (self._bids, self._offers):
            while firm and firm[-1].shares < firm[-1].protects:
                firm.pop()
        self._bid = self._bids[-1].price if self._bids else 0
        self._offer = self._offers[-1].price if self._offers else MAX_PRICE
        book, last = self.book, self.last
        if not last:
            self._short_floor = MAX_PRICE + 1
        elif self.uptick and (not self.on_ticks or last == book.round_down(last)):
            self._short_floor = last
        else:
            self._short_floor = book.tick_above(last) if self.on_ticks else last + 1

    def _wake(self, sleepers: list[tuple[int, int]], up_to: int) -> None:
        while sleepers and sleepers[0][0] <= up_to:
            number = heappop(sleepers)[1]
            pair = self._pairs[number]
            if self._size(pair.buy, pair.sell):
                heappush(self._ready, (_priority(pair.buy, pair.sell), number))


def _seniority(profile: Profile) -> int:
    return profile.category * TIMES + profile.time


def _by_price(cell: Cell) -> tuple[int, int, int]:
    """A book order ranks where it stands, whatever its discretion: 7.36."""
    profile = cell.profile
    price = profile.price if profile.category == BOOK else cell.limit
    return -price if profile.buys else price, 0 if cell.standing else 1, _seniority(profile)


def _by_satisfaction(cell: Cell) -> tuple[int, int, int]:
    return -cell.satisfaction, _seniority(cell.profile), 0


def _priority(buy: Cell, sell: Cell) -> Key:
    mutual = buy.satisfaction * sell.satisfaction
    if mutual == BOTH_FULL:
        bid, offer = _by_price(buy), _by_price(sell)
        return -mutual, bid[0], bid[1], bid[2], offer[0], offer[1], offer[2]
    buyer, seller = _seniority(buy.profile), _seniority(sell.profile)
    return -mutual, min(buyer, seller), max(buyer, seller), buyer, 0, 0, 0
