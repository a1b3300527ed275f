"""A deep book: its memory, its throughput beside a shallow one, the pause of a snapshot, and a restart."""

import argparse
import tempfile
import time
from pathlib import Path
from statistics import median

import flow
from wire import SYMBOLS, Peer, resident_mb, roundlot

SLICE = 100_000
ROUNDS = 7


def rest(peer, count):
    """Orders on 2,000 prices a side, behind those of the flow. Returns the seconds that the exchange took."""
    seconds = 0
    for start in range(0, count, SLICE):
        orders = []
        for number in range(start, min(start + SLICE, count)):
            side, away = 1 + number // 8 % 2, 100 + number // 16 % 2000
            cents = 5000 - away if side == 1 else 5000 + away
            orders.append(flow.Request("D", flow.order(f"R{number}", SYMBOLS[number % 8], side, 100, cents)))
        seconds += len(orders) / flow.throughput(peer, orders)
    return seconds


def rates(shallow, deep):
    """In turn on the same flow, since the machine's own speed wanders. The medians, and that of their ratio."""
    flows = [flow.emptying(SLICE, f"F{number}-") for number in range(ROUNDS)]
    pairs = [(flow.throughput(shallow, each), flow.throughput(deep, each)) for each in flows]
    return *map(median, zip(*pairs, strict=True)), median(second / first for first, second in pairs)


def snapshot_pause_ms(peer, data):
    """The longest round trip from before a snapshot starts until it is written."""
    before, longest, number = set(data.glob("snapshots/*.snap")), 0, 0
    while set(data.glob("snapshots/*.snap")) <= before:
        number += 1
        longest = max(longest, flow.round_trips(peer, 2000, f"T{number}-", warm_up=False)[-1])
    return longest / 1000


def restart_s(folder):
    started = time.perf_counter()
    with roundlot(folder=folder) as process:
        return time.perf_counter() - started, resident_mb(process)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=1_000_000)
    count = parser.parse_args().orders
    with roundlot() as process:
        tenth_s = rest(Peer(process.port), count // 10)
    with tempfile.TemporaryDirectory() as folder:
        # The first snapshot falls just after the measurement of throughput.
        with roundlot(folder=folder, journal=f"snapshot_commands = {count + ROUNDS * SLICE + 30_000}") as process:
            peer = Peer(process.port)
            whole_s = rest(peer, count)
            print(f"{count // 10:,} orders rest in {tenth_s:.2f} s, {count:,} in {whole_s:.2f} s")
            print(f"memory: {resident_mb(process):.0f} MB")
            with roundlot() as other:
                print("requests/s: shallow {:,.0f}, deep {:,.0f} ({:.0%})".format(*rates(Peer(other.port), peer)))
            print(f"longest round trip during a snapshot: {snapshot_pause_ms(peer, Path(folder, 'data')):.0f} ms")
        print("restart from the snapshot: {:.1f} s, {:.0f} MB".format(*restart_s(folder)))
        for snapshot in Path(folder).glob("data/snapshots/*"):
            snapshot.unlink()
        print("restart from the journal alone: {:.1f} s, {:.0f} MB".format(*restart_s(folder)))


if __name__ == "__main__":
    main()
