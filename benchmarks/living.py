"""The simulated traders: their share of a core under a running clock, and whole days under the manual one."""

import argparse
import os
import time
import tomllib
from pathlib import Path

from wire import CHECKOUT, call, resident_mb, roundlot

DEFAULT = (CHECKOUT / "config/default.toml").read_text()
MARKET = DEFAULT[DEFAULT.index("[[instruments]]") :]
OPTIONS = (CHECKOUT / "config/options.toml").read_text().replace("data_dir", "# data_dir")
SYMBOLS = [each["symbol"] for each in tomllib.loads(MARKET)["instruments"]]


def cpu_seconds(process):
    """With the children that write its snapshots."""
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


def disk_mb(process):
    return sum(path.stat().st_size for path in process.config.parent.rglob("*") if path.is_file()) / 1e6


def written_mb(process):
    """A journal's file is extended in advance, with zeros."""
    return sum(len(path.read_bytes().rstrip(b"\0")) for path in process.config.parent.glob("data/journal/*")) / 1e6


def left_running(name, seconds, tables, symbols=()):
    with roundlot("fsync", tables=tables, symbols=symbols) as process:
        time.sleep(5)
        cpu, written = cpu_seconds(process), written_mb(process)
        time.sleep(seconds)
        share, a_day = (cpu_seconds(process) - cpu) / seconds, (written_mb(process) - written) * 86_400 / seconds
        if not a_day:
            raise SystemExit(f"{name}: nothing happened")
        print(f"{name}: {share:.1%} of a core, {resident_mb(process):.0f} MB, and {a_day:.0f} MB of journal a day")


def whole_days(days):
    clock = '[clock]\nmode = "manual"\nstart = 2026-03-02T09:30:00\n'
    with roundlot("fsync", tables=clock + MARKET, symbols=()) as process:
        for day in range(2, 2 + days):
            call(process, "/api/clock", {"to": f"2026-03-{day:02}T09:30:00"})
            began, before_mb = time.perf_counter(), resident_mb(process)
            call(process, "/api/clock", {"to": f"2026-03-{day:02}T16:00:00"})
            if not all(symbol in call(process, f"/api/trades?symbol={symbol}") for symbol in SYMBOLS):
                raise SystemExit("a symbol did not trade")
            print(
                f"core session {day - 1}: {time.perf_counter() - began:.0f} s; "
                f"{before_mb:.0f} MB at the open and {resident_mb(process):.0f} at the close; "
                f"{disk_mb(process):.0f} MB on disk"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60, help="under the running clock")
    parser.add_argument("--days", type=int, default=3, choices=range(6))
    options = parser.parse_args()
    if options.seconds:
        left_running("the default market", options.seconds, MARKET)
        left_running("the options market", options.seconds, OPTIONS)
        left_running("12,000 symbols", options.seconds, MARKET, [f"S{number}" for number in range(12_000)])
    whole_days(options.days)


if __name__ == "__main__":
    main()
