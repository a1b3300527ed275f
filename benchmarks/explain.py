"""How long `roundlot explain` takes, start-up included, with a million orders in the journal."""

import subprocess
import sys
import time

import flow
from wire import Peer, roundlot

ORDERS = 1_000_000


def main():
    pattern = flow.emptying(100_000, "@")
    slices = -(-ORDERS // sum(request.kind == "D" for request in pattern))
    with roundlot() as process:
        peer = Peer(process.port)
        for number in range(slices):
            flow.throughput(peer, [r._replace(fields=r.fields.replace("@", f"{number}-")) for r in pattern])
        names = [request.fields[4:].partition("|")[0] for request in pattern[-3000:] if request.kind == "D"]
        for number in range(0, slices, 2):
            started, name = time.perf_counter(), f"{number}-{names[0]}"
            command = [sys.executable, "-P", "-m", "gateways", "explain", "--config", process.config, name]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            print(f"{name:12}{time.perf_counter() - started:.2f} s")


if __name__ == "__main__":
    main()
