import random

import pytest
from support.memory import World

ALL = "267=3|269=0|269=1|269=2|146=1|55=ACME"


def rows(snapshot):
    return {(e[269], e[270], e.get(275)): e[271] for e in snapshot.entries(269) if e[269] != "2"}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("depth", [0, 1, 3])
def test_a_book_rebuilt_from_increments_equals_the_snapshot(tmp_path, depth, seed):
    rng, world = random.Random(seed), World(tmp_path)
    trader, watcher = world.client("A"), world.client("B")
    watcher.send("V", f"262=live|263=1|264={depth}|265=1|{ALL}")
    book, traded, printed = rows(watcher.drain()[0]), 0, 0
    for step in range(0, 300, 3):
        for name in range(step, step + 3):
            side, old = ("buy", "sell")[name % 2], rng.randrange(name % 2, name + 1, 2)
            terms = (side, rng.choice((50, 100, 300)), f"{rng.randint(4995, 5005) / 100:.2f}")
            rng.choice(
                [
                    *[lambda: trader.order(name, *terms)] * 3,  # noqa: B023
                    lambda: trader.cancel(name, old, side),  # noqa: B023
                    lambda: trader.replace(name, old, *terms),  # noqa: B023
                ]
            )()
        traded += sum(int(report[32]) for report in trader.drain() if report.get(851) == "1")
        for entry in (entry for update in watcher.drain() for entry in update.entries(279)):
            row = (entry[269], entry[270], None)
            if entry[269] == "2":
                printed += int(entry[271])
                continue
            assert (row in book) == (entry[279] != "0")
            book[row] = entry[271]
            if entry[279] == "2":
                del book[row]
        watcher.send("V", f"262=once|263=0|264={depth}|{ALL}")
        assert book == rows(watcher.drain()[0])
    assert printed == traded > 0


def test_the_nbbo_names_its_venues_and_counts_only_protected_quotes(start):
    market = start(venues="XY")
    client = market.client()
    market.venues["X"].quote("49.99", 200, "50.03", 100)
    market.venues["Y"].quote("50.00", 100, "50.01", 100, "276=I")
    client.order("odd", "sell", 60, "50.02")
    client.order("bid", "buy", 100, "49.99")
    client.send("V", f"262=n|263=1|264=1|265=0|{ALL}|207=NBBO")
    bids = {("0", "49.99", "X"): "200", ("0", "49.99", "ROUNDLOT"): "100"}
    assert rows(client.drain()[-1]) == bids | {("1", "50.03", "X"): "100"}
    client.order("makes a round lot", "sell", 40, "50.02")
    assert rows(client.drain()[-1]) == bids | {("1", "50.02", "ROUNDLOT"): "100"}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"262=taken|263=1|264=0|{ALL}", "1"),
        (f"262=r|263=1|264=0|{ALL.replace('ACME', 'NOPE')}", "0"),
        (f"262=r|263=1|264=-1|{ALL}", "5"),
        (f"262=r|263=1|264=0|266=N|{ALL}|207=NBBO", "7"),
        ("262=r|263=1|264=0|267=1|269=9|146=1|55=ACME", "8"),
    ],
)
def test_a_request_that_cannot_be_served_says_why(market, text, reason):
    client = market.client()
    client.send("V", f"262=taken|263=1|264=0|{ALL}")
    client.send("V", text)
    client.expect("35=W", f"35=Y|281={reason}")


@pytest.mark.parametrize("leave", ["unsubscribe", "logout"])
def test_a_book_is_not_watched_once_its_last_subscriber_has_gone(tmp_path, leave):
    world = World(tmp_path)
    watcher, side = world.client(), world.exchange.market.books["ACME"].bids
    watcher.send("V", f"262=r|263=1|264=0|{ALL}")
    assert side.watch is not None
    watcher.logout() if leave == "logout" else watcher.send("V", f"262=r|263=2|264=0|{ALL}")
    assert side.watch is None
