"""Faults under load on a loopback cluster: how long acknowledgements stop, and whether any is lost or doubled."""

import argparse
import select
import socket
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import flow
import wire

sys.path.append(str(wire.CHECKOUT / "tests"))

from support.clusters import Cluster, Node, until
from support.peers import split, stamp, wrap

PATIENCE_S = 0.2  # of silence, before the client also tries the other address
OUTSTANDING = 2000


class Trader(threading.Thread):
    """Rests one-share orders at a steady rate, and recovers as any FIX client would: by resend."""

    def __init__(self, ports, rate):
        super().__init__(daemon=True)
        self.ports, self.rate = ports, rate
        self.sent, self.orders = [], 0  # what each of our sequence numbers carried
        self.told, self.named = set(), set()  # (MsgSeqNum, ClOrdID, ExecID) of each report; the ClOrdIDs
        self.buffers, self.dialled, self.sock, self.port = {}, {}, None, 0
        self.next_in, self.asked = 1, False
        self.heard_at, self.longest_s = time.monotonic(), 0.0
        self.sending = self.running = True

    def run(self):
        due_at = time.monotonic()
        while self.running:
            if self.sock is None or (self.sending and time.monotonic() - self.heard_at > PATIENCE_S):
                self.try_elsewhere()
            while due_at < time.monotonic():
                due_at += 1 / self.rate
                if self.sending and self.sock and self.orders - len(self.named) < OUTSTANDING:
                    self.orders += 1
                    self.send("D", f"11={self.orders}|21=1|55=ACME|54=1|60={stamp()}|38=1|40=2|44=49|")
            # Abandoned connections are still read: whatever a woken primary says counts as told.
            for sock in select.select(list(self.buffers), [], [], 0.005)[0]:
                self.read(sock)

    def try_elsewhere(self):
        for port in self.ports:
            if port not in self.dialled.values():
                with suppress(OSError):
                    self.sock, self.port, self.asked = socket.create_connection(("127.0.0.1", port), 5), port, False
                    self.buffers[self.sock], self.dialled[self.sock] = b"", port
                    self.send("A", "98=0|108=300|")
                    return

    def send(self, kind, fields):
        self.sent.append((kind, fields))
        self.write(kind, len(self.sent), fields)

    def write(self, kind, seq, fields):
        with suppress(OSError):
            self.sock.sendall(wrap(f"35={kind}|49=A|56=ROUNDLOT|34={seq}|52={stamp()}|{fields}"))

    def read(self, sock):
        data = b""
        with suppress(OSError):
            data = sock.recv(1 << 16)
        if not data:
            del self.buffers[sock], self.dialled[sock]
            sock.close()
            self.sock = None if sock is self.sock else self.sock
            return
        message, rest = split(self.buffers[sock] + data)
        while message is not None:
            self.note(message)
            if sock is self.sock:
                self.recover(message)
            message, rest = split(rest)
        self.buffers[sock] = rest

    def note(self, message):
        if message[35] == "8":
            self.told.add((message[34], message[11], message[17]))
            if message[11] not in self.named:
                self.named.add(message[11])
                now = time.monotonic()
                self.longest_s, self.heard_at = max(self.longest_s, now - self.heard_at), now

    def recover(self, message):
        seq = int(message[34])
        if message[35] == "2":
            again = f"43=Y|122={stamp(-1)}|"
            for ours, (kind, fields) in list(enumerate(self.sent, 1))[int(message[7]) - 1 :]:
                self.write(
                    *(("D", ours, again + fields) if kind == "D" else ("4", ours, f"{again}123=Y|36={ours + 1}|"))
                )
        if seq == self.next_in:
            self.next_in = int(message[36]) if message[35] == "4" else seq + 1
        elif seq > self.next_in and not self.asked:
            self.asked = True
            self.send("2", f"7={self.next_in}|16=0|")


def kill_the_primary(cluster, primary, trader):
    primary.kill()


def freeze_and_wake_the_primary(cluster, primary, trader):
    primary.freeze()
    until(lambda: trader.port != primary.port)
    time.sleep(0.5)
    primary.wake()
    assert "taken over" in primary.last_words()


