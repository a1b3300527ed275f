"""`roundlot load` against real exchanges, and against an acceptor that misbehaves in one way at a time."""

import json
import os
import random
import signal
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

import pytest
import yaml
from support.documents import ROOT
from support.markets import ROUNDLOT, free_port, run
from support.peers import TIMEOUT_S, Peer

from gateways.load import profile, results, summary
from gateways.load.histogram import Histogram
from gateways.load.run import Generator
from gateways.load.schedule import NEVER, Schedule, ScheduledStage
from gateways.support import packaged
from gateways.support.errors import UserError

pytestmark = [pytest.mark.slow, pytest.mark.large_book]

BRIEF = ("--rate", 1000, "--duration", 0.3)


def load(*words, **options):
    done = run("load", "--json", *words, **options)
    assert done.stdout, done.stderr
    result = json.loads(done.stdout)
    assert done.returncode == (0 if result["passed"] else 1)
    return result


def verdicts(result, passed=False):
    return {check["name"] for check in result["checks"] if check["passed"] is passed}


def at(market):
    return "--connect", f"127.0.0.1:{market.port}"


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(("version", "sessions"), [("4.2", 1), ("4.4", 120), ("5.0SP2", 3)])
def test_a_private_exchange_answers_everything_and_is_removed(version, sessions, tmp_path):
    words = ("--sessions", sessions, "--fix-version", version, "--sync", "os", "--rate", 1000, "--duration", 1)
    result = load(*words, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert all(check["passed"] for check in result["checks"])
    assert (result["sessions"], result["answered"], result["rejected"]) == (sessions, 1000, 0)
    assert all(result["mix"].values())
    assert result["shares"]["bought"] == result["shares"]["sold"] > 0
    assert list(result["latency_ms"].values()) == sorted(result["latency_ms"].values())
    assert not list(tmp_path.iterdir())


def test_the_private_exchange_ends_when_the_generator_is_killed(tmp_path):
    with subprocess.Popen([*ROUNDLOT, "load", "--duration", "60"], env=os.environ | {"TMPDIR": str(tmp_path)}) as test:
        try:
            eventually(lambda: list(tmp_path.glob("*/data")))
        finally:
            test.kill()
    eventually(lambda: not list(tmp_path.iterdir()))


def test_runs_can_follow_each_other_and_leave_no_orders(start):
    market = start('[[sessions]]\ncomp_id = "A"\npassword = "sésame"\nstrict = true\n')
    words = (*at(market), *BRIEF, "--sender", "A", "--alone", "--password-env", "SECRET")
    for _ in range(2):
        result = load(*words, env=os.environ | {"SECRET": "sésame"})
        assert (result["passed"], result["rejected"], market.book()) == (True, 0, ([], []))
    refused = run("load", *words, env=os.environ | {"SECRET": "wrong"})
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert "A cannot log on to ROUNDLOT" in refused.stderr


@pytest.mark.parametrize(("words", "verdict"), [((), None), (("--alone",), False)])
def test_an_outside_counterparty_unbalances_the_shares(market, words, verdict):
    outsider = market.client("B")
    outsider.order("theirs", "sell", 700, "49.00")
    outsider.expect("150=0")
    result = load(*at(market), *BRIEF, "--sender", "A", *words)
    assert result["shares"]["unmatched"] == 700
    assert verdicts(result, verdict) == {"balance"}


def test_rejects_are_counted_by_reason_and_thresholds_set_the_exit_code(market):
    symbols = ("--symbol", "ACME=50", "--symbol", "NOPE=5")
    limits = ("--max-reject-percent", 1, "--min-rate", 5000, "--max-p99-ms", 0, "--max-p50-ms", 100_000)
    result = load(*at(market), *BRIEF, "--sender", "A,B", *symbols, *limits)
    assert verdicts(result) == {"max_reject_percent", "min_rate", "max_p99_ms"}
    [(reason, count)] = result["rejects"].items()
    assert "Symbol (55)" in reason
    assert count == result["rejected"] > 0


def test_an_interrupted_run_cancels_its_orders_and_reports(market):
    command = [*ROUNDLOT, "load", *at(market), "--sender", "A,B", "--duration", "60"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as test:
        try:
            eventually(lambda: all(market.book()))
        finally:
            test.send_signal(signal.SIGINT)
        assert "FAILED  completed: interrupted" in test.communicate(timeout=60)[0]
    assert (test.returncode, market.book()) == (1, ([], []))


def report(peer, request, text, **options):
    return peer.build("8", f"37=1|17={peer.seq}|11={request[11]}|55=ACME|54={request[54]}|6=0|{text}", **options)


def behave(peer, request):
    state = "150=0|39=0|14=0|151=100.0" if request[35] == "D" else "150=4|39=4|14=0|151=0"
    peer.write(report(peer, request, state))


def fill(peer, request, shares=100):
    peer.write(report(peer, request, f"150=F|39=2|14={shares}|151=0|32={shares}|31=50|30=AWAY"))


def fill_twice(peer, request):
    fill(peer, request)
    fill(peer, request)


def lose_and_resend(peer, request):
    peer.lost = report(peer, request, "150=0|39=0|14=0|151=100")


@contextmanager
def acceptor(tmp_path, quirk, when=lambda request: request[34] == "4"):
    """Yields the words that send it ten passive orders. `quirk` answers the third, or those that `when` picks."""

    def serve():
        with listener.accept()[0] as sock, suppress(OSError):
            peer = Peer(sock, "ROUNDLOT", target="CLIENT1")
            while (message := peer.read()) is not None:
                if message[35] in "A5":
                    peer.send(message[35], "98=0|108=30|141=Y" if message[35] == "A" else "")
                elif message[35] == "2":
                    peer.write(peer.lost)
                else:
                    (quirk if when(message) else behave)(peer, message)

    path = tmp_path / "load.toml"
    path.write_text("sessions = 1\nrate = 100\nduration = 0.1\ntimeout = 2\nsizes = [100]\nmix = {passive = 1}\n")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(4 * TIMEOUT_S)
        thread = threading.Thread(target=serve)
        thread.start()
        yield path, "--alone", "--connect", f"127.0.0.1:{listener.getsockname()[1]}"
        thread.join()


QUIRKS = {
    "an away fill": (fill, set()),
    "a gap": (lose_and_resend, set()),
    "silence": (lambda peer, request: None, {"answered", "closed"}),
    "only pending": (lambda p, r: p.write(report(p, r, "150=A|39=A|14=0|151=100")), {"answered", "closed"}),
    "an overfill": (lambda peer, request: fill(peer, request, 200), {"order_shares"}),
    "a fill twice": (fill_twice, {"order_shares"}),
    "lost shares": (lambda p, r: p.write(report(p, r, "150=0|39=0|14=0|151=99")), {"order_shares"}),
    "one side": (lambda p, r: p.write(report(p, r, "150=F|39=2|14=100|151=0|32=100|31=50")), {"balance"}),
    "a hang-up": (lambda peer, request: peer.sock.shutdown(socket.SHUT_RDWR), {"completed", "answered", "closed"}),
}


@pytest.mark.parametrize("name", QUIRKS)
def test_each_fault_fails_its_own_check(tmp_path, name):
    quirk, failures = QUIRKS[name]
    with acceptor(tmp_path, quirk) as words:
        assert verdicts(load(*words)) == failures


def test_orders_that_cannot_be_cancelled_fail_the_run(tmp_path):
    with acceptor(tmp_path, lambda p, r: p.send("9", f"11={r[11]}|39=0|102=2"), lambda r: r[35] == "F") as words:
        assert verdicts(load(*words)) == {"closed"}


@pytest.mark.parametrize("kind", ["3", "j"])
def test_a_run_of_nothing_but_rejects_fails_and_the_report_escapes_them(tmp_path, kind):
    def refuse(peer, request):
        peer.send(kind, f"45={request[34]}|372=D|58=<script>\x1b[2J")

    with acceptor(tmp_path, refuse, lambda request: True) as words:
        result = load(*words, "--html", tmp_path / "report.html")
    assert (verdicts(result), result["rejects"]) == ({"accepted"}, {"<script>\\x1b[2J": 10})
    page = (tmp_path / "report.html").read_text()
    assert page.count("<svg") == 3
    assert "&lt;script&gt;" in page
    assert not any(text in page for text in ("<script", "src=", "href=", "url("))


@pytest.mark.parametrize(("max_unanswered", "limit"), [(100, "generator"), (10, "server")])
async def test_latency_counts_from_the_scheduled_time_and_the_limit_is_named(max_unanswered, limit):
    """A hundred requests, due in the first second, all go and are answered at two seconds."""
    chosen = profile.read(None, {"sessions": 1, "rate": 100, "duration": 1, "max_unanswered": max_unanswered}, {})
    generator, now_ns = Generator(chosen), 2 * 10**9
    [trader], flow = generator.traders, generator.flow
    generator.manager.steady_ns = now_ns
    if limit == "server":
        generator.tally.waiting = max_unanswered
        flow.send_due(now_ns)
        assert not trader.requests
        generator.tally.waiting = 0
    for _ in range(10):
        flow.send_due(now_ns)
        assert len(trader.requests) <= max_unanswered
        for client_id in list(trader.requests):
            trader.on_report(f"35=8\x0111={client_id}\x01150=8\x0139=8")
    result = results.conclude(chosen, flow, None)
    assert (result.answered, result.throughput_per_s, result.latency_ms["max"]) == (100, 50, 2000)
    assert result.latency_ms["p50"] == pytest.approx(1500, rel=0.01)
    assert result.limit == limit
    assert f"The {limit}" in summary.text(result)


def test_percentiles_err_upwards_by_under_one_percent():
    chance, histogram = random.Random(1), Histogram()
    values = sorted(int(10 ** chance.uniform(0, 11)) for _ in range(10_000))
    for value in values:
        histogram.record(value * 1000)
    for percent in (0.01, 10, 50, 99, 99.9, 99.99, 100):
        exact = values[round(percent * 100) - 1]
        assert exact <= histogram.percentile_us(percent) <= exact * 1.01


def test_the_schedule_follows_ramps_and_pauses():
    schedule, times = (
        Schedule(
            [
                ScheduledStage(0, 4, 2, 4),
                ScheduledStage(0, 0, 1, 0),
                ScheduledStage(2, 2, 1, 2),
                ScheduledStage(4, 0, 1, 2),
            ]
        ),
        [],
    )
    while schedule.due_ns != NEVER:
        times.append(schedule.due_ns / 1e9)
        schedule.advance()
    assert times == pytest.approx([0, 1, 2**0.5, 3**0.5, 3, 3.5, 4, 5 - 0.5**0.5])


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        ("", {}, "is empty"),
        ("sesions = 2", {}, "did you mean sessions"),
        ("rate = nan", {}, "rate: must be a number from 0"),
        ("seed = 2", {"duration": -1.0}, "the command line: duration"),
        ("rate = 0", {}, "no request at all"),
        ("mix = {cancel = 1}", {}, "no order to send"),
        ("rate = 1\nstages = [{rate = 1, duration = 1}]", {}, "either"),
        ("stages = [{rate = 1, duration = 1}]", {"rate": 5.0}, "both --rate and --duration"),
        ("symbols = [{symbol = 'X', price = 50.005}]", {}, "multiple of the tick"),
        ("symbols = [{symbol = 'X', price = nan}]", {}, "above 0"),
        ("symbols = [{symbol = 'X', price = 0.0005}]", {}, "too low"),
        ("sender = 'A,B'", {"sessions": 3}, "as many senders"),
        ("sender = 'A,A'", {}, "listed 2 times"),
        ("sender = 'A,'", {}, "printable ASCII"),
        ("seed = 2", {"connect": "9878"}, "not an address"),
        ("seed = 2", {"connect": "127.0.0.1:1", "sync": "os"}, "private exchange"),
    ],
)
def test_a_bad_profile_is_explained(tmp_path, text, options, complaint):
    (tmp_path / "load.toml").write_text(text)
    with pytest.raises(UserError, match=complaint):
        profile.read(tmp_path / "load.toml", options, {})


