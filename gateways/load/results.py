"""What a run measured, and the verdicts on it. `--json` prints a Result as it is."""

import os
import platform
from collections import Counter
from datetime import datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from gateways.fix.timestamps import SECOND
from gateways.load.flow import Flow
from gateways.load.histogram import Histogram
from gateways.load.orders import Side
from gateways.load.profile import Profile, Thresholds
from gateways.load.tally import CANCEL, KINDS, Tally
from gateways.support.textfiles import printable
from gateways.support.version import version

PERCENTILES = {"p50": 50.0, "p90": 90.0, "p99": 99.0, "p99.9": 99.9, "p99.99": 99.99, "max": 100.0}
CURVE = [round(100 - 100 / 10 ** (step / 10), 4) for step in range(41)]  # ten points to each nine
KEPT_UP = 0.95  # of the offered rate
NOTICEABLE_MS = 1.0

Latency = dict[str, float]  # milliseconds by percentile; empty if nothing was measured


class Check(Struct):
    name: str
    passed: bool | None  # None: it cannot be known
    detail: str


class StageResult(Struct):
    rate: float
    end_rate: float
    duration_s: float
    scheduled: int
    answered: int
    latency_ms: Latency


class TimelinePoint(Struct):
    at_s: float
    answers_per_s: float
    latency_ms: Latency


class Shares(Struct):
    bought: int
    sold: int
    away: int
    unmatched: int  # traded at home with no fill of ours on the other side


class Result(Struct):
    passed: bool
    server: str
    fix_version: str
    sessions: int
    duration_s: float
    scheduled: int
    sent: int
    answered: int
    offered_per_s: float
    throughput_per_s: float
    latency_ms: Latency
    generator_late_ms: Latency
    limit: Literal["generator", "server"] | None
    mix: dict[str, int]
    rejected: int
    rejects: dict[str, int]
    too_late: int
    fills: int
    shares: Shares
    checks: list[Check]
    stages: list[StageResult]
    timeline: list[TimelinePoint]
    distribution: list[tuple[float, float]]  # percent, milliseconds
    started: str
    version: str  # of the generator, and so of a private exchange
    machine: str
    settings: Profile


def conclude(profile: Profile, flow: Flow, stopped_ns: int | None, started: datetime | None = None) -> Result:
    sides = dict.fromkeys(side for trader in flow.traders for side in trader.sides)
    tally, schedule = flow.tally, flow.schedule
    latency = Histogram()
    for stage in schedule.stages:
        latency.add(stage.latency)
    duration_ns = max(1, min(schedule.duration_ns, stopped_ns or schedule.duration_ns))
    sent, slice_s = sum(tally.sent), tally.slice_ns / SECOND
    result = Result(
        passed=False,
        server=", ".join(filter(None, profile.symbols_by_acceptor()))
        or f"a private exchange (sync {profile.sync or 'fsync'})",
        fix_version=profile.fix_version,
        sessions=len(flow.traders),
        duration_s=round(duration_ns / SECOND, 3),
        scheduled=schedule.requests,
        sent=sent,
        answered=tally.answered,
        offered_per_s=round(schedule.requests * SECOND / schedule.duration_ns, 1),
        throughput_per_s=round(tally.answered * SECOND / max(duration_ns, tally.last_answer_ns), 1),
        latency_ms=_percentiles(latency),
        generator_late_ms=_percentiles(tally.lateness),
        limit=None,
        mix=dict(zip(KINDS, tally.sent, strict=True)),
        rejected=tally.rejected,
        rejects={_legible(reason): count for reason, count in Counter(tally.reasons).most_common()},
        too_late=tally.too_late,
        fills=tally.fills,
        shares=Shares(tally.bought, tally.sold, tally.away, _unmatched(list(sides))),
        checks=[],
        stages=[
            StageResult(s.rate, s.end_rate, s.duration, s.requests, stage.latency.count, _percentiles(stage.latency))
            for s, stage in zip(profile.plan(), schedule.stages, strict=True)
        ],
        timeline=[
            TimelinePoint(round((at + 0.5) * slice_s, 3), round(part.answers / slice_s, 1), _percentiles(part.latency))
            for at, part in enumerate(tally.slices)
            if at * tally.slice_ns < duration_ns
        ],
        distribution=[(percent, latency.percentile_us(percent) / 1000) for percent in CURVE if latency.count],
        started=(started or datetime.now()).astimezone().isoformat(timespec="seconds"),
        version=version(),
        machine=f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}",
        settings=profile,
    )
    result.limit = _limit(result, stopped_ns is not None)
    result.checks = [
        _completion(tally, stopped_ns is not None),
        *_accounts(tally, sent),
        _balance(result.shares, profile.alone or profile.connect is None),
        *_thresholds(profile.thresholds, result),
    ]
    result.passed = all(check.passed is not False for check in result.checks)
    return result


