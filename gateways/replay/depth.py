"""A LOBSTER file shows only so many prices. These make up for the orders that come and go beyond them."""

from bisect import bisect_left
from collections import deque
from heapq import heappop, heappush

from gateways.history.lobster import ADD, DELETE, EXECUTE, Message


def with_unseen_orders(events: list[Message]) -> list[Message]:
    """Enter the orders that came before the file starts, or beyond its depth, with the size that it shows of them."""
    added: set[int] = set()
    unseen: dict[int, Message] = {}
    for event in events:
        if event.kind == ADD:
            added.add(event.order)
        elif event.order not in added:
            so_far = unseen[event.order].shares if event.order in unseen else 0
            unseen[event.order] = event._replace(kind=ADD, shares=so_far + event.shares)
    # Nasdaq numbers orders as they arrive, which gives each its place in the queue.
    waiting = deque(unseen[order] for order in sorted(unseen))
    merged = []
    for event in events:
        while waiting and waiting[0].order <= event.order:
            merged.append(waiting.popleft()._replace(time_ns=event.time_ns))
        merged.append(event)
    return merged


def with_unseen_cancels(events: list[Message]) -> list[Message]:
    """Cancel an order that the file never ends, once a later row trades past it or crosses it.

    A trade at its own price proves that only if a better price has hidden it meanwhile.
    """
    last_rows = {event.order: row for row, event in enumerate(events)}
    added: dict[int, tuple[int, Message]] = {}  # the row of each order, and what is left of it
    abandoned: dict[bool, list[tuple[int, int, Message]]] = {True: [], False: []}  # heaps, in priority
    bettered: dict[bool, list[tuple[int, int]]] = {True: [], False: []}  # row and rank of the best add from there on
    merged = []
    for row, event in enumerate(events):
        first_row, order = added.get(event.order, (row, event)) if event.kind != ADD else (row, event)
        side = event.buys if event.kind == EXECUTE else not event.buys
        reach = _rank(side, event.price)
        while event.kind in (ADD, EXECUTE) and abandoned[side] and abandoned[side][0][:2] < (reach, first_row):
            rank, _, gone = abandoned[side][0]
            since = bisect_left(bettered[side], (last_rows[gone.order] + 1,))
            if (
                event.kind == EXECUTE
                and rank == reach
                and not any(r < rank for _, r in bettered[side][since : since + 1])
            ):
                break
            merged.append(heappop(abandoned[side])[2]._replace(time_ns=event.time_ns, kind=DELETE))
        merged.append(event)
        left = order.shares if event.kind == ADD else 0 if event.kind == DELETE else order.shares - event.shares
        added[event.order], rank = (first_row, order._replace(shares=left)), _rank(order.buys, order.price)
        if event.kind == ADD:
            while bettered[order.buys] and bettered[order.buys][-1][1] >= rank:
                bettered[order.buys].pop()
            bettered[order.buys].append((row, rank))
        if left > 0 and row == last_rows[event.order]:
            heappush(abandoned[order.buys], (rank, first_row, order._replace(shares=left)))
    return merged


def _rank(buys: bool, price: int) -> int:
    """Lower is better."""
    return -price if buys else price
