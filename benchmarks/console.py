"""Throughput with no console, an open one and a stalled one, in turn, on the same flow.

The console is a process that asks for what the page asks for, and watches the flooding session. It draws nothing:
a browser on the same cores would measure the machine, not the exchange.
"""

import argparse
import asyncio
import multiprocessing
from itertools import count
from statistics import median

import aiohttp
import flow
from wire import SYMBOLS, Peer, roundlot

ASK = {"token": "benchmark", "symbol": SYMBOLS[0], "session": "LOAD"}
FRAMES_A_SEARCH = 4  # the page refreshes its list of orders once a second


async def watch(port, stalls, connected):
    headers = {"Authorization": f"Bearer {ASK['token']}"}
    async with (
        aiohttp.ClientSession(f"http://127.0.0.1:{port}", headers=headers) as http,
        http.ws_connect("/console/feed") as feed,
    ):
        for frame in count():
            await feed.send_json(ASK)
            await feed.receive_str()
            connected.set()
            if stalls:
                await asyncio.Event().wait()
            if frame % FRAMES_A_SEARCH == 0:
                async with http.get("/api/orders?limit=40", raise_for_status=True) as answer:
                    await answer.read()


def console(*arguments):
    asyncio.run(watch(*arguments))


def measure(kind, requests, plain):
    with roundlot(plain=plain) as server:
        peer = Peer(server.port)
        if kind == "none":
            return flow.throughput(peer, requests)
        context = multiprocessing.get_context("spawn")
        connected = context.Event()
        process = context.Process(target=console, args=(server.admin, kind == "stalled", connected))
        process.start()
        try:
            if not connected.wait(30):
                raise SystemExit("the console did not connect")
            rate = flow.throughput(peer, requests)
            if not process.is_alive():
                raise SystemExit("the console was disconnected")
            return rate
        finally:
            process.kill()
            process.join()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=300_000)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--plain", action="store_true", help="run the checkout's source, not the installed package")
    args = parser.parse_args()
    requests, kinds = flow.requests(args.requests), ("none", "open", "stalled")
    rounds = [[measure(kind, requests, args.plain) for kind in kinds] for _ in range(args.rounds)]
    rates = list(zip(*rounds, strict=True))
    print(f"{'console':10}{'requests/s':>11}{'change':>8}{'slowest':>10}{'fastest':>10}")
    for kind, runs in zip(kinds, rates, strict=True):
        change = median(runs) / median(rates[0]) - 1
        print(f"{kind:10}{median(runs):11,.0f}{change:+8.1%}{min(runs):10,.0f}{max(runs):10,.0f}")


if __name__ == "__main__":
    main()
