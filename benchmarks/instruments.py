"""Time until the server is ready, and its memory, with many idle symbols."""

import time

from wire import resident_mb, roundlot

COUNT = 12_000


def measure(count):
    started = time.perf_counter()
    with roundlot(symbols=[f"S{number}" for number in range(count)]) as process:
        return time.perf_counter() - started, resident_mb(process)


(_, bare_mb), (seconds, full_mb) = measure(1), measure(COUNT)
print(f"{COUNT:,} instruments: ready in {seconds:.2f} s, {(full_mb - bare_mb) * 1024 / COUNT:.1f} KB a symbol")
