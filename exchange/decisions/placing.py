"""Puts orders where their records say. No rule is asked where they ought to be."""

from exchange.book import Order, Slice
from exchange.decisions.records import Placed


def slices_of(order: Order) -> list[Slice]:
    """Oldest first."""
    found, resting = [], order.slices
    while resting is not None:
        found.append(resting)
        resting = resting.older
    return found[::-1]


def free(order: Order, shares: int) -> None:
    """Make this many shares unplaced: from the front of its displayed slices, then its reserve, then those away."""
    for resting in sorted(slices_of(order), key=lambda each: not each.shown):
        if order.unplaced < shares:
            order.take(resting, min(resting.shares, shares - order.unplaced))
    if order.unplaced < shares:
        order.take_back(min(order.away, shares - order.unplaced))


def keep_only(order: Order, record: Placed, was_filled: bool) -> None:
    """Make all its shares unplaced, except those that kept their place in a queue."""
    order.take_back(order.away)
    slices = slices_of(order)
    stay = [(shares, shown, time) for (_, shares, shown, turn), time in _timed(record, 0) if not turn]
    # Times tell its slices apart, unless they were guessed for format 1.
    by_time = {time for _, _, time in stay} <= {resting.time for resting in slices}
    for key in dict.fromkeys([(resting.shown, resting.time * by_time) for resting in slices]):
        kept = [shares for shares, shown, time in stay if (shown, time * by_time) == key]
        have = [resting for resting in slices if (resting.shown, resting.time * by_time) == key]
        gone = [0] * (len(have) - len(kept))
        # A fill uses up the oldest slices, and a smaller size the newest.
        fits = all(resting.shares >= shares for resting, shares in zip(have, gone + kept, strict=False))
        for resting, shares in zip(have, gone + kept if was_filled and fits else kept + gone, strict=False):
            if resting.shares > shares:
                order.take(resting, resting.shares - shares)


def place(orders: list[tuple[Order, Placed]], now: int) -> None:
    """`now` is the time of shares whose record gives none."""
    joining: list[tuple[int, int, int, bool, int, Order]] = []
    for order, record in orders:
        order.restore_state(record.flags, record.limit, record.priority, record.sessions, record.risk_price)
        order.send_away(min(record.away, order.unplaced))
        order.post(record.posting)
        order.keep_within(record.bounds)
        order.forget_requests()
        order.set_pending(record.pending)
        if record.ending:
            order.end_when_back(record.ending)
        for (price, shares, shown, turn), time in _timed(record, now):
            if turn:
                joining.append((turn, price, shares, shown, time, order))
        for shown in (True, False):
            # Shares that kept a place which is not known here go to the back.
            kept = sum([shares for _, shares, is_shown, turn in record.slices if is_shown == shown and not turn])
            if kept > order.resting_part(shown):
                joining.append((0, record.limit, kept - order.resting_part(shown), shown, now, order))
    for _, price, shares, shown, time, order in sorted(joining, key=lambda each: each[0]):
        if order.unplaced:
            order.rest(price, min(shares, order.unplaced), shown, time)
    for order, record in orders:
        order.restore_places(record.kept)


def _timed(record: Placed, otherwise: int) -> list[tuple[tuple[int, int, bool, int], int]]:
    return list(zip(record.slices, record.times or [otherwise] * len(record.slices), strict=True))
