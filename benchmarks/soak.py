"""A long day: the memory that each finished order leaves behind, until midnight and after it."""

import argparse
import time

import flow
from wire import Peer, call, resident_mb, roundlot

SLICE = 100_000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=20_000_000)
    slices, pattern = parser.parse_args().requests // SLICE, flow.emptying(SLICE, "@")
    orders = slices * sum(request.kind == "D" for request in pattern)

    def run(peer, prefix):
        renamed = [flow.Request(r.kind, r.fields.replace("@", prefix), r.reports, r.shares) for r in pattern]
        return len(renamed) / flow.throughput(peer, renamed)

    with roundlot(tables='[clock]\nmode = "manual"\n') as process:
        peer = Peer(process.port)
        run(peer, "W")
        before_mb = resident_mb(process)
        seconds = [run(peer, f"{number:03x}") for number in range(slices)]
        grown_mb, tenth = resident_mb(process) - before_mb, max(1, slices // 10)
        print(f"{tenth * SLICE:,} requests in {sum(seconds[:tenth]):.1f} s, {slices * SLICE:,} in {sum(seconds):.1f} s")
        print(f"{orders:,} finished orders left {grown_mb:.0f} MB: {grown_mb * 2**20 / orders:.0f} bytes each")
        call(process, "/api/clock", {"advance_seconds": 86_400})
        time.sleep(1)
        print(f"after midnight: {resident_mb(process) - before_mb:+.0f} MB")


if __name__ == "__main__":
    main()
