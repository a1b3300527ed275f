"""A result as one HTML file that fetches nothing and runs no script."""

import math
from collections.abc import Iterable, Sequence
from html import escape

from gateways.load import summary
from gateways.load.plots import even_ticks, latency_plot, plot
from gateways.load.results import PERCENTILES, Result

NINES = {0.0: "p0", math.log10(2): "p50", 1.0: "p90", 2.0: "p99", 3.0: "p99.9", 4.0: "p99.99"}
HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Roundlot load test</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 860px; margin: 2em auto;
  padding: 0 1em }
h1 { font-size: 1.5em; margin-bottom: 0 } h2 { font-size: 1.05em; margin: 1.8em 0 .4em }
.passed { color: #13733a } .failed { color: #b3261e }
.note { background: #fff5dc; border-left: 4px solid #d99a00; padding: .5em .8em }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .3em 1em .3em 0; border-bottom: 1px solid #e3e7ec }
td { white-space: pre-wrap } td:last-child { overflow-wrap: anywhere }
svg line { stroke: #e3e7ec } svg text { font-size: 12px; fill: #566170 }
svg .key { fill: currentColor; font-weight: bold }
polyline { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round; stroke-linecap: round }
.line0 { color: #1f63c6 } .line1 { color: #c96a00 } .line2 { color: #7d8794 }
</style>
"""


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
        _table(summary.figures(result)),
        "<h2>Checks</h2>" + _table(checks),
        *(_plots(result) if result.answered else ()),
        "<h2>Latency by stage, in ms</h2>" + _table(stages, ("Stage", "Answered", *PERCENTILES)),
    ]
    if result.rejects:
        parts.append("<h2>Rejects</h2>" + _table((f"{count:,}", reason) for reason, count in result.rejects.items()))
    return HEAD + "\n".join(parts) + "\n</html>\n"


def _plots(result: Result) -> list[str]:
    seconds = even_ticks(max(result.duration_s, result.timeline[-1].at_s), " s")
    measured = [point for point in result.timeline if point.latency_ms]
    over_time = {name: [(m.at_s, m.latency_ms[name]) for m in measured] for name in ("p50", "p99", "max")}
    by_percentile = [(-math.log10(1 - percent / 100), ms) for percent, ms in result.distribution]
    rates = [(point.at_s, point.answers_per_s) for point in result.timeline]
    return [
        latency_plot("Latency by percentile", {"latency": by_percentile}, NINES),
        latency_plot("Latency by scheduled send time", over_time, seconds),
        plot("Answers a second", {"answers": rates}, seconds, even_ticks(max(rate for _, rate in rates))),
    ]


def _table(rows: Iterable[Sequence[str]], heads: Sequence[str] = ()) -> str:
    head = "<tr>" + "".join(f"<th>{escape(cell)}</th>" for cell in heads) + "</tr>" if heads else ""
    body = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table>{head}{body}</table>"
