"""A result in words, for the terminal and for the HTML report."""

import msgspec

from gateways.load.results import Latency, Result, StageResult
from gateways.support.lists import abbreviated

VERDICTS = {True: "ok", False: "FAILED", None: "unknown"}


def text(result: Result) -> str:
    lines = [headline(result), *(f"  {name:<12} {said}" for name, said in figures(result))]
    if len(result.stages) > 1:
        lines += ["Stages", *(f"  {pace(stage):<34} {latencies(stage.latency_ms)}" for stage in result.stages)]
    lines += ["Settings", *(f"  {name:<12} {said}" for name, said in settings(result))]
    if result.rejects:
        lines += ["Rejects", *(f"  {count:>9,}  {reason}" for reason, count in result.rejects.items())]
    lines += ["Checks", *(f"  {VERDICTS[check.passed]:<8}{check.name}: {check.detail}" for check in result.checks)]
    return "\n".join([*lines, *notes(result), "PASSED" if result.passed else "FAILED"])


def headline(result: Result) -> str:
    sessions = f"{result.sessions:,} FIX {result.fix_version} session{'s' * (result.sessions > 1)}"
    return f"{sessions} for {result.duration_s:g} s against {result.server}"


def figures(result: Result) -> list[tuple[str, str]]:
    shares = result.shares
    return [
        ("Throughput", f"{result.throughput_per_s:,.0f} requests/s answered, of {result.offered_per_s:,.0f} offered"),
        ("Latency", latencies(result.latency_ms)),
        ("Sent late by", latencies(result.generator_late_ms)),
        ("Sent", ", ".join(f"{count:,} {kind}" for kind, count in result.mix.items())),
        ("Refused", f"{result.rejected:,} rejected; {result.too_late:,} cancels and replaces came after the last fill"),
        ("Fills", f"{result.fills:,}: {shares.bought:,} shares bought, {shares.sold:,} sold, {shares.away:,} away"),
    ]


def settings(result: Result) -> list[tuple[str, str]]:
    profile = result.settings
    mix = msgspec.structs.asdict(profile.mix)
    sizes = ", ".join(map(str, profile.sizes))
    return [
        ("Started", result.started),
        ("Version", f"{result.version}; {result.machine}"),
        ("Schedule", abbreviated([pace(stage) for stage in result.stages])),
        ("Senders", f"{abbreviated(profile.senders())}, to {profile.target}{' over TLS' * bool(profile.tls)}"),
        ("Symbols", abbreviated([f"{each.symbol} at {each.price}" for each in profile.symbols])),
        ("Mix", ", ".join(f"{kind} {weight:g}" for kind, weight in mix.items() if weight)),
        ("Orders", f"sizes {sizes}; {profile.levels} price levels; seed {profile.seed}"),
    ]


def notes(result: Result) -> list[str]:
    said = []
    if result.limit == "generator":
        said.append(
            f"The generator, not the server, was the limit: it sent late by {result.generator_late_ms['p99']:,.1f} ms "
            "at p99, half or more of the latency. Give it a core of its own, or lower the rate."
        )
    elif result.limit == "server":
        said.append("The server was the limit: it fell behind the offered rate, so the latency is mostly queueing.")
    if result.rejected * 10 > result.sent and result.settings.thresholds.max_reject_percent is None:
        said.append(
            f"{result.rejected / result.sent:.0%} were rejected. That fails a run only with --max-reject-percent."
        )
    if result.sent < result.scheduled:
        said.append(f"{result.scheduled - result.sent:,} of {result.scheduled:,} scheduled requests were never sent.")
    return said


def pace(stage: StageResult) -> str:
    ramp = f" to {stage.end_rate:,.0f}" if stage.end_rate != stage.rate else ""
    return f"{stage.rate:,.0f}{ramp}/s for {stage.duration_s:g} s"


def latencies(latency_ms: Latency) -> str:
    return "  ".join(f"{name} {ms:,.3f}" for name, ms in latency_ms.items()) + " ms" if latency_ms else "none measured"
