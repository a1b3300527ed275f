"""A market with simulated traders, and what its tests ask of it."""

from decimal import Decimal

from support.markets import ACME, SESSIONS

VENUES = '[[venues]]\nname = "EAST"\n[[venues]]\nname = "LAKE"\n'
CALM = ACME + "activity = 1\n"


def living(start, seed=1, tables=SESSIONS, at="", **keys):
    clock = 'mode = "manual"' + (f"\nstart = {at}" if at else "")
    return start(tables + VENUES, simulation=f"own_book = true\nseed = {seed}", **({"clock": clock} | keys))


def nbbo(watcher, symbol="ACME"):
    watcher.send("V", f"262=n|263=0|264=1|267=2|269=0|269=1|146=1|55={symbol}|207=NBBO")
    (snapshot,) = [message for message in watcher.drain() if message.get(262) == "n"]
    return tuple(next((Decimal(e[270]) for e in snapshot.entries(269) if e[269] == side), 0) for side in "01")


def middle(watcher, symbol="ACME"):
    bid, offer = nbbo(watcher, symbol)
    assert 0 < bid < offer
    return float(bid + offer) / 2


def fills(reports):
    return [(r[11], r[30], r[31], int(r[32])) for r in reports if r.get(150) == "F"]


def increments(messages):
    return [entry for message in messages if message[35] == "X" for entry in message.entries(279)]