def kill_the_leading_nats_node(cluster, primary, trader):
    cluster.kill(cluster.leader("roundlot-journal"))


def lose_the_quorum_for_3_s(cluster, primary, trader):
    cluster.kill(0, 1)
    time.sleep(3)
    assert primary.status() == "no quorum"
    cluster.start(0, 1)


def trial(fault, rate):
    """Returns whether nothing was lost or doubled."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        cluster, nodes = stack.enter_context(Cluster(folder)), []
        for name, status in (("a", "ok"), ("b", "standby")):
            nodes.append(node := Node(folder / name, cluster.servers).launch())
            stack.callback(lambda node=node: node.process and node.kill())
            node.becomes(status)
        trader = Trader([node.port for node in nodes], rate)
        trader.start()
        time.sleep(1.5)
        fault(cluster, nodes[0], trader)
        target = trader.orders + rate
        until(lambda: len(trader.named) >= target)
        trader.sending = False
        with suppress(AssertionError):  # those never answered are counted below
            until(lambda: len(trader.named) == trader.orders)
        trader.running = False
        trader.join()
        for sock in trader.buffers:
            sock.close()

        # The survivor's own account: every report that it can resend, and its book.
        (survivor,) = (node for node in nodes if node.port == trader.port)
        until(lambda: survivor.becomes("ok").book())
        auditor = survivor.connect()
        auditor.seq = len(trader.sent) + 1
        auditor.logon("")
        auditor.send("2", "7=1|16=0")
        kept = {(m[34], m[11], m[17]) for m in auditor.drain() if m[35] == "8"}
        shares = sum(size for _, size in survivor.book()[0])
        lost = max(len(trader.told - kept), trader.orders - shares)
        repeats = Counter(name for _, name, _ in trader.told | kept)
        doubled = max(sum(repeats.values()) - len(repeats), shares - trader.orders)
        name, moved = fault.__name__.replace("_", " "), "yes" if survivor is nodes[1] else "no"
        print(f"{name:<30}{trader.longest_s:>8.2f}{moved:>10}{len(trader.told):>14,}{lost:>6}{doubled:>9}", flush=True)
        return not lost and not doubled


def speeds(count):
    requests, rates, trips = flow.requests(count), {}, {}
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        for run in range(3):
            replicated = f'[journal.nats]\nservers = {cluster.servers}\nname = "run{run}"'
            for name, journal in (("file, fsync", ""), ("JetStream", replicated)):
                with wire.roundlot("fsync", journal=journal) as server:
                    peer = wire.Peer(server.port)
                    rates.setdefault(name, []).append(flow.throughput(peer, requests))
                    size = sum(path.stat().st_size for path in server.config.parent.glob("data/journal/*"))
                    trips.setdefault(name, []).append(statistics.median(flow.round_trips(peer, 500)))
    print(f"\n{'Median of 3':<14}{'Requests/s':>12}{'Round trip p50, µs':>20}")
    for name in rates:
        print(f"{name:<14}{statistics.median(rates[name]):>12,.0f}{statistics.median(trips[name]):>20,.0f}")
    share = statistics.median(rates["JetStream"]) / statistics.median(rates["file, fsync"])
    print(f"JetStream has {share:.0%} of the file journal's throughput, at {size / count:.0f} journal bytes a request")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=int, default=2000, help="orders a second during the faults")
    parser.add_argument("--requests", type=int, default=50_000, help="for the throughput; 0 skips it")
    options = parser.parse_args()
    print(f"{'Fault':<30}{'Pause, s':>8}{'Takeover':>10}{'Acknowledged':>14}{'Lost':>6}{'Doubled':>9}")
    faults = (kill_the_primary, freeze_and_wake_the_primary, kill_the_leading_nats_node, lose_the_quorum_for_3_s)
    sound = [trial(fault, options.rate) for fault in faults]
    if options.requests:
        speeds(options.requests)
    sys.exit(not all(sound))
