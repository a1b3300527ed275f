"""Times Arca's Market Order Auction, and order entry while its indicative price is being published."""

import argparse
import json
import random
import threading
import time
import urllib.request
from datetime import datetime

from flow import Request, order, throughput
from wire import Peer, roundlot

from exchange import sequencer
from exchange.commands import Configure, NewOrder, Tick
from exchange.configuration.rules import table_of
from exchange.events import Trade
from exchange.market import Market
from exchange.model.instruments import Instrument
from exchange.model.members import Member
from exchange.model.prices import CENT
from exchange.model.terms import Side
from exchange.operations import day
from exchange.rulebooks.catalogue import RULEBOOKS
from gateways.support.calendar import Calendar

START = "2026-03-02T09:00:00-05:00"
TABLES = f'[exchange]\nrulebook = "arca"\n[clock]\nmode = "manual"\nstart = {START}\n'
TARGET_S = 2


def queued(count):
    """Side (1 buys), shares and cents. A tenth are market orders, at 0 cents, and about half the shares trade."""
    rng = random.Random(1)
    return [
        (rng.choice((1, 2)), rng.choice((100, 200, 300, 500)), rng.randint(4900, 5100) if rng.random() < 0.9 else 0)
        for _ in range(count)
    ]


def auction(count):
    """In the engine alone: seconds to price it, seconds to run it and open the core session, and its trades."""
    market, now_ns = Market(), int(datetime.fromisoformat(START).timestamp()) * 10**9
    setup = Configure(
        table_of(RULEBOOKS["arca"].rules), [Instrument("S0", previous_close=5000 * CENT)], [Member("A")], []
    )
    for command in (setup, Tick(now_ns), Calendar(False).day_at(now_ns)):
        sequencer.apply(market, command)
    for number, (side, shares, cents) in enumerate(queued(count)):
        sequencer.apply(market, NewOrder("A", str(number), "S0", Side(side - 1), shares, cents * CENT))
    started = time.perf_counter()
    match = market.rulebook.indication(market, market.books["S0"])
    priced = time.perf_counter()
    caused = sequencer.apply(market, Tick(day.time_of(market, "09:30")))
    ended = time.perf_counter()
    trades = [event for event in caused if isinstance(event, Trade)]
    if not match.shares or sum(trade.shares for trade in trades) != match.shares:
        raise SystemExit("the auction did not trade what it indicated")
    return priced - started, ended - priced, len(trades)


def request(name, side, shares, cents):
    return Request("D", order(name, "S0", side, shares, cents).replace("40=2|44=0.00|", "40=1|"))


def entry(count):
    """Over FIX: seconds for the queued orders, seconds for as many market orders in the freeze, and indications."""
    with roundlot(tables=TABLES, symbols=["S0"], sessions=("LOAD", "WATCH")) as exchange:
        trader, watcher, heard = Peer(exchange.port), Peer(exchange.port, "WATCH", "FIX.4.4"), []
        watcher.sock.sendall(watcher.build("V", "262=a|263=1|264=0|267=2|269=4|269=A|146=1|55=S0|"))
        threading.Thread(target=listen, args=(watcher, heard), daemon=True).start()
        # The last order is an imbalance so large that every sell of the freeze reduces it, and is repriced.
        flow = [request(f"Q{number}", *terms) for number, terms in enumerate(queued(count - 1))]
        before = count / throughput(trader, [*flow, request("IMBALANCE", 1, 900_000_000, 0)])
        set_clock(exchange, "2026-03-02T09:28:00-05:00")
        during = count / throughput(trader, [request(f"F{number}", 2, 100, 0) for number in range(count)])
        indications = b"".join(heard).count(b"\x01269=4\x01")
    if not indications:
        raise SystemExit("no indication was published")
    return before, during, indications


def listen(watcher, heard):
    try:
        while data := watcher.sock.recv(1 << 20):
            heard.append(data)
    except OSError:
        return  # the exchange has been stopped


def set_clock(exchange, moment):
    headers = {"Authorization": "Bearer benchmark", "Content-Type": "application/json"}
    url, body = f"http://127.0.0.1:{exchange.admin}/api/clock", json.dumps({"to": moment}).encode()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    opener.open(urllib.request.Request(url, body, headers), timeout=30).close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=100_000)
    count = parser.parse_args().orders
    pricing, running, trades = auction(count)
    print(f"{count:,} orders: priced in {pricing:.2f} s; priced and executed in {running:.2f} s, {trades:,} trades")
    totals = []
    for size in (count // 10, count):
        before, during, indications = entry(size)
        totals.append(before + during)
        print(f"{size:,} orders over FIX: {before:.2f} s queued, {during:.2f} s in the freeze, {indications} prices")
    if running >= TARGET_S:
        raise SystemExit(f"the auction took {TARGET_S} s or more")
    if totals[1] > 30 * totals[0]:
        raise SystemExit("ten times the orders took over thirty times as long")


if __name__ == "__main__":
    main()
