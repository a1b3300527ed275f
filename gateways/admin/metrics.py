"""Prometheus metrics. They are read off the exchange when asked for, so the order path counts nothing twice."""

from collections.abc import Iterator
from itertools import accumulate
from typing import TYPE_CHECKING

from gateways.assembly.exchange import Exchange
from gateways.support.memory import GC_PAUSES

if TYPE_CHECKING:
    from prometheus_client import Metric

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def exposition(exchange: Exchange) -> bytes:
    from prometheus_client import PROCESS_COLLECTOR, CollectorRegistry, generate_latest
    from prometheus_client.registry import Collector

    class Ours(Collector):
        def collect(self) -> Iterator["Metric"]:
            return _collect(exchange)

    registry = CollectorRegistry()
    registry.register(Ours())
    registry.register(PROCESS_COLLECTOR)
    return generate_latest(registry)


def _collect(exchange: Exchange) -> Iterator["Metric"]:
    from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily

    market, processor = exchange.market, exchange.processor
    for name, text, value in (
        ("orders", "Orders accepted", market.last_order_id),
        ("reports", "Execution reports", market.last_execution),
        ("trades", "Trades on this exchange", market.last_trade_id),
        ("children", "Child orders sent", market.last_child_id),
        ("commands", "Commands since the start", processor.commands_applied),
        ("journal_bytes", "Bytes journalled", processor.journal.log.end),
    ):
        yield CounterMetricFamily(f"roundlot_{name}", text, value)
    for name, text, level in (
        ("open_orders", "Open orders", sum(len(owner.open) for owner in market.participants.values())),
        ("sessions_logged_on", "Client sessions", sum(s.logged_on for s in exchange.gateway.sessions.values())),
        ("longest_collection_seconds", "The garbage collector's longest pause", GC_PAUSES.longest_ns / 1e9),
        ("halts", "Halts in force", len(market.halts)),
        ("quotes_manual", "1 while our quotes are marked manual", market.manual),
        ("error_account_shares", "Shares held in error", sum(abs(held) for held, _ in market.error_account.values())),
    ):
        yield GaugeMetricFamily(f"roundlot_{name}", text, level)
    for name, text in (
        ("connected", "1 while logged on to the venue"),
        ("self_help", "1 while its quotes are ignored"),
    ):
        family = GaugeMetricFamily(f"roundlot_venue_{name}", text, labels=["venue"])
        for venue in market.venues.values():
            family.add_metric([venue.name], getattr(venue, name))
        yield family
    bounds = [*(str(2**power / 1e6) for power in range(len(processor.turn_counts) - 1)), "+Inf"]
    buckets = list(zip(bounds, accumulate(processor.turn_counts), strict=True))
    text = "From a turn's first input to its committed output"
    yield HistogramMetricFamily("roundlot_turn_seconds", text, buckets, processor.turns_ns / 1e9)