def _percentiles(histogram: Histogram) -> Latency:
    return {name: histogram.percentile_us(percent) / 1000 for name, percent in PERCENTILES.items() if histogram.count}


def _legible(text: str) -> str:
    """The server's bytes, as text that is safe to print."""
    return printable(text.encode("latin-1", "replace").decode("utf-8", "backslashreplace"))


def _unmatched(sides: list[Side]) -> int:
    """Each trade among ourselves is a buy and a sell of one symbol at one price."""
    net: Counter[tuple[str, str]] = Counter()
    for side in sides:
        for text, shares in side.traded.items():
            try:
                price = str(Decimal(text).normalize())
            except ArithmeticError:
                price = text
            net[side.symbol, price] += shares if side.buys else -shares
    return sum(abs(shares) for shares in net.values())


def _limit(result: Result, cut_short: bool) -> Literal["generator", "server"] | None:
    late_ms, latency_ms = result.generator_late_ms.get("p99", 0), result.latency_ms.get("p99", 0)
    if result.answered and late_ms >= max(NOTICEABLE_MS, latency_ms / 2):
        return "generator"
    return "server" if not cut_short and result.throughput_per_s < KEPT_UP * result.offered_per_s else None


def _completion(tally: Tally, cut_short: bool) -> Check:
    if tally.lost:
        return Check("completed", False, f"{len(tally.lost):,} of the sessions dropped; {_legible(tally.lost[0])}")
    return Check("completed", not cut_short, "interrupted" if cut_short else "every session stayed up to the end")


def _accounts(tally: Tally, sent: int) -> list[Check]:
    miscounts = f"{tally.miscounts:,} reports do not add up: {_legible('; '.join(tally.examples))}"
    return [
        Check("answered", tally.answered == sent, f"{tally.answered:,} of {sent:,} requests"),
        Check("accepted", tally.accepted > 0, f"{tally.accepted:,} of {sum(tally.sent[:CANCEL]):,} orders"),
        Check("order_shares", not tally.miscounts, miscounts if tally.miscounts else "every report adds up"),
        Check("closed", not tally.open_orders, f"{tally.open_orders:,} orders not known to be filled or cancelled"),
    ]


def _balance(shares: Shares, alone: bool) -> Check:
    if not shares.unmatched:
        return Check("balance", True, "buys equal sells at every price, away fills aside")
    if alone:
        return Check("balance", False, f"{shares.unmatched:,} shares have no fill on the other side")
    detail = f"{shares.unmatched:,} shares traded with outside counterparties; if there are none, --alone fails this"
    return Check("balance", None, detail)


def _thresholds(limits: Thresholds, result: Result) -> list[Check]:
    checks = []
    if limits.min_rate is not None:
        rate = result.throughput_per_s
        checks.append(Check("min_rate", rate >= limits.min_rate, f"{rate:,.0f}/s against {limits.min_rate:,.0f}/s"))
    for name, key in (("max_p50_ms", "p50"), ("max_p99_ms", "p99"), ("max_p999_ms", "p99.9")):
        limit, measured = getattr(limits, name), result.latency_ms.get(key)
        if limit is not None and measured is None:
            checks.append(Check(name, False, "no answer to measure"))
        elif limit is not None:
            checks.append(Check(name, measured <= limit, f"{measured:,.3f} ms against {limit:g} ms"))
    if limits.max_reject_percent is not None:
        percent, limit = 100 * result.rejected / max(1, result.sent), limits.max_reject_percent
        checks.append(Check("max_reject_percent", percent <= limit, f"{percent:.3g}% against {limit:g}%"))
    return checks
