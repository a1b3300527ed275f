"""Seeded order flow with the reports that it must cause, and the two measurements made with it."""

import random
import re
import time
from collections import deque
from typing import NamedTuple

from wire import SYMBOLS, stamp

REPORT = b"\x0135=8\x01"
BATCH = 100  # requests in a write
WINDOW = 2000  # reports outstanding
DEPTH = 100  # resting orders in a symbol


class Request(NamedTuple):
    kind: str
    fields: str
    reports: int = 1
    shares: int = 0


def order(name, symbol, side, shares, cents):
    return f"11={name}|21=1|55={symbol}|54={side}|60={stamp()}|38={shares}|40=2|44={cents / 100:.2f}|59=0|"


def cancel(name, symbol, side):
    return f"41={name}|11=C{name}|55={symbol}|54={side}|60={stamp()}|"


def emptying(count, prefix):
    """It ends by cancelling what rests, so that it can be run again."""
    return requests(count, prefix=prefix, empty=True)


def requests(count, seed=1, prefix="N", empty=False):
    """Passive orders, cancels, and 12% of orders that cross the spread."""
    rng, flow = random.Random(seed), []
    books = {symbol: {} for symbol in SYMBOLS}  # side, cents and shares left, by name, oldest first
    for number in range(count):
        symbol = rng.choice(SYMBOLS)
        book = books[symbol]
        if len(book) > DEPTH and rng.random() < 0.88:
            name = rng.choice(list(book))
            flow.append(Request("F", cancel(name, symbol, book.pop(name)[0])))
            continue
        name, side, shares = f"{prefix}{number}", rng.choice((1, 2)), rng.choice((100, 100, 200, 300, 500))
        sign = 1 if side == 1 else -1
        cents = 5000 + sign * (rng.randint(1, 4) if rng.random() < 0.12 else -rng.randint(1, 20))
        reachable = [item for item in book.items() if item[1][0] != side and sign * (cents - item[1][1]) >= 0]
        left, fills = shares, 0
        for other, resting in sorted(reachable, key=lambda item: sign * item[1][1]):
            if traded := min(left, resting[2]):
                left, fills, resting[2] = left - traded, fills + 1, resting[2] - traded
                if not resting[2]:
                    del book[other]
        if left:
            book[name] = [side, cents, left]
        flow.append(Request("D", order(name, symbol, side, shares, cents), 1 + 2 * fills, 2 * (shares - left)))
    for symbol, book in books.items() if empty else ():
        flow += [Request("F", cancel(name, symbol, side)) for name, (side, _, _) in book.items()]
    return flow


def writes(peer, flow):
    """The bytes of each write, and the reports that it must cause."""
    groups = [flow[at : at + BATCH] for at in range(0, len(flow), BATCH)]
    return [(b"".join(peer.build(r.kind, r.fields) for r in g), sum(r.reports for r in g)) for g in groups]


def throughput(peer, flow):
    """Requests a second."""
    unsent = deque(writes(peer, flow))
    due, seen, tail, received, started = 0, 0, b"", [], time.perf_counter()
    while unsent or seen < due:
        while unsent and due - seen < WINDOW:
            data, reports = unsent.popleft()
            peer.sock.sendall(data)
            due += reports
        received.append(peer.receive())
        text = tail + received[-1]
        seen, tail = seen + text.count(REPORT), text[1 - len(REPORT) :]
    elapsed = time.perf_counter() - started
    verify(peer, flow, received)
    return len(flow) / elapsed


def verify(peer, flow, received):
    """A wrong count of reports or shares is an error, not a result."""
    while b"".join(received[-2:])[-8:-4] != b"\x0110=":
        received.append(peer.receive())
    stream = b"".join(received)
    found = stream.count(REPORT), sum(map(int, re.findall(rb"\x0132=(\d+)", stream)))
    due = sum(r.reports for r in flow), sum(r.shares for r in flow)
    if found != due or b"\x01150=8\x01" in stream:
        raise SystemExit(f"wrong answers: {found} reports and shares, where {due} were due and no reject")


def round_trips(peer, count=10_000, prefix="P", warm_up=True):
    """Microseconds, sorted, for one request at a time. The first tenth warms up."""
    messages, samples = [], []
    for number in range(count // 2):
        messages.append(peer.build("D", order(f"{prefix}{number}", "S0", 1, 100, 4900)))
        messages.append(peer.build("F", cancel(f"{prefix}{number}", "S0", 1)))
    for message in messages:
        data, started = b"", time.perf_counter()
        peer.sock.sendall(message)
        while REPORT not in data or data[-8:-4] != b"\x0110=":
            data += peer.receive()
        samples.append((time.perf_counter() - started) * 1e6)
    return sorted(samples[count // 10 * warm_up :])