def test_a_closed_port_gets_one_line():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = run("load", "--connect", f"127.0.0.1:{deaf.getsockname()[1]}", "--timeout", 2)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "cannot connect" in done.stderr


def test_the_compose_profile_passes_against_the_composed_market(tmp_path):
    """Only the address and the image's copy of config/ differ from the container's command."""
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert services["load"]["profiles"] == ["load"]
    ports = {f"ROUNDLOT_{name}_PORT": str(free_port()) for name in ("FIX", "HTTP", "EAST", "LAKE", "WEST")}
    local = {"ROUNDLOT_HOST": "127.0.0.1", "ROUNDLOT_DATA": str(tmp_path)}
    address = f"127.0.0.1:{ports['ROUNDLOT_FIX_PORT']}"

    def words(name):
        command = services[name]["command"]
        return [w.replace("/etc/roundlot", str(packaged.CONFIG)).replace("exchange:9878", address) for w in command]

    assert address in words("load")
    processes = []
    try:
        command = [*ROUNDLOT, "serve", "--config", packaged.CONFIG / "docker.toml"]
        processes.append(subprocess.Popen(command, env=os.environ | ports | local, stdout=subprocess.PIPE))
        assert processes[-1].stdout.readline()
        done = run(*words("load"))
    finally:
        for process in processes:
            process.terminate()
            process.communicate(timeout=30)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "ok      order_shares" in done.stdout
    assert " 0 away" not in done.stdout
