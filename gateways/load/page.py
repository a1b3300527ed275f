"""A result as one HTML file that fetches nothing and runs no script."""

import math
from html import escape

from gateways.load import summary
from gateways.load.results import PERCENTILES, Result
from gateways.support.pages import page, table
from gateways.support.plots import even_ticks, latency_plot, plot

NINES = {0.0: "p0", math.log10(2): "p50", 1.0: "p90", 2.0: "p99", 3.0: "p99.9", 4.0: "p99.99"}


def render(result: Result) -> str:
    verdict = "passed" if result.passed else "failed"
    checks = [(summary.VERDICTS[check.passed], check.name, check.detail) for check in result.checks]
    stages = [
        (summary.pace(s), f"{s.answered:,}", *(f"{s.latency_ms[p]:,.3f}" if s.answered else "" for p in PERCENTILES))
        for s in result.stages
    ]
    parts = [
        f'<h1>Load test <span class="{verdict}">{verdict}</span></h1><p>{escape(summary.headline(result))}</p>',
        *(f'<p class="note">{escape(note)}</p>' for note in summary.notes(result)),
        table(summary.figures(result)),
        "<h2>Settings</h2>" + table(summary.settings(result)),
        "<h2>Checks</h2>" + table(checks),
        *(_plots(result) if result.answered else ()),
        "<h2>Latency by stage, in ms</h2>" + table(stages, ("Stage", "Answered", *PERCENTILES)),
    ]
    if result.rejects:
        parts.append("<h2>Rejects</h2>" + table((f"{count:,}", reason) for reason, count in result.rejects.items()))
    return page("Roundlot load test", parts)


def _plots(result: Result) -> list[str]:
    seconds = even_ticks(max(result.duration_s, result.timeline[-1].at_s), " s")
    measured = [point for point in result.timeline if point.latency_ms]
    over_time = {name: [(m.at_s, m.latency_ms[name]) for m in measured] for name in ("p50", "p99", "max")}
    by_percentile = [(-math.log10(1 - percent / 100), ms) for percent, ms in result.distribution]
    rates = [(point.at_s, point.answers_per_s) for point in result.timeline]
    return [
        latency_plot("Latency by percentile", {"latency": by_percentile}, NINES),
        # With few requests at a time, p99 is the maximum, and both lines must show.
        f'<div class="envelope">{latency_plot("Latency by scheduled send time", over_time, seconds)}</div>',
        plot("Answers a second", {"answers": rates}, seconds, even_ticks(max(rate for _, rate in rates))),
    ]
