"""Two-sided quote updates a second, by MassQuote over 1,000 option series, through the real server."""

import argparse
import threading
import time

from wire import Peer, roundlot

STRIKES = range(1, 501)
SERIES = [f"ACME991218{right}{strike * 1000:08d}" for strike in STRIKES for right in "CP"]
BATCH = 100
TABLES = f"""
[exchange]
rulebook = "phlx"
[[chains]]
underlying = "ACME"
expiries = [2099-12-18]
strikes = {[str(strike) for strike in STRIKES]}
[[sessions]]
comp_id = "MAKER"
roles = ["specialist"]
"""


def one_round(peer, turn):
    """Moves both sides of every series."""
    bid = 2 + turn % 10 * 0.05
    prices = f"132={bid:.2f}|133={bid + 0.2:.2f}|134=10|135=10|"
    for first in range(0, len(SERIES), BATCH):
        entries = "".join(f"299={n}|55={SERIES[n]}|{prices}" for n in range(first, first + BATCH))
        yield peer.build("i", f"117=q{turn}.{first}|296=1|302=1|311=ACME|304={BATCH}|295={BATCH}|{entries}")


def measure(peer, rounds):
    """Seconds until the last quote has been acknowledged."""
    messages = [message for turn in range(rounds) for message in one_round(peer, turn)]
    data, answers = b"".join(messages) + peer.build("1", "112=DONE|"), bytearray()
    started = time.perf_counter()
    threading.Thread(target=peer.sock.sendall, args=(data,), daemon=True).start()
    while b"\x01112=DONE\x01" not in answers[-200:]:
        answers += peer.receive()
    seconds = time.perf_counter() - started
    if answers.count(b"\x01297=0\x01") != len(messages) or b"\x01368=" in answers:
        raise SystemExit(f"some quotes were refused: {bytes(answers[:400])}")
    return seconds


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=300, help="updates of each series")
parser.add_argument("--sync", choices=("os", "fsync"), default="os")
parser.add_argument("--plain", action="store_true", help="run the source, not the compiled package")
parser.add_argument("--at-least", type=int, default=0, help="fail below this many updates a second")
options = parser.parse_args()
with roundlot(options.sync, options.plain, TABLES, symbols=(), sessions=()) as process:
    maker = Peer(process.port, "MAKER")
    measure(maker, 1)  # opens every series
    rate = options.rounds * len(SERIES) / measure(maker, options.rounds)
print(f"{rate:,.0f} quote updates a second over {len(SERIES):,} series, {BATCH} to a MassQuote")
raise SystemExit(rate < options.at_least)
