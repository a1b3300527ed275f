"""Prometheus metrics. They are read off the exchange when asked for, so the order path counts nothing twice."""

from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import TYPE_CHECKING

from exchange.market import Market
from gateways.assembly.exchange import Exchange
from gateways.journal.replication import ROLES, Standing
from gateways.support.memory import GC_PAUSES

if TYPE_CHECKING:
    from prometheus_client import Metric

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def exposition(exchange: Exchange) -> bytes:
    return _expose(lambda: _collect(exchange))


def standby_exposition(standing: Standing) -> bytes:
    return _expose(lambda: _of_node(standing))


def _expose(collect: Callable[[], Iterator["Metric"]]) -> bytes:
    from prometheus_client import PROCESS_COLLECTOR, CollectorRegistry, generate_latest
    from prometheus_client.registry import Collector

    class Ours(Collector):
        def collect(self) -> Iterator["Metric"]:
            return collect()

    registry = CollectorRegistry()
    registry.register(Ours())
    registry.register(PROCESS_COLLECTOR)
    return generate_latest(registry)


def _of_node(standing: Standing) -> Iterator["Metric"]:
    from prometheus_client.core import GaugeMetricFamily

    roles = GaugeMetricFamily("roundlot_role", "1 for this node's role in its cluster", labels=["role"])
    for role in ROLES:
        roles.add_metric([role], role == standing.role)
    yield roles
    yield GaugeMetricFamily("roundlot_healthy", "1 while /healthz answers 200", not standing.why)
    if standing.market is not None:
        for name, text, level in (
            ("replicated_bytes", "The journal position that the stream is known to hold", standing.replicated_bytes),
            ("lag_messages", "Messages in flight, or unread by a standby", standing.lag_messages),
            ("lag_seconds", "The wait for an acknowledgement, or since a standby had read all", standing.lag_s),
        ):
            yield GaugeMetricFamily(f"roundlot_{name}", text, level)
        yield from _of_market(standing.market, standing.journal_bytes)


def _of_market(market: Market, journal_bytes: int) -> Iterator["Metric"]:
    from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

    for name, text, value in (
        ("orders", "Orders accepted", market.last_order_id),
        ("reports", "Execution reports", market.last_execution),
        ("trades", "Trades on this exchange", market.last_trade_id),
        ("children", "Child orders sent", market.last_child_id),
        ("journal_bytes", "Bytes journalled", journal_bytes),
    ):
        yield CounterMetricFamily(f"roundlot_{name}", text, value)
    for name, text, level in (
        ("open_orders", "Open orders", sum(len(owner.open) for owner in market.participants.values())),
        ("longest_collection_seconds", "The garbage collector's longest pause", GC_PAUSES.longest_ns / 1e9),
        ("halts", "Halts in force", len(market.halts)),
        ("kill_switches", "Firms whose kill switch is on", len(market.killed)),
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


def _collect(exchange: Exchange) -> Iterator["Metric"]:
    from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily

    processor = exchange.processor
    if exchange.replication is None:
        yield from _of_market(exchange.market, processor.journal.log.end)
    else:
        yield from _of_node(exchange.replication.standing())
    yield CounterMetricFamily("roundlot_commands", "Commands since the start", processor.commands_applied)
    fault = exchange.containment.last if exchange.containment else None
    yield CounterMetricFamily("roundlot_faults", "Internal errors since the start", fault.number if fault else 0)
    logged_on = sum(session.logged_on for session in exchange.gateway.sessions.values())
    yield GaugeMetricFamily("roundlot_sessions_logged_on", "Client sessions", logged_on)
    yield from _of_sessions(exchange)
    bounds = [*(str(2**power / 1e6) for power in range(len(processor.turn_counts) - 1)), "+Inf"]
    buckets = list(zip(bounds, accumulate(processor.turn_counts), strict=True))
    text = "From a turn's first input to its committed output"
    yield HistogramMetricFamily("roundlot_turn_seconds", text, buckets, processor.turns_ns / 1e9)


def _of_sessions(exchange: Exchange) -> Iterator["Metric"]:
    from prometheus_client.core import CounterMetricFamily

    rejects = CounterMetricFamily("roundlot_rejects", "Rejects since the start", labels=["kind", "reason"])
    for labels, count in sorted(exchange.manager.rejects.items()):
        rejects.add_metric(labels, count)
    yield rejects
    text = "FIX messages from and to each client since the start"
    messages = CounterMetricFamily("roundlot_messages", text, labels=["session", "direction"])
    for session in exchange.gateway.sessions.values():
        if session.messages_in or session.messages_out:
            messages.add_metric([session.key, "in"], int(session.messages_in))
            messages.add_metric([session.key, "out"], int(session.messages_out))
    yield messages
