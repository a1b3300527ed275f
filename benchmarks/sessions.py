"""The server's memory with many sessions logged on, each having traded."""

import argparse
import resource

import flow
from wire import Peer, resident_mb, roundlot

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--sessions", type=int, default=1000)
count = parser.parse_args().sessions
resource.setrlimit(resource.RLIMIT_NOFILE, (count + 100, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
names = [f"C{number}" for number in range(count)]
with roundlot(sessions=names) as process:
    peers = [Peer(process.port, name) for name in names]
    for peer in peers:
        peer.sock.sendall(peer.build("D", flow.order("x", "S0", 1, 100, 4900)))
        if b"\x01150=0\x01" not in peer.receive():
            raise SystemExit(f"{peer.name}'s order was not accepted")
    print(f"{count:,} sessions logged on: {resident_mb(process):.0f} MB resident")
